//! What is removed is freed: soon, once, and never under a reader.

mod support;

use std::alloc::{self, GlobalAlloc, System};
use std::borrow::Borrow;
use std::cell::Cell;
use std::sync::mpsc;
use std::thread;

use fastrand::Rng;
use instruct_index::{Key, Map, Options, Query, Set};
use support::index::{Index, Layout};
use support::threads::{Worker, together};
use support::tracked::{Census, Tracked};

thread_local! {
    /// What this thread has allocated less what it has freed. A small index starts no
    /// thread, so this follows the heap of one that a single thread uses.
    static HEAP: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system allocator does all the allocating.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: alloc::Layout) -> *mut u8 {
        HEAP.set(HEAP.get().wrapping_add_unsigned(layout.size()));
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: alloc::Layout) {
        HEAP.set(HEAP.get().wrapping_sub_unsigned(layout.size()));
        // SAFETY: the caller's promise is passed on.
        unsafe {
            // A reader that still had this memory would now find nonsense.
            pointer.write_bytes(0xdd, layout.size());
            System.dealloc(pointer, layout);
        }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Measures this thread's heap from the time of the call.
fn heap_from_now() -> impl Fn() -> isize {
    let start = HEAP.get();
    move || HEAP.get() - start
}

/// Keeps a window of keys, each made by `key(number, turnover)`, moving through 30 turnovers.
fn assert_heap_levels_off<K: Key + AsRef<[u8]> + ?Sized>(key: fn(usize, usize) -> K::Owned) {
    // Front-coded keys are so small that it takes more of them to outweigh an empty index.
    for (layout, window) in [
        (Layout::MAP, 1500),
        (Layout::APPENDING_SET, 1500),
        (Layout::PREFIX_SET, 4000),
        (Layout::APPENDING_SUFFIX_SET, 4000),
    ] {
        let heap = heap_from_now();
        let index = Index::<K>::new(layout);
        // The heap rises and falls as garbage gathers and goes, so each figure is a turnover's peak.
        let mut peaks = [0; 31];
        for number in 0..peaks.len() * window {
            assert!(index.insert(key(number, number / window).borrow()));
            if let Some(old) = number.checked_sub(window) {
                assert!(index.remove(key(old, old / window).borrow()));
            }
            peaks[number / window] = heap().max(peaks[number / window]);
        }
        let [early, late] = [&peaks[..=4], &peaks[5..]].map(|peaks| *peaks.iter().max().unwrap());
        println!("{early} then {late} bytes: {layout:?}");
        assert!(2 * late <= 3 * early, "{peaks:?}");
    }
}

/// A number that looks random, and differs for each `number` in its low 40 bits.
fn scrambled(number: usize) -> u64 {
    let mixed = (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) % (1 << 40);
    mixed ^ mixed >> 20
}

#[test]
fn the_heap_levels_off_under_a_turnover_of_counters() {
    assert_heap_levels_off::<str>(|number, _| format!("{number:07}"));
}

#[test]
fn the_heap_levels_off_under_a_turnover_of_random_bytes() {
    assert_heap_levels_off::<[u8]>(|number, _| scrambled(number).to_le_bytes()[..5].into());
}

#[test]
fn the_heap_levels_off_under_a_turnover_of_cjk_text() {
    assert_heap_levels_off::<str>(|number, _| {
        let ideograph = |shift| 0x4e00 + (scrambled(number) >> shift) as u32 % (1 << 14);
        let characters = [0, 14, 28].map(ideograph).map(char::from_u32);
        characters.into_iter().flatten().collect()
    });
}

#[test]
fn the_heap_levels_off_while_the_lengths_of_keys_drift() {
    // Each turnover's keys fit none of the slots that the one before leaves. One key in sixteen is
    // long, and the longest come first, so that the keys themselves never need more.
    assert_heap_levels_off::<str>(|number, turnover| {
        let padding = if number % 16 == 0 { 31 - turnover } else { 0 };
        format!("{number:06}{}", "\u{10348}".repeat(padding))
    });
}

fn numbered(number: usize) -> String {
    format!("{number:05}")
}

fn filled(layout: Layout, keys: usize) -> Index {
    let index = Index::new(layout);
    (0..keys).for_each(|number| _ = index.insert(numbered(number).as_str()));
    index
}

/// Removes and inserts each of the first `keys` keys.
fn rewrite(index: &Index, keys: usize) {
    for key in (0..keys).map(numbered) {
        assert!(index.remove(&key) && index.insert(&key));
    }
}

#[test]
fn a_dropped_index_leaves_nothing() {
    let live_and_die = |layout| {
        let index = filled(layout, 500);
        // The search keeps all this garbage waiting until the drop.
        index.for_each(&Query::all().limit(1), |_| {
            rewrite(&index, 500);
            index.compact();
        });
    };
    // The first use leaves this thread's own registrations.
    live_and_die(Layout::SET);
    Layout::each(|layout| {
        let heap = heap_from_now();
        live_and_die(layout);
        assert_eq!(heap(), 0);
    });
}

/// Runs `write` while another thread is inside a visitor, and returns all that the visitor met.
fn beside_a_parked_reader(index: &Index, write: impl FnOnce()) -> Vec<String> {
    let ((parked, is_parked), (leave, may_leave)) = (mpsc::channel(), mpsc::channel::<()>());
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            let mut met = Vec::new();
            index.for_each(&Query::all(), |key| {
                if met.is_empty() {
                    parked.send(()).unwrap();
                    may_leave.recv().unwrap_err();
                }
                met.push(key.to_owned());
            });
            met
        });
        is_parked.recv().unwrap();
        let leave = leave;
        write();
        drop(leave);
        reader.join().unwrap()
    })
}

