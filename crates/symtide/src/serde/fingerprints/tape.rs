//! Values as bytes, and how those are folded into a hash.
//!
//! **Users store fingerprints, so nothing about these bytes may change.**
//!
//! | value | bytes |
//! | --- | --- |
//! | a leaf | its [`Label`], then its data; numbers are little-endian |
//! | a container | its label, the [`Code`]s of its names and its items, and `End` |
//! | a set or map | `Unordered`, the wrapping sum of the hashes of its members, and `End`; a member's hash is that of its code, or of the codes of a key and its value |
//!
//! A value's code is those bytes if they are few, and otherwise `Hashed` with their hash. So a symbol
//! can be remembered in a fixed size and still count exactly as its value, while a number costs no
//! hash of its own. No code is the start of another.

use alloc::vec::Vec;

use siphasher::sip128::SipHasher13;

/// The first byte of a code.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Label {
    Hashed = 0,
    End = 1,
    Bool = 2,
    Char = 3,
    I8 = 4,
    I16 = 5,
    I32 = 6,
    I64 = 7,
    I128 = 8,
    U8 = 9,
    U16 = 10,
    U32 = 11,
    U64 = 12,
    U128 = 13,
    F32 = 14,
    F64 = 15,
    /// Ends with the byte 255, which UTF-8 does not use.
    Text = 16,
    /// Starts with its length, in eight bytes.
    Bytes = 17,
    Unit = 18,
    None = 19,
    Some = 20,
    Sequence = 21,
    Unordered = 22,
    Tuple = 23,
    /// The type's name, then its items. A unit struct has none, and a newtype one.
    TupleStruct = 24,
    /// The type's name, then the name and the value of each field.
    Struct = 25,
    /// As `TupleStruct`, with the variant's name after the type's.
    TupleVariant = 26,
    /// As `Struct`, with the variant's name after the type's.
    StructVariant = 27,
}

/// A label and a hash.
const LONGEST_CODE: usize = 1 + size_of::<u128>();

/// What a value counts as in the value that holds it.
#[derive(Clone, Copy)]
pub(super) struct Code {
    bytes: [u8; LONGEST_CODE],
    len: u8,
}

impl Code {
    fn of(bytes: &[u8]) -> Self {
        let mut code = Self { bytes: [Label::Hashed as u8; LONGEST_CODE], len: LONGEST_CODE as u8 };
        if bytes.len() <= LONGEST_CODE {
            code.bytes[..bytes.len()].copy_from_slice(bytes);
            code.len = bytes.len() as u8;
        } else {
            code.bytes[1..].copy_from_slice(&hash(bytes).to_le_bytes());
        }
        code
    }

    fn as_bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }

    pub(super) fn hash(&self) -> u128 {
        hash(self.as_bytes())
    }
}

fn hash(bytes: &[u8]) -> u128 {
    SipHasher13::new().hash(bytes).as_u128()
}

/// Replaces the bytes from `start` on by their code.
fn shorten(bytes: &mut Vec<u8>, start: usize) {
    if bytes.len() - start > LONGEST_CODE {
        let code = Code::of(&bytes[start..]);
        bytes.truncate(start);
        bytes.extend_from_slice(code.as_bytes());
    }
}

/// What is left to do at some place in the bytes, once the codes of all symbols are known.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    Open(Label),
    /// Ends a member of a set, or an entry of a map.
    EndMember,
    Close,
    /// The symbol with this position among the parts.
    Symbol(u32),
}

/// The values that wait for their parts, one after another.
#[derive(Default)]
pub(super) struct Tape {
    /// The codes of the leaves.
    bytes: Vec<u8>,
    /// Each with the number of bytes before it.
    marks: Vec<(usize, Mark)>,
    /// For `fold`: the codes so far, and the containers that are open. Kept to save allocations.
    folded: Vec<u8>,
    open: Vec<Folding>,
}

/// A container that `fold` has opened.
struct Folding {
    /// Where its label is in the folded bytes.
    start: usize,
    sum_of_members: u128,
}

#[derive(Clone, Copy)]
pub(super) struct Position {
    bytes: usize,
    marks: usize,
}

impl Tape {
    pub(super) fn end(&self) -> Position {
        Position { bytes: self.bytes.len(), marks: self.marks.len() }
    }

    pub(super) fn truncate(&mut self, end: Position) {
        self.bytes.truncate(end.bytes);
        self.marks.truncate(end.marks);
    }

    /// Adds a leaf whose data is `pieces`, back to back.
    pub(super) fn leaf(&mut self, label: Label, pieces: &[&[u8]]) {
        let start = self.bytes.len();
        self.bytes.push(label as u8);
        for piece in pieces {
            self.bytes.extend_from_slice(piece);
        }
        shorten(&mut self.bytes, start);
    }

    pub(super) fn mark(&mut self, mark: Mark) {
        self.marks.push((self.bytes.len(), mark));
    }

    /// Takes off the last value, which begins at `start`, and returns its code.
    pub(super) fn fold(&mut self, start: Position, symbol: &dyn Fn(usize) -> Code) -> Code {
        const BALANCED: &str = "the recorder closes each container once";

        let Self { bytes, marks, folded, open } = self;
        let mut done = start.bytes;
        folded.clear();
        for &(at, mark) in &marks[start.marks..] {
            folded.extend_from_slice(&bytes[done..at]);
            done = at;
            match mark {
                Mark::Open(label) => {
                    open.push(Folding { start: folded.len(), sum_of_members: 0 });
                    folded.push(label as u8);
                }
                Mark::EndMember => {
                    let Folding { start, sum_of_members } = open.last_mut().expect(BALANCED);
                    *sum_of_members = sum_of_members.wrapping_add(hash(&folded[*start + 1..]));
                    folded.truncate(*start + 1);
                }
                Mark::Close => {
                    let Folding { start, sum_of_members } = open.pop().expect(BALANCED);
                    if folded[start] == Label::Unordered as u8 {
                        folded.extend_from_slice(&sum_of_members.to_le_bytes());
                    }
                    folded.push(Label::End as u8);
                    shorten(folded, start);
                }
                Mark::Symbol(part) => folded.extend_from_slice(symbol(part as usize).as_bytes()),
            }
        }
        folded.extend_from_slice(&bytes[done..]);
        let code = Code::of(folded);
        self.truncate(start);
        code
    }
}
