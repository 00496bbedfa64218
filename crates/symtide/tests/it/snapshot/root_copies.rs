//! A root is saved only if it would load as the same value.

use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};
use std::fmt::Debug;

use serde::de::DeserializeOwned;
use symtide::SnapshotError;

use super::*;

fn schemas() -> [Schema; 2] {
    [Schema::new(), Schema::new().described()]
}

#[track_caller]
fn refused<R: Serialize + DeserializeOwned>(root: R) {
    for schema in schemas() {
        let mut bytes = Vec::new();
        let error = schema.root("r").save(&Session::new(), &root, &mut bytes).unwrap_err();
        assert!(matches!(error, SnapshotError::InvalidRoot { .. }), "{error}");
        assert!(error.to_string().contains("would load as another value"), "{error}");
        assert!(bytes.is_empty());
    }
}

fn copies<R: Serialize + DeserializeOwned>(root: &R) -> impl Iterator<Item = R> {
    schemas().into_iter().map(move |schema| {
        let (schema, mut bytes) = (schema.root("r"), Vec::new());
        schema.save(&Session::new(), root, &mut bytes).unwrap();
        schema.load(&bytes[..]).unwrap().1
    })
}

#[track_caller]
fn round_trips<R: Serialize + DeserializeOwned + PartialEq + Debug>(root: R) {
    copies(&root).for_each(|copy| assert_eq!(copy, root));
}

#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Status {
    New,
    #[serde(skip)]
    #[expect(dead_code)]
    Pending,
    Passed,
    Failed,
}

#[test]
fn a_variant_after_a_skipped_one_is_refused_wherever_it_is() {
    refused(Status::Passed);
    refused((1u8, Some(Box::new(Status::Passed))));
    refused(vec![Status::New, Status::Passed]);
    refused(HashSet::from([Status::New, Status::Passed]));
    refused(HashMap::from([(1, Status::New), (2, Status::Passed)]));
    refused(BTreeMap::from([(1, vec![vec![Status::Passed]])]));
    round_trips(Status::New);
}

#[test]
fn fields_that_are_written_and_read_differently_are_refused() {
    #[derive(Serialize, Deserialize)]
    struct OneWay {
        #[serde(skip_serializing)]
        _read: u8,
        #[serde(skip_deserializing)]
        written: u8,
    }
    #[derive(Serialize, Deserialize)]
    struct Sometimes {
        #[serde(skip_serializing_if = "is_zero")]
        count: u8,
        items: Vec<u8>,
    }
    fn is_zero(count: &u8) -> bool {
        *count == 0
    }

    refused(OneWay { _read: 0, written: 7 });
    // The copy, with a count of 2 and the item 5, has the very same bytes.
    refused(Sometimes { count: 0, items: vec![1, 5] });
}

#[test]
fn a_deserialize_that_changes_the_value_is_refused() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(from = "String")]
    struct Lower(String);

    impl From<String> for Lower {
        fn from(text: String) -> Self {
            Self(text.to_lowercase())
        }
    }

    refused(vec![Lower("a".into()), Lower("B".into())]);
    round_trips(Lower("b".into()));
}

#[test]
fn unordered_containers_nans_and_skipped_caches_are_saved() {
    #[derive(Serialize, Deserialize)]
    struct Cached(f64, #[serde(skip)] u8);

    let sets = (0..50u32).map(|key| (key, HashSet::<u32>::from_iter(0..key)));
    round_trips(HashMap::<_, _>::from_iter(sets));
    for heap in copies(&BinaryHeap::from_iter(0..50)) {
        assert_eq!(heap.into_sorted_vec(), Vec::from_iter(0..50));
    }
    copies(&Cached(f64::NAN, 1)).for_each(|copy| assert!(copy.0.is_nan() && copy.1 == 0));
}
