//! Ordinary uses that could cost far more than the plain case: in stack, in memory or in threads.

mod support;

use std::cell::Cell;
use std::process::Command;
use std::rc::{Rc, Weak};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Barrier, Mutex};
use std::thread::{self, ThreadId};

use instruct_index::{Map, Options, Query, Set};

fn numbered(number: usize) -> String {
    format!("{number:07}")
}

/// A value that removes the key after its own when it is dropped.
struct Domino {
    number: usize,
    row: Weak<Row>,
}

#[derive(Default)]
struct Row {
    map: Map<str, Rc<Domino>>,
    depth: Cell<usize>,
    fallen: Cell<usize>,
}

impl Drop for Domino {
    fn drop(&mut self) {
        let Some(row) = self.row.upgrade() else {
            return;
        };
        assert_eq!(row.depth.replace(1), 0, "drops nest");
        row.map
            .remove_matching(&Query::exact(&*numbered(self.number + 1)));
        row.depth.set(0);
        row.fallen.set(row.fallen.get() + 1);
    }
}

#[test]
fn drops_that_write_to_the_map_do_not_nest() {
    const KEYS: usize = 20_000;
    let topples: [fn(&Row); 3] = [
        |row| _ = row.map.remove_matching(&Query::all().limit(1)),
        |row| row.map.clear(),
        |row| {
            let map = &row.map;
            map.for_each(&Query::all(), |key, _| drop(map.remove(key)));
            map.remove("absent");
        },
    ];
    for topple in topples {
        let row = Rc::new(Row::default());
        let entry = |number| {
            let row = Rc::downgrade(&row);
            (numbered(number), Rc::new(Domino { number, row }))
        };
        row.map.insert_all((0..KEYS).map(entry)).unwrap();
        topple(&row);
        assert_eq!((row.fallen.get(), row.map.len()), (KEYS, 0));
    }
}

#[test]
fn one_long_key_inserted_many_times_is_kept_once() {
    let mut rng = fastrand::Rng::with_seed(0);
    let key: String = (0..32 << 10).map(|_| rng.alphabetic()).collect();
    let (once, often): (Set, Set) = Default::default();
    once.insert(&key).unwrap();
    assert_eq!(often.insert_all(vec![&key; 4000]).unwrap(), 1);
    (0..100).for_each(|_| assert!(!often.insert(&key).unwrap()));
    assert_eq!(often.stats(), once.stats());
}

#[test]
fn new_values_for_the_keys_of_a_large_map_file_no_key_again() {
    const KEYS: usize = 30_000;
    let entries = |offset| (0..KEYS).map(move |number| (numbered(number), number + offset));
    let map: Map<str, usize> = entries(0).collect();
    let before = map.stats().heap;
    for offset in 1..4 {
        assert_eq!(map.insert_all(entries(offset)).unwrap(), 0);
        assert!(map.search(&Query::all()).into_iter().eq(entries(offset)));
        let heap = map.stats().heap;
        let structures = |heap: instruct_index::HeapStats| heap.total() - heap.other - heap.keys;
        assert_eq!(structures(heap), structures(before));
        // A value that replaces another has a node of its own, and takes the place of the last such.
        assert!(heap.keys < before.keys + 64 * KEYS, "{heap:?}");
        assert!(heap.other < before.other + KEYS, "{heap:?}");
    }
}

/// Runs `test`, the body of the calling test, in a new process that has `variables`.
fn in_own_process(variables: &[(&str, &str)], test: impl FnOnce()) {
    const MARK: &str = "INSTRUCT_OWN_PROCESS";
    if std::env::var_os(MARK).is_some() {
        return test();
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap()])
        .env(MARK, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}{output:?}");
}

/// A key of a kilobyte, so that few make an index large enough to want threads.
fn long(number: usize) -> String {
    numbered(number).repeat(150)
}

fn no_substrings() -> Set {
    Set::with_options(Options::new().substring(false))
}

#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn everything_works_where_no_thread_can_be_started() {
    // No stack of this size can be mapped.
    in_own_process(&[("RUST_MIN_STACK", "1000000000000000000")], || {
        assert!(thread::Builder::new().spawn(|| ()).is_err());
        let set = no_substrings();
        set.insert_all((0..3000).map(long)).unwrap();
        (3000..6000).for_each(|number| assert!(set.insert(&long(number)).unwrap()));

        // Only a merge frees the keys of a segment.
        let before = set.stats().heap.keys;
        set.remove_matching(&Query::range(..&*long(3000)));
        assert!(3 * set.stats().heap.keys < 2 * before);
        set.compact();

        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("keys.instruct");
        set.save(&path).unwrap();
        let loaded: Set = Set::load(&path).unwrap();
        let keys = Vec::from_iter((3000..6000).map(long));
        assert!(loaded.par_search(&Query::all()).iter().eq(&keys));
        assert!(!loaded.contains_batch(&keys).contains(&false));
    });
}