#[test]
fn a_parked_reader_sees_its_own_instant_and_holds_back_no_more_than_that() {
    const KEYS: usize = 1000;
    const REWRITTEN: usize = 900;
    Layout::each(|layout| {
        let heap = heap_from_now();
        let index = filled(layout, KEYS);
        rewrite(&index, REWRITTEN);
        let (before, mut held) = (heap(), 0);
        let met = beside_a_parked_reader(&index, || {
            (0..4).for_each(|_| rewrite(&index, REWRITTEN));
            index.compact();
            (0..16).for_each(|_| rewrite(&index, REWRITTEN));
            held = heap();
        });
        assert_eq!(met, (0..KEYS).map(numbered).collect::<Vec<_>>());
        assert!(held < 4 * before, "{before} then {held}");
    });
}

#[test]
fn a_parked_reader_holds_back_nothing_in_another_index() {
    let census = Census::default();
    let other = Map::<str, Tracked<'_>>::new();
    beside_a_parked_reader(&filled(Layout::SET, 1), || {
        (0..1000).for_each(|_| drop(other.insert("key", census.value())));
        assert!(census.alive() <= 33, "{} values wait", census.alive());
    });
}

#[test]
fn the_copy_that_compact_or_clear_replaces_goes_with_its_last_reader() {
    let keys: Vec<_> = (0..3000).map(|number| format!("{number:0300}")).collect();
    for replace in [Set::compact, Set::clear] {
        let heap = heap_from_now();
        let set = Set::<str>::with_options(Options::new().substring(false));
        keys.iter().for_each(|key| _ = set.insert(key));
        let (before, old_keys) = (heap(), set.stats().heap.keys);
        set.for_each(&Query::all().limit(1), |_| {
            replace(&set);
            assert!(set.stats().heap.other > old_keys / 2);
        });
        let new_copy = set.stats().heap;
        assert!(new_copy.other < old_keys / 10);
        assert!(heap() - (new_copy.total() as isize) < before / 10);
    }
}

#[test]
fn every_value_is_dropped_exactly_once_and_never_under_a_reader() {
    for layout in Layout::ALL.into_iter().filter(|layout| layout.is_map) {
        let census = &Census::default();
        let map = Map::<str, Tracked<'_>>::with_options(layout.options);
        let key = |rng: &mut Rng| numbered(rng.usize(..40));
        let writer = || {
            Worker::new(2000, |rng| match rng.u8(..100) {
                0 => map.clear(),
                1 => map.compact(),
                2 => map.retain(|_, _| rng.bool()),
                3..10 => drop(map.insert_all((0..8).map(|_| (key(rng), census.value())))),
                10..30 => drop(map.insert(&key(rng), census.value())),
                30..50 => drop(map.upsert(&key(rng), |_| census.value())),
                50..70 => drop(map.get_or_insert_with(&key(rng), || census.value())),
                _ => drop(map.remove(&key(rng))),
            })
        };
        let reader = Worker::new(2000, |rng| {
            map.for_each(&Query::substring("00"), |_, value| value.assert_alive());
            drop(map.get(&key(rng)));
        });
        together([writer(), writer(), reader]);
        map.compact();
        assert_eq!(census.alive(), map.len());
        drop(map);
        assert_eq!(census.alive(), 0);
    }
}

