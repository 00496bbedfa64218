//! Snapshots: what comes back, what is refused, and files.

mod changed_types;
mod depth;
mod described;
mod files;
mod large_types;
mod limits;
mod misreads;
mod outdated;
mod real_type_pairs;
mod refused_loads;
mod refused_saves;
mod root_copies;
mod roots;
mod round_trips;
// These need a target that can switch stacks.
#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "x86", target_arch = "aarch64")))]
mod stack;
mod type_pairs;
mod widths;

use std::path::Path;

use serde::{Deserialize, Serialize};
use symtide::{Interner, Resolver, Schema, Session, Set, Symbol};

#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Ty {
    Int(i64),
    Named(Symbol),
    Fn(Symbol<[Symbol<Ty>]>, Symbol<Ty>),
    Union(Symbol<Set<Symbol<Ty>>>),
    Module { file: Symbol<Path>, doc: Option<String>, hash: Symbol<[u8]> },
}

pub fn schema() -> Schema {
    Schema::new()
        .table::<Ty>("ty")
        .table::<[Symbol<Ty>]>("list")
        .table::<Set<Symbol<Ty>>>("union")
        .table::<Path>("path")
        .table::<[u8]>("bytes")
}

/// Adds a value of each kind, and returns one that holds them all.
pub fn fill(session: &impl Interner) -> Symbol<Ty> {
    let [keyword, name] =
        ["fn", "größe"].map(|it| session.intern_value(Ty::Named(session.intern(it))));
    let module = session.intern_value(Ty::Module {
        file: session.intern_path("src/lib.rs"),
        doc: Some("The root.".into()),
        hash: session.intern_bytes(&[0, 255]),
    });
    session.intern("");
    let int = session.intern_value(Ty::Int(-300));
    let union = session.intern_value(Ty::Union(session.intern_set([int, name, keyword])));
    session.intern_value(Ty::Fn(session.intern_slice(&[union, int]), module))
}

const KEYWORDS: &[&str] = &["fn", "let"];

/// The session of the stored file.
fn sample() -> Session {
    let session = Session::builder().keywords(KEYWORDS).build();
    fill(&session);
    session
}

pub fn saved(session: &impl Resolver) -> Vec<u8> {
    let mut bytes = Vec::new();
    schema().save(session, &mut bytes).unwrap();
    bytes
}

/// Every value with its index.
fn contents(session: &impl Resolver) -> String {
    let sequences = (session.table::<[Symbol<Ty>]>(), session.table::<Set<Symbol<Ty>>>());
    let texts = (session.table::<str>(), session.table::<Path>(), session.table::<[u8]>());
    format!("{:?}", (session.table::<Ty>(), sequences, texts))
}
