//! `stats` and the memory limits, compared with a counting allocator.
//!
//! The allocator counts for the whole process, so this file has a single test.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use instruct_index::{ContainerKind, Map, Options, Set, Stats};
use random_word::Lang;

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: it passes every call on to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(
            LIVE.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Builds an index, checks its own account of its heap, and returns the counted bytes.
fn accounted<T>(build: impl FnOnce() -> T, stats: impl Fn(&T) -> Stats) -> usize {
    let before = LIVE.load(Relaxed);
    let index = build();
    let (claimed, counted) = (stats(&index).heap.total(), LIVE.load(Relaxed) - before);
    assert!(
        claimed.abs_diff(counted) * 10 <= counted,
        "claimed {claimed}, counted {counted}"
    );
    counted
}

#[test]
fn stats_account_for_the_heap_and_it_stays_bounded() {
    let words = &random_word::all(Lang::En)[..60_000];
    // Starts rayon's threads and whatever else is allocated once.
    drop(words.iter().collect::<Set>());

    assert!(accounted(Set::<str>::new, Set::stats) < 32 << 10);
    let ten = || {
        let set: Set = Set::new();
        words[..10]
            .iter()
            .for_each(|word| assert!(set.insert(word).unwrap()));
        set
    };
    assert!(accounted(ten, Set::stats) < 4000);
    let prefix_only = Options::new().suffix(false).substring(false);
    let appending = Options::new().containers(ContainerKind::Appending);
    for options in [
        Options::new(),
        Options::new().shifts(64),
        Options::new().layout(instruct_index::Layout::Small),
        prefix_only,
        appending,
    ] {
        let bulk = || {
            let set: Set = Set::with_options(options);
            set.insert_all(words).unwrap();
            set
        };
        let churned = || {
            let set = bulk();
            words
                .iter()
                .step_by(2)
                .for_each(|word| assert!(set.remove(word)));
            words
                .iter()
                .step_by(4)
                .for_each(|word| assert!(set.insert(word).unwrap()));
            set.wait_for_merges();
            set
        };
        accounted(bulk, Set::stats);
        accounted(churned, Set::stats);
    }
    // A burst of single writes is settled, which leaves about the heap of a bulk load.
    let settled = accounted(|| words.iter().collect::<Set>(), Set::stats);
    let used = || {
        let set: Set = words.iter().collect();
        words
            .iter()
            .step_by(5)
            .for_each(|word| assert!(set.remove(word) && set.insert(word).unwrap()));
        set.wait_for_merges();
        set
    };
    assert!(accounted(used, Set::stats) < settled + settled / 10);
    let entries = || {
        words
            .iter()
            .map(|word| (word, [0u64; 4]))
            .collect::<Map<str, _>>()
    };
    accounted(entries, Map::stats);

    // A write frees the leaves that it replaces as it goes.
    let set: Set = Set::new();
    let long = words.concat();
    let before = LIVE.load(Relaxed);
    PEAK.store(before, Relaxed);
    set.insert(&long).unwrap();
    assert!(set.remove(&long));
    assert!(PEAK.load(Relaxed) - before < 30 * long.len());
    // And an index that has emptied gives its memory back.
    assert!(LIVE.load(Relaxed) < before + (64 << 10));
}
