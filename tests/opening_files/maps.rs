//! The values of an opened map: decoded when first read, and each dropped once.

use std::cell::Cell;
use std::collections::BTreeMap;

use instruct_index::{FileError, Map, Options, Query};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{keys, on_disk};

fn entries(count: usize) -> impl Iterator<Item = (String, String)> {
    keys(count)
        .into_iter()
        .zip((0..).map(|n| format!("value {n}")))
}

pub fn map_of(options: Options, count: usize) -> Map<str, String> {
    let map = Map::with_options(options);
    map.insert_all(entries(count)).unwrap();
    map
}

fn indexed(map: &Map<str, impl Serialize>) -> Vec<u8> {
    let mut file = Vec::new();
    map.write_indexed_to(&mut file).unwrap();
    file
}

pub fn file_of(options: Options, count: usize) -> Vec<u8> {
    indexed(&map_of(options, count))
}

pub fn open<V: DeserializeOwned + Send + Sync>(bytes: &[u8]) -> Map<str, V> {
    // SAFETY: the file is deleted at once, and never written again.
    unsafe { Map::open(on_disk(bytes)) }.unwrap()
}

thread_local! {
    static MADE: Cell<usize> = const { Cell::new(0) };
    static DROPPED: Cell<usize> = const { Cell::new(0) };
}

/// Counted on the test's own thread, so one that a merge made or dropped upsets the sums.
#[derive(Deserialize)]
#[serde(from = "String")]
struct Counted(String);

impl From<String> for Counted {
    fn from(text: String) -> Self {
        MADE.set(MADE.get() + 1);
        Self(text)
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        self.0.clone().into()
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        DROPPED.set(DROPPED.get() + 1);
    }
}

#[test]
fn a_value_is_decoded_when_it_is_first_read_and_at_no_other_time() {
    let map = open::<Counted>(&file_of(Options::new(), 40_000));
    assert!(map.contains_key("oak") && map.rename("oak", "tree").unwrap());
    assert!(map.remove_matching(&Query::prefix("elm")) > 9000);
    map.compact();
    assert_eq!(MADE.get(), 0);
    for _ in 0..2 {
        assert_eq!(
            map.get_with("tree", |value| value.0.clone()).unwrap(),
            "value 3"
        );
    }
    let before = map.snapshot();
    map.clear();
    assert_eq!((MADE.get(), DROPPED.get()), (1, 0));
    assert!(
        before
            .get_with("cloak 39991 of the old wood", |_| ())
            .is_some()
    );
    drop((map, before));
    assert_eq!((MADE.get(), DROPPED.get()), (2, 2));
}

#[test]
fn an_opened_map_and_its_snapshots_follow_a_model() {
    let (file, keys) = (file_of(Options::new(), 300), keys(330));
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut map = match seed % 4 {
            0 => Map::read_from(&file[..]).unwrap(),
            _ => open::<Counted>(&file),
        };
        let (mut model, mut snapshots) = (BTreeMap::from_iter(entries(300)), Vec::new());
        for step in 0..200 {
            let [key, other] = [(); 2].map(|()| rng.choice(&keys).unwrap());
            let (new, text) = (step.to_string(), |value: Counted| value.0.clone());
            match rng.u8(..100) {
                ..25 => assert_eq!(map.get(key).map(text).as_ref(), model.get(key)),
                25..50 => {
                    let old = map.insert(key, new.clone().into()).unwrap();
                    assert_eq!(old.map(text), model.insert(key.clone(), new));
                }
                50..60 => {
                    let longer = |old: Option<&String>| format!("{old:?}");
                    map.upsert(key, |old| longer(old.map(|old| &old.0)).into())
                        .unwrap();
                    model.insert(key.clone(), longer(model.get(key)));
                }
                60..80 => assert_eq!(map.remove(key).map(text), model.remove(key)),
                80..94 => {
                    let moved = model
                        .remove(key)
                        .map(|value| model.insert(other.clone(), value));
                    assert_eq!(map.rename(key, other).unwrap(), moved.is_some());
                }
                94..98 => snapshots.push((map.snapshot(), model.clone())),
                98 if seed % 2 == 0 => map.compact(),
                99 if seed % 3 == 0 => map = map.ranked_by(|value| value.0.len() as u64),
                _ => {}
            }
        }
        snapshots.push((map.snapshot(), model));
        drop(map);
        for (snapshot, model) in snapshots {
            let found = snapshot.search(&Query::all());
            let expected = model.iter().map(|(key, value)| (key.as_str(), value));
            assert!(
                found
                    .iter()
                    .map(|(key, value)| (key, &value.0))
                    .eq(expected)
            );
        }
        assert_eq!(MADE.get(), DROPPED.get(), "seed {seed}");
    }
}

#[test]
fn threads_that_decode_and_replace_at_once_lose_no_update() {
    let counts: Map<str, Vec<u8>> = keys(2000).into_iter().map(|key| (key, vec![0])).collect();
    let map = open::<Vec<u8>>(&indexed(&counts));
    std::thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(|| {
                for key in keys(2000) {
                    map.upsert(&key, |old| vec![old.unwrap()[0] + 1]).unwrap();
                }
            });
        }
    });
    assert_eq!(map.search(&Query::all()).values(), vec![[4]; 2000]);
}

#[test]
fn an_opened_map_is_ranked_and_saved_like_any_other() {
    let file = file_of(Options::new(), 3000);
    let rank = |value: &String| value[6..].parse().unwrap();
    let (map, model) = (
        open(&file).ranked_by(rank),
        map_of(Options::new(), 3000).ranked_by(rank),
    );
    assert_eq!(
        map.top(&Query::prefix("oak"), 5),
        model.top(&Query::prefix("oak"), 5)
    );
    assert!(indexed(&map) == file);
    let json = serde_json::to_string(&map.snapshot()).unwrap();
    assert_eq!(
        json,
        serde_json::to_string(&BTreeMap::from_iter(entries(3000))).unwrap()
    );
    let mut keys_only = Vec::new();
    map.snapshot().write_to(&mut keys_only).unwrap();
    assert!(indexed(&open::<String>(&keys_only)) == file);
}

#[test]
fn a_value_that_does_not_decode_is_damage_and_has_no_entry() {
    let values = [("elm", 1), ("fir", 300), ("oak", 3)];
    let file = indexed(&Map::<str, u16>::from_iter(values));
    let is_fir = |error| matches!(error, Some(FileError::DecodeValue { key, .. }) if key == b"fir");
    assert!(is_fir(Map::<str, u8>::read_from(&file[..]).err()));
    assert!(is_fir(open::<u8>(&file).verify().err()));
    assert!(is_fir(open::<u8>(&file).write_indexed_to(Vec::new()).err()));
    assert!(is_fir(open::<u8>(&file).clone().write_to(Vec::new()).err()));

    let map = open::<u8>(&file);
    assert!(map.get("oak") == Some(3) && map.damage().is_none());
    assert_eq!(
        format!("{:?}", map.search(&Query::all())),
        r#"{"elm": 1, "oak": 3}"#
    );
    assert!(is_fir(map.damage()));
    assert_eq!(map.get_or_insert_with("fir", || 2), Ok(2));
    assert_eq!(map.get("fir"), Some(2));
}
