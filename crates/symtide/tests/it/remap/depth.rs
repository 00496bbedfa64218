//! The stack that recursion through boxes and collections takes, against that of `clone`.

use std::any::type_name;
use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};
use std::hint::black_box;

use symtide::{Error, Remap, Remapper, Session, Symbol, SymbolMap};

thread_local!(static POSITION: Cell<usize> = const { Cell::new(0) });

/// Notes where on the stack it is copied.
struct Probe;

impl Clone for Probe {
    #[inline(never)]
    fn clone(&self) -> Self {
        POSITION.set((&raw const *black_box(&mut 0u8.clone())).addr());
        Self
    }
}

impl Remap for Probe {
    fn remap(&self, _: &mut Remapper<'_>) -> Result<Self, Error> {
        Ok(self.clone())
    }
}

/// Whether a variable that is never used takes no stack.
fn is_optimised() -> bool {
    #[inline(never)]
    fn below_unused_array() -> usize {
        let _unused = [0u8; 1 << 16];
        black_box(Probe.clone());
        POSITION.get()
    }
    let deeper = below_unused_array();
    black_box(Probe.clone());
    POSITION.get().abs_diff(deeper) < 1 << 16
}

/// Compares the bytes for one level. They are measured, so that no stack need overflow.
fn check<T: Remap + Clone>(end: impl Fn(Symbol) -> T, level: impl Fn(Symbol, T) -> T) {
    let positions = |depth| {
        let mut session = Session::new();
        let name = session.intern("x");
        let mut chain = (0..depth).fold(end(name), |next, _| level(name, next));
        black_box(black_box(&chain).clone());
        let cloned = POSITION.get();
        session.compact(&mut chain);
        [cloned, POSITION.get()]
    };
    let ends = Vec::from_iter(black_box([50, 100]).into_iter().map(positions));
    let [clone, remap] = [0, 1].map(|way| ends[0][way].abs_diff(ends[1][way]) / 50);
    // An optimised `clone` may keep nothing at all in its frame.
    let most = 2 * clone + if is_optimised() { 1024 } else { 0 };
    assert!(remap <= most, "{}: {remap} bytes a level against {clone}", type_name::<T>());
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "measures the stack, of which wasm shows only a part")]
fn a_struct_goes_half_as_deep_as_its_clone() {
    #[derive(Clone, Remap)]
    struct List(Probe, Symbol, Option<Box<List>>);
    check(|name| List(Probe, name, None), |name, next| List(Probe, name, Some(Box::new(next))));

    #[derive(Clone, Remap)]
    struct Large(Probe, [u64; 32], String, Option<Box<Large>>);
    let large = |next| Large(Probe, [0; 32], String::new(), next);
    check(|_| large(None), |_, next| large(Some(Box::new(next))));

    #[derive(Clone, Remap)]
    struct Wide(Probe, Symbol, Symbol, Symbol, Symbol, u32, u32, bool, u8, Option<Box<Wide>>);
    let wide = |name, next| Wide(Probe, name, name, name, name, 0, 0, true, 0, next);
    check(|name| wide(name, None), |name, next| wide(name, Some(Box::new(next))));
}

#[test]
fn an_enum_goes_half_as_deep_as_its_clone() {
    #[derive(Clone, Remap)]
    enum Cons {
        End(Probe),
        More(Symbol, Box<Cons>),
    }
    check(|_| Cons::End(Probe), |name, next| Cons::More(name, Box::new(next)));

    #[derive(Clone, Remap)]
    enum Expr {
        End(Probe),
        Negated(Box<Expr>),
        Name(Symbol, u32, u32),
        Number(u32, u32, u32),
        Field(Symbol, Symbol, u32),
        Label(Symbol, Option<Symbol>, u32),
    }
    check(|_| Expr::End(Probe), |_, next| Expr::Negated(Box::new(next)));
}

#[test]
fn nested_containers_go_half_as_deep_as_their_clone() {
    macro_rules! through {
        ($($name:ident: $type:ty = |$key:pat_param, $next:ident| $value:expr;)*) => {$(
            #[derive(Clone, Remap)]
            struct $name(Probe, Option<$type>);
            check(|_| $name(Probe, None), |$key, $next| $name(Probe, Some($value)));
        )*};
    }
    through! {
        Listed: Vec<Self> = |_, next| vec![next];
        Sliced: Box<[Self]> = |_, next| Box::new([next]);
        Paired: Box<(Symbol, Self)> = |name, next| Box::new((name, next));
        Arrayed: [Box<Self>; 1] = |_, next| [Box::new(next)];
        Sorted: BTreeMap<Symbol, Self> = |name, next| [(name, next)].into();
        Hashed: HashMap<Symbol, Self> = |name, next| [(name, next)].into();
        Keyed: SymbolMap<str, Self> = |name, next| SymbolMap::from_iter([(name, next)]);
    }
}
