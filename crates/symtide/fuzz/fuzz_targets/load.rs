//! Any input is refused, or gives a session that obeys the law and saves and loads again.
//! That holds for a forged description too.

#![no_main]

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use serde::{Deserialize, Serialize};
use symtide::{Internable, Schema, Session, Set, Symbol};

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Node {
    Leaf,
    Name(Symbol),
    Call(Symbol<Node>, Symbol<[Symbol<Node>]>),
    Names(Symbol<Set<Symbol>>),
    File { path: Symbol<Path>, note: Option<String> },
    Boxed(Box<Node>),
    Many(Vec<Node>, Vec<()>),
    Map(BTreeMap<char, i64>),
    /// A description of this has origins.
    Span(Range<u8>),
}

/// A header and a checksum that are right, so that the body is reached.
fn framed(version: u8, body: &[u8]) -> Vec<u8> {
    let mut file =
        [b"\x89SYMTIDE", &[version, 0, 0, 0][..], &(body.len() as u64).to_le_bytes()[..], body]
            .concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

/// A body with three names and these tables, each a count and then values, split at 0xfe. Random
/// bodies rarely get their nested lengths right.
fn body_of(tables: &[u8]) -> Vec<u8> {
    let mut body = b"\x01\x03\x03\x02\x00\x01\x03fnx\x00".to_vec();
    let count = body.len() - 1;
    for (name, table) in b"abcde".iter().zip(tables.split(|&byte| byte == 0xfe)) {
        if let Some((len, values)) = table.split_first() {
            let size = values.len().min(0x3fff);
            body[count] += 1;
            body.extend([1, *name, len & 0x7f, size as u8 | 0x80, (size >> 7) as u8]);
            body.extend(&values[..size]);
        }
    }
    body
}

fn assert_law<T: ?Sized + Internable>(session: &Session) {
    let table = session.table::<T>();
    assert!(table.iter().all(|(symbol, value)| table.get(value) == Some(symbol)));
}

fn check(schema: &Schema, file: &[u8]) {
    let Ok(session) = schema.load(file) else { return };
    assert_law::<str>(&session);
    assert_law::<Node>(&session);
    assert_law::<[Symbol<Node>]>(&session);
    assert_law::<Set<Symbol>>(&session);
    assert_law::<Path>(&session);
    assert!(session.stats().bytes_reserved <= (1 << 20) + 256 * file.len());

    // Saving resolves every symbol in every value.
    let (mut first, mut second) = (Vec::new(), Vec::new());
    schema.save(&session, &mut first).unwrap();
    schema.save(&schema.load(&first[..]).unwrap(), &mut second).unwrap();
    assert_eq!(first, second);

    const LIMIT: usize = 4096;
    if let Ok(small) = schema.load_with(Session::builder().memory_limit(LIMIT), file) {
        assert!(small.stats().bytes_charged <= LIMIT);
    }
}

fn check_root(schema: &Schema, file: &[u8]) {
    assert!(schema.load(file).is_err());
    let schema = schema.clone().root::<(Symbol, Vec<Node>)>("r");
    let Ok((session, root)) = schema.load(file) else { return };
    // Saving resolves every symbol in the root.
    let mut again = Vec::new();
    schema.save(&session, &root, &mut again).unwrap();
    assert_eq!(schema.load(&again[..]).unwrap().1.0.index(), root.0.index());
}

fn schema() -> Schema {
    Schema::new()
        .table::<Node>("a")
        .table::<[Symbol<Node>]>("b")
        .table::<Set<Symbol>>("c")
        .table::<Path>("d")
        .table::<[()]>("e")
}

/// The description of a sound file with every variant, and the rest of its body. First without a
/// root, and then with one.
static DESCRIBED: LazyLock<[(Vec<u8>, Vec<u8>); 2]> = LazyLock::new(|| {
    let session = Session::new();
    let (name, leaf) = (session.intern("fn"), session.intern_value(Node::Leaf));
    let nodes = || {
        vec![
            Node::Name(name),
            Node::Span(1..2),
            Node::Call(leaf, session.intern_slice(&[leaf])),
            Node::Names(session.intern_set([name])),
            Node::File { path: session.intern_path("a"), note: Some("b".into()) },
            Node::Boxed(Node::Map([('c', -1)].into()).into()),
        ]
    };
    session.intern_value(Node::Many(nodes(), vec![()]));
    session.intern_slice(&[()]);
    let (schema, mut files) = (schema().described(), [Vec::new(), Vec::new()]);
    schema.save(&session, &mut files[0]).unwrap();
    schema.root("r").save(&session, &(name, nodes()), &mut files[1]).unwrap();
    files.map(|file| {
        let (description, rest) = postcard::take_from_bytes(&file[20..file.len() - 4]).unwrap();
        (description, rest.to_vec())
    })
});

fn described(description: &[u8], rest: &[u8]) -> Vec<u8> {
    framed(3, &[&postcard::to_allocvec(description).unwrap(), rest].concat())
}

/// `sound`, with a byte replaced for each three of `edits`: two for where, and one for by what.
fn edited(sound: &[u8], edits: &[u8]) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    for edit in edits.chunks_exact(3).take(8) {
        bytes[usize::from(u16::from_le_bytes([edit[0], edit[1]])) % sound.len()] = edit[2];
    }
    bytes
}

fn check_described(data: &[u8]) {
    let (schema, [(description, rest), (rooted, root_rest)]) = (schema().described(), &*DESCRIBED);
    check(&schema, &framed(3, data));
    check(&schema, &described(data, rest));
    check(&schema, &described(description, &body_of(data)));
    check(&schema, &described(&edited(description, data), rest));
    check_root(&schema, &described(rooted, &edited(root_rest, data)));

    // An edit may take the root out of the description, so this file need not have one.
    let file = described(&edited(rooted, data), root_rest);
    if schema.load(&file[..]).is_err() {
        check_root(&schema, &file);
    }
}

fuzz_target!(|data: &[u8]| {
    check_described(data);

    let schema = schema();
    check(&schema, data);
    check(&schema, &framed(1, data));
    check(&schema, &framed(1, &body_of(data)));

    check_root(&schema, &framed(2, data));
    // A root has to be read before its shape can be compared, so any shape reaches the decoder.
    // That of a root with one name also reaches what follows.
    let shape = crc32fast::hash(b"t\x0by\0\0\0\0l\x03str");
    let shape = (0..5).map(|at| (shape >> (7 * at)) as u8 & 0x7f | u8::from(at < 4) << 7);
    let (root, tables) =
        data.split_at(data.first().map_or(0, |&len| len as usize % 128).min(data.len()));
    let root = root.get(1..).unwrap_or_default();
    let start = [&b"\x01r"[..], &Vec::from_iter(shape), &[root.len() as u8], root].concat();
    check_root(&schema, &framed(2, &[start, body_of(tables)].concat()));
});
