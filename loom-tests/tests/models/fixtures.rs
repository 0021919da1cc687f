//! Small indexes to race on, and ways to read them.

use instruct_index::{Map, Options, Query, Set};
use loom::alloc::Track;

/// Every structure, with few shifts.
pub const EVERYTHING: Options = Options::new().shifts(2);
/// Every structure, with all later offsets in one shifted structure.
pub const ONE_SHIFT: Options = Options::new().shifts(1);
/// The prefix and suffix structures, with leaves of references to records.
pub const REFERENCES: Options = Options::new().substring(false);
/// The prefix structure alone, which in a set has front-coded leaves and no records.
pub const FRONT_CODED: Options = REFERENCES.suffix(false);

/// Keys with a space between them.
pub type Keys = &'static str;

pub fn set(options: Options, keys: Keys) -> Set {
    let set = Set::with_options(options);
    set.insert_all(keys.split_whitespace()).unwrap();
    set
}

pub fn insert(set: &Set, key: &str) {
    assert!(set.insert(key).unwrap(), "{key} was there");
}

pub fn remove(set: &Set, key: &str) {
    assert!(set.remove(key), "{key} was not there");
}

pub fn joined<'k>(keys: impl IntoIterator<Item = &'k str>) -> Keys {
    Vec::from_iter(keys).join(" ").leak()
}

/// Every key, in the order that a scan reports them.
pub fn scan(set: &Set) -> Keys {
    joined(&set.search(&Query::all()))
}

/// The matches of `query`, sorted, with any repeats.
pub fn found(set: &Set, query: &Query) -> Keys {
    let mut matches = set.search(query);
    matches.sort();
    joined(&matches)
}

/// The keys of a set at rest, having checked that every structure agrees on them.
pub fn contents(set: &Set) -> Keys {
    let keys = scan(set);
    for key in keys.split_whitespace() {
        let searches = [
            Query::exact(key),
            Query::prefix(key),
            Query::suffix(key),
            Query::substring(&key[1..]),
        ];
        for query in searches {
            let matches = set.search(&query);
            let times = matches.iter().filter(|&found| found == key).count();
            assert_eq!(times, 1, "{key} was lost or doubled by {query:?}");
        }
    }
    let (stats, len) = (set.stats(), keys.split_whitespace().count());
    assert_eq!(stats.keys, len);
    for structure in [stats.prefix, stats.suffix].into_iter().flatten() {
        assert_eq!(structure.entries, len, "an entry was left behind");
    }
    keys
}

/// A value for a map. loom fails an execution that ends before each one is dropped.
pub struct Number(Track<u32>);

impl Number {
    pub fn new(number: u32) -> Self {
        Self(Track::new(number))
    }

    pub fn get(&self) -> u32 {
        *self.0.get_ref()
    }
}

impl Clone for Number {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

pub type Numbers = Map<str, Number>;

/// A map in which each of `keys` has the value 1.
pub fn map(options: Options, keys: Keys) -> Numbers {
    let map = Map::with_options(options);
    let entries = keys.split_whitespace().map(|key| (key, Number::new(1)));
    map.insert_all(entries).unwrap();
    map
}

pub fn get(map: &Numbers, key: &str) -> Option<u32> {
    map.get_with(key, Number::get)
}

/// Sets the value of `key`, and returns the one that it had.
pub fn put(map: &Numbers, key: &str, number: u32) -> Option<u32> {
    let old = map.insert(key, Number::new(number)).unwrap();
    old.as_ref().map(Number::get)
}

/// Removes `key`, and returns the value that it had.
pub fn take(map: &Numbers, key: &str) -> Option<u32> {
    map.remove(key).as_ref().map(Number::get)
}
