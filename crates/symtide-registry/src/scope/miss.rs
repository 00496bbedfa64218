//! What a scope does when its first look misses. It is compiled once, for all [`Multiton`] types.
//!
//! [`Multiton`]: super::Multiton

use alloc::boxed::Box;

use super::multiton::Owner;
use super::typed_key::{ScopeKey, TypedKey};
use crate::cycle::Cycle;
use crate::raw::Facade;
use crate::request::Request;

pub(super) type AnyRequest<'r, D> = dyn Request<TypedKey<D>, Name = ScopeKey> + 'r;

/// Runs a constructor in the given scope. If that fails, it keeps the error and returns `None`.
pub(super) type Constructor<'c, S, D> = dyn FnMut(&S) -> Option<Box<D>> + 'c;

/// How a request treats a constructor that another thread is running for its key.
#[derive(Clone, Copy)]
pub(super) enum Rival {
    Wait,
    #[cfg(feature = "std")]
    Race,
}

/// The instance for `request`, which `build` makes in the scope of its `owner` if `asked` sees
/// none.
///
/// The error is `None` if `build` failed.
#[cold]
#[inline(never)]
pub(super) fn search_or_build<'s, S, D: ?Sized + 's>(
    asked: &'s S,
    hash: u64,
    request: &AnyRequest<'_, D>,
    owner: Owner,
    rival: Rival,
    build: &mut Constructor<'_, S, D>,
) -> Result<&'s D, Option<Cycle<ScopeKey>>>
where
    S: Facade<Key = TypedKey<D>, Value = Box<D>>,
{
    // From the scope that was asked, whoever the owner is, so that its stand-ins count.
    if let Some(found) = asked.level().search_for(hash, request) {
        return Ok(found);
    }
    let scope = match owner {
        Owner::Requester => asked,
        Owner::Root => asked.root(),
    };
    let init = |_: &TypedKey<D>| build(scope).ok_or(None);
    let built = match rival {
        Rival::Wait => scope.level().wait_or_build(hash, request, init),
        #[cfg(feature = "std")]
        Rival::Race => scope.level().race(hash, request.to_key(), |_, k| request.matches(k), init),
    };
    built.map(|boxed| &**boxed)
}
