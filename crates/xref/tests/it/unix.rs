//! Links, special files and pipes.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::support::Tree;

#[test]
fn links_and_loops_of_links_load_nothing_twice() {
    let tree = Tree::new(&[("src/a.rs", "struct Once;")]);
    for (link, target) in [
        ("alias.rs", "src/a.rs"),
        ("again", "src"),
        ("src/up", ".."),
        ("itself", "itself"),
        ("dangling", "nowhere"),
    ] {
        symlink(target, tree.path(link)).unwrap();
    }
    let run = tree.run(&[".", "alias.rs", "again"]);
    run.assert_clean(1);
    assert_eq!(run.list("most used names"), ["1  Once"]);
}

#[test]
fn a_linked_file_has_its_modules_beside_the_link() {
    let tree = Tree::new(&[("store/root.rs", "mod child;"), ("src/child.rs", "")]);
    symlink("../store/root.rs", tree.path("src/lib.rs")).unwrap();
    tree.run(&["src/lib.rs"]).assert_clean(2);
}

#[test]
fn a_fifo_and_a_dangling_link_are_named_and_not_waited_for() {
    let tree = Tree::new(&[("a.rs", "mod pipe;")]);
    assert!(Command::new("mkfifo").arg(tree.path("pipe.rs")).status().unwrap().success());
    symlink("nowhere", tree.path("gone.rs")).unwrap();
    let run = tree.run(&["."]);
    assert_eq!((run.code, run.count("files"), run.problems.len()), (1, 1, 2));
    assert!(run.problems[0].contains("gone.rs: cannot be read: "));
    assert_eq!(run.problems[1], "pipe.rs: not a regular file");
}

#[test]
fn unreadable_files_and_directories_are_named() {
    let tree = Tree::new(&[("a.rs", ""), ("locked.rs", ""), ("shut/b.rs", "")]);
    let set_mode = |mode| {
        for path in ["locked.rs", "shut"] {
            fs::set_permissions(tree.path(path), Permissions::from_mode(mode)).unwrap();
        }
    };
    set_mode(0o000);
    let (run, privileged) = (tree.run(&["."]), File::open(tree.path("locked.rs")).is_ok());
    set_mode(0o700);
    if privileged {
        run.assert_clean(3);
    } else {
        assert_eq!((run.code, run.count("files"), run.problems.len()), (1, 1, 2));
        assert!(run.problems.iter().all(|problem| problem.contains("Permission denied")));
    }
}

/// Other systems may refuse to make such a file.
#[cfg(target_os = "linux")]
#[test]
fn paths_need_not_be_utf8() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let (tree, name) = (Tree::new(&[]), OsStr::from_bytes(b"caf\xe9.rs"));
    tree.write(name, "fn f(x: u8) {}");
    assert_eq!(tree.run(&["."]).list("unused"), ["caf\u{fffd}.rs:1:6: x"]);
    assert!(tree.command(&[]).arg(name).output().unwrap().status.success());
}

#[test]
fn closed_pipes_do_not_change_the_exit_status() {
    let tree = Tree::new(&[("good.rs", ""), ("bad.rs", "fn")]);
    let closed = || std::io::pipe().unwrap().1;
    for (file, code) in [("good.rs", 0), ("bad.rs", 1)] {
        let status = tree.command(&[file]).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(code));
    }
}
