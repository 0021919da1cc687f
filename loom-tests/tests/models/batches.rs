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
        || set(PREFIX, "xyz", ""),
        |set| set.insert_all(["abc", "abd", "abe"]).unwrap(),
        |set| set.insert("abd").unwrap(),
        |set, new, was_new| (new, was_new, contents(set)),
    )
    .long()
    .gives([(3, false, "abc abd abe xyz"), (2, true, "abc abd abe xyz")]);
}

/// A load into an empty set looks no key up, unless the set has one by the time of its commit.
#[test]
fn load_against_an_insert() {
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

/// The removal finds the key under its old name or not at all, and it never comes back.
#[test]
fn rename_prefix_against_a_removal() {
    race(
        || map("abc abd abe abf abg xbc", ""),
        |map| map.rename_prefix("x", "y").unwrap(),
        |map| take(map, "xbc"),
        |map, moved, taken| (moved, taken, get(map, "ybc"), map.len()),
    )
    .gives([(1, None, Some(6), 6), (0, Some(6), None, 5)]);
}

/// The new names are built into a segment first, and the other write may come just after that.
#[test]
fn large_rename_prefix_against_a_batch() {
    race(
        || set(PREFIX, "abc abd abe", ""),
        |set| set.rename_prefix("a", "x").unwrap(),
        |set| exchange(set, "abd", "abf"),
        |set, moved, ()| (moved, contents(set)),
    )
    .long()
    .gives([(3, "xbc xbe xbf"), (3, "abf xbc xbd xbe")]);
}
