//! What saving and loading cost.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use symtide::serde::Readable;
use symtide::{Error, Schema, Session, Set, SnapshotError, Symbol};

use crate::allocator::Meter;

const LIMIT: usize = 64 << 10;

/// One byte in a file, and 264 in memory.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant)]
enum Wide {
    Unit,
    Full([u64; 32]),
}

/// Saves `value`, and loads its bytes as a `T`. Returns the peak beyond the file's size.
#[track_caller]
fn refused<T: ?Sized + Readable + Serialize>(value: impl Readable + Serialize) -> usize {
    fn saved<V: Readable + Serialize>(value: V) -> Vec<u8> {
        let (session, mut bytes) = (Session::new(), Vec::new());
        session.intern_value(value);
        Schema::new().table::<V>("t").save(&session, &mut bytes).unwrap();
        bytes
    }

    let (bytes, schema) = (saved(value), Schema::new().table::<T>("t"));
    let meter = Meter::start();
    let error = schema.load_with(Session::builder().memory_limit(LIMIT), &bytes[..]).unwrap_err();
    assert!(matches!(error, SnapshotError::Session(Error::MemoryLimit { .. })), "{error}");
    (meter.read().peak as usize).saturating_sub(bytes.len())
}

#[test]
fn a_long_sequence_is_refused_before_it_is_decoded() {
    let units = || vec![0u8; 400_000];
    assert!(refused::<[Wide]>(units()) <= LIMIT);
    assert!(refused::<Set<Wide>>(units()) <= LIMIT);
    assert!(refused::<[u64]>(units()) <= LIMIT);
}

#[test]
fn what_values_own_does_not_count_at_a_load_either() {
    let builder = Session::builder().memory_limit(LIMIT);
    let (session, mut bytes) = (builder.clone().build(), Vec::new());
    session.intern_value(Vec::from_iter((0..10_000).map(|_| Wide::Unit)));
    let schema = Schema::new().table::<Vec<Wide>>("t");
    schema.save(&session, &mut bytes).unwrap();
    let loaded = schema.load_with(builder, &bytes[..]).unwrap();
    assert_eq!(loaded.table::<Vec<Wide>>().value_at(0).map(Vec::len), Some(10_000));
}

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

#[derive(Eq, Serialize, Deserialize)]
struct Counted(Symbol, Option<Symbol<[Symbol<Counted>]>>);

impl Hash for Counted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        CALLS.set(CALLS.get() + 1);
        (self.0, self.1).hash(state);
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        CALLS.set(CALLS.get() + 1);
        (self.0, self.1) == (other.0, other.1)
    }
}

#[test]
fn saving_and_loading_take_work_and_memory_in_proportion() {
    fn cost(work: impl FnOnce()) -> [usize; 3] {
        let (meter, before) = (Meter::start(), CALLS.get());
        work();
        [CALLS.get() - before, meter.read().calls, meter.read().peak as usize]
    }

    let schema = Schema::new().table::<Counted>("a").table::<[Symbol<Counted>]>("b").root("r");
    let [small, large] = [2_000, 20_000].map(|len| {
        let (session, mut last, mut bytes) = (Session::new(), None, Vec::new());
        let root = Vec::from_iter((0..len).map(|n| {
            let value = session.intern_value(Counted(session.intern(&n.to_string()), last));
            last = Some(session.intern_slice(&[value]));
            value
        }));
        let save = cost(|| schema.save(&session, &root, &mut bytes).unwrap());
        [save, cost(|| drop(schema.load(&bytes[..]).unwrap()))].concat()
    });
    // Buffers double, so ten times the data may take twenty times the room.
    assert!(
        small.iter().zip(&large).all(|(small, large)| *large <= 20 * small),
        "{small:?} {large:?}"
    );
}

#[test]
fn a_load_holds_the_file_and_what_the_root_owns() {
    type Root = Vec<((((u8,),),),)>;

    let root: Root = vec![((((1,),),),); 1 << 17];
    for schema in [Schema::new(), Schema::new().described()] {
        let (schema, mut bytes) = (schema.root::<Root>("r"), Vec::new());
        schema.save(&Session::new(), &root, &mut bytes).unwrap();
        let meter = Meter::start();
        let (_, loaded) = schema.load(&bytes[..]).unwrap();
        // While a vector doubles, it holds its old items too.
        assert!(meter.read().peak as usize <= bytes.len() + loaded.capacity() * 3 / 2 + (16 << 10));
    }
}

#[test]
fn a_description_costs_no_memory_for_each_variant_that_is_saved() {
    let root = Vec::from_iter((0..200_000).map(|n| if n % 2 == 0 { Ok(()) } else { Err(()) }));
    let [plain, described] = [Schema::new(), Schema::new().described()].map(|schema| {
        let (schema, session, meter) = (schema.root("r"), Session::new(), Meter::start());
        schema.save(&session, &root, std::io::sink()).unwrap();
        meter.read().peak as usize
    });
    assert!(described <= plain + (16 << 10), "{described} against {plain}");
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_damaged_length_costs_no_more_than_the_size_of_a_slice_or_a_file() {
    let (session, mut good) = (Session::new(), Vec::new());
    session.intern(&"x".repeat(300_000));
    Schema::new().save(&session, &mut good).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    for bit in (19..64).step_by(4) {
        let mut bytes = good.clone();
        bytes[12 + bit / 8] ^= 1 << (bit % 8);
        std::fs::write(&file, &bytes).unwrap();
        let meter = Meter::start();
        let errors = [Schema::new().load(&bytes[..]), Schema::new().load_from_path(&file)];
        assert!(errors.iter().all(|it| matches!(it, Err(SnapshotError::Truncated { .. }))));
        assert!(meter.read().peak as usize <= bytes.len() + 4096, "bit {bit}");
    }
}
