//! What is saved comes back with the same indexes.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, thread};

use proptest::prelude::*;
use proptest::sample::Index;
use symtide::SyncSession;

use super::*;
use crate::support::{config, fixed_sip};

const STORED: &[u8] = include_bytes!("../../fixtures/version-1.snapshot");

type Step = (u8, String, Vec<Index>);

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let step = (0..6u8, "[a-cé/]{0,3}|fn|x{200}", prop::collection::vec(any::<Index>(), 0..4));
    prop::collection::vec(step, 0..25)
}

/// Each step picks among the types that were `made` before it.
fn apply(session: &impl Interner, steps: &[Step], made: &mut Vec<Symbol<Ty>>) {
    for (kind, text, picks) in steps {
        let picks = picks.iter().filter(|_| !made.is_empty());
        let old: Vec<_> = picks.map(|pick| *pick.get(made)).collect();
        made.push(session.intern_value(match (kind, old.split_first()) {
            (0, _) => Ty::Int(session.intern(text).index() as i64),
            (1, _) => Ty::Union(session.intern_set(old)),
            (2, _) => Ty::Module {
                file: session.intern_path(text),
                doc: old.first().map(|_| text.clone()),
                hash: session.intern_bytes(text.as_bytes()),
            },
            (3 | 4, Some((&result, rest))) => Ty::Fn(session.intern_slice(rest), result),
            _ => Ty::Named(session.intern(text)),
        }));
    }
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn every_kind_of_session_round_trips(
        first in steps(), second in steps(), third in steps(), keywords in 0..=KEYWORDS.len(),
    ) {
        let builder = Session::builder().keywords(&KEYWORDS[..keywords]);
        let (plain, shared) = (builder.clone().build(), builder.clone().build_sync());
        let mut fork = builder.build();
        let mut made: [Vec<_>; 4] = Default::default();
        for steps in [&first, &second, &third] {
            fork = fork.freeze().fork();
            apply(&fork, steps, &mut made[0]);
            apply(&plain, steps, &mut made[1]);
            apply(&shared.worker(), steps, &mut made[2]);
        }
        let bytes = saved(&plain);
        prop_assert_eq!(&saved(&shared), &bytes);
        prop_assert_eq!(&saved(&fork), &bytes);
        prop_assert_eq!(&saved(&fork.freeze()), &bytes);

        let loaded = schema().load(&bytes[..]).unwrap();
        prop_assert_eq!(contents(&loaded), contents(&plain));
        // The same calls find every value again, so the symbols inside them are the session's.
        apply(&loaded, &[first, second, third].concat(), &mut made[3]);
        prop_assert_eq!(saved(&loaded), bytes);
    }
}

#[test]
fn three_round_trips_keep_indexes_and_new_values_come_after() {
    let mut session = sample();
    for round in 0..3 {
        let before = contents(&session);
        session = schema().load(&saved(&session)[..]).unwrap();
        assert_eq!(contents(&session), before);
        assert_eq!(session.intern(&format!("new{round}")).index(), 4 + round);
        assert_eq!(session.intern_value(Ty::Int(round as i64)).index(), 6 + round);
        assert_eq!(fill(&session).index(), 5);
    }
}

#[test]
fn the_stored_version_1_file_loads_and_is_what_is_saved() {
    assert_eq!(contents(&schema().load(STORED).unwrap()), contents(&sample()));
    assert_eq!(saved(&sample()), STORED);
}

