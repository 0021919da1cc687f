//! `save` leaves the old file or the new one, whole, and nothing else.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{fs, thread};

use instruct_index::{FileError, Set};
use tempfile::TempDir;

use crate::{assert_fails, keys_of};

fn save(key: &str, path: &Path) -> Result<(), FileError> {
    Set::<str>::from_iter([key]).save(path)
}

fn saved(path: &Path) -> Vec<String> {
    keys_of(&Set::<str>::load(path).unwrap())
}

/// A directory with one file, which holds the key "old".
fn old_file() -> (TempDir, PathBuf) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("index");
    save("old", &path).unwrap();
    (directory, path)
}

fn files_in(directory: &TempDir) -> usize {
    fs::read_dir(directory).unwrap().count()
}

#[test]
fn racing_saves_show_a_reader_only_whole_files() {
    let (directory, path) = old_file();
    thread::scope(|scope| {
        for key in ["elm", "oak"] {
            let path = &path;
            scope.spawn(move || {
                for _ in 0..10 {
                    save(key, path).unwrap();
                    let keys = saved(path);
                    assert!(keys == ["elm"] || keys == ["oak"]);
                }
            });
        }
    });
    assert_eq!(files_in(&directory), 1);
}

#[test]
fn a_path_that_cannot_be_a_file_is_an_error_that_leaves_nothing() {
    let (directory, path) = old_file();
    assert_fails!(save("new", directory.path()), FileError::Io(e) if e.kind() == ErrorKind::IsADirectory);
    for bad in ["missing/index", "missing/", "index/below"] {
        assert_fails!(save("new", &directory.path().join(bad)), FileError::Io(_));
    }
    assert_eq!(saved(&path), ["old"]);
    assert_eq!(files_in(&directory), 1);
}

