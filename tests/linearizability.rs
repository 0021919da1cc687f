//! Histories of real threads must have an order, true to real time, that a plain map agrees with.
//!
//! The long form: `INSTRUCT_STRESS=100 cargo test --release --test stress --test linearizability`.

mod support;

use std::array::from_fn;
use std::sync::Barrier;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::thread;

use fastrand::Rng;
use instruct_index::{Entries, Map, Matches, Query, Set, Update};
use porcupine_rs::{Model, Operation, check_operations};
use support::index::{Layout, Search};
use support::scaled;

/// They share triplets, containers and a mark bit, yet a search for a whole one finds no other.
const KEYS: [&str; 3] = ["abcabd", "bbcabd", "abcabc"];
const ALL: Chosen = [true; KEYS.len()];
/// Prefixes to rename from and to. Each leads from some of the keys only to others of them.
const PREFIX_RENAMES: [[&str; 2]; 4] = [
    ["b", "a"],
    ["abcabd", "bbcabd"],
    ["abcabc", "abcabd"],
    ["abc", "abc"],
];
const THREADS: u32 = 3;
const CALLS_PER_THREAD: u32 = 500;

/// A set's keys all have the value 0.
type Value = Option<u32>;
type State = [Value; KEYS.len()];
/// Some of the keys.
type Chosen = [bool; KEYS.len()];
/// For each key, the value that it gets or is seen to have, unless it is left out.
type Partial = [Option<Value>; KEYS.len()];

