//! Real processes: killed, locked out, or out of room. Each test runs itself as its child.

use std::io::{BufRead, BufReader, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, thread};

use instruct_index::{Error, FileError, Map, MapSnapshot, Options, Query, Set};
use tempfile::tempdir;

use crate::{LAYOUTS, files_in, key};

const FOLDER: &str = "INSTRUCT_TEST_STORE";

/// The folder to write, if this is the child.
fn folder_of_child() -> Option<PathBuf> {
    env::var_os(FOLDER).map(PathBuf::from)
}

/// Runs the calling test again, in a shell that has run `prelude`.
fn child(prelude: &str, folder: &Path) -> Command {
    let mut child = Command::new("sh");
    child.args([
        "-c",
        &format!("{prelude}; exec \"$0\" --nocapture --exact \"$1\""),
    ]);
    child
        .arg(env::current_exe().unwrap())
        .arg(thread::current().name().unwrap());
    child.env(FOLDER, folder).stdout(Stdio::piped());
    child
}

/// The numbers of the keys that commit `turn` inserts. Some go to the log, and some write a manifest.
fn keys_of(turn: usize) -> std::ops::Range<usize> {
    let count = match turn % 500 {
        499 => 12_000,
        own if own % 200 == 50 => 2500,
        _ => 1,
    };
    turn * 100_000..turn * 100_000 + count
}

/// How many commits `map` has, having checked that each is whole.
fn turns_in(map: &MapSnapshot<str, usize>) -> usize {
    let turns = map.get("turns").unwrap_or(0);
    let mut counts = vec![0; turns];
    map.for_each(&Query::substring("/file "), |_, &turn| counts[turn] += 1);
    assert!((0..turns).all(|turn| counts[turn] == keys_of(turn).len()));
    turns
}

#[test]
fn a_killed_writer_loses_no_write_that_returned() {
    if let Some(folder) = folder_of_child() {
        let options = Map::<str, usize>::read_store(&folder).unwrap().options();
        let map = Map::<str, usize>::open_store(folder, options).unwrap();
        for turn in map.get("turns").unwrap_or(0)..50_000 {
            let entries = keys_of(turn).map(|number| (key(number), turn));
            map.insert_all(entries.chain([("turns".into(), turn + 1)]))
                .unwrap();
            println!("turns: {}", turn + 1);
        }
        return;
    }
    let mut rng = fastrand::Rng::with_seed(1);
    for options in LAYOUTS {
        let folder = tempdir().unwrap();
        let open = || Map::<str, usize>::open_store(&folder, options);
        drop(open().unwrap());
        for round in 0..6 {
            let mut child = child(":", folder.path()).spawn().unwrap();
            let lines = BufReader::new(child.stdout.take().unwrap())
                .lines()
                .map(Result::unwrap);
            let mut told =
                lines.filter_map(|line| line.split_once("turns: ")?.1.parse::<usize>().ok());
            let returned = told.nth(rng.usize(..250)).unwrap();
            if round == 0 {
                assert!(matches!(open(), Err(FileError::Locked { .. })));
                assert!(turns_in(&Map::read_store(&folder).unwrap()) >= returned);
            }
            child.kill().unwrap();
            child.wait().unwrap();
            let returned = told.last().unwrap_or(returned);
            let found = turns_in(&Map::read_store(&folder).unwrap());
            assert!(
                (returned..=returned + 1).contains(&found),
                "{found} after {returned}"
            );
        }
        let map = open().unwrap();
        map.verify().unwrap();
        map.compact();
        drop(map);
        assert_eq!(
            files_in(&folder).len(),
            4,
            "a lock, a manifest, a log and a segment"
        );
    }
}

#[test]
fn a_store_that_runs_out_of_room_says_so_and_keeps_what_returned() {
    if let Some(folder) = folder_of_child() {
        let set = Set::<str>::open_store(folder, Options::new()).unwrap();
        let error = (0..)
            .find_map(|number| set.insert(&key(number)).err())
            .unwrap();
        assert!(matches!(
            error,
            Error::Store {
                kind: ErrorKind::FileTooLarge,
                ..
            }
        ));
        assert_eq!(set.sync(), Err(error));
        assert!(!set.remove(&key(0)) && set.contains(&key(0)));
        return println!("keys: {}.", set.len());
    }
    let folder = tempdir().unwrap();
    let output = child("trap '' XFSZ; ulimit -f 400", folder.path())
        .output()
        .unwrap();
    let set = Set::<str>::open_store(&folder, Options::new()).unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && report.contains(&format!("keys: {}.", set.len())),
        "{output:?}"
    );
    assert!(set.len() > 1000 && (0..set.len()).all(|number| set.contains(&key(number))));
    assert!(set.insert("oak").unwrap());
}

#[test]
#[cfg(target_os = "linux")]
fn a_child_of_fork_reads_its_copy_and_leaves_the_folder_to_its_parent() {
    use std::ffi::c_int;

    unsafe extern "C" {
        fn fork() -> c_int;
        fn waitpid(child: c_int, status: &mut c_int, options: c_int) -> c_int;
        fn _exit(status: c_int) -> !;
    }
    // In a process of its own, so that no other test has a thread in the allocator or a folder locked.
    let Some(folder) = folder_of_child() else {
        let folder = tempdir().unwrap();
        assert!(child(":", folder.path()).output().unwrap().status.success());
        return assert_eq!(
            format!("{:?}", Set::<str>::read_store(&folder).unwrap()),
            r#"{"elm", "oak"}"#
        );
    };
    let (set, mut status) = (Set::<str>::open_store(&folder, Options::new()).unwrap(), -1);
    set.insert("oak").unwrap();
    // SAFETY: the child uses only the set before it exits, and the parent waits for it.
    unsafe {
        match fork() {
            0 => {
                let only_reads =
                    set.contains("oak") && set.insert("ash").is_err() && !set.remove("oak");
                drop(set);
                _exit((!only_reads).into());
            }
            child => assert_eq!((waitpid(child, &mut status, 0), status), (child, 0)),
        }
    }
    assert!(matches!(
        Set::<str>::open_store(&folder, Options::new()),
        Err(FileError::Locked { .. })
    ));
    set.insert("elm").unwrap();
}
