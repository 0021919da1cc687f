//! Position and mark bits never hide a key that is there.

use loom_tests::race;

use crate::fixtures::*;

/// Both keys bring the triplet `abc`, at different positions.
#[test]
fn two_writers_create_one_cell() {
    assert_apart("abc", "xabc");
    race(
        || set(BITS, "", ""),
        |set| insert(set, "abc"),
        |set| insert(set, "xabc"),
        |set, (), ()| contents(set),
    )
    .long()
    .gives(["abc xabc"]);
}

#[test]
fn mark_cleared_under_an_older_reader() {
    race(
        || with_snapshot(set(BITS, "", "abc")),
        |(set, _)| remove(set, "abc"),
        |(set, old)| (set.contains("abc"), old.contains("abc")),
        |_, (), seen| seen,
    )
    .gives([(true, true), (false, true)]);
}

/// Both keys end in `abc` at one position, so they share a mark bit.
#[test]
fn mark_cleared_while_an_insert_sets_it() {
    assert_apart("xabc", "wabc");
    race(
        || set(BITS, "", "xabc"),
        |set| remove(set, "xabc"),
        |set| insert(set, "wabc"),
        |set, (), ()| contents(set),
    )
    .gives(["wabc"]);
}