/// What a call did, as far as its caller can tell.
#[derive(Clone, Copy, Debug)]
enum Effect {
    Read {
        key: usize,
        saw: Value,
    },
    Sighting {
        key: usize,
        is_present: bool,
    },
    Swap {
        key: usize,
        old: Value,
        new: Value,
    },
    Clear,
    Nothing,
    Search(Partial),
    Count(Chosen, usize),
    Batch(Partial),
    /// With how many keys were new.
    InsertAll(Partial, usize),
    RemoveMatching(Chosen, usize),
    Rename(usize, usize, bool),
    /// One of [`PREFIX_RENAMES`], with how many keys it moved.
    RenamePrefix([&'static str; 2], usize),
}

fn count(state: &State, chosen: Chosen) -> usize {
    let is_counted = |&key: &usize| chosen[key] && state[key].is_some();
    (0..KEYS.len()).filter(is_counted).count()
}

fn changed(state: &State, changes: Partial) -> State {
    from_fn(|key| changes[key].unwrap_or(state[key]))
}

#[derive(Clone)]
struct PlainMap;

impl Model for PlainMap {
    type State = State;
    type Op = Effect;
    type Metadata = ();

    fn init() -> Self::State {
        Self::State::default()
    }

    fn step(state: &Self::State, effect: &Effect) -> (bool, Self::State) {
        let mut next = *state;
        let is_possible = match *effect {
            Effect::Read { key, saw } => state[key] == saw,
            Effect::Sighting { key, is_present } => state[key].is_some() == is_present,
            Effect::Swap { key, old, new } => std::mem::replace(&mut next[key], new) == old,
            Effect::Clear => return (true, Self::init()),
            Effect::Nothing => true,
            Effect::Search(saw) => changed(state, saw) == *state,
            Effect::Count(chosen, saw) => count(state, chosen) == saw,
            Effect::Batch(changes) => return (true, changed(state, changes)),
            Effect::InsertAll(changes, new) => {
                next = changed(state, changes);
                count(&next, ALL) == count(state, ALL) + new
            }
            Effect::RemoveMatching(chosen, removed) => {
                next = changed(state, chosen.map(|is_chosen| is_chosen.then_some(None)));
                count(state, chosen) == removed
            }
            Effect::Rename(from, to, was_there) => {
                next[to] = next[from].take().or(state[to]);
                state[from].is_some() == was_there
            }
            Effect::RenamePrefix([from, to], moved) => {
                let chosen = KEYS.map(|key| key.starts_with(from));
                next = changed(state, chosen.map(|is_chosen| is_chosen.then_some(None)));
                for key in (0..KEYS.len()).filter(|&key| chosen[key] && state[key].is_some()) {
                    let name = KEYS[key].replacen(from, to, 1);
                    next[KEYS.iter().position(|&key| key == name).unwrap()] = state[key];
                }
                count(state, chosen) == moved
            }
        };
        (is_possible, next)
    }
}

type History = Vec<Operation<PlainMap>>;

fn call(call_time: i64, op: Effect, return_time: i64) -> Operation<PlainMap> {
    Operation {
        client_id: None,
        call_time,
        return_time,
        op,
        metadata: None,
    }
}

/// A random exact, prefix, suffix or substring search that only `key` can match.
fn query_for(key: usize, rng: &mut Rng) -> instruct_index::Query {
    let kinds = [
        Search::Exact,
        Search::Prefix,
        Search::Suffix,
        Search::Substring,
    ];
    rng.choice(kinds).unwrap()(KEYS[key]).query()
}

/// Sometimes lets another thread run in the middle of a call, so that calls overlap on one core.
fn dawdle(rng: &mut Rng) {
    if rng.u8(..64) == 0 {
        thread::yield_now();
    }
}

/// Makes a random call. No other call has the value `fresh`.
fn call_map(map: &Map<str, u32>, fresh: u32, rng: &mut Rng) -> Effect {
    let key = rng.usize(..KEYS.len());
    let text = KEYS[key];
    let read = |saw| Effect::Read { key, saw };
    let swap = |old, new| Effect::Swap { key, old, new };
    match rng.u8(..64) {
        0 => {
            map.clear();
            Effect::Clear
        }
        1 => {
            map.compact();
            Effect::Nothing
        }
        2..10 => swap(map.insert(text, fresh).unwrap(), Some(fresh)),
        10..22 => swap(map.remove(text), None),
        22..27 => {
            let update = rng.choice([Update::Keep, Update::Put(fresh), Update::Remove]);
            let mut old = None;
            let left = map.compute(text, |value| {
                dawdle(rng);
                old = value.copied();
                update.unwrap()
            });
            let expected = match update.unwrap() {
                Update::Keep => old,
                Update::Put(new) => Some(new),
                Update::Remove => None,
            };
            assert_eq!(left, Ok(expected));
            swap(old, expected)
        }
        27..32 => {
            let mut old = None;
            let new = map.upsert(text, |value| {
                dawdle(rng);
                old = value.copied();
                fresh
            });
            swap(old, Some(new.unwrap()))
        }
        32..40 => {
            let make = || {
                dawdle(rng);
                fresh
            };
            match map.get_or_insert_with(text, make).unwrap() {
                value if value == fresh => swap(None, Some(fresh)),
                value => read(Some(value)),
            }
        }
        40..48 => read(map.get(text)),
        48..52 => {
            let is_present = map.contains_key(text);
            Effect::Sighting { key, is_present }
        }
        _ => read(map.search(&query_for(key, rng)).values().first().copied()),
    }
}

fn call_set(set: &Set, rng: &mut Rng) -> Effect {
    let key = rng.usize(..KEYS.len());
    let sighting = |is_present| Effect::Sighting { key, is_present };
    let swap = |was_present: bool, new| {
        let old = was_present.then_some(0);
        Effect::Swap { key, old, new }
    };
    match rng.u8(..64) {
        0 => {
            set.clear();
            Effect::Clear
        }
        1 => {
            set.compact();
            Effect::Nothing
        }
        2..18 => swap(!set.insert(KEYS[key]).unwrap(), Some(0)),
        18..34 => swap(set.remove(KEYS[key]), None),
        34..46 => sighting(set.contains(KEYS[key])),
        _ => sighting(set.any(&query_for(key, rng))),
    }
}

/// A random search that several keys match, and which those are.
fn wide_query(rng: &mut Rng) -> (Query, Chosen) {
    let searches = [
        Search::ALL,
        Search::Prefix("abc"),
        Search::Suffix("abd"),
        Search::Substring("cab"),
        Search::Near("abcabd"),
    ];
    let search = rng.choice(searches).unwrap();
    (search.query(), KEYS.map(|key| search.matches(key)))
}

/// What a search for the `chosen` keys has seen, if it `found` these.
fn seen<'k>(chosen: Chosen, found: impl IntoIterator<Item = (&'k str, &'k u32)>) -> Effect {
    let mut saw = chosen.map(|is_chosen| is_chosen.then_some(None));
    for (text, &value) in found {
        let key = KEYS.iter().position(|&key| key == text).unwrap();
        let before = saw[key].replace(Some(value));
        assert_eq!(before, Some(None), "{text} is no match, or came twice");
    }
    Effect::Search(saw)
}

/// Makes a random call on the whole state of a set or a map. `$entry` makes the item of a bulk write
/// from a key, `$value` is what a batch takes beside one, and `$pairs` reads the results of a search.
macro_rules! call_whole {
    ($index:ident, $rng:ident, $fresh:expr, $entry:expr, $pairs:expr $(, $value:ident)?) => {{
        let (query, chosen) = wide_query($rng);
        let state: State = from_fn(|_| $rng.bool().then_some($fresh));
        let present = (0..KEYS.len()).filter(|&key| state[key].is_some());
        let entries = present.map(|key| KEYS[key]).map($entry);
        match $rng.u8(..16) {
            0..3 => seen(chosen, $pairs(&$index.search(&query))),
            3 => seen(chosen, $pairs(&$index.search_batch(&[query])[0])),
            4 | 5 => {
                let snapshot = $index.snapshot();
                dawdle($rng);
                seen(chosen, $pairs(&snapshot.search(&query)))
            }
            6 | 7 => Effect::Count(chosen, $index.count(&query)),
            8 => Effect::Count(ALL, $index.len()),
            9 => Effect::RemoveMatching(chosen, $index.remove_matching(&query)),
            10 => {
                $index.replace_all(entries).unwrap();
                Effect::Batch(state.map(Some))
            }
            11 => {
                let new = $index.insert_all(entries).unwrap();
                Effect::InsertAll(state.map(|value| value.map(Some)), new)
            }
            12 => {
                let [from, to] = $rng.choice(PREFIX_RENAMES).unwrap();
                Effect::RenamePrefix([from, to], $index.rename_prefix(from, to).unwrap())
            }
            _ => {
                let mut batch = $index.batch();
                for key in (0..KEYS.len()).filter(|&key| chosen[key]) {
                    match state[key] {
                        Some(_) => batch.insert(KEYS[key] $(, $value)?),
                        None => batch.remove(KEYS[key]),
                    }
                }
                batch.commit().unwrap();
                Effect::Batch(from_fn(|key| chosen[key].then_some(state[key])))
            }
        }
    }};
}

fn call_whole_map(map: &Map<str, u32>, fresh: u32, rng: &mut Rng) -> Effect {
    match rng.u8(..16) {
        0..4 => call_map(map, fresh, rng),
        4 => Effect::Search(from_fn({
            let values = map.get_batch(&KEYS);
            move |key| Some(values[key])
        })),
        5 => {
            let [from, to] = from_fn(|_| rng.usize(..KEYS.len()));
            Effect::Rename(from, to, map.rename(KEYS[from], KEYS[to]).unwrap())
        }
        _ => call_whole!(map, rng, fresh, |key| (key, fresh), Entries::iter, fresh),
    }
}

fn call_whole_set(set: &Set, rng: &mut Rng) -> Effect {
    fn pairs(keys: &Matches) -> impl Iterator<Item = (&str, &u32)> {
        keys.iter().map(|key| (key, &0))
    }
    match rng.u8(..16) {
        0..4 => call_set(set, rng),
        4 => Effect::Search(from_fn({
            let are_present = set.contains_batch(&KEYS);
            move |key| Some(are_present[key].then_some(0))
        })),
        _ => call_whole!(set, rng, 0, |key| key, pairs),
    }
}

/// The calls of several threads, with times from one counter.
fn record(seed: u64, make_call: impl Fn(u32, &mut Rng) -> Effect + Sync) -> History {
    let (clock, start) = (AtomicI64::new(0), Barrier::new(THREADS as usize));
    let run = |thread: u32| -> History {
        let mut rng = Rng::with_seed(seed << 8 | u64::from(thread));
        start.wait();
        let timed = |number| {
            let began = clock.fetch_add(1, SeqCst);
            let effect = make_call(number * THREADS + thread, &mut rng);
            call(began, effect, clock.fetch_add(1, SeqCst))
        };
        (0..CALLS_PER_THREAD).map(timed).collect()
    };
    thread::scope(|scope| {
        let spawn = |thread| scope.spawn(move || run(thread));
        let threads: Vec<_> = (0..THREADS).map(spawn).collect();
        let histories = threads.into_iter().map(|thread| thread.join().unwrap());
        histories.flatten().collect()
    })
}

fn history_of(Layout { is_map, options }: Layout, seed: u64) -> History {
    if is_map {
        let map = Map::with_options(options);
        record(seed, |fresh, rng| call_map(&map, fresh, rng))
    } else {
        let set = Set::with_options(options);
        record(seed, |_, rng| call_set(&set, rng))
    }
}

fn whole_history_of(Layout { is_map, options }: Layout, seed: u64) -> History {
    if is_map {
        let map = Map::with_options(options);
        record(seed, |fresh, rng| call_whole_map(&map, fresh, rng))
    } else {
        let set = Set::with_options(options);
        record(seed, |_, rng| call_whole_set(&set, rng))
    }
}

#[test]
fn histories_of_sets_and_maps_are_linearizable() {
    assert_linearizable(history_of);
}

#[test]
fn histories_with_searches_counts_and_batches_are_linearizable() {
    assert_linearizable(whole_history_of);
}

fn assert_linearizable(history_of: fn(Layout, u64) -> History) {
    Layout::each(|layout| {
        // Calls that overlap no other prove nothing, so it goes on until enough have overlapped.
        let (mut seed, mut overlapped) = (0, 0);
        while seed < scaled(10) || overlapped < scaled(20) {
            let history = history_of(layout, seed as u64);
            assert!(check_operations(&history), "seed {seed}");
            let overlaps = |call: &&Operation<_>| call.return_time > call.call_time + 1;
            overlapped += history.iter().filter(overlaps).count();
            seed += 1;
        }
    });
}

#[test]
fn the_checker_rejects_a_key_that_one_search_sees_and_a_later_one_does_not() {
    let history = |first, second| {
        let (key, old, new) = (0, None, Some(1));
        let sighting = |is_present| Effect::Sighting { key, is_present };
        [
            call(0, Effect::Swap { key, old, new }, 5),
            call(1, sighting(first), 2),
            call(3, sighting(second), 4),
        ]
    };
    assert!(check_operations(&history(false, true)));
    assert!(!check_operations(&history(true, false)));
}

#[test]
fn the_checker_rejects_a_real_history_with_one_lost_update() {
    let mut history = history_of(Layout::MAP, 0);
    let replacement = history
        .iter()
        .find(|call| matches!(call.op, Effect::Swap { old: Some(_), .. }));
    // Each value is stored once, so two calls cannot both have replaced it.
    history.push(replacement.unwrap().clone());
    assert!(!check_operations(&history));
}

#[test]
fn the_checker_rejects_a_search_or_a_count_that_sees_half_a_batch() {
    let (present, absent) = (Some(Some(1)), Some(None));
    let allows = |read| {
        let batch = Effect::Batch([present, present, None]);
        check_operations(&[call(0, batch, 3), call(1, read, 2)])
    };
    assert!(allows(Effect::Search([absent, absent, None])));
    assert!(allows(Effect::Search([present, present, absent])));
    assert!(!allows(Effect::Search([present, absent, None])));
    let counts = [0, 1, 2].map(|count| allows(Effect::Count(ALL, count)));
    assert_eq!(counts, [true, false, true]);
}
