//! The program that `cargo xtask package` builds outside the checkout.

use symtide::{Schema, Session, Symbol};
use symtide_registry::Registry;

symtide::keywords! { pub mod kw { FN = "fn" } }

#[derive(Clone, Debug, PartialEq, Eq, Hash, symtide::Remap)]
enum Ty {
    Named(Symbol),
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let session = Session::builder().keywords(kw::ALL).build();
    assert_eq!(session.intern("fn"), kw::FN);
    let main: Symbol = session.intern_range("fn main", 3..7);
    assert_eq!(session.resolve(main), "main");

    let mut bytes = Vec::new();
    Schema::new().save(&session, &mut bytes)?;
    let loaded = Schema::new().load(&bytes[..])?;
    assert_eq!(loaded.get("main").map(Symbol::index), Some(main.index()));

    let other = Session::builder().keywords(kw::ALL).build();
    let mut ty = session.intern_value(Ty::Named(main));
    other.import(&session, &mut ty);
    assert_eq!(*other.resolve(ty), Ty::Named(other.intern("main")));

    let lengths: Registry<String, usize> = Registry::new();
    assert_eq!(*lengths.get_or_init("main", |key: &String| key.len()), 4);
    assert_eq!(lengths.get("main"), Some(&4));

    let stack = corosensei::stack::DefaultStack::new(1 << 20)?;
    corosensei::on_stack(stack, || {
        let (schema, mut bytes) = (Schema::new().described().root::<Symbol>("main"), Vec::new());
        schema.save(&loaded, &loaded.intern("main"), &mut bytes)?;
        schema.load(&bytes[..]).map(|(loaded, main)| assert_eq!(loaded.resolve(main), "main"))
    })?;

    println!("both libraries and the internal crates work from outside");
    Ok(())
}
