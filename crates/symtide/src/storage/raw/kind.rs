//! Types of value, as the untyped core sees them.
//!
//! Every value is a run of items of one layout: text is bytes, a slice is its elements, and a sized
//! value is one item.
//!
//! Invariant: a [`Type`] pairs a `TypeId` with the layout and the functions of that very type, since
//! only [`Type::of`] makes one. A [`Value`] points to a live value of its `Type`. Whatever gives a
//! value its type back, or passes it to a function of a `Type`, compares the `TypeId`s first.

#![allow(unsafe_code)]

use core::alloc::Layout;
use core::any::{TypeId, type_name};
use core::hash::Hash;
use core::mem::needs_drop;
use core::ptr::{self, NonNull};
use core::slice;

use crate::set::Set;

/// So many sequences share a base address.
pub(crate) const BLOCK: usize = 32;

/// How a kind of value is laid out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Sized,
    Sequence,
    /// The sequence `str`, which has a place of its own in a layer.
    Text,
}

/// The address of a value's items, and how many they are.
#[derive(Clone, Copy)]
pub(crate) struct Raw {
    pub(crate) start: NonNull<u8>,
    pub(crate) len: usize,
}

impl Raw {
    #[inline(always)]
    fn of<T>(items: &[T]) -> Self {
        Self { start: NonNull::from(items).cast(), len: items.len() }
    }

    /// # Safety
    ///
    /// There must be so many `T`s, which do not change for `'a`.
    #[inline(always)]
    unsafe fn items<'a, T>(self) -> &'a [T] {
        // SAFETY: the caller vouches for the items.
        unsafe { &*ptr::slice_from_raw_parts(self.start.as_ptr().cast(), self.len) }
    }
}

/// A type that can be interned. Its items have long names, since users' bounds bring them in scope.
///
/// # Safety
///
/// A value must be nothing but the `StoredItem`s that `to_stored` gives, wherever they are moved to.
/// A `Sized` one must be one item, and only `str` may be `Text`.
pub(crate) unsafe trait Kind: Hash + Eq + Send + Sync + 'static {
    type StoredItem;

    const STORED_FORM: Form;

    fn to_stored(&self) -> Raw;

    /// # Safety
    ///
    /// `raw` must have the items of a value of this type, which do not change for `'a`.
    unsafe fn from_stored<'a>(raw: Raw) -> &'a Self;
}

// SAFETY: the value is its one item.
unsafe impl<T: Hash + Eq + Send + Sync + 'static> Kind for T {
    type StoredItem = T;

    const STORED_FORM: Form = Form::Sized;

    #[inline(always)]
    fn to_stored(&self) -> Raw {
        Raw::of(slice::from_ref(self))
    }

    #[inline(always)]
    unsafe fn from_stored<'a>(raw: Raw) -> &'a T {
        // SAFETY: the caller vouches for the item.
        unsafe { &*raw.start.as_ptr().cast() }
    }
}

macro_rules! sequences {
    ($($(#[$attribute:meta])* [$($parameter:ident)?] $kind:ty: $form:ident of $item:ty, $to:expr, $from:expr;)*) => {$(
        $(#[$attribute])*
        // SAFETY: the two functions are each other's inverse, and change nothing but the type.
        unsafe impl<$($parameter: Hash + Eq + Send + Sync + 'static)?> Kind for $kind {
            type StoredItem = $item;

            const STORED_FORM: Form = Form::$form;

            #[inline(always)]
            fn to_stored(&self) -> Raw {
                Raw::of::<$item>($to(self))
            }

            #[inline(always)]
            unsafe fn from_stored<'a>(raw: Raw) -> &'a Self {
                // SAFETY: the caller vouches for the items, which came from such a value.
                unsafe { $from(raw.items::<$item>()) }
            }
        }
    )*};
}

sequences! {
    [] str: Text of u8, str::as_bytes, core::str::from_utf8_unchecked;
    [T] [T]: Sequence of T, core::convert::identity, core::convert::identity;
    [T] Set<T>: Sequence of T, Set::as_slice, Set::wrap;
    #[cfg(feature = "std")]
    [] std::path::Path: Sequence of u8, |path| Self::as_os_str(path).as_encoded_bytes(),
        |bytes| Self::new(std::ffi::OsStr::from_encoded_bytes_unchecked(bytes));
}

/// A kind of which any slice of items is a value.
///
/// # Safety
///
/// `from_stored` must accept any number of any items.
pub(crate) unsafe trait Sequence: Kind<StoredItem = Self::Item> {
    type Item: Send + 'static;

    #[inline(always)]
    fn from_items(items: &[Self::Item]) -> &Self {
        // SAFETY: any items are a value.
        unsafe { Self::from_stored(Raw::of(items)) }
    }
}

// SAFETY: that is what a slice is.
unsafe impl<T: Hash + Eq + Send + Sync + 'static> Sequence for [T] {
    type Item = T;
}

// SAFETY: a set that is not sorted gives wrong answers, and nothing worse.
unsafe impl<T: Hash + Eq + Send + Sync + 'static> Sequence for Set<T> {
    type Item = T;
}

impl<T> Set<T> {
    /// Views a slice as a set. If it is not sorted, answers are wrong but nothing is unsound.
    #[inline]
    pub(crate) fn wrap(items: &[T]) -> &Self {
        // SAFETY: `Set<T>` is a transparent wrapper of `[T]`.
        unsafe { &*(ptr::from_ref(items) as *const Self) }
    }
}

