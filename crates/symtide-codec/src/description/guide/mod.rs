//! Follows the decoder through a description.
//!
//! Each part remembers the last request that it served. So all but the first request at a place
//! cost a comparison of a few addresses.

mod outcome;
mod variants;

use std::any::TypeId;
use std::fmt::Display;
use std::ptr;

use serde::de::Error as _;

pub(crate) use self::variants::{VariantId, VariantReader};
use super::change::{Change, Location};
use super::check::Checker;
use super::explore::Explorer;
use super::graph::{Description, PartId, ShapeId, TopId};
use super::origin::Identity;
use super::record::Recorder;
use super::request::{Name, NameList, Named, Request, ShapeKind};
use super::samples::Samples;
use crate::Error;
use crate::input::Input;
use crate::trace::TableType;

/// The name of each table of a schema.
pub type TableNames = Vec<(TypeId, String)>;

enum Role {
    Record(Recorder),
    Check(Checker),
}

/// The last request that a part served.
#[derive(Clone, Copy)]
struct Served {
    /// The request's kind, if a repeat of it needs nothing done.
    quick: Option<ShapeKind>,
    held: Name,
    request: Request,
    table: Option<fn() -> TableType>,
    /// Which of the part's uses it was, unless there has been no request yet.
    position: Option<usize>,
    shape: ShapeId,
    /// The shape's first part, and how far the part moves for each item.
    items: (PartId, usize),
    /// If the part is a variant: the list that it was found in, and what its reader is given.
    variant: Option<(NameList, VariantId)>,
}

const UNUSED: Served = Served {
    quick: None,
    held: "",
    request: Request::new(ShapeKind::Nothing, ""),
    table: None,
    position: None,
    shape: 0,
    items: (0, 0),
    variant: None,
};

/// An open container.
#[derive(Clone, Copy)]
struct Frame {
    /// The part that the container is in.
    outer: PartId,
    next: PartId,
    stride: usize,
}

/// Why a value cannot be used, even if its `Deserialize` swallows the error.
enum Halt {
    Changed(Change),
    Refused(String),
}

impl Halt {
    #[cold]
    fn error(&self, input: &mut Input<'_>) -> Error {
        match self {
            Self::Changed(_) => Error::custom("its type has changed"),
            Self::Refused(cause) => input.fail(cause),
        }
    }
}

/// Records the requests that a [`Decoder`](crate::Decoder) is given, or checks them.
///
/// | to | make it with | before each value | at the end |
/// | --- | --- | --- | --- |
/// | save | [`recording`](Self::recording) | [`start_value`](Self::start_value) | [`into_bytes`](Self::into_bytes) |
/// | load | [`checking`](Self::checking) | the same | [`verdict`](Self::verdict), and then [`expect_items`](Self::expect_items) |
pub struct Guide {
    description: Description,
    tables: TableNames,
    role: Role,
    /// Invents the input, if there is one.
    explorer: Option<Explorer>,
    /// For each part.
    served: Vec<Served>,
    /// For each top, what its values so far give for `Top::detours`.
    detours: Vec<u32>,
    /// For each top, how many items the sequences and maps of its values so far have.
    items: Vec<usize>,
    /// For a search, if one may be needed.
    samples: Option<Samples>,
    /// The first place met that has several uses. From there on, a change may go unseen for a while.
    first_choice: Option<Location>,

    // The value that is being read.
    top: TopId,
    index: usize,
    value_detours: u32,
    frames: Vec<Frame>,
    part: PartId,
    /// The `type_name` of what the part holds, or empty.
    held: Name,
    /// Whether the part has yet to get its request.
    is_waiting: bool,
    halt: Option<Halt>,
    /// Where the error that is on its way out arose.
    failed_at: Option<Location>,
}

impl Guide {
    fn new(description: Description, tables: TableNames, role: Role) -> Self {
        let mut guide = Self {
            description,
            tables,
            role,
            explorer: None,
            served: Vec::new(),
            detours: Vec::new(),
            items: Vec::new(),
            samples: None,
            first_choice: None,
            top: 0,
            index: 0,
            value_detours: 0,
            frames: Vec::new(),
            part: 0,
            held: "",
            is_waiting: false,
            halt: None,
            failed_at: None,
        };
        guide.catch_up();
        guide
    }

    /// One that builds a description.
    pub fn recording(tables: TableNames) -> Self {
        Self::new(Description::new(), tables, Role::Record(Recorder::default()))
    }

    /// One that compares with `description`. With `wants_exact_names`, no type may have been renamed.
    pub fn checking(description: Description, tables: TableNames, wants_exact_names: bool) -> Self {
        let role = Role::Check(Checker::new(wants_exact_names));
        let samples = (!wants_exact_names).then(Samples::default);
        Self { samples, ..Self::new(description, tables, role) }
    }

    /// Makes room for what the description has gained.
    fn catch_up(&mut self) {
        self.served.resize(self.description.parts.len(), UNUSED);
        self.detours.resize(self.description.tops.len(), 0);
        self.items.resize(self.description.tops.len(), 0);
    }

