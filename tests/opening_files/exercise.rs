//! Does all that a user may do with a file, whatever is in it. The fuzz target uses this too.
//!
//! Answers from a forged file may be wrong. But nothing panics or hangs, every `str` is UTF-8, and
//! only an index without damage saves, to a file that loads.

use std::path::Path;

use instruct_index::{FileError, Key, Query, Set};

/// They meet the keys of the fixtures and of the tests.
const TEXTS: [&str; 9] = [
    "",
    "a",
    "ż",
    "oak",
    "elm 1",
    "żółw 2",
    "oak 12 of the old wood",
    "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa",
    " of the old wood beyond the river and the hill",
];

pub trait Probed: Key {
    fn of(text: &str) -> &Self;

    /// The queries that only this type of key has.
    fn patterns() -> Vec<Query<Self>> {
        Vec::new()
    }

    fn check(&self) {}
}

impl Probed for str {
    fn of(text: &str) -> &Self {
        text
    }

    #[cfg(feature = "patterns")]
    fn patterns() -> Vec<Query<Self>> {
        let patterns = [Query::regex("(elm|oak) .*[12]$"), Query::glob("*oak 1?*")];
        patterns.map(Result::unwrap).into()
    }

    fn check(&self) {
        assert!(str::from_utf8(std::hint::black_box(self.as_bytes())).is_ok());
    }
}

impl Probed for [u8] {
    fn of(text: &str) -> &Self {
        text.as_bytes()
    }
}

pub fn queries<K: Probed + ?Sized>() -> Vec<Query<K>> {
    let mut queries = K::patterns();
    queries.extend([Query::all(), Query::all().descending()]);
    for text in TEXTS.map(K::of) {
        queries.extend([
            Query::exact(text),
            Query::prefix(text),
            Query::suffix(text),
            Query::substring(text),
            Query::substring(text).ascending().limit(3),
            Query::fuzzy(text, 1),
            Query::fuzzy_prefix(text, 1),
            Query::fuzzy_substring(text, 1),
            Query::inside(text),
            Query::range(text..),
            Query::prefix(text).or(Query::suffix(text)),
            Query::substring(text).and_not(Query::prefix(text)),
        ]);
        #[cfg(feature = "patterns")]
        queries.extend([
            Query::suffix(text).ignore_case(),
            Query::substring(text).ignore_accents(),
        ]);
    }
    queries
}

/// Whether the file opened as anything.
pub fn exercise(path: &Path) -> bool {
    set::<str>(path) | set::<[u8]>(path) | map(path)
}

fn set<K: Probed + ?Sized>(path: &Path) -> bool {
    let loaded = Set::<K>::load(path);
    // SAFETY: the caller leaves the file alone until this returns.
    let Ok(opened) = (unsafe { Set::<K>::open(path) }) else {
        assert!(loaded.is_err());
        return false;
    };
    let is_sound = loaded.is_ok();
    for set in loaded.iter().chain([&opened]) {
        let queries = queries::<K>();
        for query in &queries {
            set.for_each(query, K::check);
            set.par_search(query).iter().for_each(K::check);
            _ = (set.count(query), set.any(query), set.explain(query));
        }
        _ = (set.search_batch(&queries), set.stats());
        for text in TEXTS.map(K::of) {
            set.for_each_occurrence(text, |key, _| key.check());
            set.longest_prefix_of(text).map(K::check);
            set.longest_suffix_of(text).map(K::check);
        }
        let before = set.snapshot();
        _ = set.insert_all(&before.search(&Query::all().limit(9)));
        _ = set.insert_all(TEXTS.map(K::of));
        _ = set.rename_prefix(K::of("elm"), K::of("elm 1"));
        set.compact();
        set.clone().for_each(&Query::all(), K::check);
        let (mut keys, mut indexed) = (Vec::new(), Vec::new());
        let saves = [
            set.write_to(&mut keys),
            before.write_indexed_to(&mut indexed),
        ];
        assert_eq!(saves.map(|saved| saved.is_ok()), [is_sound; 2]);
        if is_sound {
            Set::<K>::read_from(&keys[..]).unwrap();
            Set::<K>::read_from(&indexed[..]).unwrap();
        }
        set.retain(|_| false);
    }
    for query in &queries::<K>() {
        // SAFETY: as above.
        let opened = unsafe { Set::<K>::open(path) };
        for set in opened
            .into_iter()
            .chain(is_sound.then(|| Set::load(path).unwrap()))
        {
            let before = set.len();
            assert_eq!(before - set.remove_matching(query), set.len());
        }
    }
    agree(opened.verify(), opened.damage(), is_sound);
    true
}

