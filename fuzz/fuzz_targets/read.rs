//! No file makes the reader panic, and whatever loads is an index that saves and loads again.

#![no_main]

use instruct_index::{Key, Map, Query, Set};
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    check(file);
    if let Some(file) = with_right_checksums(file) {
        check(&file);
    }
});

/// A fuzzer seldom guesses a checksum, but whoever forges a file can work it out.
fn with_right_checksums(file: &[u8]) -> Option<Vec<u8>> {
    let preamble = b"\x89INSTRCT\x01\0\0\0";
    let body = file.get(40..file.len().checked_sub(4)?)?;
    let header = [&file[16..28], &(body.len() as u64).to_le_bytes()].concat();
    let sealed = |section: &[u8]| [section, &crc32fast::hash(section).to_le_bytes()].concat();
    Some([&preamble[..], &header, body].map(sealed).concat())
}

fn check(file: &[u8]) {
    // Validated afresh, since the set takes the reader's word that its keys are text.
    check_set::<str>(file, |key| assert!(str::from_utf8(key.as_bytes()).is_ok()));
    check_set::<[u8]>(file, |_| {});
    if let Ok(map) = Map::<str, Value>::read_from(file) {
        let mut saved = Vec::new();
        map.write_to(&mut saved).unwrap();
        let again = Map::<str, Value>::read_from(&saved[..]).unwrap();
        assert_eq!(again.search(&Query::all()), map.search(&Query::all()));
    }
}

fn check_set<K: Key + ?Sized>(file: &[u8], check_key: impl Fn(&K)) {
    let Ok(set) = Set::<K>::read_from(file) else {
        return;
    };
    let keys = set.search(&Query::all());
    assert_eq!(keys.len(), set.len());
    for key in &keys {
        check_key(key);
        assert!(set.contains(key));
    }
    let mut saved = Vec::new();
    set.write_to(&mut saved).unwrap();
    let again = Set::<K>::read_from(&saved[..]).unwrap();
    assert_eq!(again.search(&Query::all()), keys);
    assert_eq!(again.options(), set.options());
}
