//! Asking for a key without owning one.

use alloc::borrow::ToOwned;
use core::hash::Hash;

use equivalent::Equivalent;

/// Stands for a key of type `K` in a request. It must hash as that key does.
///
/// - A reference is a query if its target is [`Equivalent`] to the key. That covers `&K`, every
///   borrowed form such as `&str` for `String`, and types of your own.
/// - A tuple of up to six queries stands for the tuple of their keys.
///
/// ```
/// use symtide_registry::Registry;
///
/// let sizes: Registry<(String, u32), u64> = Registry::new();
/// sizes.try_insert(("serif".to_owned(), 12), 640).unwrap();
/// assert_eq!(sizes.get_by(("serif", &12)), Some(&640));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot stand for a key of type `{K}`",
    note = "pass a reference to something `Equivalent` to the key, or a tuple of such references"
)]
pub trait Query<K>: Copy + Hash {
    /// Whether this stands for `key`.
    fn stands_for(self, key: &K) -> bool;
}

/// A [`Query`] that can make its key, as a request that builds must. Only a miss makes one.
///
/// References to `K` and to its borrowed forms have it, and so do tuples of them. For a type of
/// your own, implement it on the reference:
///
/// ```
/// use symtide_registry::{Equivalent, Registry, ToKey};
///
/// #[derive(Clone, Debug, PartialEq, Eq, Hash)]
/// struct Item {
///     module: String,
///     name: String,
/// }
///
/// #[derive(Hash)] // the same fields in the same order, so the same hash
/// struct ItemRef<'a>(&'a str, &'a str);
///
/// impl Equivalent<Item> for ItemRef<'_> {
///     fn equivalent(&self, item: &Item) -> bool {
///         self.0 == item.module && self.1 == item.name
///     }
/// }
///
/// impl ToKey<Item> for &ItemRef<'_> {
///     fn to_key(self) -> Item {
///         Item { module: self.0.into(), name: self.1.into() }
///     }
/// }
///
/// let lengths: Registry<Item, usize> = Registry::new();
/// assert_eq!(*lengths.get_or_init_by(&ItemRef("mem", "swap"), |item| item.name.len()), 4);
/// assert_eq!(lengths.get(&Item { module: "mem".into(), name: "swap".into() }), Some(&4));
/// ```
pub trait ToKey<K>: Query<K> {
    /// The key that this stands for.
    fn to_key(self) -> K;
}

impl<K, Q: Equivalent<K> + Hash + ?Sized> Query<K> for &Q {
    #[inline]
    fn stands_for(self, key: &K) -> bool {
        Q::equivalent(self, key)
    }
}

impl<K, Q: Equivalent<K> + Hash + ToOwned<Owned = K> + ?Sized> ToKey<K> for &Q {
    fn to_key(self) -> K {
        Q::to_owned(self)
    }
}

// A tuple of references cannot be made `Equivalent` to a tuple of keys outside that trait's own
// crate, which is why there is a `Query`.
macro_rules! tuples {
    ($(($($at:tt $Q:ident $K:ident),+))+) => {$(
        impl<$($K, $Q: Query<$K>),+> Query<($($K,)+)> for ($($Q,)+) {
            #[inline]
            fn stands_for(self, key: &($($K,)+)) -> bool {
                $(self.$at.stands_for(&key.$at))&&+
            }
        }

        impl<$($K, $Q: ToKey<$K>),+> ToKey<($($K,)+)> for ($($Q,)+) {
            fn to_key(self) -> ($($K,)+) {
                ($(self.$at.to_key(),)+)
            }
        }
    )+};
}

tuples! {
    (0 Q0 K0)
    (0 Q0 K0, 1 Q1 K1)
    (0 Q0 K0, 1 Q1 K1, 2 Q2 K2)
    (0 Q0 K0, 1 Q1 K1, 2 Q2 K2, 3 Q3 K3)
    (0 Q0 K0, 1 Q1 K1, 2 Q2 K2, 3 Q3 K3, 4 Q4 K4)
    (0 Q0 K0, 1 Q1 K1, 2 Q2 K2, 3 Q3 K3, 4 Q4 K4, 5 Q5 K5)
}
