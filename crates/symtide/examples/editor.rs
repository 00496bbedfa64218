//! An editor in flat memory: 1,000 files, 100,000 edits, and a compaction whenever the session has
//! doubled.

use symtide::{Remap, Session, Symbol};

const FILES: usize = 1000;
const ITEMS: usize = 20;
const EDITS: usize = 100_000;

#[derive(PartialEq, Eq, Hash, Remap)]
enum Expr {
    Name(Symbol),
    Call(Symbol, Symbol<[Symbol<Expr>]>),
}

/// Stands for parsing an item. Each revision brings a new name.
fn parse(session: &Session, revision: usize) -> Symbol<Expr> {
    let name = |text: String| session.intern_value(Expr::Name(session.intern(&text)));
    let arguments = [name(format!("local_{revision}")), name(format!("shared_{}", revision % 100))];
    let function = session.intern(&format!("function_{}", revision % 500));
    session.intern_value(Expr::Call(function, session.intern_slice(&arguments)))
}

fn bytes(session: &Session) -> usize {
    session.stats().bytes_reserved
}

/// Returns the most that the session held after any edit, and the number of compactions.
fn edit(session: &mut Session, files: &mut [Vec<Symbol<Expr>>], compacts: bool) -> (usize, usize) {
    let (mut live, mut most, mut compactions) = (bytes(session), 0, 0);
    for edit in 0..EDITS {
        files[edit * 7 % FILES][edit / FILES % ITEMS] = parse(session, FILES * ITEMS + edit);
        let held = bytes(session);
        most = most.max(held);
        if compacts && held > 2 * live {
            session.compact(files);
            live = bytes(session);
            compactions += 1;
        }
    }
    (most, compactions)
}

fn main() {
    for compacts in [false, true] {
        let mut session = Session::new();
        let open = |file| (0..ITEMS).map(|item| parse(&session, file * ITEMS + item)).collect();
        let mut files: Vec<Vec<_>> = (0..FILES).map(open).collect();
        let (most, compactions) = edit(&mut session, &mut files, compacts);

        let fresh = Session::new();
        fresh.import(&session, &mut files);
        let (most, live) = (most >> 10, bytes(&fresh) >> 10);
        println!("{compactions} compactions: at most {most} KiB, for {live} KiB of live values");
        assert!(!compacts || most <= 3 * live);
    }
}
