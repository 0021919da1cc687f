//! A reader sees the value and the rank of its instant, whole and not yet dropped.

use std::sync::Mutex;

use instruct_index::Query;
use loom_tests::race;

use crate::fixtures::*;

fn with_snapshot(map: Numbers) -> (Numbers, OldNumbers) {
    let snapshot = map.snapshot();
    (map, snapshot)
}

#[test]
fn replaced_under_get() {
    race(
        || map("", "abc"),
        |map| assert_eq!(put(map, "abc", 2), Some(1)),
        |map| get(map, "abc"),
        |_, (), seen| seen,
    )
    .gives([Some(1), Some(2)]);
}

/// The snapshot's instant passes from a reader's slot to a notice while the collector looks for it.
#[test]
fn replaced_while_a_snapshot_is_taken() {
    race(
        || map("", "abc"),
        |map| assert_eq!(put(map, "abc", 2), Some(1)),
        Numbers::snapshot,
        |_, (), old| old.get_with("abc", Number::get),
    )
    .gives([Some(1), Some(2)]);
}

/// The reader walks through a newer value, which is dropped meanwhile.
#[test]
fn replaced_again_under_an_older_reader() {
    race(
        || {
            let (map, old) = with_snapshot(map("", "abc"));
            put(&map, "abc", 2);
            (map, old)
        },
        |(map, _)| assert_eq!(put(map, "abc", 3), Some(2)),
        |(_, old)| old.get_with("abc", Number::get),
        |_, (), seen| seen,
    )
    .gives([Some(1)]);
}

/// Each writer drops one value of the key, and the later frees what leads to both.
#[test]
fn replaced_against_a_removal() {
    race(
        || map("", "abc abd"),
        |map| put(map, "abc", 3),
        |map| take(map, "abc"),
        |map, replaced, taken| (replaced, taken, get(map, "abc")),
    )
    .gives([(Some(1), Some(3), None), (None, Some(1), Some(3))]);
}

#[test]
fn version_freed_under_a_visitor() {
    race(
        || map("abc", "abd"),
        Numbers::clear,
        |map| {
            let mut sum = 0;
            map.for_each(&Query::all(), |_, number| sum += number.get());
            sum
        },
        |_, (), sum| sum,
    )
    .gives([3, 0]);
}

/// Either thread may be the last to hold the version, and either may drop its values.
#[test]
fn version_freed_by_its_last_reader() {
    race(
        || {
            let (map, old) = with_snapshot(map("abc", "abd"));
            (map, Mutex::new(Some(old)))
        },
        |(map, _)| map.clear(),
        |(_, old)| {
            let old = old.lock().unwrap().take().unwrap();
            ["abc", "abd"].map(|key| old.get_with(key, Number::get))
        },
        |_, (), seen| seen,
    )
    .gives([[Some(1), Some(2)]]);
}

/// The best key of a segment becomes its worst.
#[test]
fn rank_falls_under_an_older_reader() {
    race(
        || with_snapshot(ranked_map("abc abd abe", "")),
        |(map, _)| put(map, "abe", 0),
        |(_, old)| joined(old.top(&Query::prefix("ab"), 1).keys()),
        |(map, _), _, best| (best, joined(map.top(&Query::prefix("ab"), 1).keys())),
    )
    .long()
    .gives([("abe", "abd")]);
}
