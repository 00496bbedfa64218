//! Saving to a path, and loading from one.

use std::fs::{self, File};
use std::io::ErrorKind;

use symtide::SnapshotError;

use super::*;

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_save_replaces_the_file_and_a_failed_one_does_not() {
    let directory = tempfile::tempdir().unwrap();
    let (path, session) = (directory.path().join("cache"), sample());
    fs::write(&path, "old").unwrap();
    assert!(Schema::new().save_to_path(&session, &path).is_err());
    assert_eq!(fs::read(&path).unwrap(), b"old");

    schema().save_to_path(&session, &path).unwrap();
    assert_eq!(contents(&schema().load(File::open(&path).unwrap()).unwrap()), contents(&session));
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_bad_path_is_named() {
    let directory = tempfile::tempdir().unwrap();
    for path in [directory.path().to_owned(), directory.path().join("missing/cache")] {
        let message = schema().save_to_path(&sample(), &path).unwrap_err().to_string();
        assert!(message.contains(path.to_str().unwrap()), "{message}");
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_file_loads_from_its_path_with_and_without_a_root_or_a_builder() {
    let directory = tempfile::tempdir().unwrap();
    let (path, session) = (directory.path().join("cache"), sample());
    let builder = |keywords| Session::builder().keywords(keywords);

    schema().save_to_path(&session, &path).unwrap();
    for loaded in
        [schema().load_from_path(&path), schema().load_from_path_with(builder(KEYWORDS), &path)]
    {
        assert_eq!(contents(&loaded.unwrap()), contents(&session));
    }
    let refused = schema().load_from_path_with(builder(&["if"]), &path);
    assert!(matches!(refused, Err(SnapshotError::KeywordsDiffer { .. })));

    let rooted = schema().described().root::<Symbol>("main");
    rooted.save_to_path(&session, &session.intern("größe"), &path).unwrap();
    for loaded in
        [rooted.load_from_path(&path), rooted.load_from_path_with(builder(KEYWORDS), &path)]
    {
        let (loaded, root) = loaded.unwrap();
        assert_eq!((contents(&loaded), loaded.resolve(root)), (contents(&session), "größe"));
    }
    let refused = rooted.load_from_path_with(builder(&["if"]), &path);
    assert!(matches!(refused, Err(SnapshotError::KeywordsDiffer { .. })));

    fs::write(&path, "").unwrap();
    assert!(matches!(rooted.load_from_path(&path), Err(SnapshotError::Truncated { .. })));
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_path_that_cannot_be_read_is_named_and_keeps_its_kind_of_error() {
    let directory = tempfile::tempdir().unwrap();
    // On Unix a directory opens, and then fails to be read.
    for (path, is_missing) in
        [(directory.path().into(), false), (directory.path().join("no"), true)]
    {
        let rooted = schema().root::<u32>("main").load_from_path(&path);
        for error in [schema().load_from_path(&path).unwrap_err(), rooted.unwrap_err()] {
            assert!(!error.is_outdated());
            assert!(error.to_string().contains(path.to_str().unwrap()), "{error}");
            let SnapshotError::Io(error) = error else { panic!("{error}") };
            assert_eq!(error.kind() == ErrorKind::NotFound, is_missing);
        }
    }
}

#[cfg(unix)]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn permissions_and_links_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let directory = tempfile::tempdir().unwrap();
    let [plain, cache, link] = ["plain", "cache", "link"].map(|name| directory.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    File::create(&plain).unwrap();
    symlink("cache", &link).unwrap();
    schema().save_to_path(&Session::new(), &link).unwrap();
    assert_eq!(mode(&cache), mode(&plain));

    fs::set_permissions(&cache, PermissionsExt::from_mode(0o640)).unwrap();
    schema().save_to_path(&sample(), &link).unwrap();
    assert_eq!(mode(&cache), 0o640);
    assert!(link.is_symlink());
    assert_eq!(fs::read(&cache).unwrap(), saved(&sample()));
}

#[cfg(unix)]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_read_only_file_is_replaced_and_keeps_its_owner_and_group() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("cache");
    fs::write(&path, "old").unwrap();
    // Only root may give a file away. For others it stays their own.
    let _ = chown(&path, Some(1234), Some(5678));
    fs::set_permissions(&path, PermissionsExt::from_mode(0o440)).unwrap();
    let access = || fs::metadata(&path).map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
    let before = access();
    schema().save_to_path(&sample(), &path).unwrap();
    assert_eq!(access(), before);
    assert_eq!(fs::read(&path).unwrap(), saved(&sample()));
}
