//! A merge loses no late change, and brings back no key.
//!
//! With a segment and a full live part, one insert seals the live part and then merges the two.

use instruct_index::{Query, Set};
use loom_tests::race;

use crate::fixtures::*;

fn about_to_merge() -> Set {
    set(PREFIX, "abc abd abe abf", "abg abh")
}

#[test]
fn against_a_reader() {
    race(
        about_to_merge,
        |set| insert(set, "abi"),
        |set| set.count(&Query::prefix("ab")),
        |_, (), seen| seen,
    )
    .long()
    .gives([6, 7]);
}

#[test]
fn against_a_removal() {
    race(
        about_to_merge,
        |set| insert(set, "abi"),
        |set| remove(set, "abd"),
        |set, (), ()| contents(set),
    )
    .gives(["abc abe abf abg abh abi"]);
}

/// The value reaches the merged segment through its handle, and its rank through the log.
#[test]
fn against_a_new_value() {
    race(
        || ranked_map("abc abd", "abe abf"),
        |map| put(map, "abg", 5),
        |map| put(map, "abc", 9),
        |map, _, old| {
            let best = map.top(&Query::prefix("ab"), 1);
            (old, joined(best.keys()), get(map, "abc"))
        },
    )
    .gives([(Some(1), "abc", Some(9))]);
}

#[test]
fn against_clear() {
    race(
        about_to_merge,
        |set| insert(set, "abi"),
        Set::clear,
        |set, (), ()| contents(set),
    )
    .gives(["", "abi"]);
}

#[test]
fn compact_against_compact() {
    race(
        || set(PREFIX, "abc", "abd"),
        Set::compact,
        Set::compact,
        |set, (), ()| contents(set),
    )
    .gives(["abc abd"]);
}
