//! The files of version 2 in `tests/fixtures`, which every release must open and answer from.

use std::path::PathBuf;

use instruct_index::{Layout, Options, Set};

use crate::round_trips::assert_alike;
use crate::{keys, set_of};

pub fn path(name: &str) -> PathBuf {
    let name = format!("tests/fixtures/v2-{name}.instruct");
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn text_sets() -> [(&'static str, Set); 5] {
    let (all, one) = (Options::new(), Options::new().substring(false));
    let long = [keys(60), vec!["oak, żółw ".repeat(500)]].concat();
    [
        ("text-set", set_of(all, &keys(60))),
        ("prefix-set", set_of(one.suffix(false), &keys(60))),
        ("suffix-set", set_of(one.prefix(false), &keys(60))),
        ("small-set", set_of(all.layout(Layout::Small), &long)),
        ("small-suffix-set", set_of(one.prefix(false), &long)),
    ]
}

fn byte_set() -> Set<[u8]> {
    let keys: [&[u8]; 5] = [b"", b"\0", b"\0\0\xff", b"oak\x80", b"\xff\xff\xff\xff"];
    set_of(Options::new().shifts(2).max_key_len(9), &keys)
}

#[test]
fn the_sets_open_and_load() {
    // A unit test of `Segment` wrote this one with tiny sizes, so it has the shape of a large set.
    let common = Vec::from_iter((0..60).map(|n| format!("oak {n} oak")));
    let split = ("split-set", set_of(Options::new(), &common));
    for (name, model) in text_sets().into_iter().chain([split]) {
        // SAFETY: nothing writes to a fixture.
        assert_alike(&unsafe { Set::open(path(name)) }.unwrap(), &model);
        assert_alike(&Set::load(path(name)).unwrap(), &model);
    }
    let (bytes, model) = (Set::<[u8]>::load(path("byte-set")).unwrap(), byte_set());
    assert_eq!(format!("{bytes:?}"), format!("{model:?}"));
    assert_eq!(bytes.options(), model.options());
}

#[cfg(feature = "serde")]
#[test]
fn the_map_opens_and_loads() {
    type Map = instruct_index::Map<str, String>;
    let model = crate::maps::map_of(Options::new(), 40);
    // SAFETY: nothing writes to a fixture.
    for map in [unsafe { Map::open(path("map")) }, Map::load(path("map"))] {
        assert_eq!(format!("{:?}", map.unwrap()), format!("{model:?}"));
    }
}

#[cfg(feature = "serde")]
#[test]
#[ignore = "writes the fixtures that are missing"]
fn write_missing() {
    let sets = text_sets().map(|(name, set)| (name, crate::indexed(&set)));
    let others = [
        ("byte-set", crate::indexed(&byte_set())),
        ("map", crate::maps::file_of(Options::new(), 40)),
    ];
    for (name, file) in sets.into_iter().chain(others) {
        if !path(name).exists() {
            std::fs::write(path(name), file).unwrap();
        }
    }
}
