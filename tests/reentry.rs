//! The user's code never runs under a lock. Wherever the index calls it, it may call any method,
//! wait for rayon or panic, and the index stays whole.

mod support;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock, Weak};

use instruct_index::{Map, Query};
use rayon::prelude::*;
use support::index::{Index, Layout, Method, Search};
use support::threads::{finishes, pool};
use support::tracked::{Census, Tracked};

/// Where the index runs the user's code.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Site {
    /// A visitor, a closure, an iterator or a key's `as_ref`.
    Callback,
    Clone,
    Drop,
}

type Hooked = Map<str, Value>;
type Call = fn(&Hooked, &Arc<Trap>);

#[derive(Clone, Copy)]
enum Mischief {
    Panic,
    Reenter,
    ReenterOnRayon,
}

/// Makes `mischief` at the `countdown`th time that code runs at `site`.
struct Trap {
    map: Weak<Hooked>,
    site: Site,
    countdown: AtomicUsize,
    mischief: Mischief,
    census: &'static Census,
}

impl Trap {
    fn pass(self: &Arc<Self>, site: Site) {
        let count_down = |left: usize| left.checked_sub(1);
        if site == self.site && self.countdown.fetch_update(SeqCst, SeqCst, count_down) == Ok(1) {
            let reenter = || use_everything(&self.map.upgrade().unwrap(), self);
            match self.mischief {
                Mischief::Panic => resume_unwind(Box::new(Planned)),
                Mischief::Reenter => reenter(),
                Mischief::ReenterOnRayon => pool(1).install(reenter),
            }
        }
    }

    fn value(self: &Arc<Self>) -> Value {
        Value(self.census.value(), Arc::clone(self))
    }

    fn call<R>(self: &Arc<Self>, result: R) -> R {
        self.pass(Site::Callback);
        result
    }
}

struct Value(Tracked<'static>, Arc<Trap>);

impl Clone for Value {
    fn clone(&self) -> Self {
        self.1.pass(Site::Clone);
        Self(self.0.clone(), Arc::clone(&self.1))
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        self.1.pass(Site::Drop);
    }
}

struct TrappedKey<'a>(&'a str, &'a Arc<Trap>);

impl AsRef<str> for TrappedKey<'_> {
    fn as_ref(&self) -> &str {
        self.1.call(self.0)
    }
}

const KEYS: [&str; 3] = ["fern", "ferry", "inferno"];

/// Each method of a map that runs the user's code.
const CALLS: &[Call] = &[
    |map, trap| drop(map.insert("fern", trap.value())),
    |map, trap| drop(map.insert(&"x".repeat(2 << 20), trap.value())),
    |map, trap| drop(map.upsert("fern", |_| trap.call(trap.value()))),
    |map, trap| drop(map.upsert("moss", |_| trap.call(trap.value()))),
    |map, trap| drop(map.get_or_insert_with("moss", || trap.call(trap.value()))),
    |map, trap| {
        // The value that `make` returns comes too late, and so does the first of `update`.
        let overtaken = |key| {
            map.get_or_insert_with(key, || trap.value()).unwrap();
            trap.value()
        };
        drop(map.get_or_insert_with("moss", || overtaken("moss")));
        drop(map.upsert("reed", |_| overtaken("reed")));
    },
    |map, _| drop(map.remove("fern")),
    |map, trap| map.retain(|key, _| trap.call(key) == "ferry"),
    insert_all,
    |map, trap| {
        map.clear();
        insert_all(map, trap);
    },
    |map, trap| {
        drop(map.insert("fern", trap.value()));
        map.compact();
    },
    |map, trap| {
        // Enough writes that one of them frees the values that the others replaced.
        (0..33).for_each(|_| drop(map.insert_all([("fern", trap.value())])));
    },
    |map, _| drop(map.get("fern")),
    |map, trap| _ = map.get_with("fern", |value| trap.call(value).0.assert_alive()),
    |map, trap| drop(map.get_batch(&KEYS.map(|key| TrappedKey(key, trap)))),
    |map, trap| map.for_each(&fer(), |_, value| trap.call(value).0.assert_alive()),
    |map, _| drop(map.search(&fer())),
    |map, _| drop(map.par_search(&fer())),
    |map, _| drop(map.search_batch(&[fer(), Query::all()])),
    |map, _| drop(map.longest_prefix_of("ferns")),
    |map, _| drop(map.clone()),
];

