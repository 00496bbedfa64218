//! A weak registry whose instances own a lock file, so a successor must wait for its permit.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex};
use symtide_registry::WeakRegistry;

static IN_USE: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static RELEASED: Condvar = Condvar::new();

struct Permit(PathBuf);

impl Permit {
    /// Waits until nobody has the permit for `path`.
    fn take(path: &Path) -> Self {
        let in_use = IN_USE.lock().unwrap();
        RELEASED.wait_while(in_use, |in_use| in_use.contains(path)).unwrap().insert(path.into());
        Permit(path.into())
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        IN_USE.lock().unwrap().remove(&self.0);
        RELEASED.notify_all();
    }
}

struct Database {
    permit: Permit, // fields drop after `drop` and in order, so keep this one last
}

impl Drop for Database {
    fn drop(&mut self) {
        std::thread::yield_now(); // closing takes a while
        fs::remove_file(&self.permit.0).unwrap();
    }
}

#[test]
fn a_successor_waits_until_the_lock_file_is_gone() {
    let databases: WeakRegistry<PathBuf, Database> = WeakRegistry::new();
    let open = |lock_file: &Path| {
        databases.get_or_try_init(lock_file, |path| {
            let permit = Permit::take(path);
            File::create_new(path).map(|_| Database { permit }) // fails if the file is still there
        })
    };

    let folder = tempfile::tempdir().unwrap();
    let lock_file = folder.path().join("db.lock");
    std::thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(|| (0..200).for_each(|_| drop(open(&lock_file).unwrap())));
        }
    });
    assert!(!lock_file.exists());
}
