//! The error types that a constructor can return with no impl of the user's.

use std::error::Error;

use symtide_registry::{Context, Cycle, Multiton, Registry, Scope};

const MESSAGE: &str =
    r#"cycle of constructors: "a" -> "b" -> "a"; one of them must do without the next"#;

/// The keys borrow, so the conversion cannot ask for `'static`.
fn ring<'k, E: From<Cycle<&'k str>>>(keys: [&'k str; 2]) -> E {
    let registry = Registry::<&str, ()>::new();
    let ask =
        |key, then: &dyn Fn() -> Result<(), E>| registry.get_or_try_init(key, |_| then()).copied();
    ask(&keys[0], &|| ask(&keys[1], &|| ask(&keys[0], &|| Ok(())))).unwrap_err()
}

#[test]
fn a_string_names_the_keys_of_a_cycle() {
    assert_eq!(ring::<String>([&String::from("a"), "b"]), MESSAGE);
}

#[test]
fn a_multiton_can_fail_with_a_string() {
    #[derive(Debug)]
    struct Selfish;
    impl Multiton for Selfish {
        type Key = u8;
        type Error = String;

        fn build(key: &u8, scope: Context<'_, Self>) -> Result<Self, String> {
            scope.get_or_try_init::<Self>(key).map(|_| Selfish)
        }
    }
    assert!(Scope::new().get_or_try_init::<Selfish>(&7).unwrap_err().contains("Selfish(7)"));
}

#[cfg(feature = "std")]
#[test]
fn an_io_error_names_the_keys_of_a_cycle() {
    let error = ring::<std::io::Error>([&String::from("a"), "b"]);
    assert_eq!((error.kind(), &*error.to_string()), (std::io::ErrorKind::Deadlock, MESSAGE));
}

#[cfg(all(feature = "std", not(target_family = "wasm")))]
#[test]
#[allow(clippy::redundant_closure)] // `fs::read` itself is not generic over the key's lifetime.
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_constructor_can_read_a_file() {
    use std::path::{Path, PathBuf};
    use std::{fs, io};

    use symtide_registry::{SyncRegistry, WeakRegistry};

    let path = &*Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml");
    let (plain, shared) = (Registry::<PathBuf, _>::new(), SyncRegistry::<PathBuf, _>::new());
    let bytes = plain.get_or_try_init(path, |path| fs::read(path)).unwrap();
    let weak = WeakRegistry::new().get_or_try_init(path, |path| fs::read(path)).unwrap();
    assert!(bytes.starts_with(b"[package]") && *weak == *bytes);
    let missing = shared.get_or_try_init(Path::new("missing"), |path| fs::read(path));
    assert_eq!(missing.unwrap_err().kind(), io::ErrorKind::NotFound);
}

/// Each of these leaves a type to inference, which a new `From` impl could have made ambiguous.
#[test]
fn types_are_still_inferred_around_the_conversions() {
    let registry = Registry::new();
    let cycle: Cycle<_> = registry
        .get_or_try_init(&1_u8, |key| registry.get_or_try_init(key, |_| Ok(2_u8)).copied())
        .unwrap_err();
    let boxed: Box<dyn Error> = cycle.clone().into();
    let wrapped = std::io::Error::other(cycle.clone());
    assert!(wrapped.get_ref().is_some_and(|inner| inner.is::<Cycle<u8>>()));
    let same = || -> Result<_, Cycle<_>> { Ok(*registry.get_or_try_init(&2, |_| Err(cycle))?) };
    let text = || -> Result<u8, String> { Ok(same().map_err(|cycle| cycle.to_string())? + 1) };
    assert_eq!(text(), Err(boxed.to_string()));
}
