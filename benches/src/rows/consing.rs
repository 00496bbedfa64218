//! Hash-consing: each two tokens of the stream become the type `first<second>`.

use std::collections::HashSet;
use std::hash::BuildHasher;

use anyhow::{Result, ensure};
use indexmap::IndexSet;
use symtide::{Session, Symbol};

use super::Setting;
use crate::interners::Interner;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::{check, work};

const TABLE: &str = "symtide, Table::intern";
const SHORTCUT: &str = "symtide, intern_value";

/// A type whose parts are named by `Id`, which is 4 bytes for every contender.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node<Id> {
    Named(u32),
    Apply(Id, Id),
}

#[derive(PartialEq, Eq, Hash)]
struct Ty(Node<Symbol<Ty>>);

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let (pairs, _) = setting.stream.ids.as_chunks();
    let input = &Input { pairs, distinct: pairs.iter().collect::<HashSet<_>>().len() };
    let new = || Session::with_keywords(setting.stream.keywords);
    let resolve = |session: &Session, ty: Symbol<Ty>| session.resolve(ty).0;

    let mut race = Race::default();
    race.add(TABLE, Role::Ours, || {
        let fill = |session: &mut Session, out: &mut Vec<_>| {
            let types = session.table::<Ty>();
            input.cons(out, |node| types.intern(Ty(node)));
        };
        input.round(new, fill, resolve)
    });
    race.add(SHORTCUT, Role::Ours, || {
        let fill = |session: &mut Session, out: &mut Vec<_>| {
            input.cons(out, |node| session.intern_value(Ty(node)));
        };
        input.round(new, fill, resolve)
    });
    race.add("IndexSet, foldhash", Role::Peer, || input.indexed::<foldhash::fast::RandomState>());
    let other = "IndexSet, FxHash (no seed)";
    race.add(other, Role::Reference, || input.indexed::<rustc_hash::FxBuildHasher>());

    let mut table =
        setting.run(race, "hash-consing", "ns a node")?.judged(TABLE, Target::Times(1.3));
    table.judge("hash-consing, without a table handle", SHORTCUT, Target::None);
    table.compare("hash-consing, against a hash with no seed", TABLE, other, Target::None);
    Ok(vec![table])
}

struct Input<'a> {
    pairs: &'a [[u32; 2]],
    distinct: usize,
}

impl Input<'_> {
    fn indexed<H: BuildHasher + Default>(&self) -> Result<f64> {
        self.round(
            IndexSet::default,
            |set: &mut IndexSet<Node<u32>, H>, out| {
                self.cons(out, |node| set.insert_full(node).0 as u32);
            },
            |set, id| set[id as usize],
        )
    }

    #[inline]
    fn cons<Id>(&self, out: &mut Vec<Id>, mut intern: impl FnMut(Node<Id>) -> Id) {
        out.extend(self.pairs.iter().map(|&[first, second]| {
            let node = Node::Apply(intern(Node::Named(first)), intern(Node::Named(second)));
            intern(node)
        }));
    }

    fn round<S, Id: Copy + Eq + std::hash::Hash>(
        &self,
        new: impl FnOnce() -> S,
        fill: impl FnOnce(&mut S, &mut Vec<Id>),
        resolve: impl Fn(&S, Id) -> Node<Id>,
    ) -> Result<f64> {
        let mut ids = work::output(self.pairs.len());
        let (store, nanos) = work::timed(|| {
            let mut store = new();
            fill(&mut store, &mut ids);
            store
        });
        for (&id, pair) in ids.iter().zip(self.pairs) {
            let right = matches!(resolve(&store, id), Node::Apply(first, second)
                if [first, second].map(|part| resolve(&store, part)) == pair.map(Node::Named));
            ensure!(right, "the type of {pair:?} resolves to another");
        }
        check::sum(
            ids.iter().collect::<foldhash::HashSet<_>>().len() as u64,
            self.distinct as u64,
        )?;
        Ok((nanos + work::timed_drop(store)) / (3 * self.pairs.len()) as f64)
    }
}
