//! Readers check the consistency contract while writers change the index.
//!
//! The long form: `INSTRUCT_STRESS=100 cargo test --release --test stress --test linearizability`.

mod support;

use std::collections::BTreeSet;
use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use fastrand::Rng;
use instruct_index::{Map, Query};
use support::index::{Index, Layout, Method, Search};
use support::threads::{Worker, pool, together};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Absent,
    Appearing,
    Present,
    Disappearing,
}

/// How many phases a key has been through. Two equal readings show that it stayed in one.
#[derive(Clone, Copy, PartialEq)]
struct Reading(usize);

impl Reading {
    fn phase(self) -> Phase {
        use Phase::*;
        [Absent, Appearing, Present, Disappearing][self.0 % 4]
    }
}

/// A key whose one writer announces each change before and after making it.
struct Watched {
    text: String,
    phases: AtomicUsize,
}

impl Watched {
    fn read(&self) -> Reading {
        Reading(self.phases.load(SeqCst))
    }

    fn is_present(&self) -> bool {
        self.read().phase() == Phase::Present
    }

    /// The phase that the key has been in ever since `before`, if there is one.
    fn phase_since(&self, before: Reading) -> Option<Phase> {
        (self.read() == before).then(|| before.phase())
    }
}

/// `count` distinct keys, ascending and absent.
fn watched(count: usize, mut key: impl FnMut(&mut Rng) -> String) -> Vec<Watched> {
    let (mut rng, mut texts) = (Rng::with_seed(7), BTreeSet::new());
    while texts.len() < count {
        texts.insert(key(&mut rng));
    }
    let absent = |text| Watched {
        text,
        phases: 0.into(),
    };
    texts.into_iter().map(absent).collect()
}

/// Mostly keys of two letters, whose containers have many leaves. The others bring rare triplets,
/// whose containers and cells come and go.
fn mixed_key(rng: &mut Rng) -> String {
    match rng.u8(..32) {
        0 => "ab".repeat(rng.usize(..40)),
        1..=8 => (0..rng.usize(..8)).map(|_| rng.lowercase()).collect(),
        _ => (0..rng.usize(..12)).map(|_| rng.char('a'..='b')).collect(),
    }
}

/// Runs `write`, which makes each of `keys` appear or disappear.
fn announced<R>(keys: &[&Watched], write: impl FnOnce() -> R) -> R {
    let step = || {
        keys.iter()
            .for_each(|key| _ = key.phases.fetch_add(1, SeqCst))
    };
    step();
    let result = write();
    step();
    result
}

fn toggle(index: &Index, key: &Watched) {
    let changed = match key.is_present() {
        true => announced(&[key], || index.remove(&key.text)),
        false => announced(&[key], || index.insert(&key.text)),
    };
    assert!(changed, "a write of {} was lost", key.text);
}

fn insert_all(index: &Index, keys: &[&Watched]) {
    let texts = keys.iter().map(|key| key.text.as_str());
    assert_eq!(announced(keys, || index.insert_all(texts)), keys.len());
}

/// Takes a run of `own` keys all in or all out, so that leaves and containers split and merge.
fn write_run(index: &Index, own: &[&Watched], rng: &mut Rng) {
    let run = &own[rng.usize(..own.len())..];
    let run = &run[..run.len().min(rng.usize(1..100))];
    let (present, absent): (Vec<_>, Vec<_>) = run.iter().partition(|key| key.is_present());
    match rng.u8(..16) {
        0 => index.compact(),
        1 => announced(&present, || {
            index.retain(|text| present.iter().all(|key| key.text != text));
        }),
        2..=4 => insert_all(index, &absent),
        5 | 6 => present
            .iter()
            .for_each(|key| assert!(!index.insert(&key.text))),
        7 | 8 => (0..50).for_each(|_| toggle(index, run[0])),
        9..=11 => absent.iter().for_each(|key| toggle(index, key)),
        _ => present.iter().for_each(|key| toggle(index, key)),
    }
}

