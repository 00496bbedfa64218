//! Saving and loading a described snapshot, against the same one without a description.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use symtide::{RootSchema, Schema, Session, Symbol};

use crate::corpus::generated;
use crate::options::Options;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

/// Each has a name, two types and a list of its own.
const ITEMS: usize = 100_000;

const PLAIN: &str = "symtide, undescribed";
const DESCRIBED: &str = "symtide, described";

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Ty {
    Named(Symbol),
    Fn { parameters: Symbol<[Symbol<Ty>]>, result: Symbol<Ty>, is_pure: bool },
}

#[derive(Serialize, Deserialize)]
struct Item {
    name: Symbol,
    ty: Option<Symbol<Ty>>,
    span: (u32, u32),
}

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let (session, names) = (&Session::new(), generated::distinct_names(ITEMS));
    let (mut types, mut items) = (Vec::new(), Vec::new());
    for (n, name) in names.tokens().enumerate() {
        let name = session.intern(name);
        types.push(session.intern_value(Ty::Named(name)));
        let parameters = session.intern_slice(&[types[n], types[n / 2]]);
        let ty = Ty::Fn { parameters, result: types[n / 3], is_pure: n % 2 == 0 };
        items.push(Item { name, ty: Some(session.intern_value(ty)), span: (n as u32, 20) });
    }
    let save = |schema: &RootSchema<Vec<Item>>| {
        let mut bytes = Vec::new();
        schema.save(session, &items, &mut bytes).map(|()| bytes)
    };

    let plain = Schema::new().table::<Ty>("ty").table::<[Symbol<Ty>]>("list").root("items");
    let described = plain.clone().described();
    let files = [save(&plain)?, save(&described)?];
    let extra = files[1].len() - files[0].len();
    ensure!(extra <= (files[0].len() / 100).max(4096), "the description takes {extra} bytes");

    let (mut saves, mut loads) = (Race::default(), Race::default());
    for (name, schema, file) in [(PLAIN, &plain, &files[0]), (DESCRIBED, &described, &files[1])] {
        saves.add(name, Role::Ours, move || {
            let (bytes, nanos) = work::timed(|| save(schema));
            ensure!(bytes? == *file, "the same calls gave other bytes");
            Ok(nanos / ITEMS as f64)
        });
        loads.add(name, Role::Ours, move || {
            let (loaded, nanos) = work::timed(|| schema.load(&file[..]));
            let ((session, items), mut again) = (loaded?, Vec::new());
            schema.save(&session, &items, &mut again)?;
            ensure!(again == *file, "what was loaded is not what was saved");
            Ok(nanos / ITEMS as f64)
        });
    }
    let races = [("described snapshot, save", saves), ("described snapshot, load", loads)];
    let tables = races.into_iter().map(|(work, race)| {
        let mut table = super::run_generated(race, work, "ns an item", options)?;
        table.compare(work, DESCRIBED, PLAIN, Target::Within(1.25));
        Ok(table)
    });
    tables.collect()
}
