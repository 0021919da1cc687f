//! Nothing is freed or reused while another thread may hold it.

use instruct_index::{Query, steer};
use loom_tests::race;

use crate::fixtures::*;

/// With no reader about, the second key gets the slot of the first.
#[test]
fn slot_reused_under_a_search() {
    race(
        || set(REFERENCES, "a1 a2"),
        |set| {
            remove(set, "a1");
            insert(set, "b1");
        },
        |set| found(set, &Query::prefix("a")),
        |_, (), seen| seen,
    )
    .gives(["a1 a2", "a2"]);
}

/// The hash container's entry is reused too.
#[test]
fn slot_reused_under_get() {
    race(
        || map(REFERENCES, "a"),
        |map| {
            assert_eq!(take(map, "a"), Some(1));
            assert_eq!(put(map, "a", 2), None);
        },
        |map| get(map, "a"),
        |_, (), seen| seen,
    )
    .gives([Some(1), None, Some(2)]);
}

/// A key of eleven entries. Its writer renews its pin after five and after ten, and the second time
/// it frees what the first five replaced.
const LONG: &str = "aaaaaaaaaaaa";

#[test]
fn long_insert_under_a_search() {
    race(
        || set(ONE_SHIFT, "ab"),
        |set| insert(set, LONG),
        |set| set.count(&Query::prefix("a")),
        |_, (), count| count,
    )
    .long()
    .gives([1, 2]);
}

/// The removal renews its pin once, and the other writer frees all that it can. The removal still
/// reads its own record, and returns its value.
#[test]
fn long_remove_beside_a_writer() {
    const KEY: &str = "aaaaaaa";
    steer::keep_apart(KEY, "b");
    race(
        || map(ONE_SHIFT, joined([KEY, "b"])),
        |map| take(map, KEY),
        |map| put(map, "b", 2),
        |map, taken, old| (taken, old, map.count(&Query::substring("a"))),
    )
    .one_sided()
    .gives([(Some(1), Some(1), 0)]);
}
