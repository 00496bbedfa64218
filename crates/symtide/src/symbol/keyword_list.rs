//! What [`keywords!`](crate::keywords) computes at compile time.
//!
//! Words are found through hash tables, because the compiler's interpreter would take minutes to
//! compare all pairs of a long list.

use super::Symbol;

/// A slot of a hash table holds a keyword's index, or this.
const VACANT: usize = usize::MAX;

/// A keyword's name or its spelling.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    /// The word itself.
    pub text: &'static str,
    /// The compile error if an earlier keyword has the same. Constants cannot format one.
    pub if_repeated: &'static str,
}

/// One entry of a list.
#[derive(Clone, Copy, Debug)]
pub struct Keyword {
    /// The name of its constant.
    pub name: Word,
    /// Its text.
    pub spelling: Word,
}

impl Keyword {
    /// How many of the entries `#[cfg]` has left in.
    #[must_use]
    pub const fn count(mut own: &[Option<Self>]) -> usize {
        let mut count = 0;
        while let [entry, rest @ ..] = own {
            (count, own) = (count + entry.is_some() as usize, rest);
        }
        count
    }

    /// One list after the other. `LEN` is how many keywords they have.
    #[must_use]
    pub const fn join<const LEN: usize>(
        mut parent: &[Self],
        mut own: &[Option<Self>],
    ) -> [Self; LEN] {
        let blank = Word { text: "", if_repeated: "" };
        let (mut all, mut len) = ([Self { name: blank, spelling: blank }; LEN], 0);
        while let [keyword, rest @ ..] = parent {
            all[len] = *keyword;
            (len, parent) = (len + 1, rest);
        }
        while let [entry, rest @ ..] = own {
            if let Some(keyword) = entry {
                all[len] = *keyword;
                len += 1;
            }
            own = rest;
        }
        all
    }

    /// The spelling of each of the `LEN` keywords.
    #[must_use]
    pub const fn spellings<const LEN: usize>(all: &[Self]) -> [&'static str; LEN] {
        let (mut spellings, mut index) = ([""; LEN], 0);
        while index < LEN {
            spellings[index] = all[index].spelling.text;
            index += 1;
        }
        spellings
    }

    /// A hash table of the names. Fails to compile if one comes twice.
    #[must_use]
    pub const fn by_name<const SLOTS: usize>(all: &[Self]) -> [usize; SLOTS] {
        table(all, Field::Name)
    }

    /// The same for the spellings.
    #[must_use]
    pub const fn by_spelling<const SLOTS: usize>(all: &[Self]) -> [usize; SLOTS] {
        table(all, Field::Spelling)
    }

    /// The symbol of the keyword that has this name.
    #[must_use]
    pub const fn symbol(all: &[Self], by_name: &[usize], name: &str) -> Symbol {
        Symbol::keyword(by_name[slot_of(unraw(name), by_name, all, Field::Name)])
    }

    const fn word(&self, field: Field) -> Word {
        match field {
            Field::Name => self.name,
            Field::Spelling => self.spelling,
        }
    }
}

#[derive(Clone, Copy)]
enum Field {
    Name,
    Spelling,
}

/// An identifier without its `r#`.
#[must_use]
pub const fn unraw(name: &str) -> &str {
    let [b'r', b'#', rest @ ..] = name.as_bytes() else { return name };
    if let Ok(rest) = core::str::from_utf8(rest) { rest } else { unreachable!() }
}

const fn table<const SLOTS: usize>(all: &[Keyword], field: Field) -> [usize; SLOTS] {
    let (mut slots, mut index) = ([VACANT; SLOTS], 0);
    while index < all.len() {
        let word = all[index].word(field);
        let slot = slot_of(word.text, &slots, all, field);
        assert!(slots[slot] == VACANT, "{}", word.if_repeated);
        slots[slot] = index;
        index += 1;
    }
    slots
}

/// The slot that has `text`, or else the vacant one where it belongs.
const fn slot_of(text: &str, slots: &[usize], all: &[Keyword], field: Field) -> usize {
    let (text, len) = (text.as_bytes(), slots.len());
    let mut slot = hash(text) % len;
    while slots[slot] != VACANT && !is_equal(text, all[slots[slot]].word(field).text.as_bytes()) {
        slot = (slot + 1) % len;
    }
    slot
}

const fn hash(mut bytes: &[u8]) -> usize {
    // Reduced at each step, as an operator costs the interpreter far less than `wrapping_mul`.
    let mut hash = 0u64;
    while let [byte, rest @ ..] = bytes {
        (hash, bytes) = ((hash + *byte as u64) * 2_654_435_761 % 4_294_967_291, rest);
    }
    hash as usize
}

const fn is_equal(mut a: &[u8], mut b: &[u8]) -> bool {
    while let ([x, a_rest @ ..], [y, b_rest @ ..]) = (a, b) {
        if *x != *y {
            return false;
        }
        (a, b) = (a_rest, b_rest);
    }
    a.is_empty() && b.is_empty()
}