#[cfg(unix)]
mod unix {
    use std::env;
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
    use std::os::unix::net::UnixListener;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, ExitStatus};

    use super::*;

    fn mode(path: &Path) -> u32 {
        fs::metadata(path).unwrap().permissions().mode() & 0o7777
    }

    #[test]
    fn a_new_file_has_the_usual_permissions_and_a_replaced_one_keeps_its_own() {
        let (directory, path) = old_file();
        let plain = directory.path().join("plain");
        fs::write(&plain, "").unwrap();
        assert_eq!(mode(&path), mode(&plain));
        for kept in [0o600, 0o666, 0o440] {
            fs::set_permissions(&path, fs::Permissions::from_mode(kept)).unwrap();
            save("new", &path).unwrap();
            assert_eq!(mode(&path), kept);
        }
    }

    #[test]
    fn links_are_followed_even_to_a_file_that_is_not_there() {
        let (directory, path) = old_file();
        let at = |name| directory.path().join(name);
        fs::create_dir(at("links")).unwrap();
        symlink("../index", at("links/near")).unwrap();
        symlink(at("links/near"), at("far")).unwrap();
        save("new", &at("far")).unwrap();
        assert_eq!(saved(&path), ["new"]);

        fs::remove_file(&path).unwrap();
        save("newer", &at("far")).unwrap();
        assert_eq!(saved(&path), ["newer"]);
        assert!(at("far").is_symlink() && at("links/near").is_symlink());

        symlink("loop", at("loop")).unwrap();
        assert_fails!(save("new", &at("loop")), FileError::Io(_));
    }

    #[test]
    fn a_special_file_is_not_replaced() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("socket");
        let _socket = UnixListener::bind(&path).unwrap();
        assert_fails!(save("new", &path), FileError::Io(e) if e.kind() == ErrorKind::InvalidInput);
        assert!(fs::metadata(&path).unwrap().file_type().is_socket());
    }

    #[test]
    fn the_longest_file_name_works() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("n".repeat(255));
        save("new", &path).unwrap();
        assert_eq!(saved(&path), ["new"]);
    }

    const IN_CHILD: &str = "INSTRUCT_TEST_CHILD";

    /// Runs [`a_save_that_runs_out_of_room_keeps_the_old_file`] in `directory`, in a process
    /// whose files may have one block. A write past it kills the process with `SIGXFSZ`, or fails
    /// as on a full disk if `prelude` ignores that signal.
    fn save_without_room(directory: &TempDir, prelude: &str) -> ExitStatus {
        let script = format!("{prelude}; ulimit -c 0; ulimit -f 1; exec \"$0\" \"$1\"");
        let mut child = Command::new("sh");
        child.args(["-c", &script]).arg(env::current_exe().unwrap());
        child.arg("a_save_that_runs_out_of_room_keeps_the_old_file");
        child
            .env(IN_CHILD, "1")
            .current_dir(directory)
            .output()
            .unwrap()
            .status
    }

    #[test]
    fn a_save_that_runs_out_of_room_keeps_the_old_file() {
        if env::var_os(IN_CHILD).is_some() {
            let result = save(&"new".repeat(1000), Path::new("index"));
            assert_fails!(result, FileError::Io(e) if e.kind() == ErrorKind::FileTooLarge);
            save("small enough", Path::new("other")).unwrap();
            return;
        }
        let (directory, path) = old_file();
        assert!(save_without_room(&directory, "trap '' XFSZ").success());
        assert_eq!(saved(&path), ["old"]);
        assert_eq!(saved(&directory.path().join("other")), ["small enough"]);
        assert_eq!(files_in(&directory), 2);
    }

    #[test]
    fn a_process_killed_in_mid_write_keeps_the_old_file() {
        let (directory, path) = old_file();
        assert!(save_without_room(&directory, "true").signal().is_some());
        assert_eq!(saved(&path), ["old"]);

        let mut files = fs::read_dir(&directory)
            .unwrap()
            .map(|file| file.unwrap().path());
        let left = files
            .find(|file| *file != path)
            .expect("it died while writing");
        assert_fails!(Set::<str>::load(&left), FileError::Cut);
        assert_eq!(mode(&left), 0o600);

        // A later save clears it away, but not while its writer holds the lock, nor anybody else's file.
        let writer = fs::File::open(&left).unwrap();
        writer.lock().unwrap();
        fs::write(directory.path().join(".instruct-notes.tmp"), "mine").unwrap();
        save("new", &path).unwrap();
        assert_eq!(
            (saved(&path), files_in(&directory)),
            (vec!["new".into()], 3)
        );
        writer.unlock().unwrap();
        save("new", &path).unwrap();
        assert!(!left.exists() && files_in(&directory) == 2);
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::{File, Permissions};
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

    use rustix::fs::{XattrFlags, getxattr, setxattr};
    use rustix::io::Errno;
    use rustix::process::{Gid, Uid, geteuid};
    use rustix::thread::{set_thread_gid, set_thread_groups, set_thread_uid};

    use super::*;

    const NOBODY: u32 = 65_534;
    const ACCESS: &str = "system.posix_acl_access";
    const DEFAULT: &str = "system.posix_acl_default";

    fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    }

    /// Runs `work` on a thread that permissions bind, as they do not bind root.
    fn unprivileged(work: impl FnOnce() + Send) {
        thread::scope(|scope| {
            scope.spawn(|| {
                if geteuid().is_root() {
                    set_thread_groups(&[]).unwrap();
                    set_thread_gid(Gid::from_raw(NOBODY)).unwrap();
                    set_thread_uid(Uid::from_raw(NOBODY)).unwrap();
                }
                work();
            });
        });
    }

    /// Lets the owner and one more user read and write, and says whether the file system can.
    fn share_with_one_user(path: &Path, attribute: &str) -> bool {
        // The owner, a user, the group, the mask and the others, as the kernel numbers them.
        let entries = [
            (1, 6, !0),
            (2, 6, NOBODY),
            (4, 0, !0),
            (16, 6, !0),
            (32, 0, !0),
        ];
        let mut acl = 2u32.to_le_bytes().to_vec();
        for (tag, rights, id) in entries {
            acl.extend([tag, 0, rights, 0]);
            acl.extend(u32::to_le_bytes(id));
        }
        match setxattr(path, attribute, &acl, XattrFlags::empty()) {
            Err(Errno::NOTSUP) => false,
            result => result.map(|()| true).unwrap(),
        }
    }

    /// The mode and the ACL.
    fn access(path: &Path) -> (u32, Option<Vec<u8>>) {
        let mut acl = [0; 256];
        let len = getxattr(path, ACCESS, &mut acl).ok();
        let mode = fs::metadata(path).unwrap().mode() & 0o7777;
        (mode, len.map(|len| acl[..len].to_vec()))
    }

    #[test]
    fn an_open_file_without_a_name_is_an_error_that_leaves_nothing() {
        let (directory, path) = old_file();
        let file = File::open(&path).unwrap();
        let descriptor = PathBuf::from(format!("/dev/fd/{}", file.as_raw_fd()));
        fs::remove_file(&path).unwrap();
        assert_fails!(save("new", &descriptor), FileError::Io(e) if e.kind() == ErrorKind::InvalidInput);
        assert_eq!(files_in(&directory), 0);

        // The name that the kernel shows for it may be another file's.
        let namesake = directory.path().join("index (deleted)");
        save("other", &namesake).unwrap();
        assert_fails!(save("new", &descriptor), FileError::Io(_));
        assert_eq!(saved(&namesake), ["other"]);
        assert_eq!(saved(&descriptor), ["old"]);
    }

    #[test]
    fn a_replaced_file_keeps_its_acl() {
        let (_directory, path) = old_file();
        if share_with_one_user(&path, ACCESS) {
            let before = access(&path);
            assert!(before.1.is_some());
            save("new", &path).unwrap();
            assert_eq!(access(&path), before);
        }
    }

    #[test]
    fn a_replaced_file_does_not_gain_the_acl_of_its_directory() {
        let (directory, path) = old_file();
        set_mode(&path, 0o640);
        if share_with_one_user(directory.path(), DEFAULT) {
            save("new", &path).unwrap();
            assert_eq!(access(&path), (0o640, None));
        }
    }

    #[test]
    fn the_rights_of_a_group_do_not_pass_to_another() {
        // Only root can make a file of a group that the saver is not in.
        if !geteuid().is_root() {
            return;
        }
        for (before, after) in [(0o660, 0o600), (0o2664, 0o644), (0o604, 0o600)] {
            let (directory, path) = old_file();
            set_mode(directory.path(), 0o777);
            chown(&path, Some(NOBODY), Some(0)).unwrap();
            set_mode(&path, before);
            unprivileged(|| save("new", &path).unwrap());
            assert_eq!(access(&path), (after, None));
        }
    }

    #[test]
    fn a_directory_need_not_be_readable() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("index");
        set_mode(directory.path(), 0o333);
        unprivileged(|| {
            assert!(fs::read_dir(&directory).is_err());
            save("new", &path).unwrap();
        });
        set_mode(directory.path(), 0o700);
        assert_eq!(saved(&path), ["new"]);
    }
}
