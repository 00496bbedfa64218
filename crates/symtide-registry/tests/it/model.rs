//! Random operations on trees of scopes, replayed against a plain model.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::ptr;

use proptest::collection::vec;
use proptest::prelude::*;
use symtide_registry::{Child, Context, Multiton, Registry, Scope, ScopeKey};
#[cfg(feature = "std")]
use symtide_registry::{SyncRegistry, SyncScope};

use crate::support::{Drops, Failure, Key, Tracked, seeded};

type Built<T> = Result<T, Failure<Key>>;

/// The calls that the model checks, as each type spells them.
trait Subject: Default {
    /// A `Multiton` cannot run a borrowed closure, and a scope has no insert.
    const IS_REGISTRY: bool;
    const CAN_RACE: bool = false;

    fn find(&self, key: &Key) -> Option<&Tracked>;
    fn ask(&self, key: &Key, init: &dyn Fn() -> Built<Tracked>) -> Built<&Tracked>;
    /// Only if [`CAN_RACE`](Self::CAN_RACE).
    fn race(&self, _: &Key, _: &dyn Fn() -> Built<Tracked>) -> Built<&Tracked> {
        unreachable!()
    }
    fn take_out(&mut self, key: &Key) -> bool;
    fn keep(&mut self, keep: &dyn Fn(&Key) -> bool);
    fn offer(&self, _: Key, _: Tracked) -> Option<&Tracked> {
        None
    }
    fn open(&self, stand_ins: Vec<(Key, Tracked)>) -> Child<'_, Self>;
    fn list(&self) -> Vec<(u8, usize)>;
}

macro_rules! registry_subject {
    ($Registry:ident $(, $race:ident)?) => {
        impl Subject for $Registry<Key, Tracked> {
            const IS_REGISTRY: bool = true;

            fn find(&self, key: &Key) -> Option<&Tracked> {
                self.get(key)
            }
            fn ask(&self, key: &Key, init: &dyn Fn() -> Built<Tracked>) -> Built<&Tracked> {
                self.get_or_try_init(key, |_| init())
            }
            $(
                const CAN_RACE: bool = true;
                fn race(&self, key: &Key, init: &dyn Fn() -> Built<Tracked>) -> Built<&Tracked> {
                    self.$race(key, |_| init())
                }
            )?
            fn take_out(&mut self, key: &Key) -> bool {
                self.remove(key).is_some()
            }
            fn keep(&mut self, keep: &dyn Fn(&Key) -> bool) {
                self.retain(|key, _| keep(key));
            }
            fn offer(&self, key: Key, value: Tracked) -> Option<&Tracked> {
                self.try_insert(key, value).ok()
            }
            fn open(&self, stand_ins: Vec<(Key, Tracked)>) -> Child<'_, Self> {
                self.child_with(stand_ins)
            }
            fn list(&self) -> Vec<(u8, usize)> {
                self.iter().map(|(key, value)| (key.id, value.id)).collect()
            }
        }
    };
}

thread_local!(static NEXT: Cell<Option<Tracked>> = const { Cell::new(None) });

macro_rules! scope_subject {
    ($Scope:ident $(, $race:ident)?) => {
        impl Multiton<$Scope> for Tracked {
            type Key = Key;
            type Error = Failure<ScopeKey>;

            fn build(_: &Key, _: Context<'_, Self, $Scope>) -> Result<Self, Self::Error> {
                NEXT.take().ok_or(Failure::Refused)
            }
        }

        impl Subject for $Scope {
            const IS_REGISTRY: bool = false;

            fn find(&self, key: &Key) -> Option<&Tracked> {
                self.get(key)
            }
            fn ask(&self, key: &Key, init: &dyn Fn() -> Built<Tracked>) -> Built<&Tracked> {
                // With nothing prepared the constructor fails, which shows whether it ran.
                self.get_or_try_init(key).or_else(|_| {
                    NEXT.set(Some(init()?));
                    Ok(self.get_or_try_init(key).unwrap())
                })
            }
            $(
                const CAN_RACE: bool = true;
                fn race(&self, key: &Key, init: &dyn Fn() -> Built<Tracked>) -> Built<&Tracked> {
                    self.$race(key).or_else(|_| {
                        NEXT.set(Some(init()?));
                        Ok(self.$race(key).unwrap())
                    })
                }
            )?
            fn take_out(&mut self, key: &Key) -> bool {
                self.remove::<Tracked>(key)
            }
            fn keep(&mut self, keep: &dyn Fn(&Key) -> bool) {
                self.retain::<Tracked>(|key, _| keep(key));
            }
            fn open(&self, stand_ins: Vec<(Key, Tracked)>) -> Child<'_, Self> {
                let all = stand_ins.into_iter();
                all.fold(self.child_builder(), |b, (key, value)| b.stand_in(&key, value)).build()
            }
            fn list(&self) -> Vec<(u8, usize)> {
                self.iter::<Tracked>().map(|(key, value)| (key.id, value.id)).collect()
            }
        }
    };
}

