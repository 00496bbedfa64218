//! Saving to a path.

use std::fs::{self, File};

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
