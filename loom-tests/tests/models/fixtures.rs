//! Small indexes to race on, and ways to read them.

use instruct_index::{Map, MapSnapshot, Options, Query, Set, SetSnapshot, Strategy, steer};
use loom::alloc::Track;

/// Every structure, with all later offsets in one shifted structure.
pub const EVERYTHING: Options = Options::new().shifts(1);
/// The prefix structure alone, which takes the fewest steps.
pub const PREFIX: Options = Options::new().substring(false).suffix(false);
/// Exact searches that trust every position bit and the mark.
pub const BITS: Options = PREFIX.strategy(Strategy::Index);

/// Keys with a space between them.
pub type Keys = &'static str;

/// A set with one segment of the `sealed` keys, if there are any, and the others in its live part.
pub fn set(options: Options, sealed: Keys, live: Keys) -> Set {
    let set = Set::with_options(options);
    if !sealed.is_empty() {
        set.replace_all(sealed.split_whitespace()).unwrap();
    }
    live.split_whitespace().for_each(|key| insert(&set, key));
    set
}

/// Checks that two keys have different locks, so that their writers really overlap.
pub fn assert_apart(a: &str, b: &str) {
    let (a, b) = (a.to_owned(), b.to_owned());
    loom_tests::alone(move || {
        let set = set(PREFIX, "", "");
        let lock_of = |key| {
            set.remove(key);
            steer::last_lock()
        };
        assert_ne!(lock_of(&a), lock_of(&b), "{a} and {b} share a lock");
    });
}

pub fn insert(set: &Set, key: &str) {
    assert!(set.insert(key).unwrap(), "{key} was there");
}

pub fn remove(set: &Set, key: &str) {
    assert!(set.remove(key), "{key} was not there");
}

/// Removes `old` and inserts `new` in one batch.
pub fn exchange(set: &Set, old: Keys, new: Keys) {
    let mut batch = set.batch();
    old.split_whitespace().for_each(|key| batch.remove(key));
    new.split_whitespace().for_each(|key| batch.insert(key));
    batch.commit().unwrap();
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
            Query::substring(&key[key.len() - 3..]),
        ];
        for query in searches {
            let matches = set.search(&query);
            let times = matches.iter().filter(|&found| found == key).count();
            assert_eq!(times, 1, "{key} was lost or doubled by {query:?}");
        }
    }
    let len = keys.split_whitespace().count();
    assert_eq!(set.len(), len, "a key was lost or doubled in {keys}");
    keys
}

pub fn with_snapshot(set: Set) -> (Set, SetSnapshot) {
    let snapshot = set.snapshot();
    (set, snapshot)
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
pub type OldNumbers = MapSnapshot<str, Number>;

/// A map laid out as [`set`] does, whose keys have the values from 1 up.
pub fn map(sealed: Keys, live: Keys) -> Numbers {
    filled(Map::with_options(PREFIX), sealed, live)
}

/// The same, with each value as its own rank.
pub fn ranked_map(sealed: Keys, live: Keys) -> Numbers {
    let map = Numbers::with_options(PREFIX).ranked_by(|number| number.get().into());
    filled(map, sealed, live)
}

fn filled(map: Numbers, sealed: Keys, live: Keys) -> Numbers {
    let mut numbers = 1..;
    if !sealed.is_empty() {
        let values = numbers.by_ref().map(Number::new);
        map.replace_all(sealed.split_whitespace().zip(values))
            .unwrap();
    }
    for (key, number) in live.split_whitespace().zip(numbers) {
        put(&map, key, number);
    }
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
