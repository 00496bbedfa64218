//! Every kind of value, made from a number without allocating.

use std::io::Write;

use symtide::{Error, Interner, Set};

/// Has a destructor, and owns no memory.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Owned(u16);

impl Drop for Owned {
    fn drop(&mut self) {}
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Text,
    Static,
    Range,
    Bytes,
    #[cfg(feature = "std")]
    Path,
    Value,
    Set,
    OwnedValue,
    OwnedSlice,
    OwnedSet,
}

pub const KINDS: &[Kind] = &[
    Kind::Text,
    Kind::Static,
    Kind::Range,
    Kind::Bytes,
    #[cfg(feature = "std")]
    Kind::Path,
    Kind::Value,
    Kind::Set,
    Kind::OwnedValue,
    Kind::OwnedSlice,
    Kind::OwnedSet,
];

static DASHES: &str = match std::str::from_utf8(&[b'-'; 1 << 15]) {
    Ok(text) => text,
    Err(_) => unreachable!(),
};

/// Leaks `value`, but keeps it reachable, so that a leak check passes over it.
pub fn forever<T: Sync + 'static>(value: T) -> &'static T {
    static LAST: std::sync::Mutex<&dyn Sync> = std::sync::Mutex::new(&());
    let mut last = LAST.lock().unwrap();
    let link = &*Box::leak(Box::new((value, *last)));
    *last = link;
    &link.0
}

/// Seven digits.
pub fn name(buffer: &mut [u8; 7], n: usize) -> &str {
    write!(&mut buffer[..], "{n:07}").unwrap();
    std::str::from_utf8(buffer).unwrap()
}

impl Kind {
    /// The index of the `n`th value of this kind. One in 200 is large where the kind allows it.
    pub fn intern(self, session: &impl Interner, n: u16) -> Result<usize, Error> {
        let (buffer, at) = (&mut [0; 7], usize::from(n));
        let (name, is_large) = (name(buffer, at), n % 200 == 199);
        let text = if is_large { &DASHES[..20_000 + at] } else { name };
        Ok(match self {
            Self::Text => session.try_intern(text)?.index(),
            Self::Static => session.try_intern_static(&DASHES[..at])?.index(),
            Self::Range => session.try_intern_range(text, 0..text.len())?.index(),
            Self::Bytes => session.table::<[u8]>().try_intern(text.as_bytes())?.index(),
            #[cfg(feature = "std")]
            Self::Path => session.table::<std::path::Path>().try_intern(text)?.index(),
            Self::Value => session.table::<[u16; 9]>().try_intern([n; 9])?.index(),
            Self::Set => session.table::<Set<u16>>().try_intern(n..n + 16)?.index(),
            Self::OwnedValue => session.table::<Owned>().try_intern(Owned(n))?.index(),
            Self::OwnedSlice => {
                let mut items = [const { Owned(0) }; 300];
                items[0].0 = n;
                let items = &items[..if n % 8 == 0 { 300 } else { 2 }];
                session.table::<[Owned]>().try_intern(items)?.index()
            }
            Self::OwnedSet => {
                session.table::<Set<Owned>>().try_intern([n + 1, n].map(Owned))?.index()
            }
        })
    }

    /// Interns the first `count` values into an empty table, twice so that caches warm.
    pub fn fill(self, session: &impl Interner, count: u16) {
        for n in (0..count).chain(0..count) {
            assert_eq!(self.intern(session, n), Ok(n.into()), "{self:?}");
        }
    }
}
