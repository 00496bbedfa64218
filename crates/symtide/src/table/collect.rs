//! Gathering an iterator's items before the session is touched, so that it is free to intern.

use alloc::vec::Vec;

use smallvec::SmallVec;

/// The size of the largest item that is gathered on the stack.
const SMALL: usize = 1024;

/// Gives `body` the items, which are on the stack while they are few and small.
#[inline]
pub(super) fn collect<T, R>(
    items: impl IntoIterator<Item = T>,
    body: impl FnOnce(&mut [T]) -> R,
) -> R {
    // Two functions, as a debug build makes room in a frame for both arms of a branch.
    if size_of::<T>() <= SMALL { on_stack(items, body) } else { on_heap(items, body) }
}

#[inline]
fn on_stack<T, R>(items: impl IntoIterator<Item = T>, body: impl FnOnce(&mut [T]) -> R) -> R {
    body(&mut SmallVec::<[T; 16]>::from_iter(items))
}

fn on_heap<T, R>(items: impl IntoIterator<Item = T>, body: impl FnOnce(&mut [T]) -> R) -> R {
    // `collect` would pass each item down through more frames, each with copies of it.
    let mut all = Vec::new();
    for item in items {
        all.push(item);
    }
    body(&mut all)
}

/// The distinct items in ascending order, which are moved to the front.
pub(super) fn sort_and_dedup<T: Ord>(items: &mut [T]) -> &[T] {
    items.sort_unstable();
    let mut kept = items.len().min(1);
    for at in 1..items.len() {
        if items[at] != items[kept - 1] {
            items.swap(kept, at);
            kept += 1;
        }
    }
    &items[..kept]
}
