//! How the untyped code asks a question of the typed code.

/// A closure that is called through `dyn`.
///
/// A `dyn Fn` would do, but its vtable also has `call_mut` and `call_once`. Those add a second copy
/// of each closure's code, for each of the user's types.
pub(crate) trait Predicate<T> {
    fn holds(&self, item: &T) -> bool;
}

impl<T, F: Fn(&T) -> bool> Predicate<T> for F {
    fn holds(&self, item: &T) -> bool {
        self(item)
    }
}
