//! Values of every size and alignment, in numbers that cross blocks and chunks.
//!
//! Each goes through the whole life of a session: resets, shrinks, and a chain of forks that is deep
//! enough to be merged.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use symtide::{Internable, Session, Symbol};

thread_local! {
    /// How many items exist.
    static LIVE: Cell<isize> = const { Cell::new(0) };
}

/// Takes no room, and counts the items that have it.
#[derive(PartialEq, Eq, Hash)]
struct Counted;

impl Counted {
    fn new() -> Self {
        LIVE.set(LIVE.get() + 1);
        Self
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        LIVE.set(LIVE.get() - 1);
    }
}

/// `WORDS` copies of a number, aligned as an `A` is.
#[derive(Clone, PartialEq, Eq)]
struct Item<const WORDS: usize, A>([u16; WORDS], [A; 0], Counted);

impl<const WORDS: usize, A> Item<WORDS, A> {
    fn new(number: usize) -> Self {
        Self([number as u16; WORDS], [], Counted::new())
    }
}

impl<const WORDS: usize, A> Hash for Item<WORDS, A> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.first().hash(hasher);
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
#[repr(align(256))]
struct Wide;

/// Larger than the stack buffer in which a new slice waits.
#[derive(Clone, PartialEq, Eq, Hash)]
#[repr(align(32768))]
struct Widest;

/// Checks the values numbered below `count`, and that nothing else is alive.
fn check<T: ?Sized + Internable>(
    session: &Session,
    count: usize,
    make: &dyn Fn(usize) -> Box<T>,
    items: fn(&T) -> usize,
) {
    let (table, mut starts, mut live) = (session.table::<T>(), Vec::new(), 0);
    assert_eq!(table.len(), count);
    for (number, (symbol, stored)) in table.iter().enumerate() {
        let value = make(number);
        assert!(*stored == *value, "value {number}");
        assert_eq!(table.get(&value), Some(symbol));
        let start = std::ptr::from_ref(stored).addr();
        assert_eq!(start % align_of_val(stored), 0);
        starts.push((start, size_of_val(stored).max(1)));
        live += items(stored);
    }
    starts.sort_unstable();
    assert!(starts.windows(2).all(|pair| pair[0].0 + pair[0].1 <= pair[1].0), "values overlap");
    assert_eq!(LIVE.get(), live as isize);
}

/// `make` must give another value for each number below `count`.
fn live_through<T: ?Sized + Internable>(
    count: usize,
    make: &dyn Fn(usize) -> Box<T>,
    intern: fn(&Session, &T) -> Symbol<T>,
    items: fn(&T) -> usize,
) {
    let fill = |session: &Session, end: usize| {
        for number in session.table::<T>().len()..end {
            assert_eq!(intern(session, &make(number)).index(), number);
        }
        check(session, end, make, items);
    };
    let mut session = Session::new();
    fill(&session, count);
    session.reset();
    fill(&session, count / 3);
    // In the middle of a block, and with chunks to spare.
    session.shrink_to_fit();
    fill(&session, count);
    session.reset();
    for level in 1..=6 {
        fill(&session, count * level / 6);
        session = session.freeze().fork();
    }
    check(&session, count, make, items);
    drop(session);
    assert_eq!(LIVE.get(), 0);
}

fn sized<const WORDS: usize, A: Internable + Clone>(count: usize) {
    let make = |number: usize| Box::new(Item::<WORDS, A>::new(number));
    live_through(count, &make, |session, item| session.intern_value(item.clone()), |_| 1);
}

fn slices<const WORDS: usize, A: Internable + Clone>(count: usize, len: fn(usize) -> usize) {
    let make = |number: usize| -> Box<[Item<WORDS, A>]> {
        (0..len(number)).map(|_| Item::new(number)).collect()
    };
    live_through(count, &make, |session, items| session.intern_slice(items), <[_]>::len);
}

#[test]
fn sized_values_with_destructors_in_blocks_of_every_length() {
    sized::<1, u8>(1100);
    sized::<3, u8>(800);
    sized::<128, u8>(70);
    sized::<129, u8>(70);
    sized::<257, u8>(70);
    sized::<1, Wide>(70);
}

#[test]
fn sized_values_that_take_no_room_or_a_chunk_each() {
    sized::<0, u8>(1);
    sized::<0, Wide>(1);
    sized::<8192, u8>(13);
    sized::<8193, u8>(13);
}

#[test]
fn slices_whose_blocks_cross_chunks() {
    slices::<1, u8>(300, |number| number * 11 % 301);
    slices::<200, u8>(100, |number| if number % 9 == 8 { 50 } else { number.min(1 + number % 40) });
}

#[test]
fn slices_that_are_over_aligned() {
    slices::<1, Wide>(70, |number| number);
    slices::<0, Widest>(7, |number| number);
}

#[test]
fn slices_of_items_that_take_no_room_on_both_sides_of_the_longest_span() {
    slices::<0, u8>(70, |number| number);
    slices::<0, u8>(2, |number| (1 << 15) - 1 + number);
}
