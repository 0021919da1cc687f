//! Puts a store through its paces with a forged manifest and log. The fuzz target `store` shares it.

use std::fs;
use std::path::Path;

use instruct_index::{Map, Query};

/// Where the body of a manifest starts.
const BODY: usize = 56;

/// The first byte of `input` says what the rest is: bytes to lay over the body of the manifest of `sample`,
/// the body of one more record of its log, or either file as it stands. It says whether the store opened.
pub fn exercise(sample: &Path, input: &[u8]) -> bool {
    let Some((&kind, input)) = input.split_first() else {
        return false;
    };
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(sample).unwrap().map(Result::unwrap) {
        let (name, mut bytes) = (
            entry.file_name().into_string().unwrap(),
            fs::read(entry.path()).unwrap(),
        );
        match (kind % 4, name.split_once('.').unwrap()) {
            (0, (_, "manifest")) => forge_manifest(&mut bytes, input),
            (1, (number, "log")) => forge_record(&mut bytes, number.parse().unwrap(), input),
            (2, (_, "manifest")) | (3, (_, "log")) => bytes = input.to_vec(),
            _ => {}
        }
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let Ok(read) = Map::<str, String>::read_store(&folder) else {
        return false;
    };
    let keys = read.search(&Query::all());
    // Validated afresh, since the map takes the reader's word that its keys are text.
    assert!(
        keys.keys()
            .iter()
            .all(|key| str::from_utf8(key.as_bytes()).is_ok() && read.contains_key(key))
    );
    let map = Map::<str, String>::open_store(&folder, read.options()).unwrap();
    assert_eq!(map.len(), read.len());
    let map = map.ranked_as("length", |value| value.len() as u64);
    map.remove_matching(&Query::prefix("1"));
    _ = map.rename_prefix("2", "3");
    map.compact();
    if map.insert("new", "value".into()).is_ok() && map.verify().is_ok() {
        let written = map.search(&Query::all().ascending());
        drop(map);
        assert_eq!(
            Map::<str, String>::read_store(&folder)
                .unwrap()
                .search(&Query::all().ascending()),
            written
        );
    }
    true
}

/// A fuzzer seldom guesses a checksum, but whoever forges a file can work it out.
fn forge_manifest(manifest: &mut [u8], changes: &[u8]) {
    let (body, checksum) = manifest[BODY..].split_last_chunk_mut().unwrap();
    body.iter_mut()
        .zip(changes)
        .for_each(|(byte, change)| *byte ^= change);
    *checksum = crc32fast::hash(body).to_le_bytes();
}

fn forge_record(log: &mut Vec<u8>, number: u64, body: &[u8]) {
    let fields = [
        &(body.len() as u64).to_le_bytes()[..],
        &crc32fast::hash(body).to_le_bytes(),
    ]
    .concat();
    let covered = [
        &number.to_le_bytes()[..],
        &(log.len() as u64).to_le_bytes(),
        &fields,
    ]
    .concat();
    log.extend([&fields[..], &crc32fast::hash(&covered).to_le_bytes(), body].concat());
}
