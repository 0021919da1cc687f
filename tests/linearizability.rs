//! Histories of real threads must have an order, true to real time, that a plain map agrees with.
//!
//! The long form: `INSTRUCT_STRESS=100 cargo test --release --test stress --test linearizability`.

mod support;

use std::sync::Barrier;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::thread;

use fastrand::Rng;
use instruct_index::{Map, Set};
use porcupine_rs::{Model, Operation, check_operations};
use support::index::{Layout, Search};
use support::scaled;

/// They share triplets, containers and a mark bit, yet a search for a whole one finds no other.
const KEYS: [&str; 3] = ["abcabd", "bbcabd", "abcabc"];
const THREADS: u32 = 3;
const CALLS_PER_THREAD: u32 = 500;

/// A set's keys all have the value 0.
type Value = Option<u32>;

/// What a call did, as far as its caller can tell.
#[derive(Clone, Copy, Debug)]
enum Effect {
    Read { key: usize, saw: Value },
    Sighting { key: usize, is_present: bool },
    Swap { key: usize, old: Value, new: Value },
    Clear,
    Nothing,
}

#[derive(Clone)]
struct PlainMap;

impl Model for PlainMap {
    type State = [Value; KEYS.len()];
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
        22..32 => {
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

#[test]
fn histories_of_sets_and_maps_are_linearizable() {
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
