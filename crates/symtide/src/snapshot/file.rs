//! Replacing a file in one step.

use alloc::format;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{self, Path};

/// Has `write` fill a new file beside `path`, and then renames that to `path`.
pub(super) fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    replace_target(path, write)
        .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", path.display())))
}

fn replace_target(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let (target, old) = match fs::metadata(path) {
        Ok(old) if old.is_file() => (fs::canonicalize(path)?, Some(old.permissions())),
        Ok(_) => return Err(io::Error::new(ErrorKind::InvalidInput, "not a regular file")),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        // A link to a file that is yet to be made. A loop of links is not `NotFound`.
        Err(_) => match fs::read_link(path) {
            Ok(link) => return replace_target(&path.with_file_name("").join(link), write),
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
    if let Some(permissions) = old {
        new.as_file().set_permissions(permissions)?;
    }
    new.as_file().sync_all()?;
    new.persist(&target)?;

    // Not every system can sync a directory, and the file is whole either way.
    let _ = File::open(directory).and_then(|directory| directory.sync_all());
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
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
