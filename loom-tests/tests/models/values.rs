//! A reader sees the old value or the new one, whole and not yet dropped.

use instruct_index::Query;
use loom_tests::race;

use crate::fixtures::*;

#[test]
fn replaced_under_get() {
    race(
        || map(REFERENCES, "abc"),
        |map| assert_eq!(put(map, "abc", 2), Some(1)),
        |map| [get(map, "abc"), get(map, "abc")].map(Option::unwrap),
        |_, (), seen| seen,
    )
    .gives([[1, 1], [1, 2], [2, 2]]);
}

/// The key matches at two offsets, and is reported once.
#[test]
fn replaced_under_a_search() {
    race(
        || map(EVERYTHING, "aaaa"),
        |map| assert_eq!(put(map, "aaaa", 2), Some(1)),
        |map| {
            let entries = map.search(&Query::substring("aaa"));
            Vec::from_iter(entries.values().iter().map(Number::get))
        },
        |_, (), seen| seen,
    )
    .gives([vec![1], vec![2]]);
}