/// Whether `T` is `str`.
#[inline(always)]
pub(crate) const fn is_text<T: ?Sized + Kind>() -> bool {
    matches!(T::STORED_FORM, Form::Text)
}

/// `value` as a `B`, if both types are `str`.
#[inline(always)]
pub(crate) fn cast_text<A: ?Sized + Kind, B: ?Sized + Kind>(value: &A) -> Option<&B> {
    // SAFETY: the types are the same.
    const { is_text::<A>() && is_text::<B>() }.then(|| unsafe { B::from_stored(value.to_stored()) })
}

/// `==`, but two empty sequences do not reach `memcmp`, which is slow at a dangling address.
#[inline(always)]
pub(crate) fn equal<T: ?Sized + Kind>(a: &T, b: &T) -> bool {
    (const { !matches!(T::STORED_FORM, Form::Sized) } && a.to_stored().len | b.to_stored().len == 0)
        || a == b
}

/// All that differs from type to type. This and the two functions are a type's whole cost here.
pub(crate) struct Info {
    pub(crate) name: fn() -> &'static str,
    pub(crate) form: Form,
    pub(crate) item: Layout,
    /// So many positions share a base address: 2 to this power.
    pub(super) block_bits: u32,
    pub(super) drop: Option<unsafe fn(Raw)>,
    equal: unsafe fn(Raw, Raw) -> bool,
}

impl Info {
    pub(super) const fn of<T: ?Sized + Kind>() -> Self {
        let (item, drop) = (Layout::new::<T::StoredItem>(), drop_items::<T::StoredItem>);
        Self {
            name: type_name::<T>,
            form: T::STORED_FORM,
            item,
            // Sized values lie side by side, in blocks of up to 512 bytes.
            block_bits: match (T::STORED_FORM, footprint(item, 1)) {
                (Form::Sized, size @ ..=512) => (512 / size).ilog2(),
                (Form::Sized, _) => 0,
                _ => BLOCK.ilog2(),
            },
            drop: if needs_drop::<T::StoredItem>() { Some(drop) } else { None },
            equal: equal_raw::<T>,
        }
    }
}

/// The room that so many items take. It is never zero, so that each value has its own address.
#[inline(always)]
pub(super) const fn footprint(item: Layout, len: usize) -> usize {
    let size = item.size() * len;
    if size == 0 { item.align() } else { size }
}

/// # Safety
///
/// `raw` must be so many `T`s, which are not used again.
unsafe fn drop_items<T>(raw: Raw) {
    // SAFETY: the caller vouches for the items.
    unsafe { NonNull::slice_from_raw_parts(raw.start.cast::<T>(), raw.len).drop_in_place() }
}

/// # Safety
///
/// Both must be live values of `T`.
unsafe fn equal_raw<T: ?Sized + Kind>(a: Raw, b: Raw) -> bool {
    // SAFETY: the caller vouches for the values.
    unsafe { equal(T::from_stored(a), T::from_stored(b)) }
}

/// A type of value, at run time.
#[derive(Clone, Copy)]
pub(crate) struct Type {
    id: TypeId,
    info: &'static Info,
}

impl Type {
    #[inline(always)]
    pub(crate) fn of<T: ?Sized + Kind>() -> Self {
        Self { id: TypeId::of::<T>(), info: const { &Info::of::<T>() } }
    }

    #[inline(always)]
    pub(crate) fn id(&self) -> TypeId {
        self.id
    }

    #[inline(always)]
    pub(crate) fn info(&self) -> &'static Info {
        self.info
    }
}

/// A reference to a value of any type.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    ty: &'a Type,
    raw: Raw,
}

impl<'a> Value<'a> {
    /// # Safety
    ///
    /// `raw` must be a value of this type, which does not change for `'a`.
    #[inline(always)]
    pub(crate) unsafe fn new(ty: &'a Type, raw: Raw) -> Self {
        Self { ty, raw }
    }

    /// Lends `body` the value without its type.
    #[inline(always)]
    pub(crate) fn of<T: ?Sized + Kind, R>(value: &T, body: impl FnOnce(Value<'_>) -> R) -> R {
        body(Value { ty: &Type::of::<T>(), raw: value.to_stored() })
    }

    #[inline(always)]
    pub(crate) fn ty(self) -> &'a Type {
        self.ty
    }

    pub(crate) fn raw(self) -> Raw {
        self.raw
    }

    #[inline(always)]
    pub(crate) fn downcast<T: ?Sized + Kind>(self) -> Option<&'a T> {
        // SAFETY: by the module's invariant, this is a `T` that lives for `'a`.
        (self.ty.id == TypeId::of::<T>()).then(|| unsafe { T::from_stored(self.raw) })
    }
}

/// What a lookup looks for. As a trait object, it lets every lookup share one copy of the code.
pub(crate) trait Query {
    /// Runs the user's code.
    fn matches(&self, stored: Value<'_>) -> bool;
}

impl Query for Value<'_> {
    fn matches(&self, stored: Value<'_>) -> bool {
        // SAFETY: by the module's invariant, both are of the function's type.
        self.ty.id == stored.ty.id && unsafe { (self.ty.info.equal)(stored.raw, self.raw) }
    }
}
