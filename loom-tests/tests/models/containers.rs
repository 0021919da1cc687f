//! A container of the live part loses no entry and repeats none.

use instruct_index::{ContainerKind, Query};
use loom_tests::race;

use crate::fixtures::*;

/// The first key fills a block of the log of `abc`. The second starts another, and has the whole
/// tail sorted in.
#[test]
fn tail_grows_and_is_sorted_under_a_reader() {
    const APPENDING: instruct_index::Options = EVERYTHING.containers(ContainerKind::Appending);
    race(
        || set(APPENDING.suffix(false), "", "abcabc"),
        |set| insert(set, "xabc"),
        |set| found(set, &Query::substring("abc")),
        |_, (), seen| seen,
    )
    .long()
    .gives(["abcabc", "abcabc xabc"]);
}

/// Whichever writer lists the container in the directory, the other can walk to its own key.
#[test]
fn two_writers_start_one_container() {
    fn insert_and_walk(set: &instruct_index::Set, key: &str) {
        insert(set, key);
        assert!(scan(set).contains(key), "{key} was lost by a walk");
    }
    assert_apart("abcd", "abce");
    race(
        || set(PREFIX, "", ""),
        |set| insert(set, "abcd"),
        |set| insert_and_walk(set, "abce"),
        |set, (), ()| contents(set),
    )
    .long()
    .gives(["abcd abce"]);
}
