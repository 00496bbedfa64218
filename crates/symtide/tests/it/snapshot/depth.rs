//! Deep values are an error, and do not overflow the stack.

use std::collections::BTreeMap;
use std::thread;

use symtide::serde::by_value;
use symtide::{SnapshotError, SyncSession};

use super::*;

#[derive(PartialEq, Eq, Serialize, Deserialize)]
enum Deep {
    End,
    Boxed(Box<Deep>),
    List(Vec<Deep>),
    Map { entries: BTreeMap<u8, Deep> },
}

// Hashing and dropping would recurse too, which is the type's own affair.
impl std::hash::Hash for Deep {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

const WRAPPERS: [fn(Deep) -> Deep; 3] = [
    |inner| Deep::Boxed(inner.into()),
    |inner| Deep::List(vec![inner]),
    |inner| Deep::Map { entries: [(0, inner)].into() },
];

fn with_stack<R: Send>(mib: usize, work: impl FnOnce() -> R + Send) -> R {
    let thread = thread::Builder::new().stack_size(mib << 20);
    thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_deep_value_is_refused_as_a_value_a_root_and_by_value() {
    for wrap in WRAPPERS {
        let deep = || (0..50_000).fold(Deep::End, |inner, _| wrap(inner));
        let (session, root) = (SyncSession::new(), deep());
        let symbol = session.intern_value(deep());
        with_stack(2, || {
            let error = Schema::new().table::<Deep>("t").save(&session, Vec::new()).unwrap_err();
            assert!(matches!(error, SnapshotError::InvalidValue { .. }));
            assert!(error.to_string().contains("more than 256 deep"), "{error}");
            let error = Schema::new().root("r").save(&Session::new(), &root, Vec::new());
            assert!(error.unwrap_err().to_string().contains("more than 256 deep"));
            let error = by_value(&session, || serde_json::to_string(&symbol)).unwrap_err();
            assert!(error.to_string().contains("too deep for the thread's stack"), "{error}");
        });
        with_stack(128, move || drop((session, root)));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn the_deepest_value_that_is_allowed_round_trips() {
    with_stack(2, || {
        let chain = |len| (0..len).fold(Deep::End, |inner, _| WRAPPERS[0](inner));
        let (schema, session) = (Schema::new().table::<Deep>("t"), Session::new());
        let mut bytes = Vec::new();
        session.intern_value(chain(255));
        schema.save(&session, &mut bytes).unwrap();
        assert!(schema.load(&bytes[..]).unwrap().table::<Deep>().get(&chain(255)).is_some());

        let longer = session.intern_value(chain(1000));
        assert_eq!(by_value(&session, || postcard::to_allocvec(&longer)).unwrap().len(), 1001);
    });
}

#[cfg(target_os = "linux")]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn large_levels_load_on_a_thread_whose_own_stack_would_not_hold_them() {
    /// Takes 32 KiB of stack to read.
    #[derive(PartialEq, Eq, Hash, Serialize)]
    struct Wide(Option<Box<Wide>>);

    impl<'de> Deserialize<'de> for Wide {
        fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            let mut scratch = [0u8; 32 << 10];
            std::hint::black_box(&mut scratch);
            let rest = Deserialize::deserialize(input);
            std::hint::black_box(&mut scratch);
            rest.map(Self)
        }
    }

    let (schema, session) = (Schema::new().table::<Wide>("t"), SyncSession::new());
    session.intern_value((0..120).fold(Wide(None), |rest, _| Wide(Some(rest.into()))));
    let mut bytes = Vec::new();
    with_stack(32, || schema.save(&session, &mut bytes)).unwrap();
    assert_eq!(with_stack(32, || schema.load(&bytes[..])).unwrap().table::<Wide>().len(), 1);
    assert_eq!(with_stack(2, || schema.load(&bytes[..])).unwrap().table::<Wide>().len(), 1);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn by_value_every_depth_is_written_or_refused() {
    for wrap in WRAPPERS {
        let outcomes = (0..20).map(|step| {
            let (session, depth) = (SyncSession::new(), (200.0 * 1.3f64.powi(step)) as usize);
            let symbol = session.intern_value((0..depth).fold(Deep::End, |inner, _| wrap(inner)));
            let write =
                || (serde_json::to_vec(&symbol).is_ok(), postcard::to_allocvec(&symbol).is_ok());
            let outcome = with_stack(2, || by_value(&session, write));
            with_stack(128, move || drop(session));
            outcome
        });
        let outcomes = Vec::from_iter(outcomes);
        assert_eq!((outcomes[0], outcomes[19]), ((true, true), (false, false)));
    }
}
