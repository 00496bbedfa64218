//! For each type that this crate implements `Remap` for, a copy equals a clone.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::ffi::{CString, OsString};
use std::fmt::Debug;
use std::marker::PhantomData;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use proptest::prelude::*;
use symtide::{Remap, ScopeTree, Scopes, Session, Symbol, SymbolMap, SymbolSet};

use crate::support::config;

/// The numbers from which values are made, and the names that they pick in one session.
#[derive(Clone, Copy)]
struct Picks<'a>(&'a Session, &'a [u8]);

impl Picks<'_> {
    fn at(self, at: usize) -> Symbol {
        self.0.intern(&self.1.get(at).unwrap_or(&0).to_string())
    }

    fn all<C: FromIterator<Symbol>>(self) -> C {
        (0..self.1.len()).map(|at| self.at(at)).collect()
    }

    fn pairs<C: FromIterator<(Symbol, Symbol)>>(self) -> C {
        (0..self.1.len()).map(|at| (self.at(at), self.at(at + 1))).collect()
    }

    fn maybe(self) -> Option<Symbol> {
        (self.1.len() % 2 == 0).then(|| self.at(0))
    }
}

/// Compares values by `view`. An import from a session into itself must give a clone. An import into
/// another must give what `make` makes there, though the names have other numbers and another order.
#[track_caller]
fn check_by<T: Remap + Clone, V: PartialEq + Debug>(
    picks: &[u8],
    make: impl Fn(Picks<'_>) -> T,
    view: impl Fn(T) -> V,
) {
    let (source, whole) = (Session::new(), Session::new());
    picks.iter().rev().for_each(|pick| _ = whole.intern(&pick.to_string()));
    let old = make(Picks(&source, picks));
    let [mut same, mut moved] = [old.clone(), old.clone()];
    source.import(&source, &mut same);
    assert_eq!(view(same), view(old));
    whole.import(&source, &mut moved);
    assert_eq!(view(moved), view(make(Picks(&whole, picks))));
}

#[track_caller]
fn check<T: Remap + Clone + PartialEq + Debug>(picks: &[u8], make: impl Fn(Picks<'_>) -> T) {
    check_by(picks, make, |value| value);
}

fn picks() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![0..6usize, 0..200usize].prop_flat_map(|len| prop::collection::vec(0..40u8, len))
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn plain_values(bits: u128, float in -1e30..1e30f64, letter: char, text in "[a-c/.é]{0,9}") {
        macro_rules! integers {
            ($($type:ty),*) => {$(check(&[], |_| (bits as $type, NonZero::new(bits as $type)));)*};
        }
        integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
        check(&[], |_| ((), bits % 2 == 0, letter, float, float as f32, bits.cmp(&(1 << 127))));
        let (now, later) = (Instant::now(), Duration::from_nanos(bits as u64 >> 8));
        check(&[], |_| (later, now + later, SystemTime::UNIX_EPOCH + later, PhantomData::<str>));

        let (text, path) = (text.as_str(), Path::new(&text));
        check(&[], |_| (text, String::from(text), Cow::from(text), CString::new(text).unwrap()));
        check(&[], |_| (Box::<str>::from(text), Rc::<str>::from(text), Arc::<str>::from(text)));
        let paths = (PathBuf::from(path), Box::<Path>::from(path), Arc::<Path>::from(path));
        check_by(&[], |_| (paths.clone(), OsString::from(text)), |it| format!("{it:?}"));
    }

    #[test]
    fn symbols(picks in picks()) {
        symtide::global_symbol! { struct Name; }

        check(&picks, |it| (it.at(0), it.0.intern_value(it.maybe()), Name::new("global")));
        check(&picks, |it| it.0.intern_slice(&it.all::<Vec<_>>()));
        check(&picks, |it| it.0.intern_slice(&it.pairs::<Vec<_>>()));
        check(&picks, |it| it.0.intern_set(it.all::<Vec<_>>()));
        check(&picks, |it| it.0.table::<Path>().intern(format!("/{:?}", it.1)));
    }

    #[test]
    fn wrappers(picks in picks()) {
        check(&picks, |it| (it.maybe(), it.maybe().ok_or((it.at(1),)), Reverse(it.at(2))));
        check(&picks, |it| (it.at(0)..it.at(1), it.at(2)..=it.at(3), [it.at(4), it.at(5)], [0; 0]));
        check(&picks, |it| (Box::new(it.at(0)), Rc::new(it.at(1)), Arc::new(it.at(2))));
        check(&picks, |it| (Cell::new(it.at(0)), RefCell::new(it.at(1))));
        check(&picks, |it| it.maybe().map_or_else(OnceCell::new, OnceCell::from));
        check(&picks, |it| it.maybe().map_or_else(OnceLock::new, OnceLock::from));
        check(&picks, |it| {
            let n = |at| it.at(at);
            (n(0), n(1), n(2), n(3), n(4), n(5), n(6), n(7), n(8), n(9), n(10), n(11))
        });
    }

    #[test]
    fn collections(picks in picks()) {
        check(&picks, |it| (it.all::<Vec<_>>(), it.pairs::<Vec<_>>(), it.all::<LinkedList<_>>()));
        check(&picks, |it| (it.all::<Box<[_]>>(), it.all::<Rc<[_]>>(), it.all::<Arc<[_]>>()));
        check(&picks, |it| (it.all::<Cow<'_, [_]>>(), Cow::Borrowed(&picks[..])));
        check(&picks, |it| {
            let mut wrapped: VecDeque<_> = it.all();
            wrapped.push_front(it.at(1));
            wrapped
        });
        check(&picks, |it| (it.all::<BTreeSet<_>>(), it.pairs::<BTreeMap<_, _>>()));
        check(&picks, |it| (it.all::<HashSet<_>>(), it.pairs::<HashMap<_, _>>()));
        check_by(&picks, |it| it.all(), BinaryHeap::into_sorted_vec);
    }

    #[test]
    fn side_tables(picks in picks()) {
        check(&picks, |it| (it.all::<SymbolSet<str>>(), it.pairs::<SymbolMap<str, _>>()));
        let scopes = |it: Picks<'_>| {
            let (mut stack, mut tree) = (Scopes::new(), ScopeTree::new());
            let mut ids = Vec::from_iter(tree.scopes());
            for (at, &pick) in it.1.iter().enumerate() {
                if pick % 4 == 0 {
                    stack.push();
                    ids.push(tree.add_child(ids[at % ids.len()]));
                }
                stack.define(it.at(at), it.at(at + 1));
                tree.define(ids[at % ids.len()], it.at(at), it.at(at + 1));
            }
            (stack, tree, ids)
        };
        check_by(&picks, scopes, |(stack, tree, ids)| {
            let locals = |&id| (tree.parent(id), BTreeMap::from_iter(tree.locals(id)));
            format!("{stack:?} {:?}", Vec::from_iter(ids.iter().map(locals)))
        });
    }

    #[cfg(feature = "smallvec")]
    #[test]
    fn small_vectors_inline_and_spilled(picks in picks()) {
        use smallvec::SmallVec;

        check(&picks, |it| (it.all::<SmallVec<[_; 4]>>(), it.pairs::<SmallVec<[_; 0]>>()));
    }

    #[cfg(feature = "indexmap")]
    #[test]
    fn index_maps_and_sets_in_their_order(picks in picks()) {
        use indexmap::{IndexMap, IndexSet};

        check_by(&picks, |it| it.all::<IndexSet<_>>(), |set| {
            Vec::from_iter(set.iter().map(|item| (*item, set.get_index_of(item))))
        });
        check_by(&picks, |it| it.pairs::<IndexMap<_, _>>(), |map| {
            Vec::from_iter(map.keys().map(|key| (*key, map[key])))
        });
    }
}
