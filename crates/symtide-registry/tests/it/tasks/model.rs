//! Tasks that are started, polled, woken and dropped in random orders, over random graphs of keys.

use std::cell::Cell;
use std::future::ready;
use std::ptr;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::Config;
use symtide_registry::SyncRegistry;

use super::executor::{Boxed, Gate, Task, run, try_join};
use crate::support::{Failure, seeded};

const KEYS: usize = 6;

/// What a key's constructor does.
#[derive(Clone, Debug)]
struct Plan {
    /// Each stage passes a gate, and then awaits its keys at once.
    stages: Vec<Vec<usize>>,
    /// How many runs fail at their end, before one succeeds.
    failures: u32,
    /// Whether it goes on after a stage has failed.
    recovers: bool,
}

#[derive(Clone, Debug)]
enum Step {
    Start(usize),
    Poll(usize),
    PollTheWoken,
    Drop(usize),
    Open { key: usize, stage: usize },
}

#[derive(Default)]
struct Progress {
    gates: [Gate; 2],
    is_running: Cell<bool>,
    ends: Cell<u32>,
}

struct Running<'w>(&'w Cell<bool>);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}

struct World {
    plans: Vec<Plan>,
    progress: [Progress; KEYS],
    registries: Vec<SyncRegistry<usize, usize>>,
}

type Loaded<'w> = Result<&'w usize, Failure<usize>>;

impl World {
    fn home(&self, key: usize) -> usize {
        key % self.registries.len()
    }

    fn instance(&self, key: usize) -> Option<&usize> {
        self.registries[self.home(key)].get(&key)
    }

    /// Whether imports lead from one key to the other, through keys that `may_pass` alone.
    fn leads(&self, from: usize, to: usize, may_pass: impl Fn(usize) -> bool) -> bool {
        let (mut seen, mut work) = ([false; KEYS], vec![from]);
        while let Some(key) = work.pop() {
            for next in self.plans[key].stages.concat() {
                if !std::mem::replace(&mut seen[next], true) && may_pass(next) {
                    work.push(next);
                }
            }
        }
        seen[to]
    }

    fn load(&self, key: usize) -> Boxed<'_, Loaded<'_>> {
        Box::pin(async move {
            let registry = &self.registries[self.home(key)];
            let loaded = registry.get_or_try_init_async(&key, self.build(key)).await;
            match &loaded {
                Ok(instance) => assert!(ptr::eq(*instance, self.instance(key).unwrap())),
                Err(Failure::Cycle(keys)) => self.check_cycle(keys),
                Err(Failure::Refused) => {}
            }
            loaded
        })
    }

    async fn build(&self, key: usize) -> Result<usize, Failure<usize>> {
        let (plan, progress) = (&self.plans[key], &self.progress[key]);
        assert_eq!(self.instance(key), None, "{key} is built again");
        assert!(!progress.is_running.replace(true), "{key} is built twice at once");
        let _running = Running(&progress.is_running);
        for (imports, gate) in plan.stages.iter().zip(&progress.gates) {
            gate.then(ready(())).await;
            let loaded = try_join(imports.iter().map(|&import| self.load(import))).await;
            if !plan.recovers {
                loaded?;
            }
        }
        let ends = progress.ends.replace(progress.ends.get() + 1);
        if ends < plan.failures { Err(Failure::Refused) } else { Ok(key) }
    }

    /// The keys are a cycle of the graph, but for those of the other registry.
    fn check_cycle(&self, keys: &[usize]) {
        let is_left_out = |key| self.home(key) != self.home(keys[0]);
        for (at, &key) in keys.iter().enumerate() {
            assert!(!is_left_out(key) && !keys[..at].contains(&key), "{keys:?}");
            assert!(self.leads(key, keys[(at + 1) % keys.len()], is_left_out), "{keys:?}");
        }
    }

    fn play(&self, steps: Vec<Step>) {
        let mut tasks: Vec<Task<'_, Loaded<'_>>> = Vec::new();
        for step in steps {
            let count = tasks.len().max(1);
            match step {
                Step::Start(key) => tasks.push(Task::new(self.load(key))),
                Step::Open { key, stage } => self.progress[key].gates[stage].open(),
                Step::PollTheWoken => tasks.retain_mut(|t| !t.is_woken() || t.poll().is_none()),
                _ if tasks.is_empty() => {}
                Step::Drop(n) => drop(tasks.remove(n % count)),
                Step::Poll(n) => {
                    if tasks[n % count].poll().is_some() {
                        tasks.remove(n % count);
                    }
                }
            }
        }
        self.progress.iter().flat_map(|progress| &progress.gates).for_each(Gate::open);
        run(tasks);
    }

    /// Every key can still be built, unless it needs a cycle.
    fn check_the_end(&self) {
        let leads = |from, to| self.leads(from, to, |_| true);
        let strict_leads = |from, to| self.leads(from, to, |key| !self.plans[key].recovers);
        let is_on_strict_cycle = |key: usize| !self.plans[key].recovers && strict_leads(key, key);
        for key in 0..KEYS {
            let is_built = (0..=2 * KEYS).any(|_| run([Task::new(self.load(key))])[0].is_ok());
            assert!(is_built || (0..KEYS).any(|other| leads(key, other) && leads(other, other)));
            assert!(!(is_built && is_on_strict_cycle(key)));
            assert_eq!(self.instance(key), is_built.then_some(&key));
        }
    }
}

/// Half of the graphs have no cycle: there, a key imports only larger ones.
fn plans() -> impl Strategy<Value = Vec<Plan>> {
    let plan = (vec(vec(0..KEYS, 0..3), 1..3), 0..3_u32, prop::bool::weighted(0.2))
        .prop_map(|(stages, failures, recovers)| Plan { stages, failures, recovers });
    (vec(plan, KEYS), any::<bool>()).prop_map(|(mut plans, is_acyclic)| {
        for (key, plan) in plans.iter_mut().enumerate().filter(|_| is_acyclic) {
            plan.stages.iter_mut().for_each(|imports| imports.retain(|&import| import > key));
        }
        plans
    })
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        4 => (0..KEYS).prop_map(Step::Start),
        4 => (0..12_usize).prop_map(Step::Poll),
        1 => Just(Step::PollTheWoken),
        1 => (0..12_usize).prop_map(Step::Drop),
        2 => (0..KEYS, 0..2_usize).prop_map(|(key, stage)| Step::Open { key, stage }),
    ]
}

proptest! {
    #![proptest_config(Config { cases: 256, ..seeded() })]

    #[test]
    fn random_tasks_build_each_key_once_and_report_only_true_cycles(
        plans in plans(),
        registries in 1..=2,
        steps in vec(step(), 0..80),
    ) {
        let registries = (0..registries).map(|_| SyncRegistry::new()).collect();
        let world = World { plans, progress: Default::default(), registries };
        world.play(steps);
        world.check_the_end();
    }
}
