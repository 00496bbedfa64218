//! Values that report each call of their own code to a hook, which may panic or intern.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use symtide::{Internable, Session, Set};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Hash,
    Eq,
    Ord,
    Clone,
    Drop,
    Hasher,
    Next,
}

pub const CALLS: [Call; 7] =
    [Call::Hash, Call::Eq, Call::Ord, Call::Clone, Call::Drop, Call::Hasher, Call::Next];

type Hook = (Call, usize, Box<dyn FnOnce()>);

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
    static LIVE: Cell<isize> = const { Cell::new(0) };
}

pub fn report(call: Call) {
    let due = HOOK.with_borrow_mut(|hook| {
        hook.take_if(|(wanted, skip, _)| {
            *wanted == call && skip.checked_sub(1).map(|less| *skip = less).is_none()
        })
    });
    if let Some((_, _, hook)) = due {
        hook();
    }
}

/// Runs `action`, and `hook` inside it once `skip` such calls have passed. Says if `hook` ran.
pub fn hooked(
    call: Call,
    skip: usize,
    hook: impl FnOnce() + 'static,
    action: impl FnOnce(),
) -> bool {
    HOOK.set(Some((call, skip, Box::new(hook))));
    action();
    HOOK.take().is_none()
}

/// Runs `action` with a panic once `skip` such calls have passed. Says if it came to that.
pub fn panics(call: Call, skip: usize, action: impl FnOnce()) -> bool {
    let panic = || resume_unwind(Box::new(Call::Drop));
    let mut caught = false;
    let ran = hooked(call, skip, panic, || match catch_unwind(AssertUnwindSafe(action)) {
        Err(payload) if !payload.is::<Call>() => resume_unwind(payload),
        result => caught = result.is_err(),
    });
    assert_eq!(ran, caught, "the panic reaches the caller");
    caught
}

/// How many more `Counted` this thread has made than dropped.
pub fn live() -> isize {
    LIVE.get()
}

/// Owns memory, so that a memory checker too sees a destructor that is skipped or doubled.
pub struct Counted(#[expect(dead_code)] Box<u8>);

impl Default for Counted {
    fn default() -> Self {
        LIVE.set(live() + 1);
        Self(Box::new(0))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        LIVE.set(live() - 1);
        report(Call::Drop);
    }
}

/// `()` for a probe without a destructor, and `Counted` for one with.
pub trait Load: Default + Send + Sync + 'static {}

impl Load for () {}
impl Load for Counted {}

pub struct Probe<L>(pub u32, L);

pub fn probe<L: Load>(n: u32) -> Probe<L> {
    Probe(n, L::default())
}

impl<L> Hash for Probe<L> {
    /// Neighbours collide, so that a new value meets `Eq` too.
    fn hash<H: Hasher>(&self, state: &mut H) {
        report(Call::Hash);
        (self.0 / 4).hash(state);
    }
}

impl<L> PartialEq for Probe<L> {
    fn eq(&self, other: &Self) -> bool {
        report(Call::Eq);
        self.0 == other.0
    }
}

impl<L> Eq for Probe<L> {}

impl<L> PartialOrd for Probe<L> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<L> Ord for Probe<L> {
    fn cmp(&self, other: &Self) -> Ordering {
        report(Call::Ord);
        self.0.cmp(&other.0)
    }
}

impl<L: Load> Clone for Probe<L> {
    fn clone(&self) -> Self {
        report(Call::Clone);
        probe(self.0)
    }
}

pub struct ProbeHasher;

impl BuildHasher for ProbeHasher {
    type Hasher = DefaultHasher;

    fn build_hasher(&self) -> DefaultHasher {
        report(Call::Hasher);
        DefaultHasher::new()
    }
}

/// One way to intern the value that a number stands for.
pub struct Way {
    pub name: &'static str,
    /// Gives the symbol's index.
    pub intern: fn(&Session, u32) -> usize,
    /// The numbers in the table, by index, having checked that each value finds its symbol.
    pub numbers: fn(&Session) -> Vec<u32>,
}

fn numbers<T: ?Sized + Internable>(session: &Session, number: fn(&T) -> u32) -> Vec<u32> {
    let table = session.table::<T>();
    assert!(table.iter().all(|(symbol, value)| table.get(value) == Some(symbol)));
    table.iter().map(|(_, value)| number(value)).collect()
}

fn pair<L: Load>(n: u32) -> impl Iterator<Item = Probe<L>> {
    [n, u32::MAX].into_iter().inspect(|_| report(Call::Next)).map(probe)
}

fn ways_of<L: Load>() -> [Way; 6] {
    let sized = |session: &Session| numbers::<Probe<L>>(session, |value| value.0);
    let slices = |session: &Session| numbers::<[Probe<L>]>(session, |items| items[0].0);
    let sets = |session: &Session| {
        numbers::<Set<Probe<L>>>(session, |set| {
            set.iter().map(|element| element.0).rfind(|&n| n != u32::MAX).unwrap()
        })
    };
    [
        Way { name: "value", numbers: sized, intern: |s, n| s.intern_value(probe::<L>(n)).index() },
        Way {
            name: "reference",
            numbers: sized,
            intern: |s, n| s.table::<Probe<L>>().intern_ref(&probe(n)).index(),
        },
        Way {
            name: "slice",
            numbers: slices,
            intern: |s, n| s.intern_slice(&[probe::<L>(n), probe(0)]).index(),
        },
        Way {
            name: "iterator",
            numbers: slices,
            intern: |s, n| s.intern_iter(pair::<L>(n)).index(),
        },
        Way { name: "set", numbers: sets, intern: |s, n| s.intern_set(pair::<L>(n)).index() },
        Way {
            name: "set step",
            numbers: sets,
            intern: |s, n| {
                let sets = s.table::<Set<Probe<L>>>();
                let zero = sets.symbol_at(0).unwrap_or_else(|| sets.intern([probe(0)]));
                sets.with(zero, probe(n)).index()
            },
        },
    ]
}

/// Every way, for probes with and without a destructor, and for text.
pub fn ways() -> impl Iterator<Item = Way> {
    let text = |session: &Session| numbers::<str>(session, |text| text.parse().unwrap());
    let ranges = |session: &Session, n: u32| {
        let (source, mut out) = (n.to_string(), Vec::new());
        let ranges = [0, 0].into_iter().inspect(|_| report(Call::Next));
        session.intern_ranges(&source, ranges.map(|start| start..source.len()), &mut out);
        assert_eq!(out[0], out[1]);
        out[0].index()
    };
    ways_of::<()>().into_iter().chain(ways_of::<Counted>()).chain([
        Way { name: "text", numbers: text, intern: |s, n| s.intern(&n.to_string()).index() },
        Way { name: "ranges", numbers: text, intern: ranges },
    ])
}
