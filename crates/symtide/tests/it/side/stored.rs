//! Side tables through serde.

use serde::de::DeserializeOwned;
use symtide::serde::{by_index, by_value};
use symtide::{ScopeId, ScopeTree, Session, SymbolMap, SymbolSet};

type State = (SymbolMap<str, ScopeId>, SymbolSet, ScopeTree<u32>);

fn state(session: &Session) -> State {
    let [x, y] = ["x", "y"].map(|name| session.intern(name));
    let mut tree = ScopeTree::new();
    let (root, body) = (tree.root(), tree.add_child(tree.root()));
    tree.define(root, x, 1);
    tree.define(body, y, 2);
    (SymbolMap::from([(y, body), (x, root)]), SymbolSet::from([y, x]), tree)
}

#[test]
fn json_lists_entries_in_index_order_and_reads_into_another_session() {
    let (session, other) = (Session::new(), Session::new());
    let ours = state(&session);
    let json = by_value(&session, || serde_json::to_string(&ours)).unwrap();
    assert_eq!(json, r#"[[["x",0],["y",1]],["x","y"],[[null,[["x",1]]],[0,[["y",2]]]]]"#);
    let read: State = by_value(&other, || serde_json::from_str(&json)).unwrap();
    assert_eq!(format!("{read:?}"), format!("{ours:?}"));
    assert_eq!(read.1, state(&other).1);
}

#[test]
fn postcard_round_trips_and_refuses_every_truncation() {
    let session = Session::new();
    let ours = state(&session);
    let bytes = by_index(&session, || postcard::to_allocvec(&ours)).unwrap();
    let read = |bytes: &[u8]| by_index(&session, || postcard::from_bytes::<State>(bytes));
    assert_eq!(format!("{:?}", read(&bytes).unwrap()), format!("{ours:?}"));
    assert!((0..bytes.len()).all(|len| read(&bytes[..len]).is_err()));
    assert!(read(&[0xff, 0xff, 0xff, 0xff, 0x0f]).is_err());
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    #[track_caller]
    fn refused<T: DeserializeOwned>(json: &str, cause: &str) {
        let session = Session::new();
        session.intern("x");
        let error = by_index(&session, || serde_json::from_str::<T>(json)).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
    refused::<SymbolMap<str, u32>>("[[0,1],[0,2]]", "twice in one SymbolMap");
    refused::<SymbolSet>("0", "expected a sequence of symbols");
    refused::<SymbolSet>("[0,0]", "twice in one SymbolSet");
    refused::<SymbolSet>("[268435455]", "out of range");
    refused::<ScopeId>("4294967295", "at most 2^32 - 1 scopes");
    refused::<ScopeTree<u32>>("[]", "needs a root");
    refused::<ScopeTree<u32>>("[[0,[]]]", "scope 0 has parent 0");
    refused::<ScopeTree<u32>>("[[null,[]],[null,[]]]", "scope 1 has no parent");
    refused::<ScopeTree<u32>>("[[null,[]],[2,[]],[1,[]]]", "scope 1 has parent 2");
    refused::<ScopeTree<u32>>("[[null,[[0,1],[0,2]]]]", "twice in one scope");
}
