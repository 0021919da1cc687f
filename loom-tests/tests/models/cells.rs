//! Position and mark bits never hide a key that is there.

use instruct_index::{Query, steer};
use loom_tests::race;

use crate::fixtures::*;

/// Both keys bring the triplet `abc`, at different positions.
#[test]
fn two_writers_create_one_cell() {
    steer::keep_apart("abc", "xabc");
    race(
        || set(FRONT_CODED, ""),
        |set| insert(set, "abc"),
        |set| insert(set, "xabc"),
        |set, (), ()| (contents(set), set.stats().cells),
    )
    .long()
    .gives([("abc xabc", 2)]);
}

/// The fifth triplet replaces the table.
#[test]
fn table_grows_under_a_reader() {
    race(
        || set(FRONT_CODED, "abcdef"),
        |set| insert(set, "xyz"),
        |set| (found(set, &Query::prefix("abc")), set.contains("xyz")),
        |_, (), seen| seen,
    )
    .gives([("abcdef", false), ("abcdef", true)]);
}

/// One writer sets a bit in a word that the other copies to a larger table.
#[test]
fn table_grows_under_a_writer() {
    steer::keep_apart("xyz", "def");
    race(
        || set(FRONT_CODED, "abcdef"),
        |set| insert(set, "xyz"),
        |set| insert(set, "def"),
        |set, (), ()| contents(set),
    )
    .long()
    .gives(["abcdef def xyz"]);
}

/// Both keys end in `abc` at one position, so they share a mark bit.
#[test]
fn mark_cleared_while_an_insert_sets_it() {
    steer::keep_apart("xabc", "yabc");
    race(
        || set(FRONT_CODED, "xabc"),
        |set| remove(set, "xabc"),
        |set| insert(set, "yabc"),
        |set, (), ()| (contents(set), set.stats().mark_bits),
    )
    .long()
    .gives([("yabc", 1)]);
}
