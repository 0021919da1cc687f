//! Reads take no lock: all of them finish, and agree, while a writer is frozen in mid-write.
//!
//! The allocator freezes the writer each time it allocates or frees, which it does under every
//! lock that it takes.

mod support;

use std::alloc::{self, GlobalAlloc, System};
use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Condvar, Mutex, RwLock};
use std::thread;

use instruct_index::{Map, Query};
use support::index::{Index, Layout, Method, Search};
use support::threads::{Finally, finishes};

#[derive(Clone, Copy, PartialEq)]
enum Writer {
    Running,
    Frozen,
    Done,
}

/// Where a writer and a reader take turns. Neither `Mutex` nor `Condvar` calls back into it.
struct Gate {
    writer: Mutex<Writer>,
    changed: Condvar,
}

impl Gate {
    fn set(&self, state: Writer) {
        *self.writer.lock().unwrap() = state;
        self.changed.notify_all();
    }

    fn wait_while(&self, state: Writer) -> Writer {
        let writer = self.writer.lock().unwrap();
        *self
            .changed
            .wait_while(writer, |now| *now == state)
            .unwrap()
    }
}

thread_local! {
    /// The gate at which this thread freezes. It is taken out while it is in use.
    static GATE: Cell<Option<&'static Gate>> = const { Cell::new(None) };
}

fn freeze() {
    if let Some(gate) = GATE.take() {
        gate.set(Writer::Frozen);
        gate.wait_while(Writer::Frozen);
        GATE.set(Some(gate));
    }
}

struct Freezing;

// SAFETY: the system allocator does all the allocating.
unsafe impl GlobalAlloc for Freezing {
    unsafe fn alloc(&self, layout: alloc::Layout) -> *mut u8 {
        freeze();
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: alloc::Layout) {
        // SAFETY: the caller's promise is passed on.
        unsafe {
            // A reader that still had this memory would now find nonsense.
            pointer.write_bytes(0xdd, layout.size());
            freeze();
            System.dealloc(pointer, layout);
        }
    }
}

#[global_allocator]
static ALLOCATOR: Freezing = Freezing;

/// Runs `write` on another thread, and `read` on this one each time that it is frozen.
fn at_each_freeze(write: impl FnOnce() + Send, mut read: impl FnMut()) {
    let gate: &Gate = Box::leak(Box::new(Gate {
        writer: Mutex::new(Writer::Running),
        changed: Condvar::new(),
    }));
    thread::scope(|scope| {
        scope.spawn(move || {
            let _done = Finally(|| {
                GATE.set(None);
                gate.set(Writer::Done);
            });
            GATE.set(Some(gate));
            write();
        });
        // If `read` panics, the writer still has to get to its end.
        let _thaw = Finally(|| {
            while gate.wait_while(Writer::Running) == Writer::Frozen {
                gate.set(Writer::Running);
            }
        });
        while gate.wait_while(Writer::Running) == Writer::Frozen {
            read();
            gate.set(Writer::Running);
        }
    });
}

type Keys = BTreeSet<String>;

/// What readers may see of a write that is under way.
#[derive(Clone, Copy, PartialEq)]
enum Steps {
    One,
    KeyByKey,
}

/// An index and the keys that it holds.
struct Scene {
    index: Index,
    keys: Keys,
}

impl Scene {
    /// Checks every kind of read at each freeze of `write`, which must lead to the keys `after`.
    fn check(&mut self, after: Keys, steps: Steps, write: impl FnOnce(&Index) + Send) {
        let Self { index, keys } = self;
        let changing: Vec<String> = keys.symmetric_difference(&after).cloned().collect();
        let mut freezes = 0_usize;
        let mut read = || {
            let found = index.find(Method::Search, &Search::ALL.query());
            let now: Keys = found.iter().cloned().collect();
            for key in keys.symmetric_difference(&now) {
                assert_eq!(now.contains(key), after.contains(key), "{key} went back");
            }
            assert!(steps == Steps::KeyByKey || now == *keys || now == after);
            assert!(index.len().abs_diff(now.len()) <= 1);
            // The key that the writer is most likely at.
            let next = changing
                .iter()
                .find(|key| now.contains(*key) != after.contains(*key));
            let key = next.or(changing.last()).or(now.first());
            let key = key.map_or("", String::as_str);
            index.assert_holds(&found, &Search::all_matching(key, 1 + freezes % 4));
            *keys = now;
            freezes += 1;
        };
        let mut is_first = true;
        at_each_freeze(
            || write(index),
            || match std::mem::take(&mut is_first) {
                // A thread's first read registers it.
                true => thread::scope(|scope| _ = scope.spawn(&mut read)),
                false => read(),
            },
        );
        assert!(freezes > 0);
        index.assert_holds(&Vec::from_iter(&after), &[Search::ALL]);
        *keys = after;
    }

    fn with(&self, more: &Keys) -> Keys {
        &self.keys | more
    }
}

fn texts(keys: &Keys) -> impl Iterator<Item = &str> {
    keys.iter().map(String::as_str)
}

