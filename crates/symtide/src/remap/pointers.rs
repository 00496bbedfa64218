//! `Rc` and `Arc`: what they share is copied once, and a long chain of them needs no deep stack.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::sync::Arc;
use core::any::{Any, TypeId, type_name};
use core::ops::Deref;
use core::ptr;

use super::protocol::{Remap, remap, remap_slice};
use super::remapper::{Address, Node, Phase, Pointer, Remapper};

trait Counted: Clone + Deref + 'static {
    /// A new pointer to the remapped value.
    fn copy(&self, to: &mut Remapper<'_>) -> Option<Self>;

    fn address(&self) -> Address {
        (TypeId::of::<Self>(), ptr::from_ref::<Self::Target>(self).addr())
    }
}

struct Pair<P> {
    old: P,
    new: Option<P>,
}

impl<P: Counted> Pointer for Pair<P> {
    fn address(&self) -> Address {
        self.old.address()
    }

    fn type_name(&self) -> &'static str {
        type_name::<P>()
    }

    fn copy(&mut self, to: &mut Remapper<'_>) -> Option<()> {
        let new = self.old.copy(to)?;
        if to.is_copying() {
            self.new = Some(new);
        }
        Some(())
    }

    fn latest(&self) -> &dyn Any {
        self.new.as_ref().unwrap_or(&self.old)
    }
}

impl Remapper<'_> {
    /// What takes the place of a pointer that is shared or lies deep.
    #[inline(never)]
    fn pointer<P: Counted>(&mut self, old: &P) -> Option<P> {
        let address = old.address();
        self.meet(address, &|| Box::new(Pair { old: old.clone(), new: None }))?;
        Some(self.copy_of(address).and_then(<dyn Any>::downcast_ref).unwrap_or(old).clone())
    }

    /// Does what the phase asks with a pointer that has not been copied.
    fn meet(&mut self, address: Address, hold: &dyn Fn() -> Box<dyn Pointer>) -> Option<()> {
        let is_deep = self.is_deep();
        match &mut self.phase {
            #[cfg(feature = "std")]
            Phase::Describing { pointers_left: 0, .. } => (),
            #[cfg(feature = "std")]
            Phase::Describing { pointers_left, .. } => {
                *pointers_left -= 1;
                hold().copy(self)?;
            }
            _ if self.pointers.contains_key(&address) => (),
            Phase::Listing(work) => work.push(Node::Pointer(hold())),
            Phase::Copying | Phase::Marking if is_deep => self.walk(Node::Pointer(hold()))?,
            Phase::Copying | Phase::Marking => self.close(Node::Pointer(hold()))?,
        }
        Some(())
    }

    fn copy_of(&self, address: Address) -> Option<&dyn Any> {
        if self.is_copying() { Some(self.pointers.get(&address)?.latest()) } else { None }
    }
}

macro_rules! pointers {
    ($($pointer:ident),*) => {$(
        pointers!($pointer<T>: |old, to| T::__remap(old, to));
        pointers!($pointer<[T]>: |old, to| remap_slice(old, to));
    )*};
    ($pointer:ident<$target:ty>: |$old:ident, $to:ident| $new:expr) => {
        impl<T: Remap + 'static> Counted for $pointer<$target> {
            #[inline]
            fn copy(&self, $to: &mut Remapper<'_>) -> Option<Self> {
                let $old = self;
                $new.map(Self::from)
            }
        }

        remap! {
            [T: Remap + 'static] $pointer<$target>: |old, to| {
                let is_simple = $pointer::strong_count(old) == 1 && to.is_descending();
                if is_simple && !to.is_deep() { old.copy(to) } else { to.pointer(old) }
            };
        }
    };
}

pointers!(Rc, Arc);
