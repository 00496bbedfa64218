//! Symbols from any bits.

use std::num::NonZeroU32;

use symtide::{Internable, Resolver, Session, Set, Symbol};

/// Of all tags and some indexes, only the symbols that the table lists resolve.
fn only_its_own_resolve<T: ?Sized + Internable>(session: &impl Resolver) {
    let table = session.table::<T>();
    for tag in 0..16u32 {
        for index in (0..6).chain([1 << 27, (1 << 28) - 2, (1 << 28) - 1]) {
            let Some(bits) = NonZeroU32::new(tag << 28 | (!index & 0xfff_ffff)) else { continue };
            let symbol = Symbol::<T>::from_bits(bits);
            assert_eq!((symbol.to_bits(), symbol.index()), (bits, index as usize));
            let is_own = table.symbol_at(symbol.index()) == Some(symbol);
            assert_eq!(table.try_resolve(symbol).is_ok(), is_own);
            #[cfg(feature = "std")]
            assert!(is_own || session.enter(|| format!("{symbol:?}")).starts_with("Symbol("));
        }
    }
}

fn check(session: &impl Resolver) {
    only_its_own_resolve::<str>(session);
    only_its_own_resolve::<usize>(session);
    only_its_own_resolve::<[Symbol]>(session);
    only_its_own_resolve::<Set<u8>>(session);
}

#[test]
fn any_bits_resolve_or_are_refused() {
    let mut session = Session::builder().keywords(&["fn", "let"]).build();
    for round in 0..3usize {
        check(&session);
        session.intern_slice(&[session.intern(&round.to_string())]);
        session.intern_value(round);
        check(&session);
        let frozen = session.freeze();
        check(&frozen);
        session = frozen.fork();
    }
}

#[test]
fn a_keywords_tag_on_another_type_is_not_blamed_on_the_list() {
    let symbol = Symbol::<u8>::from_bits(Symbol::keyword(0).to_bits());
    let message = Session::new().try_resolve(symbol).unwrap_err().to_string();
    assert!(message.contains("`u8` symbol 0 has a keyword's tag"), "{message}");
}

#[test]
#[should_panic = "a keyword's index must be below"]
fn a_keyword_has_a_greatest_index() {
    let _ = Symbol::keyword((1 << 28) - 1);
}

#[cfg(feature = "std")]
#[test]
fn a_pool_of_15_gets_its_tags_back() {
    let mut pool: [Session; 15] = std::array::from_fn(|_| Session::new());
    let stale = pool.each_ref().map(|session| session.intern("old"));
    pool.iter_mut().for_each(Session::reset);
    assert_eq!(pool.each_ref().map(|session| session.intern("new")), stale);
}
