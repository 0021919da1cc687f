//! A write of several keys takes effect at one instant.

use instruct_index::Query;
use loom_tests::race;

use crate::fixtures::*;

#[test]
fn against_a_search() {
    race(
        || set(EVERYTHING, "", "xabc"),
        |set| exchange(set, "xabc", "yabc"),
        |set| found(set, &Query::substring("abc")),
        |_, (), seen| seen,
    )
    .gives(["xabc", "yabc"]);
}

/// The batch builds a segment, and so commits by publishing a version.
#[test]
fn large_against_a_search() {
    race(
        || set(PREFIX, "", "abc"),
        |set| exchange(set, "abc", "abd abe abf"),
        scan,
        |_, (), seen| seen,
    )
    .gives(["abc", "abd abe abf"]);
}

/// The insert may come after the batch has built its segment with the same key.
#[test]
fn large_against_an_insert() {
    race(
        || set(PREFIX, "", ""),
        |set| set.insert_all(["abc", "abd", "abe"]).unwrap(),
        |set| set.insert("abd").unwrap(),
        |set, new, was_new| (new, was_new, contents(set)),
    )
    .gives([(3, false, "abc abd abe"), (2, true, "abc abd abe")]);
}

#[test]
fn same_keys_in_opposite_orders() {
    fn put_both(map: &Numbers, keys: [&str; 2], number: u32) {
        let mut batch = map.batch();
        for key in keys {
            batch.insert(key, Number::new(number));
        }
        batch.commit().unwrap();
    }
    assert_apart("abc", "abf");
    race(
        || map("", "abc abf"),
        |map| put_both(map, ["abc", "abf"], 3),
        |map| put_both(map, ["abf", "abc"], 4),
        |map, (), ()| [get(map, "abc"), get(map, "abf")].map(Option::unwrap),
    )
    .gives([[3, 3], [4, 4]]);
}

#[test]
fn renames_in_opposite_directions() {
    assert_apart("abc", "abf");
    race(
        || map("abc abd abe abf abg abh abi abj", ""),
        |map| assert!(map.rename("abc", "abf").unwrap()),
        |map| assert!(map.rename("abf", "abc").unwrap()),
        |map, (), ()| (get(map, "abc"), get(map, "abf"), map.len()),
    )
    .gives([(Some(1), None, 7), (None, Some(4), 7)]);
}
