//! How the untyped code asks a question of the typed code.

/// A closure that is called through `dyn`.
///
/// A `dyn Fn` would do, but its table has two more ways to call it. That is a second copy of each
/// closure, for each of the user's types.
pub(crate) trait Predicate<T> {
    fn holds(&self, item: &T) -> bool;
}

impl<T, F: Fn(&T) -> bool> Predicate<T> for F {
    fn holds(&self, item: &T) -> bool {
        self(item)
    }
}
