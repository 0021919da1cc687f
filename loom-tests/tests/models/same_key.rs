//! Writes to one key take effect one after the other.

use loom_tests::race;

use crate::fixtures::*;

#[test]
fn insert_against_insert() {
    race(
        || set(REFERENCES, ""),
        |set| set.insert("abc").unwrap(),
        |set| set.insert("abc").unwrap(),
        |set, a, b| (a, b, contents(set)),
    )
    .gives([(true, false, "abc"), (false, true, "abc")]);
}

#[test]
fn insert_against_remove() {
    race(
        || set(REFERENCES, "abc"),
        |set| set.insert("abc").unwrap(),
        |set| remove(set, "abc"),
        |set, was_new, ()| (was_new, contents(set)),
    )
    .long()
    .gives([(false, ""), (true, "abc")]);
}

#[test]
fn remove_against_first_insert() {
    race(
        || set(REFERENCES, ""),
        |set| insert(set, "abc"),
        |set| set.remove("abc"),
        |set, (), removed| (removed, contents(set)),
    )
    .long()
    .gives([(false, "abc"), (true, "")]);
}

#[test]
fn upsert_against_upsert() {
    let add_one = |map: &Numbers| {
        let next = |old: Option<&Number>| Number::new(old.map_or(0, Number::get) + 1);
        map.upsert("ab", next).unwrap().get()
    };
    race(
        || map(REFERENCES, "ab"),
        add_one,
        add_one,
        |map, a, b| (a, b, get(map, "ab")),
    )
    .long()
    .gives([(2, 3, Some(3)), (3, 2, Some(3))]);
}
