//! One key comes and goes at one instant, and its writers take turns.

use instruct_index::{Query, Update};
use loom_tests::race;

use crate::fixtures::*;

#[test]
fn insert_against_searches() {
    race(
        || set(EVERYTHING, "", ""),
        |set| insert(set, "abcd"),
        |set| (set.len(), found(set, &Query::substring("bcd"))),
        |_, (), seen| seen,
    )
    .gives([(0, ""), (0, "abcd"), (1, "abcd")]);
}

/// This text is long enough for the filter of grams.
#[test]
fn insert_against_a_filtered_search() {
    race(
        || set(EVERYTHING, "", ""),
        |set| insert(set, "abcd"),
        |set| (set.len(), found(set, &Query::substring("abcd"))),
        |_, (), seen| seen,
    )
    .long()
    .gives([(0, ""), (0, "abcd"), (1, "abcd")]);
}

#[test]
fn insert_against_insert() {
    race(
        || set(PREFIX, "", ""),
        |set| set.insert("abc").unwrap(),
        |set| set.insert("abc").unwrap(),
        |set, a, b| (a, b, contents(set)),
    )
    .gives([(true, false, "abc"), (false, true, "abc")]);
}

#[test]
fn upsert_against_upsert() {
    let add_one = |map: &Numbers| {
        let next = |old: Option<&Number>| Number::new(old.map_or(0, Number::get) + 1);
        map.upsert("ab", next).unwrap().get()
    };
    race(
        || map("", "ab"),
        add_one,
        add_one,
        |map, a, b| (a, b, get(map, "ab")),
    )
    .long()
    .gives([(2, 3, Some(3)), (3, 2, Some(3))]);
}

#[test]
fn compute_against_a_removal() {
    race(
        || map("", "ab cd"),
        |map| {
            let next = |old: &Number| Update::Put(Number::new(old.get() + 1));
            let left = map.compute("ab", |old| old.map_or(Update::Keep, next));
            left.unwrap().as_ref().map(Number::get)
        },
        |map| take(map, "ab"),
        |map, left, taken| (left, taken, get(map, "ab")),
    )
    .long()
    .gives([(Some(2), Some(2), None), (None, Some(1), None)]);
}

#[test]
fn second_life_against_an_older_reader() {
    race(
        || with_snapshot(set(PREFIX, "", "abc")),
        |(set, _)| {
            remove(set, "abc");
            insert(set, "abc");
        },
        |(set, old)| (scan(set), old.contains("abc")),
        |_, (), seen| seen,
    )
    .gives([("abc", true), ("", true)]);
}

#[test]
fn death_in_a_segment_against_an_older_reader() {
    race(
        || with_snapshot(set(PREFIX, "abc abd abe abf", "")),
        |(set, _)| remove(set, "abd"),
        |(set, old)| (set.contains("abd"), old.count(&Query::prefix("ab"))),
        |_, (), seen| seen,
    )
    .gives([(true, 4), (false, 4)]);
}
