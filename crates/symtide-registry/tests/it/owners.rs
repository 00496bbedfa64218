// Types that the root owns, in `Scope` and `SyncScope`. `Subject` is each in turn.

use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ptr;

use proptest::collection::vec;
use proptest::prelude::*;
use symtide_registry::{Context, Multiton, Owner};

use crate::support::{Drops, Tracked, seeded};

thread_local! {
    static MADE: Cell<usize> = const { Cell::new(0) };
    static DROPS: RefCell<Drops> = RefCell::default();
}

/// The root owns a `Part<true>`. Part `n` needs a part `n / 3`, which the root owns if `n` is odd.
/// Part 0 needs nothing, 7 fails, and the two kinds of part 8 need each other.
struct Part<const ROOT: bool> {
    tracked: Tracked,
    needed: Option<usize>,
}

/// Whether the root owns it, and its key.
type Name = (bool, u8);
/// The id of an instance, and the id of the one that it was built from.
type Answer = (usize, Option<usize>);

fn needs((root, n): Name) -> Option<Name> {
    (n > 0).then_some(if n == 8 { (!root, 8) } else { (n % 2 == 1, n / 3) })
}

impl<const ROOT: bool> Part<ROOT> {
    fn new(needed: Option<usize>) -> Self {
        let id = MADE.replace(MADE.get() + 1);
        Self { tracked: DROPS.with_borrow(|drops| drops.track(id)), needed }
    }

    fn answer(&self) -> Answer {
        (self.tracked.id, self.needed)
    }
}

impl<const ROOT: bool> Multiton<Subject> for Part<ROOT> {
    type Key = u8;
    type Error = String;
    const OWNER: Owner = if ROOT { Owner::Root } else { Owner::Requester };

    fn build(&n: &u8, scope: Context<'_, Self, Subject>) -> Result<Self, Self::Error> {
        let needed = needs((ROOT, n)).map(|name| ask(&scope, name)).transpose()?;
        if n == 7 { Err("refused".into()) } else { Ok(Self::new(needed.map(|(id, _)| id))) }
    }
}

fn ask(scope: &Subject, (root, n): Name) -> Result<Answer, String> {
    match root {
        true => scope.get_or_try_init::<Part<true>>(&n).map(Part::answer),
        false => scope.get_or_try_init_by::<Part<false>>(&n).map(Part::answer),
    }
}

fn get(scope: &Subject, (root, n): Name) -> Option<Answer> {
    match root {
        true => scope.get::<Part<true>>(&n).map(Part::answer),
        false => scope.get::<Part<false>>(&n).map(Part::answer),
    }
}

#[test]
fn the_root_builds_from_its_own_dependencies_and_keeps_the_result() {
    let root = Subject::new();
    let fake = Part::<false>::new(None);
    let fake_id = fake.tracked.id;
    let child = root.child_builder().stand_in(&0, fake).build();
    let grandchild = child.child();
    let pool = grandchild.get_or_init_by::<Part<true>>(&2);
    assert_eq!(pool.needed, Some(root.get::<Part<false>>(&0).unwrap().tracked.id));
    assert_eq!(grandchild.get_or_init::<Part<false>>(&2).needed, Some(fake_id));
    assert_eq!([root.len(), child.len(), grandchild.len()], [2, 1, 1]);
    let pool = ptr::from_ref(pool);
    drop(grandchild);
    drop(child);
    assert!(ptr::eq(pool, root.child().get_or_init(&2)));
}

#[test]
fn a_stand_in_hides_the_type_from_its_own_branch_alone() {
    let root = Subject::new();
    let child = root.child_builder().stand_in(&0, Part::<true>::new(None)).build();
    let fake = child.get::<Part<true>>(&0).unwrap();
    assert!(ptr::eq(fake, child.child().get_or_init(&0)) && root.is_empty());
    assert!(!ptr::eq(fake, root.child().get_or_init(&0)) && root.len() == 1);
    assert!(ptr::eq(fake, child.child().get_or_init(&0)));
}

