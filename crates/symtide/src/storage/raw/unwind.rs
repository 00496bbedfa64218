//! Finishing what a destructor's panic interrupts.

/// Calls a function on a value when it is dropped.
pub(crate) struct Finally<T, F: FnMut(&mut T)>(pub(crate) T, pub(crate) F);

impl<T, F: FnMut(&mut T)> Drop for Finally<T, F> {
    fn drop(&mut self) {
        (self.1)(&mut self.0);
    }
}

/// Calls `action` on every item, also after one call has panicked.
pub(crate) fn for_all<I: Iterator>(items: I, action: impl Fn(I::Item)) {
    #[inline(never)]
    fn finish<I: Iterator>(items: &mut I, action: &impl Fn(I::Item)) {
        for item in items {
            action(item);
        }
    }

    finish(&mut Finally(items, |items: &mut I| finish(items, &action)).0, &action);
}
