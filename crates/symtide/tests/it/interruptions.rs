//! A lookup's result is kept while the user's code runs, and that code may change the whole table.

use std::collections::HashMap;
use std::num::NonZeroU32;

use symtide::{Session, Symbol};

/// A node's newest child, which picks its near slots, and which of the child's parents it is.
type Node = (u32, u8);

/// So many values, and so large a child, are needed for near slots.
const NEAR_FROM: u32 = 1 << 14;

/// Interns nodes from within the `make` of others, and checks every symbol against a map.
struct Builder<'s> {
    session: &'s Session,
    known: HashMap<Node, Symbol<Node>>,
}

impl Builder<'_> {
    fn note(&mut self, node: Node, symbol: Symbol<Node>) {
        assert_eq!(*self.known.entry(node).or_insert(symbol), symbol, "{node:?}");
    }

    fn add(&mut self, node: Node) {
        self.note(node, self.session.intern_value(node));
    }

    fn add_after(&mut self, node: Node, meanwhile: impl FnOnce(&mut Self)) {
        let symbol = self.session.table().intern_equivalent(&node, || (meanwhile(self), node).1);
        self.note(node, symbol);
    }

    fn check(&self) {
        let table = self.session.table::<Node>();
        assert_eq!(table.len(), self.known.len());
        for (node, &symbol) in &self.known {
            assert_eq!((table.get(node), table.resolve(symbol)), (Some(symbol), node));
        }
    }
}

#[test]
fn pages_may_be_made_and_the_index_rebuilt_between_a_lookup_and_its_insert() {
    /// Leaves a lookup open for each of four parents, two more than a child has slots for.
    fn nest(builder: &mut Builder<'_>, child: u32, parent: u8, step: u32) {
        if parent < 4 {
            return builder.add_after((child, parent), |it| nest(it, child, parent + 1, step));
        }
        (child + 1..child + step).for_each(|later| builder.add((later, 0)));
        (0..child % 5).for_each(|parent| builder.add((child, 3 - parent as u8)));
        if child % 7 == 0 {
            builder.session.table::<Node>().reserve(300);
        }
    }

    let mut session = Session::new();
    for step in [257, 3001] {
        let mut builder = Builder { session: &session, known: HashMap::new() };
        (0..70_000).step_by(step as usize).for_each(|child| nest(&mut builder, child, 0, step));
        builder.check();
        session.reset();
    }
}

#[test]
fn pages_may_be_freed_between_a_lookup_and_its_insert() {
    for (taken, is_added_meanwhile) in (0..4).flat_map(|taken| [(taken, false), (taken, true)]) {
        let session = Session::builder().memory_limit(4 << 20).build();
        let mut builder = Builder { session: &session, known: HashMap::new() };
        let child = NEAR_FROM + 1000;
        (0..child).for_each(|child| builder.add((child, 0)));
        (0..taken).for_each(|parent| builder.add((child, parent)));
        builder.add_after((child, 9), |builder| {
            if is_added_meanwhile {
                builder.add((child, 9));
            }
            let before = session.table::<Node>().stats().bytes_reserved;
            session.try_intern(&"x".repeat(5 << 20)).unwrap_err();
            assert!(session.table::<Node>().stats().bytes_reserved < before, "pages gave way");
        });
        builder.check();
    }
}

#[test]
fn a_forged_symbol_resolves_only_if_it_is_a_real_one_whichever_layers_share_its_tag() {
    #[derive(Clone, Debug, Hash, PartialEq, Eq)]
    #[repr(align(256))]
    struct Wide(Box<u32>);

    // There are 15 tags, so later layers repeat those of earlier ones.
    let (mut session, mut known) = (Session::new(), HashMap::new());
    for depth in 0..40 {
        let (values, lists) = (session.table::<Wide>(), session.table::<[Wide]>());
        for _ in 0..depth * depth % 11 {
            let value = Wide(Box::new(known.len() as u32));
            let symbol = values.intern_ref(&value);
            assert_eq!(
                lists.intern(&vec![value.clone(); 1 + symbol.index() % 70]).index(),
                symbol.index()
            );
            known.insert(symbol.to_bits(), value);
        }
        let indexes = (0..known.len() as u32 + 2).chain([(1 << 28) - 2, (1 << 28) - 1]);
        let forged = indexes.flat_map(|index| (0..16).map(move |tag| !(tag << 28 | index)));
        for bits in forged.filter_map(NonZeroU32::new) {
            assert_eq!(values.try_resolve(Symbol::from_bits(bits)).ok(), known.get(&bits));
            let list = lists.try_resolve(Symbol::from_bits(bits));
            assert_eq!(list.ok().and_then(<[Wide]>::last), known.get(&bits));
        }
        session = session.freeze().fork();
    }
}
