//! A full live part is replaced and sealed, and no one misses a key.

use loom_tests::race;

use crate::fixtures::*;

#[test]
fn against_a_reader() {
    race(
        || set(PREFIX, "", "abc abd"),
        |set| insert(set, "abe"),
        scan,
        |_, (), seen| seen,
    )
    .gives(["abc abd", "abc abd abe"]);
}

/// The live part has room for the single key, but not for the batch.
#[test]
fn against_an_insert() {
    race(
        || set(PREFIX, "", "abc"),
        |set| exchange(set, "", "abd abe"),
        |set| insert(set, "abf"),
        |set, (), ()| contents(set),
    )
    .gives(["abc abd abe abf"]);
}

#[test]
fn against_a_removal() {
    race(
        || set(PREFIX, "", "abc abd"),
        |set| insert(set, "abe"),
        |set| remove(set, "abc"),
        |set, (), ()| contents(set),
    )
    .gives(["abd abe"]);
}
