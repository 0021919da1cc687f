//! What a store does to its folder, and what it refuses.

use std::collections::BTreeSet;

use instruct_index::{Error, FileError, Layout, Map, Options, Query, Set};
use tempfile::tempdir;

use crate::{LAYOUTS, bytes_in, files_in, key};

#[test]
fn other_options_or_types_are_refused_by_name_and_change_nothing() {
    let (folder, made) = (
        tempdir().unwrap(),
        Options::new().layout(Layout::Small).shifts(2),
    );
    Map::<str, String>::open_store(&folder, made)
        .unwrap()
        .insert("oak", "tree".into())
        .unwrap();
    let files = files_in(&folder);
    let others = [
        ("layout", made.layout(Layout::Fast)),
        ("shifts", made.shifts(4)),
        ("suffix", made.suffix(false)),
        ("max_key_len", made.max_key_len(9)),
    ];
    for (option, options) in others {
        let error = Map::<str, String>::open_store(&folder, options).unwrap_err();
        assert!(error.to_string().contains(option));
        assert!(
            matches!(error, FileError::OptionsDiffer { name, stored, .. } if name == option && stored == made)
        );
    }
    assert!(matches!(
        Set::<str>::open_store(&folder, made),
        Err(FileError::WrongKind { .. })
    ));
    assert!(matches!(
        Map::<[u8], String>::read_store(&folder),
        Err(FileError::WrongKeyType { .. })
    ));
    assert!(matches!(
        Map::<str, u8>::open_store(&folder, made),
        Err(FileError::DecodeValue { .. })
    ));
    assert!(files_in(&folder) == files);
    assert_eq!(
        Map::<str, String>::read_store(&folder).unwrap().options(),
        made
    );
}

#[test]
fn reading_makes_nothing_and_writes_nothing() {
    let folder = tempdir().unwrap();
    for path in [folder.path().join("missing"), folder.path().to_owned()] {
        assert!(Set::<str>::read_store(path).is_err());
    }
    assert!(files_in(&folder).is_empty());

    Set::<str>::open_store(&folder, Options::new())
        .unwrap()
        .insert("oak")
        .unwrap();
    std::fs::remove_file(folder.path().join("store.lock")).unwrap();
    let files = files_in(&folder);
    assert!(Set::<str>::read_store(&folder).unwrap().contains("oak"));
    assert!(files_in(&folder) == files);
}

#[test]
fn a_refused_write_changes_nothing_and_the_store_goes_on() {
    #[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
    enum Value {
        Plain,
        #[serde(skip)]
        Unwritable,
    }
    let folder = tempdir().unwrap();
    let map = Map::<str, Value>::open_store(&folder, Options::new().max_key_len(20)).unwrap();
    let many = || (0..30_000).map(|number| (key(number), Value::Plain));
    let long = map.insert_all(many().chain([("x".repeat(21), Value::Plain)]));
    assert!(matches!(long, Err(Error::KeyTooLong { .. })));
    let unwritable = map.replace_all(many().chain([("x".into(), Value::Unwritable)]));
    assert!(matches!(unwritable, Err(Error::EncodeValue { .. })));
    assert!(matches!(
        map.insert("x", Value::Unwritable),
        Err(Error::EncodeValue { .. })
    ));
    map.insert("oak", Value::Plain).unwrap();
    drop(map);
    assert_eq!(Map::<str, Value>::read_store(&folder).unwrap().len(), 1);
}

#[test]
fn replacing_all_writes_only_the_difference() {
    for options in LAYOUTS {
        let folder = tempdir().unwrap();
        let open = || Set::<str>::open_store(&folder, options).unwrap();
        assert_eq!(open().insert_all((0..40_000).map(key)).unwrap(), 40_000);
        let before = files_in(&folder);
        open().replace_all((0..40_000).map(key)).unwrap();
        assert!(files_in(&folder) == before);

        let (set, mut shares) = (open(), Vec::new());
        let mut batch = set.replacing_batch();
        (5..40_003).for_each(|number| batch.insert(&key(number)));
        let done = batch
            .commit_with_progress(|share| shares.push(share))
            .unwrap();
        assert_eq!((done.added, done.removed), (3, 5));
        assert!(shares.len() > 10 && shares.is_sorted() && shares.last() == Some(&1.0));
        drop(set);
        let new = files_in(&folder)
            .into_iter()
            .filter(|(name, bytes)| before.get(name) != Some(bytes));
        assert!(new.map(|(_, bytes)| bytes.len()).sum::<usize>() < 1000);
        let expected = BTreeSet::from_iter((5..40_003).map(key));
        assert!(
            open()
                .search(&Query::all().ascending())
                .iter()
                .eq(&expected)
        );
    }
}

#[test]
fn the_folder_stays_under_twice_its_compacted_size() {
    for options in LAYOUTS {
        let folder = tempdir().unwrap();
        let open = || Map::<str, String>::open_store(&folder, options).unwrap();
        // A tenth of the keys have most of the bytes.
        let value = |number: usize| "v".repeat(if number.is_multiple_of(10) { 3000 } else { 3 });
        open()
            .insert_all((0..10_000).map(|number| (key(number), value(number))))
            .unwrap();
        let map = open();
        for number in (0..10_000).step_by(10).chain((0..10_000).step_by(4)) {
            map.insert(&key(number), "new".into()).unwrap();
        }
        drop(map);
        let used = bytes_in(&folder);
        open().compact();
        assert!(
            used < 2 * bytes_in(&folder),
            "{used} for {}",
            bytes_in(&folder)
        );
        assert_eq!(
            files_in(&folder).len(),
            4,
            "a lock, a manifest, a log and a segment"
        );
        open().clear();
        assert!(bytes_in(&folder) < 200);
    }
}

#[test]
fn a_store_saves_the_file_that_the_same_map_in_memory_does() {
    let entries = || (0..30_000).map(|number| (key(number), number));
    let bytes = |map: &Map<str, usize>| {
        let mut files = [Vec::new(), Vec::new()];
        map.write_to(&mut files[0]).unwrap();
        map.write_indexed_to(&mut files[1]).unwrap();
        files
    };
    for options in LAYOUTS {
        let folder = tempdir().unwrap();
        let store = Map::temporary_store(&folder, options).unwrap();
        let maps =
            [store, Map::with_options(options)].map(|map| map.ranked_as("own", |&own| own as u64));
        for map in &maps {
            map.insert_all(entries()).unwrap();
        }
        assert!(bytes(&maps[0]) == bytes(&maps[1]));
        for map in &maps {
            map.remove(&key(7));
            map.insert("oak", 1).unwrap();
        }
        assert!(bytes(&maps[0]) == bytes(&maps[1]) && bytes(&maps[0].clone()) == bytes(&maps[1]));
        assert!(maps[0].stats().heap.total() < 200_000 && files_in(&folder).is_empty());
    }
}