/// Runs a random search, and checks what it reports of each key against the key's phases.
fn check_a_search(index: &Index, keys: &[Watched], rng: &mut Rng) {
    let sample = &keys[rng.usize(..keys.len())].text;
    let searches = Search::all_matching(sample, rng.usize(..6));
    let search = rng.choice(searches);
    check_search(
        index,
        keys,
        search.unwrap(),
        rng.choice(Method::ALL).unwrap(),
    );
    check_longest_prefix(index, keys, sample);
}

/// The answer was not absent throughout, and no longer prefix was present throughout.
fn check_longest_prefix(index: &Index, keys: &[Watched], text: &str) {
    let prefixes = keys.iter().filter(|key| text.starts_with(&key.text));
    let before: Vec<_> = prefixes.map(|key| (key, key.read())).collect();
    let found = index.longest_prefix_of(text);
    assert!(found.is_none_or(|found| before.iter().any(|(key, _)| key.text == found)));
    for (key, before) in before
        .into_iter()
        .filter(|(key, _)| Some(&*key.text) >= found)
    {
        let forbidden = [Phase::Present, Phase::Absent][usize::from(Some(&*key.text) == found)];
        assert_ne!(
            key.phase_since(before),
            Some(forbidden),
            "{text}: {found:?}"
        );
    }
}

fn check_search(index: &Index, keys: &[Watched], search: Search<'_>, method: Method) {
    let matching = keys.iter().filter(|key| search.matches(&key.text));
    let before: Vec<_> = matching.map(|key| (key, key.read())).collect();
    let mut found = index.find(method, &search.query());
    if !search.ascends() {
        found.sort_unstable();
    }
    let mut found = found.iter().peekable();
    for (key, before) in before {
        let is_reported = found.next_if_eq(&&key.text).is_some();
        let forbidden = [Phase::Present, Phase::Absent][usize::from(is_reported)];
        let (phase, text) = (key.phase_since(before), &key.text);
        assert_ne!(phase, Some(forbidden), "{text} in {method:?} of {search:?}");
    }
    let stray = found.next();
    assert_eq!(
        stray, None,
        "repeated, out of order or no match: {search:?}"
    );
}

fn assert_settled(index: &Index, keys: &[Watched]) {
    let present = keys.iter().filter(|key| key.is_present());
    let present: Vec<_> = present.map(|key| &key.text).collect();
    assert_eq!(index.len(), present.len());
    index.assert_holds(&present, &[Search::ALL]);
    index.assert_holds(&present, &Search::all_matching("abbab", 3));
}

/// Every `step`th key from `first`, so that the shares of all writers meet in each leaf.
fn share(keys: &[Watched], first: usize, step: usize) -> Vec<&Watched> {
    keys.iter().skip(first).step_by(step).collect()
}

#[test]
fn a_search_reports_keys_present_throughout_once_and_keys_absent_throughout_never() {
    Layout::each(|layout| {
        let (index, keys) = (&Index::new(layout), &watched(900, mixed_key));
        // No writer has the last keys of every sixteen.
        insert_all(index, &share(keys, 15, 16));
        let writer = |parity| {
            let shares = (parity..14).step_by(2).map(|first| share(keys, first, 16));
            let mut own: Vec<_> = shares.flatten().collect();
            own.sort_by_key(|key| &key.text);
            Worker::new(80, move |rng| write_run(index, &own, rng))
        };
        let reader = || Worker::new(200, |rng| check_a_search(index, keys, rng));
        together([writer(0), writer(1), reader(), reader()]);
        assert_settled(index, keys);
    });
}

#[test]
fn no_write_is_lost_and_no_key_returns_when_clear_and_bulk_loads_race() {
    Layout::each(|layout| {
        let (index, keys) = (&Index::new(layout), &watched(120, mixed_key));
        // `clear` changes every writer's keys, so it has to announce them alone.
        let announcers = &RwLock::new(());
        let loader = |first| {
            let own = share(keys, first, 2);
            Worker::new(40, move |rng| {
                if rng.bool() {
                    let _alone = announcers.write().unwrap();
                    let present: Vec<_> = keys.iter().filter(|key| key.is_present()).collect();
                    announced(&present, || index.clear());
                }
                let _shared = announcers.read().unwrap();
                if rng.bool() {
                    toggle(index, own[rng.usize(..own.len())]);
                }
                let absent = own.iter().copied().filter(|key| !key.is_present());
                insert_all(index, &absent.collect::<Vec<_>>());
            })
        };
        let reader = Worker::new(200, |rng| check_a_search(index, keys, rng));
        together([loader(0), loader(1), reader]);
        assert_settled(index, keys);
    });
}