#[test]
fn a_cycle_through_the_root_is_found() {
    let root = Subject::new();
    let [a, b] = [type_name::<Part<true>>(), type_name::<Part<false>>()];
    let message = ask(&root.child(), (false, 8)).unwrap_err();
    assert!(message.contains(&format!(": {a}(8) -> {b}(8) -> {a}(8);")), "{message}");
}

#[derive(Clone, Debug)]
enum Step {
    Ask(Name),
    /// Opens a child with these stand-ins, which lasts for so many steps.
    Open(Vec<Name>, usize),
}

/// Each open scope's parent and own instances, and the id that the next instance gets.
struct Model {
    scopes: Vec<(Option<usize>, BTreeMap<Name, Answer>)>,
    made: usize,
}

impl Model {
    fn get(&self, at: usize, name: Name) -> Option<Answer> {
        let (parent, own) = &self.scopes[at];
        own.get(&name).copied().or_else(|| self.get((*parent)?, name))
    }

    fn add(&mut self, at: usize, name: Name, needed: Option<usize>) -> Answer {
        self.made += 1;
        *self.scopes[at].1.entry(name).or_insert((self.made - 1, needed))
    }

    /// `None` for a failure or a cycle, which is the only chain to pass a depth of five.
    fn ask(&mut self, at: usize, name: Name, depth: usize) -> Option<Answer> {
        if let Some(known) = self.get(at, name) {
            return Some(known);
        }
        let at = if name.0 { 0 } else { at };
        let needed = match needs(name) {
            Some(_) if depth > 5 => return None,
            Some(needed) => Some(self.ask(at, needed, depth + 1)?.0),
            None => None,
        };
        (name.1 != 7).then(|| self.add(at, name, needed))
    }

    fn run(&mut self, open: &[&Subject], mut steps: &[(usize, Step)]) {
        while let Some(((at, step), rest)) = steps.split_first() {
            let at = at % open.len();
            steps = rest;
            match step {
                Step::Ask(name) => assert_eq!(ask(open[at], *name).ok(), self.ask(at, *name, 0)),
                Step::Open(stand_ins, length) => {
                    let (inside, rest) = steps.split_at(steps.len().min(*length));
                    steps = rest;
                    self.open(open, at, stand_ins, inside);
                }
            }
            self.check(open);
        }
    }

    fn open(&mut self, open: &[&Subject], at: usize, stand_ins: &[Name], steps: &[(usize, Step)]) {
        self.scopes.push((Some(at), BTreeMap::new()));
        let child = stand_ins.iter().fold(open[at].child_builder(), |child, &(root, n)| {
            self.add(open.len(), (root, n), None);
            match root {
                true => child.stand_in(&n, Part::<true>::new(None)),
                false => child.stand_in(&n, Part::<false>::new(None)),
            }
        });
        self.run(&[open, &[&child.build()]].concat(), steps);
        self.scopes.pop();
    }

    /// Every scope has the model's answer for every key, and all other instances are dropped.
    fn check(&self, open: &[&Subject]) {
        for (at, scope) in open.iter().enumerate() {
            assert_eq!(scope.len(), self.scopes[at].1.len());
            for name in (0..12).flat_map(|n| [(false, n), (true, n)]) {
                assert_eq!(get(scope, name), self.get(at, name));
            }
        }
        let owned = Vec::from_iter(self.scopes.iter().flat_map(|s| s.1.values()).map(|it| it.0));
        let dropped = Vec::from_iter((0..self.made).filter(|id| !owned.contains(id)));
        assert_eq!(DROPS.with_borrow(Drops::sorted), dropped);
    }
}

fn step() -> impl Strategy<Value = Step> {
    let name = || (any::<bool>(), 0..12_u8);
    prop_oneof![
        3 => name().prop_map(Step::Ask),
        1 => (vec(name(), 0..5), 0..30_usize).prop_map(|(names, length)| Step::Open(names, length)),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn random_trees_of_scopes_follow_the_model(steps in vec((0..60_usize, step()), 0..50)) {
        MADE.set(0);
        DROPS.take();
        let mut model = Model { scopes: vec![(None, BTreeMap::new())], made: 0 };
        model.run(&[&Subject::new()], &steps);
    }
}