/// This test binary, behind the runner that cargo has for its processor, such as an emulator.
fn this_program() -> Command {
    let arch = if cfg!(target_arch = "x86") { "i686" } else { env::consts::ARCH };
    let prefix = format!("CARGO_TARGET_{}_", arch.to_uppercase());
    let runner = env::vars_os().find_map(|(name, value)| {
        let name = name.into_string().ok()?;
        (name.starts_with(&prefix) && name.ends_with("_RUNNER"))
            .then(|| value.into_string().ok())?
    });
    let runner = runner.unwrap_or_default();
    let mut words = runner.split_whitespace().map(PathBuf::from).chain(env::current_exe());
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn two_processes_save_the_same_bytes() {
    const OUTPUT: &str = "SYMTIDE_TEST_SNAPSHOT";
    let session = sample();
    (0..500).for_each(|n| _ = session.intern_value(Ty::Named(session.intern(&n.to_string()))));
    if let Some(path) = env::var_os(OUTPUT) {
        return schema().save_to_path(&session, path).unwrap();
    }
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("other");
    let mut other = this_program();
    other.arg("two_processes_save_the_same_bytes").env(OUTPUT, &path);
    assert!(other.output().unwrap().status.success());
    assert_eq!(fs::read(path).unwrap(), saved(&session));
}

#[test]
fn the_order_of_the_schema_and_its_unused_tables_do_not_matter() {
    let other = Schema::new()
        .table::<[u8]>("bytes")
        .table::<u64>("a")
        .table::<Set<Symbol<Ty>>>("union")
        .table::<Path>("path")
        .table::<[Symbol<Ty>]>("list")
        .table::<u32>("z")
        .table::<Ty>("ty");
    let mut bytes = Vec::new();
    other.save(&other.load(STORED).unwrap(), &mut bytes).unwrap();
    assert_eq!(bytes, STORED);
}

#[test]
fn keywords_stay_keywords_and_survive_a_reset() {
    let builder = Session::builder().keywords(KEYWORDS).hasher(fixed_sip());
    for loaded in [schema().load(STORED), schema().load_with(builder, STORED)] {
        let mut loaded = loaded.unwrap();
        assert_eq!(loaded.get("let"), sample().get("let"));
        assert!(!loaded.intern("größe").is_keyword());
        loaded.reset();
        assert_eq!(loaded.table::<str>().len(), KEYWORDS.len());
    }
}

#[test]
fn a_deep_chain_through_two_tables_round_trips() {
    let session = Session::new();
    let int = session.intern_value(Ty::Int(0));
    (0..20_000).fold(int, |ty, _| session.intern_value(Ty::Fn(session.intern_slice(&[ty]), int)));
    let bytes = saved(&session);
    assert_eq!(saved(&schema().load(&bytes[..]).unwrap()), bytes);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_session_that_is_being_added_to_saves_what_its_values_refer_to() {
    let session = SyncSession::new();
    let int = session.intern_value(Ty::Int(0));
    thread::scope(|scope| {
        let adder = scope.spawn(|| {
            for n in 0..3000 {
                let name = session.intern_value(Ty::Named(session.intern(&n.to_string())));
                session.intern_value(Ty::Fn(session.intern_slice(&[name]), int));
            }
        });
        for _ in (0..50).take_while(|_| !adder.is_finished()) {
            let before = session.table::<Ty>().len();
            assert!(schema().load(&saved(&session)[..]).unwrap().table::<Ty>().len() >= before);
        }
    });
}

#[test]
fn every_shape_of_serde_round_trips() {
    #[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Unit;
    #[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Newtype(char);
    #[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct All(Unit, Newtype, BTreeMap<u16, ()>, Vec<()>, [i8; 2], u128, Result<bool, i32>);

    let all =
        || All(Unit, Newtype('é'), [(300, ())].into(), vec![(); 9], [-1, 1], 1 << 99, Ok(true));
    let schema = Schema::new().table::<All>("all").table::<()>("unit").table::<[Unit]>("units");
    let (session, mut bytes) = (Session::new(), Vec::new());
    session.intern_value(all());
    session.intern_value(());
    schema.save(&session, &mut bytes).unwrap();
    let loaded = schema.load(&bytes[..]).unwrap();
    assert!(loaded.table::<All>().get(&all()).is_some() && loaded.table::<()>().len() == 1);
}

#[cfg(unix)]
#[test]
fn a_path_that_is_not_utf8_round_trips() {
    use std::os::unix::ffi::OsStrExt;

    let path = Path::new(std::ffi::OsStr::from_bytes(b"caf\xe9"));
    let session = Session::new();
    session.intern_path(path);
    assert!(schema().load(&saved(&session)[..]).unwrap().table::<Path>().get(path).is_some());
}

#[test]
fn a_size_hint_is_exact_or_absent() {
    #[derive(PartialEq, Eq, Hash, Serialize)]
    struct Checked(Vec<u8>);

    impl<'de> serde::de::Visitor<'de> for Checked {
        type Value = Self;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("a sequence")
        }

        fn visit_seq<A: serde::de::SeqAccess<'de>>(
            mut self,
            mut items: A,
        ) -> Result<Self, A::Error> {
            let hint = items.size_hint();
            while let Some(item) = items.next_element()? {
                self.0.push(item);
            }
            assert_eq!(hint, Some(self.0.len()).filter(|&len| len <= 1024));
            Ok(self)
        }
    }

    impl<'de> Deserialize<'de> for Checked {
        fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            input.deserialize_seq(Self(Vec::new()))
        }
    }

    let (schema, session, mut bytes) =
        (Schema::new().table::<Checked>("t"), Session::new(), vec![]);
    for len in [0, 5, 1024, 2000] {
        session.intern_value(Checked(vec![7; len]));
    }
    schema.save(&session, &mut bytes).unwrap();
    assert_eq!(schema.load(&bytes[..]).unwrap().table::<Checked>().len(), 4);
}