fn reads_finish_beside_every_write(layout: Layout) {
    // More keys of one triplet than a leaf holds, and keys that need containers of their own.
    let crowd: Keys = (b'0'..b'u')
        .map(|last| format!("mmm{}", char::from(last)))
        .collect();
    let odd: Keys = ["", "a", "zz", "abcabcab", "zebra"]
        .map(String::from)
        .into();
    let both = &crowd | &odd;
    let mut scene = Scene {
        index: Index::new(layout),
        keys: Keys::new(),
    };
    let insert = |index: &Index, keys| texts(keys).for_each(|key| _ = index.insert(key));
    let remove = |index: &Index, keys| texts(keys).for_each(|key| assert!(index.remove(key)));
    let load = |index: &Index, keys| _ = index.insert_all(texts(keys));

    // Leaves, containers and tables split and grow.
    scene.check(crowd.clone(), Steps::KeyByKey, |index| {
        insert(index, &crowd)
    });
    scene.check(scene.with(&odd), Steps::KeyByKey, |index| load(index, &odd));
    if let Index::Map(_) = scene.index {
        scene.check(both.clone(), Steps::One, |index| insert(index, &odd));
    }
    // They merge, and garbage is freed.
    scene.check(odd.clone(), Steps::KeyByKey, |index| remove(index, &crowd));
    scene.check(odd.clone(), Steps::One, Index::compact);
    scene.check(Keys::new(), Steps::One, Index::clear);
    scene.check(odd.clone(), Steps::KeyByKey, |index| load(index, &odd));
    scene.check(Keys::new(), Steps::KeyByKey, |index| {
        index.retain(|_| false)
    });
    if let Index::Map(_) = scene.index {
        scene.check(scene.with(&odd), Steps::KeyByKey, |index| {
            let Index::Map(map) = index else { return };
            for key in &odd {
                map.get_or_insert_with(key, || key.clone().into()).unwrap();
                map.upsert(key, |old| old.unwrap().clone()).unwrap();
            }
        });
    }
}

/// A small index seals and merges on the writer's thread, so those freeze with it.
fn reads_finish_beside_batches_seals_and_merges(layout: Layout) {
    let numbered =
        |numbers: Range<usize>| -> Keys { numbers.map(|n| format!("k{n:02}")).collect() };
    let mut scene = Scene {
        index: Index::new(layout),
        keys: Keys::new(),
    };
    let exchange = |scene: &mut Scene, old: Keys, new: Keys| {
        let after = &(&scene.keys - &old) | &new;
        let [old, new] = [&old, &new].map(|keys| Vec::from_iter(texts(keys)));
        scene.check(after, Steps::One, |index| index.exchange(&old, &new));
    };
    let first = numbered(0..20);
    scene.check(first.clone(), Steps::One, |index| {
        index.replace_all(texts(&first));
    });

    // With most of its keys dead, the segment is merged.
    let before = scene.index.stats().heap.keys;
    scene.check(numbered(16..20), Steps::One, |index| {
        assert_eq!(index.remove_matching(&Query::range(.."k16")), 16);
    });
    // Front-coded keys count as their structure.
    assert!(scene.index.stats().heap.keys < before || !layout.is_map);

    // Each batch takes room in the live part, so one of them has to seal it.
    for round in 2..6 {
        let new = numbered(20 * round - 20..20 * round);
        let old = scene.keys.iter().skip(2).cloned().collect();
        exchange(&mut scene, old, new);
    }
}

#[test]
fn reads_of_a_map_finish_beside_batches_seals_and_merges() {
    finishes(|| reads_finish_beside_batches_seals_and_merges(Layout::MAP));
}

#[test]
fn reads_of_a_prefix_set_finish_beside_batches_seals_and_merges() {
    finishes(|| reads_finish_beside_batches_seals_and_merges(Layout::PREFIX_SET));
}

#[test]
fn snapshots_and_ranks_are_read_beside_a_frozen_rename_and_merge() {
    finishes(|| {
        let map = Map::<str, u64>::new().ranked_by(|&value| value);
        // The rename leaves half of the segment dead, so a merge follows it.
        map.replace_all([("elm", 2), ("oak", 3)]).unwrap();
        let mut seen = Vec::new();
        at_each_freeze(
            || assert!(map.rename("oak", "yew").unwrap()),
            || {
                let best = map.snapshot().top(&Query::all(), 1);
                seen.extend(best);
            },
        );
        seen.dedup();
        assert_eq!(seen, [("oak".to_owned(), 3), ("yew".to_owned(), 3)]);
    });
}

macro_rules! for_layouts {
    ($($name:ident: $layout:ident,)*) => {$(
        #[test]
        fn $name() {
            finishes(|| reads_finish_beside_every_write(Layout::$layout));
        }
    )*};
}

for_layouts! {
    reads_of_a_map_finish: MAP,
    reads_of_an_appending_set_finish: APPENDING_SET,
    reads_of_a_prefix_set_finish: PREFIX_SET,
    reads_of_an_appending_suffix_set_finish: APPENDING_SUFFIX_SET,
    reads_that_scan_hash_containers_finish: SUBSTRING_MAP,
}

#[test]
fn the_freezes_would_stop_a_reader_that_takes_a_lock() {
    let locked = RwLock::new(BTreeSet::new());
    let mut was_shut_out = false;
    at_each_freeze(
        || _ = locked.write().unwrap().insert(1),
        || was_shut_out |= locked.try_read().is_err(),
    );
    assert!(was_shut_out);
}