/// Large enough for each to ask rayon for help.
fn build_and_read_in_bulk() {
    let keys = Vec::from_iter((0..60_000).map(numbered));
    let set: Set = keys.iter().collect();
    assert!(!set.contains_batch(&keys).contains(&false));
    let queries = Vec::from_iter(keys[..500].iter().map(|key| Query::prefix(key.as_str())));
    assert!(
        set.search_batch(&queries)
            .iter()
            .all(|found| found.len() == 1)
    );
    assert_eq!(set.par_search(&Query::substring("00")).len(), keys.len());
    set.write_indexed_to(&mut Vec::new()).unwrap();
}

#[test]
fn nothing_waits_for_a_pool_that_is_busy() {
    in_own_process(&[("RAYON_NUM_THREADS", "2")], || {
        static EVERYONE: Barrier = Barrier::new(3);
        rayon::spawn_broadcast(|_| (0..2).for_each(|_| _ = EVERYONE.wait()));
        EVERYONE.wait();
        support::threads::finishes(build_and_read_in_bulk);
        EVERYONE.wait();
    });
}

#[test]
#[cfg(target_os = "linux")]
fn the_child_of_a_program_that_started_rayon_itself_waits_for_no_pool() {
    unsafe extern "C" {
        fn fork() -> i32;
        fn waitpid(child: i32, status: &mut i32, options: i32) -> i32;
        safe fn alarm(seconds: u32) -> u32;
        safe fn _exit(status: i32) -> !;
    }
    in_own_process(&[("RAYON_NUM_THREADS", "2")], || {
        rayon::join(|| (), || ());
        // The pool's threads go to sleep, as they are in a program that has done with them.
        thread::sleep(std::time::Duration::from_millis(200));
        // SAFETY: no other thread of this process is doing anything.
        let child = unsafe { fork() };
        if child == 0 {
            alarm(support::threads::PATIENCE.as_secs() as u32);
            _exit(
                std::panic::catch_unwind(build_and_read_in_bulk)
                    .is_err()
                    .into(),
            );
        }
        let mut status = -1;
        // SAFETY: it writes only the status.
        let ended = unsafe { waitpid(child, &mut status, 0) };
        assert_eq!((ended, status), (child, 0));
    });
}

/// A value that tells on which thread it is dropped, and then waits to be let go.
struct Telling(Option<(Sender<ThreadId>, Arc<Mutex<()>>)>);

impl Drop for Telling {
    fn drop(&mut self) {
        if let Some((dropped_on, gate)) = &self.0 {
            dropped_on.send(thread::current().id()).unwrap();
            drop(gate.lock());
        }
    }
}

#[test]
fn a_write_neither_waits_for_the_drop_of_a_snapshot_nor_does_its_work() {
    const KEYS: usize = 5000;
    support::threads::finishes(|| {
        let ((sender, dropped_on), gate) = (mpsc::channel(), Arc::new(Mutex::new(())));
        let telling = |number| {
            (
                numbered(number),
                Telling(Some((sender.clone(), gate.clone()))),
            )
        };
        let silent = |number| (numbered(number), Telling(None));
        let map: Map<str, Telling> = (0..KEYS).map(telling).collect();
        let snapshot = map.snapshot();
        map.insert_all((0..KEYS).map(silent)).unwrap();

        let closed = gate.lock();
        let dropper = thread::spawn(move || drop(snapshot));
        let id = dropper.thread().id();
        assert_eq!(dropped_on.recv(), Ok(id));
        (0..KEYS).for_each(|number| _ = map.insert_all([silent(number)]));
        drop(closed);
        dropper.join().unwrap();
        assert_eq!(Vec::from_iter(dropped_on.try_iter()), [id; KEYS - 1]);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn an_idle_or_dropped_index_holds_no_thread() {
    in_own_process(&[], || {
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        // rayon's pool belongs to the process.
        rayon::join(|| (), || ());
        support::threads::finishes(move || {
            let (set, idle) = (no_substrings(), threads());
            let mut numbers = 0..100_000;
            let mut start_a_merge = |set: &Set| {
                while threads() == idle {
                    let number = numbers.next().expect("a merge gets a thread");
                    set.insert(&long(number)).unwrap();
                }
            };
            let wait_for_its_end = || {
                while threads() > idle {
                    thread::yield_now();
                }
            };
            start_a_merge(&set);
            wait_for_its_end();
            start_a_merge(&set);
            drop(set);
            wait_for_its_end();
        });
    });
}
