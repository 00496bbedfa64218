//! The source of the programs that are weighed. Each side's program prints the same number.

/// Who does the interning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    /// Symtide, with its default features.
    Ours,
    /// `IndexSet` for types and lasso for text, with their default features and hashers.
    Peer,
}

/// A program that can be built.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Program {
    /// Interns values of so many enums.
    Types(Side, usize),
    /// Interns and resolves each word of its standard input.
    Text(Side),
    /// Reads the same words and interns none. Its size is taken off that of `Text`.
    Bare,
}

impl Program {
    pub(crate) fn name(self) -> String {
        let library = self.library().map_or("bare", |(name, _)| name);
        match self {
            Self::Types(_, count) => format!("{library}-{count}-types"),
            Self::Text(_) | Self::Bare => format!("{library}-text"),
        }
    }

    /// The one dependency, with its version unless it is ours.
    pub(crate) fn library(self) -> Option<(&'static str, Option<&'static str>)> {
        match self {
            Self::Types(Side::Ours, _) | Self::Text(Side::Ours) => Some(("symtide", None)),
            Self::Types(Side::Peer, _) => Some(("indexmap", Some("2"))),
            Self::Text(Side::Peer) => Some(("lasso", Some("0.7"))),
            Self::Bare => None,
        }
    }

    pub(crate) fn source(self) -> String {
        match self {
            Self::Types(side, count) => types(side, count),
            Self::Text(Side::Ours) => text(
                "let session = symtide::Session::new();",
                "let symbol = session.intern(word); let word = session.resolve(symbol);",
            ),
            Self::Text(Side::Peer) => text(
                "let mut rodeo = lasso::Rodeo::default();",
                "let key = rodeo.get_or_intern(word); let word = rodeo.resolve(&key);",
            ),
            Self::Bare => text("", ""),
        }
    }
}

fn text(start: &str, each_word: &str) -> String {
    format!(
        "fn main() {{
    let input = std::io::read_to_string(std::io::stdin()).unwrap();
    {start}
    let mut sum = 0;
    for word in input.split_ascii_whitespace() {{
        {each_word}
        sum += word.len();
    }}
    println!(\"{{sum}}\");
}}
"
    )
}

fn types(side: Side, count: usize) -> String {
    let (start, session) = match side {
        Side::Ours => ("let session = symtide::Session::new();", "&session, "),
        Side::Peer => ("", ""),
    };
    let types: String = (0..count).map(|n| declaration(n) + &usage(side, n)).collect();
    let calls: String =
        (0..count).map(|n| format!("    sum += use_{n}({session}seed);\n")).collect();
    format!(
        "use std::hint::black_box;
{types}
fn main() {{
    let seed = black_box(8);
    {start}
    let mut sum = 0;
{calls}    println!(\"{{sum}}\");
}}
"
    )
}

/// The `n`th enum. No two have the same fields, so the compiler cannot merge their code.
/// One in three owns a `String`.
fn declaration(n: usize) -> String {
    const FIELDS: [&str; 3] = ["u16", "u32", "u64"];
    let [a, b] = [n / 3, n / 9].map(|at| FIELDS[at % FIELDS.len()]);
    let (last, made) = match n % 3 {
        0 => ("u8", "seed as u8"),
        1 => ("String", "seed.to_string()"),
        _ => ("bool", "seed > 9"),
    };
    format!(
        "
#[derive(Clone, PartialEq, Eq, Hash)]
enum T{n} {{ Unit, One(u32), Two({a}, {b}), Last({last}) }}

#[inline(never)]
fn make_{n}(seed: u32) -> T{n} {{
    match seed % 4 {{
        0 => T{n}::Unit,
        1 => T{n}::One(seed),
        2 => T{n}::Two(seed as {a}, {n}),
        _ => T{n}::Last({made}),
    }}
}}
"
    )
}

/// Interns the `n`th enum twice and resolves it. One in three is interned as a slice too.
fn usage(side: Side, n: usize) -> String {
    let (session, values, slices) = match side {
        Side::Ours => (
            "session: &symtide::Session, ",
            "let a = session.intern_value(make(seed));
    let b = session.intern_value(make(seed + 4));
    black_box(session.resolve(a));",
            "sum += session.resolve(session.intern_slice(&[make(seed), make(seed + 1)])).len();",
        ),
        Side::Peer => (
            "",
            "let mut values = indexmap::IndexSet::new();
    let a = values.insert_full(make(seed)).0;
    let b = values.insert_full(make(seed + 4)).0;
    black_box(&values[a]);",
            "let mut slices = indexmap::IndexSet::<Box<[_]>>::new();
    let slice = slices.insert_full(Box::new([make(seed), make(seed + 1)])).0;
    sum += slices[slice].len();",
        ),
    };
    let slices = if n % 3 == 2 { slices } else { "" };
    format!(
        "
#[inline(never)]
fn use_{n}({session}seed: u32) -> usize {{
    let (make, mut sum) = (make_{n}, 0);
    {values}
    sum += usize::from(a == b);
    {slices}
    sum
}}
"
    )
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_enums_all_differ_and_a_third_own_a_string_and_a_third_go_in_slices() {
        for (side, slice) in [(Side::Ours, "intern_slice"), (Side::Peer, "Box::new")] {
            let source = Program::Types(side, 27).source();
            let enums = source.lines().filter(|line| line.starts_with("enum"));
            let shapes: BTreeSet<_> = enums.map(|line| line.split_once('{').unwrap().1).collect();
            assert_eq!(shapes.len(), 27);
            assert_eq!(source.matches("(String)").count(), 9);
            assert_eq!(source.matches(slice).count(), 9);
        }
    }
}
