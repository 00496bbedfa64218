//! Reading a snapshot's file, and replacing it in one step. An I/O error names the path.

use alloc::format;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{self, Path};

use super::SnapshotError;
use super::frame::{self, Body, Stored};

pub(super) fn read(path: &Path) -> Result<Stored, SnapshotError> {
    let mut file = File::open(path).map_err(|error| at(path, &error))?;
    frame::read(&mut file).map_err(|error| match error {
        SnapshotError::Io(error) => at(path, &error).into(),
        error => error,
    })
}

pub(super) fn write(body: &Body, path: &Path) -> Result<(), SnapshotError> {
    Ok(replace(path, |mut file| frame::write(body, &mut file)).map_err(|error| at(path, &error))?)
}

fn at(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

/// Has `write` fill a new file beside `path`, and then renames that to `path`.
fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let (target, old) = match fs::metadata(path) {
        Ok(old) if old.is_file() => (fs::canonicalize(path)?, Some(old)),
        Ok(_) => return Err(io::Error::new(ErrorKind::InvalidInput, "not a regular file")),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        // A link to a file that is yet to be made. A loop of links is not `NotFound`.
        Err(_) => match fs::read_link(path) {
            Ok(link) => return replace(&path.with_file_name("").join(link), write),
            Err(_) => (path::absolute(path)?, None),
        },
    };
    let directory = target.parent().ok_or(ErrorKind::InvalidInput)?;

    let mut options = tempfile::Builder::new();
    #[cfg(unix)]
    if old.is_none() {
        // As `File::create` has it, less the umask. A temporary file would be private.
        options.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let new = options.prefix(".snapshot").tempfile_in(directory)?;
    write(new.as_file())?;
    if let Some(old) = old {
        copy_access(&old, new.as_file())?;
    }
    new.as_file().sync_all()?;
    new.persist(&target)?;

    // Only on Unix can a directory be opened as a file.
    if cfg!(unix) {
        check_directory_sync(File::open(directory).and_then(|directory| directory.sync_all()))?;
    }
    Ok(())
}

/// Whether the system does not do that, or not for this user, as opposed to having failed at it.
fn is_declined(error: &io::Error) -> bool {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};

    matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
}

fn check_directory_sync(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| {
        let cause = format!("replaced, but a crash may undo that: syncing its directory: {error}");
        if is_declined(&error) { Ok(()) } else { Err(io::Error::new(error.kind(), cause)) }
    })
}

#[cfg(unix)]
fn copy_access(old: &Metadata, file: &File) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let change = |owner, group| match fchown(file, owner, group) {
        Err(error) if is_declined(&error) => Ok(false),
        result => result.map(|()| true),
    };
    let (new, mut mode) = (file.metadata()?, old.mode());
    // One at a time: a user who may not give a file away may still choose among their groups.
    if new.gid() != old.gid() && !change(None, Some(old.gid()))? {
        // Another group gets no more than everyone had.
        mode &= !0o2070 | (mode & 0o7) << 3;
    }
    if new.uid() != old.uid() && !change(Some(old.uid()), None)? {
        mode &= !0o4000;
    }
    // Last, because a change of owner clears some bits.
    file.set_permissions(PermissionsExt::from_mode(mode))
}

#[cfg(not(unix))]
fn copy_access(old: &Metadata, file: &File) -> io::Result<()> {
    file.set_permissions(old.permissions())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_directory_that_fails_to_sync_is_an_error_unless_it_cannot_be_synced() {
        let check = |kind: ErrorKind| check_directory_sync(Err(kind.into()));
        assert!(check(ErrorKind::Unsupported).is_ok() && check(ErrorKind::InvalidInput).is_ok());
        let error = check(ErrorKind::StorageFull).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StorageFull);
        assert!(format!("{error}").starts_with("replaced, but"));
    }

    #[test]
    #[cfg_attr(target_family = "wasm", ignore = "needs files")]
    fn a_write_that_fails_halfway_leaves_only_the_old_file() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("cache");
        fs::write(&path, "old").unwrap();
        let error = replace(&path, |mut file| {
            file.write_all(b"half")?;
            Err(ErrorKind::StorageFull.into())
        });
        assert_eq!(error.unwrap_err().kind(), ErrorKind::StorageFull);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
    }
}
