// What `Scope` and `SyncScope` have in common. `Subject` is each in turn.

use std::borrow::Cow;
use std::cell::RefCell;
use std::error::Error;
use std::ptr;

use symtide_registry::{Context, Cycle, Multiton, ScopeKey};

use crate::support::panic_of;

thread_local!(static DROPPED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

struct Clock(u32);

impl Multiton<Subject> for Clock {
    type Key = ();
    type Error = Cycle<ScopeKey>;

    fn build(_: &(), _: Context<'_, Self, Subject>) -> Result<Self, Self::Error> {
        Ok(Clock(12))
    }
}

/// `a>b` depends on `b`, and all depend on the clock.
struct Photo {
    name: String,
    taken: u32,
}

impl Multiton<Subject> for Photo {
    type Key = str;
    type Error = Box<dyn Error>;

    fn normalize(name: &str) -> Cow<'_, str> {
        name.trim_start_matches("./").into()
    }

    fn build(name: &str, scope: Context<'_, Self, Subject>) -> Result<Self, Self::Error> {
        match name.split_once('>') {
            Some((_, source)) => _ = scope.get_or_try_init::<Photo>(source)?,
            None if name == "missing" => return Err("no such photo".into()),
            None if name == "cover" => _ = scope.get_or_try_init::<Album>(name)?,
            None => {}
        }
        Ok(Photo { name: name.into(), taken: scope.get_or_try_init::<Clock>(&())?.0 })
    }
}

impl Drop for Photo {
    fn drop(&mut self) {
        DROPPED.with_borrow_mut(|dropped| dropped.push(self.name.clone()));
    }
}

/// Zero-sized, with the same key type as `Photo`.
struct Album;

impl Multiton<Subject> for Album {
    type Key = str;
    type Error = Box<dyn Error>;

    fn build(name: &str, scope: Context<'_, Self, Subject>) -> Result<Self, Self::Error> {
        scope.get_or_try_init::<Photo>(name).map(|_| Album)
    }
}

#[test]
fn spellings_of_a_key_share_an_instance_and_types_do_not() {
    let scope = Subject::new();
    assert!(scope.get::<Photo>("a").is_none() && scope.is_empty());
    let photo = scope.get_or_init::<Photo>("./a");
    assert_eq!(photo.name, "a");
    let hits = allocation_counter::measure(|| {
        assert!(ptr::eq(photo, scope.get_or_init::<Photo>("a")));
        assert!(ptr::eq(photo, scope.get::<Photo>("././a").unwrap()));
    });
    assert_eq!(hits.count_total, 0);
    assert!(scope.get::<Album>("a").is_none());
}

#[test]
fn zero_sized_instances_have_addresses_of_their_own() {
    let scope = Subject::new();
    assert!(!ptr::eq(scope.get_or_init::<Album>("a"), scope.get_or_init::<Album>("b")));
}

#[test]
fn a_failure_reaches_the_caller_and_is_not_kept() {
    let scope = Subject::new();
    let error = scope.get_or_try_init::<Photo>("a>missing").err().unwrap();
    assert_eq!(error.to_string(), "no such photo");
    assert_eq!(panic_of(|| scope.get_or_init::<Photo>("a>missing")), "no such photo");
    assert!(scope.is_empty());
}

#[test]
fn a_cycle_names_types_and_keys() {
    let scope = Subject::new();
    let error = scope.get_or_try_init::<Photo>("a>./cover").err().unwrap();
    let [photo, album] = error.downcast_ref::<Cycle<ScopeKey>>().unwrap().keys() else {
        panic!("{error}")
    };
    assert_eq!((photo.type_name(), photo.key()), (std::any::type_name::<Photo>(), "\"cover\""));
    assert!(format!("{album:?}").ends_with("Album(\"cover\")"));
}

#[test]
fn instances_drop_before_what_they_were_built_from() {
    let mut scope = Subject::new();
    scope.get_or_init::<Photo>("a>b>c");
    assert_eq!(Vec::from_iter(scope.iter::<Photo>().map(|(key, _)| key)), ["c", "b>c", "a>b>c"]);
    assert_eq!(scope.len(), 4);
    scope.clear();
    assert_eq!(DROPPED.take(), ["a>b>c", "b>c", "c"]);

    // More than fit in one chunk of the arena.
    (0..50).for_each(|n| _ = scope.get_or_init::<Photo>(&n.to_string()));
    drop(scope);
    assert_eq!(DROPPED.take(), Vec::from_iter((0..50).rev().map(|n| n.to_string())));
}

#[test]
fn dropping_a_child_does_not_look_at_its_parent() {
    // On wasm, all tests share one thread.
    DROPPED.take();
    {
        // Boxed, so that the sanitizers would see a read.
        let parent = Box::new(Subject::new());
        let child = parent.child();
        child.get_or_init::<Photo>("a");
        drop(parent);
    }
    assert_eq!(DROPPED.take(), ["a"]);
}

#[test]
fn a_stand_in_reaches_only_what_the_child_builds() {
    let scope = Subject::new();
    scope.get_or_init::<Photo>("old");
    let fake = Photo { name: "fake".into(), taken: 0 };
    let child = scope.child_builder().stand_in(&(), Clock(99)).stand_in("./x", fake).build();
    let taken = |name| child.get_or_init::<Photo>(name).taken;
    assert_eq!([taken("old"), taken("new"), taken("x")], [12, 99, 0]);
    assert_eq!(scope.get_or_init::<Clock>(&()).0, 12);
    assert!(format!("{child:?}").contains("Photo(\"new\")"));
    drop(child);
    assert_eq!(DROPPED.take(), ["new", "fake"]);
}

#[test]
fn removal_takes_any_spelling_and_leaves_other_types() {
    let mut scope = Subject::new();
    scope.get_or_init::<Album>("a>b>c");
    assert!(scope.remove::<Photo>("./b>c") && !scope.remove::<Photo>("b>c"));
    assert_eq!(DROPPED.take(), ["b>c"]);
    scope.get_or_init::<Photo>("b>c");
    scope.retain::<Photo>(|key, photo| key == "c" && photo.taken == 12);
    assert_eq!(DROPPED.take(), ["b>c", "a>b>c"]);
    assert!(scope.get::<Album>("a>b>c").is_some() && scope.len() == 3);
}

#[test]
fn borrowed_parts_find_a_compound_key_in_any_spelling() {
    struct Item(usize);
    impl Multiton<Subject> for Item {
        type Key = (String, String);
        type Error = Cycle<ScopeKey>;

        fn normalize((module, name): &Self::Key) -> Cow<'_, Self::Key> {
            Cow::Owned((module.to_lowercase(), name.clone()))
        }

        fn build(key: &Self::Key, _: Context<'_, Self, Subject>) -> Result<Self, Self::Error> {
            Ok(Item(key.1.len()))
        }
    }
    let scope = Subject::new();
    assert!(scope.get_by::<Item>(("mem", "swap")).is_none());
    let item = scope.get_or_init_by::<Item>(("MEM", "swap"));
    assert!(item.0 == 4 && ptr::eq(item, scope.get_by(("Mem", "swap")).unwrap()));
    let hit = || assert!(ptr::eq(item, scope.get_or_init_by(("mem", "swap"))));
    assert_eq!(allocation_counter::measure(hit).count_total, 0);
}