registry_subject!(Registry);
scope_subject!(Scope);
#[cfg(feature = "std")]
registry_subject!(SyncRegistry, get_or_try_race);
#[cfg(feature = "std")]
scope_subject!(SyncScope, get_or_try_race);

/// What to do in one of the open scopes.
#[derive(Clone, Debug)]
struct Op {
    scope: usize,
    action: Action,
}

#[derive(Clone, Debug)]
enum Action {
    Get(Key),
    Insert(Key),
    Ask { key: Key, races: bool, fails: bool, inside: Vec<Op> },
    Open { stand_ins: Vec<Key>, inside: Vec<Op> },
}

pub fn key() -> impl Strategy<Value = Key> {
    (0..24_u8, any::<u8>()).prop_map(|(id, _spelling)| Key { id, _spelling })
}

fn op(action: impl Strategy<Value = Action>) -> impl Strategy<Value = Op> {
    (0..60_usize, action).prop_map(|(scope, action)| Op { scope, action })
}

fn ops() -> impl Strategy<Value = Vec<Op>> {
    fn ask(inside: impl Strategy<Value = Vec<Op>>) -> impl Strategy<Value = Action> {
        (key(), any::<bool>(), prop::bool::weighted(0.2), inside)
            .prop_map(|(key, races, fails, inside)| Action::Ask { key, races, fails, inside })
    }
    let leaf = op(prop_oneof![
        key().prop_map(Action::Get),
        key().prop_map(Action::Insert),
        ask(Just(Vec::new())),
    ]);
    let tree = leaf.prop_recursive(5, 64, 2, |inner| {
        let open = (vec(key(), 0..4), vec(inner.clone(), 0..8))
            .prop_map(|(stand_ins, inside)| Action::Open { stand_ins, inside });
        op(prop_oneof![ask(vec(inner, 0..4)), open])
    });
    vec(tree, 0..8)
}

/// Requests, then the keys to remove from the root, then the ids that it retains, as bits.
type Round = (Vec<Op>, Vec<Key>, u32);

fn rounds() -> impl Strategy<Value = Vec<Round>> {
    vec((ops(), vec(key(), 0..6), any::<[u32; 2]>().prop_map(|[a, b]| a | b)), 1..6)
}

#[derive(Default)]
struct ModelScope {
    parent: Option<usize>,
    /// Keys and value ids, in order of completion.
    own: Vec<(u8, usize)>,
    /// Every answer given so far, and the address of its instance.
    answers: HashMap<u8, *const Tracked>,
}

#[derive(Default)]
struct Model {
    scopes: RefCell<Vec<ModelScope>>,
    building: RefCell<Vec<(usize, Key)>>,
    made: Cell<usize>,
    drops: Drops,
}

impl Model {
    fn make(&self) -> Tracked {
        self.drops.track(self.made.replace(self.made.get() + 1))
    }

    fn chain(&self, at: usize) -> Vec<usize> {
        std::iter::successors(Some(at), |&at| self.scopes.borrow()[at].parent).collect()
    }

    fn visible(&self, at: usize, key: &Key) -> Option<usize> {
        let scopes = self.scopes.borrow();
        let mut all = self.chain(at).into_iter().flat_map(|at| &scopes[at].own);
        all.find(|(id, _)| *id == key.id).map(|&(_, value)| value)
    }

    fn add(&self, at: usize, key: &Key, value: usize) -> bool {
        let is_new = self.visible(at, key).is_none();
        self.scopes.borrow_mut()[at].own.extend(is_new.then_some((key.id, value)));
        is_new
    }

    /// The answer is the model's, is the same as ever, and is no other key's.
    fn check(&self, at: usize, key: &Key, answer: Option<&Tracked>) {
        assert_eq!(answer.map(|value| value.id), self.visible(at, key));
        if let Some(address) = answer.map(ptr::from_ref) {
            let answers = &mut self.scopes.borrow_mut()[at].answers;
            answers.entry(key.id).or_insert(address);
            assert!(answers.iter().all(|(id, known)| (*id == key.id) == (*known == address)));
        }
    }