#[test]
fn a_key_appears_and_disappears_in_all_structures_at_one_instant() {
    Layout::each(|layout| {
        // Long keys, so that a write spends a long time between its first entry and its last.
        let long_key = |rng: &mut Rng| (0..40).map(|_| rng.lowercase()).collect();
        let (index, keys) = (&Index::new(layout), &watched(2, long_key));
        let writer = |key| Worker::new(200, move |_| toggle(index, key));
        let reader = Worker::new(500, |rng| {
            let key = &keys[rng.usize(..keys.len())];
            let mut searches = Search::all_matching(&key.text, 8);
            rng.shuffle(&mut searches);
            let before = key.read();
            let seen = searches.iter().map(|search| {
                let found = index.find(Method::Search, &search.query());
                found.contains(&key.text)
            });
            let seen: Vec<bool> = seen.collect();
            let is_consistent = match key.phase_since(before) {
                Some(Phase::Absent) => !seen.contains(&true),
                Some(Phase::Appearing) => seen.is_sorted(),
                Some(Phase::Present) => !seen.contains(&false),
                Some(Phase::Disappearing) => seen.iter().rev().is_sorted(),
                None => true,
            };
            assert!(is_consistent, "{:?}: {searches:?} {seen:?}", before.phase());
        });
        together(keys.iter().map(writer).chain([reader]));
    });
}

#[test]
fn searches_and_bulk_inserts_large_enough_for_rayon_keep_the_contract() {
    // Each key has about twenty entries for the search below, which takes it past the
    // size from which rayon is used.
    let key = |rng: &mut Rng| format!("{}{}", "a".repeat(24), rng.u32(..));
    let (index, keys) = (&Index::new(Layout::MAP), &watched(4000, key));
    let (pool, own) = (pool(2), share(keys, 0, 2));
    insert_all(index, &share(keys, 1, 2));
    let writer = Worker::new(1, |_| {
        pool.install(|| insert_all(index, &own[..1000]));
        own[..1000].iter().for_each(|key| toggle(index, key));
    });
    let reader = Worker::new(10, |_| {
        pool.install(|| check_search(index, keys, Search::Substring("aaa"), Method::Parallel));
    });
    together([writer, reader]);
    assert_settled(index, keys);
}

#[test]
fn no_upsert_is_lost_and_no_reader_sees_a_counter_go_back() {
    const KEYS: [&str; 3] = ["", "counter", "encounter"];
    let map = &Map::<str, Box<usize>>::new();
    let made = &KEYS.map(|_| AtomicUsize::new(0));
    let counter = || {
        Worker::new(3000, |rng| {
            let key = rng.usize(..KEYS.len());
            let add_one = |old: Option<&Box<usize>>| Box::new(old.map_or(1, |old| **old + 1));
            map.upsert(KEYS[key], add_one).unwrap();
            made[key].fetch_add(1, SeqCst);
        })
    };
    let mut last = [0; KEYS.len()];
    let reader = Worker::new(3000, move |_| {
        let mut now = [0; KEYS.len()];
        map.for_each(&Query::all(), |key, count| {
            now[KEYS.binary_search(&key).unwrap()] = **count;
        });
        assert!(last.iter().zip(now).all(|(&last, now)| last <= now));
        last = now;
    });
    let compactor = Worker::new(50, |_| map.compact());
    together([counter(), counter(), reader, compactor]);
    for (key, made) in KEYS.iter().zip(made) {
        assert_eq!(map.get(key), Some(Box::new(made.load(SeqCst))));
    }
}
