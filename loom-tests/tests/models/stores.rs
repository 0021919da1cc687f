//! What a store has promised is in its folder, whatever ran beside the write.
//!
//! A batch of three keys is too large for the log, and `compact` ends with a checkpoint.

use instruct_index::Set;
use instruct_index::steer::Folder;
use loom_tests::race;

use crate::fixtures::*;

type Store = (Set, Folder);

/// A store with a file of the `filed` keys, and the others in its log.
fn store(filed: Keys, logged: Keys) -> Store {
    let folder = Folder::default();
    let set = folder.set(PREFIX);
    set.replace_all(filed.split_whitespace()).unwrap();
    logged.split_whitespace().for_each(|key| insert(&set, key));
    (set, folder)
}

fn left_in(folder: &Folder) -> Keys {
    contents(&folder.set(PREFIX))
}

/// Inserts `key` and syncs, and gives what a power failure would then leave.
fn insert_durably((set, folder): &Store, key: &str) -> Folder {
    insert(set, key);
    set.sync().unwrap();
    folder.unpowered()
}

#[test]
fn a_write_is_logged_before_it_is_seen() {
    race(
        || store("", ""),
        |(set, _)| insert(set, "abc"),
        |(set, folder)| (set.contains("abc"), folder.killed()),
        |_, (), (is_seen, killed)| (is_seen, left_in(&killed)),
    )
    .gives([(false, ""), (false, "abc"), (true, "abc")]);
}

#[test]
fn sync_against_sync() {
    race(
        || store("", ""),
        |store| insert_durably(store, "abc"),
        |store| insert_durably(store, "abd"),
        |_, a, b| (left_in(&a).contains("abc"), left_in(&b).contains("abd")),
    )
    .gives([(true, true)]);
}

#[test]
fn checkpoint_against_a_write() {
    race(
        || store("", "abc"),
        |(set, _)| set.compact(),
        |store| insert_durably(store, "abd"),
        |(_, folder), (), then| (left_in(&then), left_in(&folder.unpowered())),
    )
    .long()
    .gives([("abc abd", "abc abd")]);
}

#[test]
fn rewrite_against_a_write() {
    race(
        || store("", ""),
        |(set, _)| exchange(set, "abf", "abc abd abe"),
        |(set, _)| exchange(set, "", "abf abg"),
        |(set, folder), (), ()| (left_in(&folder.killed()), contents(set)),
    )
    .long()
    .gives([
        ("abc abd abe abg", "abc abd abe abg"),
        ("abc abd abe abf abg", "abc abd abe abf abg"),
    ]);
}

#[test]
fn rewrite_against_a_merge() {
    race(
        || {
            let store = store("abc abd abe abf abg abh", "");
            remove(&store.0, "abh");
            store
        },
        |(set, _)| exchange(set, "abc xxa xxb", ""),
        |(set, _)| set.compact(),
        |(set, folder), (), ()| (left_in(&folder.killed()), contents(set)),
    )
    .long()
    .gives([("abd abe abf abg", "abd abe abf abg")]);
}

#[test]
fn upsert_against_upsert() {
    let count =
        |map: &instruct_index::Map<str, u32>| map.upsert("abc", |old| old.unwrap() + 1).unwrap();
    race(
        || {
            let map = Folder::default().map(PREFIX);
            map.replace_all([("abc", 0)]).unwrap();
            map
        },
        count,
        count,
        |map, a, b| (a, b, map.get("abc")),
    )
    .long()
    .gives([(1, 2, Some(2)), (2, 1, Some(2))]);
}