    fn run<S: Subject>(&self, open: &[&S], ops: &[Op]) {
        for Op { scope, action } in ops {
            let at = scope % open.len();
            match action {
                Action::Insert(key) if S::IS_REGISTRY => {
                    let value = self.make();
                    let is_new = self.add(at, key, value.id);
                    assert_eq!(open[at].offer(key.clone(), value).is_some(), is_new);
                }
                Action::Get(key) | Action::Insert(key) => self.check(at, key, open[at].find(key)),
                Action::Ask { key, races, fails, inside } => {
                    let inside: &[Op] = if S::IS_REGISTRY { inside } else { &[] };
                    self.ask(open, at, key, *races && S::CAN_RACE, *fails, inside);
                }
                Action::Open { stand_ins, inside } => self.open(open, at, stand_ins, inside),
            }
            assert_eq!(open[at].list(), self.scopes.borrow()[at].own);
        }
    }

    fn ask<S: Subject>(
        &self,
        open: &[&S],
        at: usize,
        key: &Key,
        races: bool,
        fails: bool,
        inside: &[Op],
    ) {
        let known = self.visible(at, key).is_some();
        let building = self.building.borrow().clone();
        let cycle = building.iter().position(|(by, k)| k == key && self.chain(at).contains(by));
        // A racer neither sees the running constructors nor is seen among them.
        let (cycle, call) = (cycle.filter(|_| !races), if races { S::race } else { S::ask });
        let ran = Cell::new(false);
        let answer = call(open[at], key, &|| {
            ran.set(true);
            self.building.borrow_mut().extend((!races).then(|| (at, key.clone())));
            self.run(open, inside);
            self.building.borrow_mut().truncate(building.len());
            let value = (!fails).then(|| self.make()).ok_or(Failure::Refused)?;
            self.add(at, key, value.id);
            Ok(value)
        });
        assert_eq!(ran.get(), !known && cycle.is_none());
        match cycle {
            Some(start) if !known => {
                let keys = building[start..].iter().map(|(_, key)| key.clone()).collect();
                assert_eq!(answer.unwrap_err(), Failure::Cycle(keys));
            }
            _ if fails && !known => assert_eq!(answer.unwrap_err(), Failure::Refused),
            _ => self.check(at, key, Some(answer.unwrap())),
        }
    }

    fn open<S: Subject>(&self, open: &[&S], parent: usize, stand_ins: &[Key], inside: &[Op]) {
        let at = open.len();
        self.scopes.borrow_mut().push(ModelScope::default());
        let stand_ins = Vec::from_iter(stand_ins.iter().map(|key| (key.clone(), self.make())));
        stand_ins.iter().for_each(|(key, value)| _ = self.add(at, key, value.id));
        self.scopes.borrow_mut()[at].parent = Some(parent);

        let child = open[parent].open(stand_ins);
        self.run(&[open, &[&*child]].concat(), inside);
        drop(child);
        self.close();
    }

    /// Forgets the root's keys that `keep` refuses, and returns whether there were any.
    fn retain(&self, keep: impl Fn(u8) -> bool) -> bool {
        let root = &mut self.scopes.borrow_mut()[0];
        root.answers.retain(|id, _| keep(*id));
        let before = root.own.len();
        root.own.retain(|(id, _)| keep(*id));
        root.own.len() < before
    }

    fn close(&self) {
        self.scopes.borrow_mut().pop();
        self.check_drops();
    }

    /// Exactly the values that no open scope owns have been dropped, each once.
    fn check_drops(&self) {
        let scopes = self.scopes.borrow();
        let owned = |id: &usize| scopes.iter().flat_map(|s| &s.own).any(|(_, value)| value == id);
        let expected = Vec::from_iter((0..self.made.get()).filter(|id| !owned(id)));
        assert_eq!(self.drops.sorted(), expected);
    }
}

fn replay<S: Subject>(rounds: &[Round]) {
    let model = Model { scopes: RefCell::new(vec![ModelScope::default()]), ..Model::default() };
    let mut root = S::default();
    for (ops, removed, kept) in rounds {
        model.run(&[&root], ops);
        for key in removed {
            assert_eq!(root.take_out(key), model.retain(|id| id != key.id));
        }
        root.keep(&|key| kept >> key.id & 1 == 1);
        model.retain(|id| kept >> id & 1 == 1);
        model.check_drops();
        assert_eq!(root.list(), model.scopes.borrow()[0].own);
        for key in (0..24).map(|id| Key { id, _spelling: 0 }) {
            model.check(0, &key, root.find(&key));
        }
    }
    drop(root);
    model.close();
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn plain_types_follow_the_model(rounds in rounds()) {
        replay::<Registry<Key, Tracked>>(&rounds);
        replay::<Scope>(&rounds);
    }

    #[cfg(feature = "std")]
    #[test]
    fn thread_safe_types_follow_the_model(rounds in rounds()) {
        replay::<SyncRegistry<Key, Tracked>>(&rounds);
        replay::<SyncScope>(&rounds);
    }
}
