//! Adds up the files' facts and prints them.
//!
//! A symbol's index depends on which thread came first, so nothing here is ordered by symbol:
//! lists are sorted by count and text, or by path and position.

use std::cmp::Reverse;
use std::fmt::{self, Display, Formatter, Write};
use std::path::Path;

use indicatif::{HumanBytes, HumanCount};
use symtide::{Resolver, Session, Symbol, SymbolMap};

use crate::args::Args;
use crate::passes::Facts;
use crate::passes::locals::{Finding, Locals};
use crate::position::short;

/// Where a name or type is cut off.
const MAX_WIDTH: usize = 100;

pub struct Report<'a, R> {
    pub session: &'a R,
    pub files: &'a [(&'a Path, &'a Facts)],
    pub problems: usize,
    pub args: &'a Args,
}

impl<R: Resolver> Display for Report<'_, R> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let facts = || self.files.iter().map(|&(_, facts)| facts);
        let names = tally(facts().flat_map(|facts| &facts.names));
        let types = tally(facts().flat_map(|facts| &facts.types));
        for (label, count) in [
            ("files", self.files.len()),
            ("problems", self.problems),
            ("identifiers", names.values().sum()),
            ("distinct names", names.len()),
            ("written types", types.values().sum()),
            ("distinct types", types.len()),
            ("local variables", facts().map(|facts| facts.locals.count).sum()),
        ] {
            writeln!(f, "{label:<16}{:>12}", grouped(count))?;
        }

        self.most_used(f, "names", &names, |name| self.session.resolve(name))?;
        self.most_used(f, "types", &types, |ty| self.session.display(ty))?;
        self.findings(f, "shadowed", |locals| &locals.shadowed)?;
        self.findings(f, "unused", |locals| &locals.unused)?;
        self.bytes(f, &names)
    }
}

impl<R: Resolver> Report<'_, R> {
    fn most_used<T: ?Sized, D: Display>(
        &self,
        f: &mut Formatter<'_>,
        what: &str,
        uses: &SymbolMap<T, usize>,
        show: impl Fn(Symbol<T>) -> D,
    ) -> fmt::Result {
        let mut counts = Vec::from_iter(uses.values().copied());
        counts.sort_unstable_by_key(|&count| Reverse(count));
        counts.truncate(self.args.top);
        let Some(&fewest) = counts.last() else { return Ok(()) };
        // Only those that can make the list are turned back into text.
        let contenders = uses.iter().filter(|&(_, &count)| count >= fewest);
        let mut rows = Vec::from_iter(contenders.map(|(one, &n)| (Reverse(n), clipped(show(one)))));
        rows.sort_unstable();

        writeln!(f, "\nmost used {what}")?;
        for (Reverse(count), text) in &rows[..counts.len()] {
            writeln!(f, "{:>11}  {text}", grouped(*count))?;
        }
        Ok(())
    }

    fn bytes(&self, f: &mut Formatter<'_>, names: &SymbolMap<str, usize>) -> fmt::Result {
        let string = |name: Symbol| size_of::<String>() + self.session.resolve(name).len();
        let owned: usize = names.iter().map(|(name, uses)| uses * string(name)).sum();
        let symbols = names.values().sum::<usize>() * size_of::<Symbol>();

        // What a shared session reserves depends on scheduling. One filled in a fixed order
        // gives a figure that can be reproduced.
        let mut sorted = Vec::from_iter(names.keys());
        self.session.sort_by_value(&mut sorted);
        let copy = Session::new();
        for name in sorted {
            copy.intern(self.session.resolve(name));
        }
        let table = copy.table::<str>().stats().bytes_reserved;

        let [owned, both, table] = [owned, symbols + table, table].map(|n| HumanBytes(n as u64));
        writeln!(f, "\nbytes for the identifiers")?;
        writeln!(f, "  as owned strings  {owned}")?;
        writeln!(f, "  as symbols        {both}, of which {table} is their table")
    }

    fn findings(
        &self,
        f: &mut Formatter<'_>,
        what: &str,
        list: fn(&Locals) -> &Vec<Finding>,
    ) -> fmt::Result {
        let all = self.files.iter().flat_map(|&(path, facts)| {
            list(&facts.locals).iter().map(move |finding| (path, finding))
        });
        let count = all.clone().count();
        let shown = if self.args.all { count } else { count.min(self.args.top) };

        writeln!(f, "\n{what} variables: {}", grouped(count))?;
        for (path, Finding { name, at, shadowed_at }) in all.take(shown) {
            write!(f, "  {}:{at}: {}", short(path), self.session.resolve(*name))?;
            shadowed_at.map_or(Ok(()), |by| write!(f, ", shadowed at {by}"))?;
            writeln!(f)?;
        }
        if 0 < shown && shown < count {
            writeln!(f, "  and {} more; --all lists them", grouped(count - shown))?;
        }
        Ok(())
    }
}

/// How often each symbol occurs: one vector access for each, with no hashing.
fn tally<'a, T: ?Sized + 'a>(symbols: impl Iterator<Item = &'a Symbol<T>>) -> SymbolMap<T, usize> {
    let mut uses = SymbolMap::new();
    for &symbol in symbols {
        *uses.entry(symbol).or_default() += 1;
    }
    uses
}

fn grouped(count: usize) -> String {
    HumanCount(count as u64).to_string()
}

/// The start of `value`. Printing stops there, so a huge type costs no more than a small one.
fn clipped(value: impl Display) -> String {
    struct Line(String);
    impl Write for Line {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let fits = text.floor_char_boundary(MAX_WIDTH - self.0.len());
            self.0.push_str(&text[..fits]);
            if fits == text.len() { Ok(()) } else { Err(fmt::Error) }
        }
    }
    let mut line = Line(String::new());
    if write!(line, "{value}").is_ok() { line.0 } else { line.0 + "..." }
}