#[test]
fn a_refused_bulk_load_drops_its_values() {
    let census = Census::default();
    let map = Map::<str, Tracked<'_>>::with_options(Layout::MAP.options.max_key_len(4));
    let entries = ["ash", "poplar", "elm"].map(|key| (key, census.value()));
    assert!(map.insert_all(entries).is_err());
    assert_eq!((census.alive(), map.len()), (0, 0));
}

#[test]
fn a_value_that_no_one_reads_is_dropped_at_once() {
    let census = Census::default();
    let map = Map::<str, Tracked<'_>>::new();
    let keys = ["ash", "elm", "fir", "oak", "yew"];
    map.insert_all(keys.map(|key| (key, census.value())))
        .unwrap();
    drop(map.insert("ash", census.value()));
    assert_eq!(census.alive(), 5);
    drop(map.remove("ash"));
    assert_eq!(census.alive(), 4);
    map.rename("elm", "fir").unwrap();
    assert_eq!(census.alive(), 3);
    map.remove_matching(&Query::prefix("o"));
    assert_eq!(census.alive(), 2);
    map.clear();
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_value_that_a_visitor_held_back_goes_with_the_next_write_of_any_kind() {
    let census = Census::default();
    let map = Map::<str, Tracked<'_>>::new();
    drop(map.insert("old", census.value()));
    map.for_each(&Query::all(), |key, _| drop(map.remove(key)));
    assert_eq!(census.alive(), 1);
    drop(map.insert("new", census.value()));
    assert_eq!(census.alive(), 1);
}

/// Checks that the heap peaks no higher in many rounds of `work` than in the first few.
fn assert_gets_no_bigger(heap: impl Fn() -> isize, mut work: impl FnMut(usize)) {
    let mut peak = |rounds: std::ops::Range<usize>| {
        let heaps = rounds.map(|round| {
            work(round);
            heap()
        });
        heaps.max().unwrap()
    };
    let (early, late) = (peak(0..5_000), peak(5_000..50_000));
    assert!(4 * late <= 5 * early, "{early} then {late} bytes");
}

#[test]
fn a_key_that_changes_or_comes_and_goes_gets_no_bigger() {
    for layout in [Layout::MAP, Layout::PREFIX_SET] {
        let heap = heap_from_now();
        let index = filled(layout, 100);
        assert_gets_no_bigger(&heap, |_| assert!(!index.insert("00007")));
        assert_gets_no_bigger(&heap, |_| rewrite(&index, 1));
    }
}

#[test]
fn a_held_snapshot_keeps_its_own_values_and_none_that_follow() {
    const KEYS: usize = 200;
    let census = Census::default();
    let heap = heap_from_now();
    let map = Map::<str, Tracked<'_>>::new();
    let entries = (0..KEYS).map(|number| (numbered(number), census.value()));
    map.insert_all(entries).unwrap();
    let snapshot = map.snapshot();
    assert_gets_no_bigger(heap, |round| {
        let key = numbered(round % KEYS);
        if round % 3 == 0 {
            drop(map.remove(&key));
        }
        drop(map.insert(&key, census.value()));
        assert_eq!(census.alive(), KEYS + KEYS.min(round + 1));
    });
    snapshot.for_each(&Query::all(), |_, value| value.assert_alive());
    drop(snapshot);
    assert_eq!(census.alive(), KEYS);
}

#[test]
fn each_of_many_snapshots_keeps_its_own_value() {
    let map = Map::<str, Box<usize>>::new();
    let mut held = Vec::new();
    let mut rng = Rng::with_seed(0);
    for number in 0..3000 {
        map.insert("key", number.into()).unwrap();
        held.push((map.snapshot(), number));
        if number % 3 == 2 {
            let (snapshot, own) = held.swap_remove(rng.usize(..held.len()));
            assert_eq!(snapshot.get("key"), Some(own.into()));
        }
    }
}
