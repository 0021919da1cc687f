//! Leaves, containers and directories change shape without losing or repeating a key.

use instruct_index::{ContainerKind, Options, Set, steer};
use loom_tests::race;

use crate::fixtures::*;

/// A scan beside `write` sees the keys as they were `before` it or `after` it, in order.
fn scan_against(options: Options, before: Keys, write: fn(&Set), after: Keys) {
    race(
        move || set(options, before),
        write,
        scan,
        |_, (), seen| seen,
    )
    .gives([before, after]);
}

fn prefix_containers(set: &Set) -> usize {
    set.stats().prefix.unwrap().containers
}

#[test]
fn leaf_splits_under_a_scan() {
    for options in [FRONT_CODED, REFERENCES] {
        let write = |set: &Set| insert(set, "abc2");
        scan_against(options, "abc1 abc3 abc4", write, "abc1 abc2 abc3 abc4");
    }
}

/// The second leaf loses its only key.
#[test]
fn leaves_merge_under_a_scan() {
    for options in [FRONT_CODED, REFERENCES] {
        let write = |set: &Set| remove(set, "abc3");
        scan_against(options, "abc1 abc2 abc3", write, "abc1 abc2");
    }
}

/// A fifth container gives the directory a second level.
#[test]
fn directory_grows_under_a_scan() {
    let before = "a b c e f g h i";
    race(
        move || set(FRONT_CODED, before),
        |set| insert(set, "d"),
        scan,
        |set, (), seen| (seen, prefix_containers(set)),
    )
    .gives([(before, 5), ("a b c d e f g h i", 5)]);
}

#[test]
fn containers_merge_under_a_scan() {
    scan_against(FRONT_CODED, "a b c", |set| remove(set, "c"), "a b");
}

/// Whichever writer is second finds that its container has been split.
#[test]
fn container_splits_under_a_writer() {
    steer::keep_apart("b", "d");
    race(
        || set(FRONT_CODED, "a c"),
        |set| insert(set, "b"),
        |set| insert(set, "d"),
        |set, (), ()| contents(set),
    )
    .long()
    .gives(["a b c d"]);
}

/// The container that loses its last key takes over the leaf that the other writer changes.
#[test]
fn containers_merge_under_a_writer() {
    steer::keep_apart("a", "c");
    race(
        || set(FRONT_CODED, "a b c"),
        |set| remove(set, "c"),
        |set| remove(set, "a"),
        |set, (), ()| contents(set),
    )
    .long()
    .gives(["b"]);
}

/// The insert links its entry in front of the leaf, and the removal replaces both.
#[test]
fn appending_under_a_scan() {
    race(
        || {
            let set = set(REFERENCES.containers(ContainerKind::Appending), "b");
            set.compact();
            set
        },
        |set| {
            insert(set, "a");
            remove(set, "a");
        },
        scan,
        |_, (), seen| seen,
    )
    .gives(["b", "a b"]);
}

/// One writer appends, and the other finds the list full and sorts it in.
#[test]
fn two_writers_append_to_one_leaf() {
    steer::keep_apart("a", "b");
    race(
        || set(FRONT_CODED.containers(ContainerKind::Appending), ""),
        |set| insert(set, "a"),
        |set| insert(set, "b"),
        |set, (), ()| contents(set),
    )
    .gives(["a b"]);
}
