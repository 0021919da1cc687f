//! A key appears and disappears in every structure at one instant.

use instruct_index::{Options, Query};
use loom_tests::race;

use crate::fixtures::*;

/// One thread inserts a key. Once the other finds it by `first`, it finds it by `second` too.
fn insert_against(options: Options, first: fn() -> Query, second: fn() -> Query) {
    race(
        move || set(options, "abce"),
        |set| insert(set, "abcd"),
        move |set| (found(set, &first()), found(set, &second())),
        |_, (), seen| seen,
    )
    .gives([("", ""), ("", "abcd"), ("abcd", "abcd")]);
}

fn exact() -> Query {
    Query::exact("abcd")
}

fn prefix() -> Query {
    Query::prefix("abcd")
}

fn suffix() -> Query {
    Query::suffix("bcd")
}

fn substring() -> Query {
    Query::substring("bcd")
}

#[test]
fn insert_against_exact() {
    insert_against(EVERYTHING, exact, substring);
}

#[test]
fn insert_against_prefix() {
    insert_against(EVERYTHING, prefix, exact);
}

#[test]
fn insert_against_suffix() {
    insert_against(EVERYTHING, suffix, exact);
}

#[test]
fn insert_against_substring() {
    insert_against(EVERYTHING, substring, exact);
}

#[test]
fn front_coded_insert_against_prefix() {
    insert_against(FRONT_CODED, prefix, exact);
}

#[test]
fn remove_against_searches() {
    race(
        || set(EVERYTHING, "abcd abce"),
        |set| remove(set, "abcd"),
        |set| (found(set, &exact()), found(set, &substring())),
        |_, (), seen| seen,
    )
    .gives([("abcd", "abcd"), ("abcd", ""), ("", "")]);
}