fn fer() -> Query {
    Query::substring("fer")
}

fn insert_all(map: &Hooked, trap: &Arc<Trap>) {
    let entry = |key| trap.call((TrappedKey(key, trap), trap.value()));
    let keys = ["moss", "fern", "moss"].into_iter();
    map.insert_all(keys.map(entry)).unwrap();
}

/// Checks that the structures agree with each other, and that every lock is free.
fn assert_whole(map: &Hooked) {
    let all = map.search(&Query::all());
    assert_eq!(all.len(), map.len());
    for key in KEYS.into_iter().chain(["moss", "reed"]) {
        for search in Search::all_matching(key, key.len()) {
            let expected = all.keys().iter().filter(|key| search.matches(key));
            assert_eq!(map.count(&search.query()), expected.count(), "{search:?}");
        }
    }
    map.compact();
    assert_eq!(map.search(&Query::all()).keys(), all.keys());
}

/// Makes `mischief` once at each point of each call where the user's code runs.
fn at_every_site(mischief: Mischief) {
    let census: &Census = Box::leak(Box::default());
    for site in [Site::Callback, Site::Clone, Site::Drop] {
        let mut sprung = 0;
        for (number, call) in CALLS.iter().enumerate() {
            for countdown in 1.. {
                println!("call {number}, {site:?} {countdown}");
                let map = Arc::new(Hooked::new());
                let trap = Arc::new(Trap {
                    map: Arc::downgrade(&map),
                    site,
                    countdown: 0.into(),
                    mischief,
                    census,
                });
                map.insert_all(KEYS.map(|key| (key, trap.value()))).unwrap();
                trap.countdown.store(countdown, SeqCst);
                let outcome = catch_unwind(AssertUnwindSafe(|| call(&map, &trap)));
                let has_sprung = trap.countdown.swap(0, SeqCst) == 0;
                let is_planned = has_sprung && matches!(mischief, Mischief::Panic);
                let payload = outcome.err().map(|payload| payload.is::<Planned>());
                assert_eq!(payload, is_planned.then_some(true));
                assert_whole(&map);
                drop(map);
                assert_eq!(census.alive(), 0);
                if !has_sprung {
                    break;
                }
                sprung += 1;
            }
        }
        assert!(sprung > 0);
    }
}

/// The payload of a panic that a test wants.
struct Planned;

/// Takes every lock, and unlinks all that the interrupted call may be looking at.
fn use_everything(map: &Hooked, trap: &Arc<Trap>) {
    for key in KEYS {
        map.remove(key);
        map.upsert(key, |_| trap.value()).unwrap();
    }
    map.compact();
    assert_eq!(map.stats().keys, map.search(&Query::all()).len());
    map.clear();
    map.insert_all(KEYS.map(|key| (key, trap.value()))).unwrap();
}

#[test]
fn user_code_may_panic_anywhere() {
    finishes(|| at_every_site(Mischief::Panic));
}

#[test]
fn user_code_may_call_any_method_anywhere() {
    finishes(|| at_every_site(Mischief::Reenter));
}

#[test]
fn user_code_may_wait_for_rayon_jobs_that_write() {
    finishes(|| at_every_site(Mischief::ReenterOnRayon));
}

#[test]
fn a_panic_in_one_drop_does_not_leak_the_other_values_of_a_map() {
    struct Bomb<'c>(#[expect(dead_code)] Tracked<'c>);
    impl Drop for Bomb<'_> {
        fn drop(&mut self) {
            resume_unwind(Box::new(Planned));
        }
    }
    let census = Census::default();
    let map = Map::<str, Bomb<'_>>::new();
    map.insert_all(KEYS.map(|key| (key, Bomb(census.value()))))
        .unwrap();
    // This leaves a replaced value waiting for readers.
    map.get_with("fern", |_| {
        map.insert_all([("fern", Bomb(census.value()))]).unwrap()
    });
    assert!(catch_unwind(AssertUnwindSafe(|| drop(map))).is_err());
    assert_eq!(census.alive(), 0);
}

/// Each makes `moss` and `fern` the only keys, where there were [`KEYS`], and with new values.
const BATCHES: &[Call] = &[
    |map, trap| {
        let mut batch = map.batch();
        KEYS.into_iter().for_each(|key| batch.remove(key));
        for key in ["moss", "fern", "moss"] {
            batch.insert(key, trap.call(trap.value()));
        }
        batch.commit().unwrap();
    },
    |map, trap| {
        let entry = |key| trap.call((TrappedKey(key, trap), trap.value()));
        let keys = ["moss", "fern", "moss"].into_iter();
        map.replace_all(keys.map(entry)).unwrap();
    },
];