    /// Finds a table or the root, or adds it to a description that is being recorded.
    pub fn top(&mut self, is_root: bool, name: &str) -> Result<TopId, Error> {
        let top = match (self.description.top(is_root, name), &mut self.role) {
            (Some(top), _) => Ok(top),
            (None, Role::Record(recorder)) => {
                recorder.add_top(&mut self.description, is_root, name)
            }
            (None, Role::Check(_)) => Err("the description lacks it"),
        };
        self.catch_up();
        top.map_err(Error::custom)
    }

    /// Whether any value of a table was saved as a sequence.
    pub fn has_sequences(&self, top: TopId) -> bool {
        let Description { tops, parts, shapes, .. } = &self.description;
        parts[tops[top].part]
            .uses
            .iter()
            .any(|found| shapes[found.shape].kind == ShapeKind::Sequence)
    }

    /// Starts on a value whose `type_name` is `rust`. It may be the same one again.
    #[inline]
    pub fn start_value(&mut self, top: TopId, index: usize, rust: Name) {
        if index == 0 {
            (self.detours[top], self.items[top]) = (0, 0);
        }
        (self.top, self.index, self.value_detours) = (top, index, 0);
        (self.part, self.held, self.is_waiting) = (self.description.tops[top].part, rust, true);
        self.frames.clear();
        if self.halt.is_some() || self.failed_at.is_some() {
            (self.halt, self.failed_at) = (None, None);
        }
    }

    /// Ends a value whose sequences and maps had so many `items`.
    #[inline]
    pub(crate) fn end_value(&mut self, items: usize, input: &mut Input<'_>) -> Result<(), Error> {
        self.leave_part(input);
        self.items[self.top] = self.items[self.top].wrapping_add(items);
        self.detours[self.top] = self.detours[self.top].wrapping_add(self.value_detours);
        self.halt.as_ref().map_or(Ok(()), |halt| Err(halt.error(input)))
    }

    #[inline]
    pub(crate) fn leaf(&mut self, kind: ShapeKind, input: &mut Input<'_>) -> Result<(), Error> {
        if self.is_repeat(kind) { Ok(()) } else { self.meet(&Request::new(kind, ""), None, input) }
    }

    #[inline]
    pub(crate) fn symbol(
        &mut self,
        table: fn() -> TableType,
        input: &mut Input<'_>,
    ) -> Result<(), Error> {
        // Functions at one address give one result.
        let is_same = |served: fn() -> TableType| ptr::fn_addr_eq(served, table);
        if self.is_repeat(ShapeKind::Symbol) && self.served[self.part].table.is_some_and(is_same) {
            return Ok(());
        }
        self.meet(&Request::new(ShapeKind::Symbol, ""), Some(table), input)
    }

    #[inline]
    pub(crate) fn ask(&mut self, request: &Request, input: &mut Input<'_>) -> Result<(), Error> {
        if self.is_repeat(request.kind) && self.served[self.part].request.is(request) {
            return Ok(());
        }
        self.meet(&{ *request }, None, input)
    }

    #[inline]
    fn is_repeat(&mut self, kind: ShapeKind) -> bool {
        self.is_waiting = false;
        let served = &self.served[self.part];
        served.quick == Some(kind) && ptr::eq(served.held, self.held)
    }

    /// Enters the container that was just asked for.
    #[inline]
    pub(crate) fn open(&mut self) {
        let (next, stride) = self.served[self.part].items;
        self.frames.push(Frame { outer: self.part, next, stride });
    }

    /// In a search, picks a field of the struct that was just opened, to be read alone.
    #[inline]
    pub(crate) fn lone_field(&mut self) -> Option<usize> {
        let (explorer, served) = (self.explorer.as_mut()?, &self.served[self.part]);
        let field = explorer.lone_field(served.shape, served.request.names.len())?;
        self.frames.last_mut()?.next += field;
        Some(field)
    }

    /// Takes note that the lone field was read.
    pub(crate) fn end_lone_field(&mut self) {
        self.explorer.iter_mut().for_each(Explorer::arrive);
    }

    /// Names the Rust type that the next request is for.
    #[inline]
    pub(crate) fn hold(&mut self, rust: Name) {
        self.held = rust;
    }

    /// Moves to the container's next item, or to a map's next key.
    #[inline]
    pub(crate) fn next_item(&mut self, rust: Name, input: &mut Input<'_>) {
        self.leave_part(input);
        let Some(frame) = self.frames.last_mut() else { return };
        (self.part, self.held, self.is_waiting) = (frame.next, rust, true);
        frame.next += frame.stride;
    }

    /// Moves to a map's next value.
    pub(crate) fn next_value(&mut self, rust: Name, input: &mut Input<'_>) {
        self.next_item(rust, input);
        self.part += 1;
    }

    #[inline]
    fn leave_part(&mut self, input: &mut Input<'_>) {
        if self.is_waiting {
            self.mark(ShapeKind::Nothing, input);
        }
    }

    /// Stands in for a request that was not made. An error halts the value all the same.
    #[cold]
    fn mark(&mut self, kind: ShapeKind, input: &mut Input<'_>) {
        let _ = self.leaf(kind, input);
    }

