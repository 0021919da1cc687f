//! The store of version 1 in `tests/fixtures`, which every release must open.

use std::fs;
use std::path::PathBuf;

use instruct_index::{FileError, Layout, Map, Options, Query};
use tempfile::{TempDir, tempdir};

use crate::exercise::exercise;
use crate::{files_in, key};

type Notes = Map<str, String>;

const OPTIONS: Options = Options::new().layout(Layout::Small).max_key_len(99);

fn path() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1-store")
}

fn ranked(map: Notes) -> Notes {
    map.ranked_as("length", |value| value.len() as u64)
}

/// In a store this leaves a segment with ranks and dead keys, keys in the manifest, and commits in the log.
fn fill(map: &Notes) {
    let entries = |from| (from..300).map(|number| (key(number), "żółw ".repeat(number % 17)));
    map.replace_all(entries(0)).unwrap();
    map.replace_all(entries(3).chain([("in the manifest".into(), String::new())]))
        .unwrap();
    map.insert("in the log", "oak ".repeat(40)).unwrap();
    map.sync().unwrap();
    map.remove(&key(10));
    map.rename(&key(11), "renamed").unwrap();
}

fn copy() -> TempDir {
    let folder = tempdir().unwrap();
    for (name, bytes) in files_in(path()) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    folder
}

#[test]
fn the_store_opens_and_takes_writes() {
    let (model, folder) = (ranked(Notes::with_options(OPTIONS)), copy());
    fill(&model);
    assert_eq!(
        format!("{:?}", Notes::read_store(path()).unwrap()),
        format!("{model:?}")
    );
    let store = ranked(Notes::open_store(&folder, OPTIONS).unwrap());
    store.verify().unwrap();
    for map in [&store, &model] {
        map.insert("new file", "elm ".repeat(50)).unwrap();
    }
    assert_eq!(
        store.top(&Query::substring("file"), 30),
        model.top(&Query::substring("file"), 30)
    );
}

#[test]
fn a_later_version_is_refused_as_newer() {
    let folder = copy();
    let path = folder.path().join("store.manifest");
    let mut manifest = fs::read(&path).unwrap();
    manifest[8] = 2;
    let checksum = crc32fast::hash(&manifest[..12]);
    manifest[12..16].copy_from_slice(&checksum.to_le_bytes());
    fs::write(path, manifest).unwrap();
    assert!(matches!(
        Notes::open_store(&folder, OPTIONS),
        Err(FileError::Newer {
            version: 2,
            supported: 1,
            ..
        })
    ));
}

/// The seeded twin of the fuzz target.
#[test]
fn no_forged_manifest_or_log_makes_a_store_go_wrong() {
    let (mut rng, mut opened) = (fastrand::Rng::with_seed(1), 0);
    for turn in 0..240_u8 {
        let small = |_| rng.choice([0, 0, 1, 1, 2, b'1', 0xa0, 0xff]).unwrap();
        let mut input = Vec::from_iter([turn].into_iter().chain((0..turn % 11).map(small)));
        match turn % 4 {
            0 => _ = input.splice(1..1, vec![0; rng.usize(..100)]),
            1 => input.insert(1, 1),
            _ => {}
        }
        opened += usize::from(exercise(&path(), &input));
    }
    assert!((40..200).contains(&opened), "{opened} opened");
}

#[test]
#[ignore = "writes the fixture if it is missing"]
fn write_missing() {
    if !path().exists() {
        fill(&ranked(Notes::open_store(path(), OPTIONS).unwrap()));
    }
}
