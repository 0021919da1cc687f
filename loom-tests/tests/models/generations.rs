//! `compact`, `clear` and a bulk load replace everything, and lose no write.

use instruct_index::Query;
use loom_tests::race;

use crate::fixtures::*;

/// The removed key left a stale position bit. The rebuild drops it while the insert needs it.
#[test]
fn compact_against_insert() {
    race(
        || {
            let set = set(FRONT_CODED, "abcd");
            remove(&set, "abcd");
            set
        },
        |set| set.compact(),
        |set| insert(set, "abc"),
        |set, (), ()| (contents(set), set.stats().position_bits),
    )
    .long()
    .gives([("abc", 1)]);
}

/// The reader may be in the old generation when its value is replaced in the new one.
#[test]
fn compact_under_a_reader() {
    race(
        || map(REFERENCES, "abc"),
        |map| {
            map.compact();
            put(map, "abc", 2)
        },
        |map| (map.count(&Query::suffix("abc")), get(map, "abc")),
        |_, old, seen| (old, seen),
    )
    .gives([(Some(1), (1, Some(1))), (Some(1), (1, Some(2)))]);
}

#[test]
fn clear_against_insert() {
    race(
        || set(FRONT_CODED, "a"),
        |set| set.clear(),
        |set| insert(set, "b"),
        |set, (), ()| contents(set),
    )
    .long()
    .gives(["", "b"]);
}

/// The load builds a generation of its own, which it may publish only over an empty one.
#[test]
fn bulk_load_against_insert() {
    race(
        || set(FRONT_CODED, ""),
        |set| set.insert_all(["a", "b"]).unwrap(),
        |set| insert(set, "c"),
        |set, added, ()| (added, contents(set)),
    )
    .long()
    .gives([(2, "a b c")]);
}
