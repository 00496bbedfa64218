//! Reading a snapshot's file, and replacing it in one step. An I/O error names the path.

use alloc::format;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{self, Path};

#[cfg(unix)]
use rustix::io::Errno;

use super::SnapshotError;
use super::frame::{self, Body, Stored};

/// How the name of a temporary file starts. A save that is killed leaves its file behind.
const PREFIX: &str = ".snapshot";

pub(super) fn read(path: &Path) -> Result<Stored, SnapshotError> {
    let mut file = File::open(path).map_err(|error| at(path, &error))?;
    let size = file.metadata().ok().filter(Metadata::is_file).map(|file| file.len());
    frame::read(&mut file, size).map_err(|error| match error {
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

    // std opens and renames the file. On Windows, tempfile's own calls refuse a long path, and a
    // target that a reader has open.
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    if old.is_some() {
        // Private until it has the old file's permissions.
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let new = tempfile::Builder::new().prefix(PREFIX).make_in(directory, |at| options.open(at))?;
    write(new.as_file())?;
    if let Some(old) = old {
        copy_access(&old, new.as_file())?;
    }
    sync(new.as_file())?;
    let mut new = new.into_temp_path();
    fs::rename(&new, &target)?;
    new.disable_cleanup(true);

    // Only on Unix can a directory be opened as a file.
    if cfg!(unix) {
        check_directory_sync(File::open(directory).and_then(|directory| sync(&directory)))?;
    }
    Ok(())
}

/// Whether the system does not do that, or not for this user, as opposed to having failed at it.
fn is_declined(error: &io::Error) -> bool {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};

    // std has no kind for all of these on every system.
    #[cfg(unix)]
    if let Some(number) = Errno::from_io_error(error) {
        if [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY].contains(&number) {
            return true;
        }
    }
    matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
}

/// Whether the system did it. It is no error if it [declined](is_declined).
fn is_done(result: io::Result<()>) -> io::Result<bool> {
    match result {
        Err(error) if is_declined(&error) => Ok(false),
        result => result.map(|()| true),
    }
}

/// Syncs a file as far as its file system can.
fn sync(file: &File) -> io::Result<()> {
    if !is_done(file.sync_all())? {
        // On macOS, std asks for more than `fsync`, and a network share may offer only that.
        #[cfg(unix)]
        is_done(rustix::fs::fsync(file).map_err(Into::into))?;
    }
    Ok(())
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

    let change = |owner, group| is_done(fchown(file, owner, group));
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
    is_done(file.set_permissions(PermissionsExt::from_mode(mode))).map(drop)
}

#[cfg(not(unix))]
fn copy_access(old: &Metadata, file: &File) -> io::Result<()> {
    is_done(file.set_permissions(old.permissions())).map(drop)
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
    #[cfg(unix)]
    fn what_a_file_system_does_not_offer_is_no_error() {
        let outcome = |number: Errno| is_done(Err(number.into())).ok();
        for declined in [Errno::PERM, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL] {
            assert_eq!(outcome(declined), Some(false), "{declined}");
        }
        assert_eq!([outcome(Errno::IO), outcome(Errno::NOSPC)], [None, None]);

        // No system syncs a socket.
        let (socket, _other) = std::os::unix::net::UnixStream::pair().unwrap();
        let file = File::from(std::os::fd::OwnedFd::from(socket));
        assert!(file.sync_all().is_err() && sync(&file).is_ok());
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

    #[test]
    #[cfg_attr(target_family = "wasm", ignore = "needs files")]
    fn a_save_that_is_killed_would_leave_a_file_with_the_stated_prefix() {
        let directory = tempfile::tempdir().unwrap();
        let mut names = alloc::vec::Vec::new();
        let list_directory = |_: &File| {
            names.extend(fs::read_dir(&directory)?.map(|entry| entry.unwrap().file_name()));
            Ok(())
        };
        replace(&directory.path().join("cache"), list_directory).unwrap();
        assert!(matches!(&names[..], [name] if name.to_string_lossy().starts_with(".snapshot")));
    }
}