    #[inline]
    pub(crate) fn close(&mut self, is_read: bool, has_more: bool, input: &mut Input<'_>) {
        if !is_read
            || has_more
            || self.is_waiting
            || self.failed_at.is_some()
            || self.explorer.is_some()
        {
            self.close_with_care(is_read, has_more, input);
        }
        if let Some(frame) = self.frames.pop() {
            self.part = frame.outer;
        }
    }

    #[cold]
    fn close_with_care(&mut self, is_read: bool, has_more: bool, input: &mut Input<'_>) {
        if !is_read {
            self.is_waiting = false;
            if self.failed_at.is_none() {
                self.failed_at = Some(self.location());
            }
            return;
        }
        self.failed_at = None;
        self.leave_part(input);
        let owner = self.description.parts[self.part].owner;
        if let (Some(explorer), Some(owner), Some((_, id))) =
            (&mut self.explorer, owner, self.served[self.part].variant)
        {
            explorer.end_variant(owner, id.number as usize);
        }
        if has_more {
            self.next_item("", input);
            self.mark(ShapeKind::Unread, input);
        }
    }

    fn location(&self) -> Location {
        locate(self.top, &self.frames, self.part)
    }

    fn stop(&mut self, halt: Halt, input: &mut Input<'_>) -> Error {
        let error = halt.error(input);
        self.halt.get_or_insert(halt);
        error
    }

    fn refuse(&mut self, cause: impl Display, input: &mut Input<'_>) -> Error {
        self.stop(Halt::Refused(format!("{cause}")), input)
    }

    /// Serves a request that is not known to be the part's last one again.
    #[cold]
    fn meet(
        &mut self,
        request: &Request,
        table: Option<fn() -> TableType>,
        input: &mut Input<'_>,
    ) -> Result<(), Error> {
        let (served, table_type) = (self.served[self.part], table.map(|table| table()));
        // One string can have many addresses.
        let is_same = (served.request, served.held) == (*request, self.held)
            && served.table.map(|table| table()) == table_type;
        let position = match served.position.filter(|_| is_same) {
            Some(position) => position,
            None => {
                self.find_use(request, table_type, input).map_err(|halt| self.stop(halt, input))?
            }
        };
        let uses = &self.description.parts[self.part].uses;
        let shape = uses[position].shape;
        if uses.len() > 1 && self.first_choice.is_none() {
            self.first_choice = Some(self.location());
        }
        self.served[self.part] = Served {
            quick: (position == 0 && self.explorer.is_none()).then_some(request.kind),
            held: self.held,
            request: *request,
            table,
            position: Some(position),
            shape,
            items: (self.description.shapes[shape].first, request.kind.has_part_for_each().into()),
            variant: served.variant,
        };
        if position > 0 {
            let detour = [self.index, input.offset(), self.frames.len(), position];
            let sum = crc32fast::hash(detour.map(|it| (it as u64).to_le_bytes()).as_flattened());
            self.value_detours = self.value_detours.wrapping_add(sum);
        }
        let reader = self.reader();
        if let Some(explorer) = &mut self.explorer {
            let sample = explorer.sample(reader, request.kind, shape);
            input.seek(sample.ok_or_else(|| Error::custom("it does not end"))?);
        }
        Ok(())
    }

    /// The `type_name` of the innermost type that is known to make the present request.
    fn reader(&self) -> Name {
        match (self.held, self.frames.last()) {
            ("", Some(frame)) => self.served[frame.outer].request.rust,
            (held, _) => held,
        }
    }

    fn find_use(
        &mut self,
        request: &Request,
        table: Option<TableType>,
        input: &Input<'_>,
    ) -> Result<usize, Halt> {
        let (held, reader) = (self.held, self.reader());
        let Identity { label, origin } = Identity::of(held, request);
        // A standard type takes what can be invented.
        if let Some(samples) = &mut self.samples {
            if request.kind.is_scalar() && (held.is_empty() || !label.is_empty()) {
                samples.keep(reader, request.kind, input.rest());
            }
        }

        let Self { description, part, .. } = self;
        let name = table.map_or(request.name, |table| {
            let entry = self.tables.iter().find(|(id, _)| *id == table.id);
            entry.map_or(table.name, |(_, name)| name)
        });
        let named = Named { request, name, held, label: &label, origin: &origin };
        let location = || locate(self.top, &self.frames, *part);
        let position = match &mut self.role {
            Role::Record(recorder) => match description.find_use(*part, &named, true) {
                Some(position) => Ok(position),
                None => recorder
                    .add_use(description, *part, &named)
                    .map_err(|it| Halt::Refused(it.into())),
            },
            Role::Check(checker) => checker
                .find_use(description, *part, &named, &location)
                .ok_or_else(|| Halt::Changed(Change::of_form(description, location(), &named))),
        };
        self.catch_up();
        position
    }
}

fn locate(top: TopId, frames: &[Frame], part: PartId) -> Location {
    Location { top, path: frames.iter().map(|frame| frame.outer).chain([part]).collect() }
}