fn agree(verified: Result<(), FileError>, damage: Option<FileError>, has_loaded: bool) {
    assert_eq!(
        (verified.is_ok(), damage.is_none()),
        (has_loaded, has_loaded)
    );
}

#[cfg(not(feature = "serde"))]
fn map(_: &Path) -> bool {
    false
}

#[cfg(feature = "serde")]
fn map(path: &Path) -> bool {
    use instruct_index::Update;

    type Map = instruct_index::Map<str, String>;

    let loaded = Map::load(path);
    // SAFETY: the caller leaves the file alone until this returns.
    let open = || unsafe { Map::open(path) };
    let Ok(opened) = open() else {
        assert!(loaded.is_err());
        return false;
    };
    let ranked = open().unwrap().ranked_by(|value| value.len() as u64);
    let check = |key: &str, value: &String| [key, value].into_iter().for_each(str::check);
    for map in loaded.iter().chain([&opened, &ranked]) {
        let before = map.snapshot();
        let keys = before.search(&Query::all().limit(12));
        for (key, at) in keys.keys().iter().chain(TEXTS).zip(0..) {
            match at % 8 {
                0 => _ = map.upsert(key, |old| format!("{old:?}")),
                1 => _ = map.get_or_insert_with(key, String::new),
                2 => _ = map.insert(key, String::new()),
                3 => _ = map.rename(key, "oak"),
                4 => _ = map.rename_prefix(key, "oak 1"),
                5 => _ = map.compute(key, |_| Update::Remove),
                6 => {
                    let mut batch = map.batch();
                    batch.remove(key);
                    batch.insert("elm 1", String::new());
                    _ = batch.commit();
                }
                _ => _ = map.remove(key),
            }
        }
        for query in &queries::<str>() {
            for found in [
                map.par_search(query),
                map.top(query, 3),
                before.search(query),
            ] {
                assert_eq!(found.keys().len(), found.values().len());
                found.iter().for_each(|(key, value)| check(key, value));
            }
        }
        for text in TEXTS {
            map.for_each_occurrence(text, |key, value, _| check(key, value));
            _ = map.longest_prefix_of(text);
        }
        map.compact();
        map.clone().for_each(&Query::all(), check);
        let mut indexed = Vec::new();
        assert_eq!(
            before.write_indexed_to(&mut indexed).is_ok(),
            loaded.is_ok()
        );
        if loaded.is_ok() {
            Map::read_from(&indexed[..]).unwrap();
        }
        map.retain(|key, _| key.len() % 2 == 0);
        map.clear();
        before.for_each(&Query::all(), check);
    }
    // Each write gets the file as it is, since an earlier one may have merged the forgery away.
    let afresh = || {
        open()
            .into_iter()
            .chain(loaded.is_ok().then(|| Map::load(path).unwrap()))
    };
    for query in &queries::<str>() {
        for map in afresh() {
            let before = map.len();
            assert_eq!(before - map.remove_matching(query), map.len());
        }
    }
    for (text, map) in TEXTS
        .iter()
        .flat_map(|text| afresh().map(move |map| (text, map)))
    {
        _ = map.rename_prefix(text, "oak");
        map.for_each(&Query::all(), check);
    }
    agree(opened.verify(), opened.damage(), loaded.is_ok());
    true
}