#[test]
fn a_panic_in_user_code_leaves_a_batch_whole_or_absent() {
    let census: &Census = Box::leak(Box::default());
    for call in BATCHES {
        // A callback comes before the commit, and a drop after it.
        for (site, expected) in [(Site::Callback, &KEYS[..]), (Site::Drop, &["fern", "moss"])] {
            for countdown in 1.. {
                let trap = Arc::new(Trap {
                    map: Weak::new(),
                    site,
                    countdown: 0.into(),
                    mischief: Mischief::Panic,
                    census,
                });
                let map = Hooked::new().ranked_by(|value| value.1.call(0));
                map.insert_all(KEYS.map(|key| (key, trap.value()))).unwrap();
                trap.countdown.store(countdown, SeqCst);
                let outcome = catch_unwind(AssertUnwindSafe(|| call(&map, &trap)));
                trap.countdown.store(0, SeqCst);
                if outcome.is_ok() {
                    assert!(countdown > 3, "{site:?} ran too seldom");
                    break;
                }
                let keys = Vec::from_iter(map.search(&Query::all()).keys().clone());
                assert_eq!(keys, expected, "{site:?} {countdown}");
                assert_whole(&map);
                drop(map);
                assert_eq!(census.alive(), 0);
            }
        }
    }
}

fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("key{number:04}")).collect()
}

#[test]
fn a_visitor_that_rewrites_the_index_still_meets_each_key_once() {
    finishes(|| {
        Layout::each(|layout| {
            let (index, keys) = (Index::new(layout), numbered(200));
            index.insert_all(keys.iter().map(String::as_str));
            for search in Search::all_matching("key0000", 1) {
                let mut met = Vec::new();
                index.for_each(&search.query(), |key| {
                    assert!(index.remove(key) && index.insert(key));
                    if met.len() == 100 {
                        index.compact();
                    }
                    met.push(key.to_owned());
                });
                met.sort_unstable();
                let expected = keys.iter().filter(|key| search.matches(key));
                assert!(met.iter().eq(expected), "{search:?} met {met:?}");
            }
            index.assert_holds(&keys, &Search::all_matching("key0123", 3));
        });
    });
}

/// A worker that waits for rayon runs other jobs meanwhile, so these calls nest in each other.
fn large_calls_finish_in_a_pool(threads: usize, layout: Layout) {
    let (index, keys) = (Index::new(layout), numbered(4200));
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    pool(threads).install(|| {
        keys.par_chunks(2100).for_each(|own| {
            assert_eq!(index.insert_all(own.iter().copied()), own.len());
            index.for_each(&Query::exact(own[0]), |_| {
                rayon::join(|| index.compact(), || index.insert(own[1]));
            });
            let found = index.contains_batch(&keys);
            assert!(found.iter().filter(|&&found| found).count() >= own.len());
            let found = index.find(Method::Parallel, &Query::substring("0"));
            assert!(found.iter().any(|key| key == own[0]));
        });
        index.assert_holds(&keys, &Search::all_matching("key0123", 2));
    });
}

#[test]
fn large_calls_finish_inside_a_pool_of_one_thread_or_two() {
    finishes(|| {
        for layout in [Layout::MAP, Layout::APPENDING_SUFFIX_SET] {
            large_calls_finish_in_a_pool(1, layout);
            large_calls_finish_in_a_pool(2, layout);
        }
    });
}

#[test]
fn a_thread_local_destructor_may_use_an_index() {
    struct Farewell(Arc<Index>);
    impl Drop for Farewell {
        fn drop(&mut self) {
            self.0.insert("farewell");
            self.0.compact();
        }
    }
    thread_local!(static FAREWELL: OnceLock<Farewell> = const { OnceLock::new() });

    let index = Arc::new(Index::new(Layout::MAP));
    let shared = Arc::clone(&index);
    // It is set before the index's own thread-locals, so on Linux it is dropped after them.
    finishes(move || {
        FAREWELL.with(|last| _ = last.get_or_init(|| Farewell(shared)).0.insert("hello"))
    });
    index.assert_holds(
        &["farewell", "hello"],
        &[Search::ALL, Search::Substring("ell")],
    );
}
