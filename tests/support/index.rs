//! Sets and maps of every layout behind one surface, and searches with a plain model.

use instruct_index::{ContainerKind, Key, Map, Options, Query, Set, Stats};

/// A way to build an index. Each takes its own paths through the engine.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub is_map: bool,
    pub options: Options,
}

const SMALL: Options = Options::new().layout(instruct_index::Layout::Small);
const APPENDING: Options = Options::new().containers(ContainerKind::Appending);

impl Layout {
    pub const SET: Self = Self::set(Options::new());
    pub const MAP: Self = Self::map(Options::new());
    pub const APPENDING_SET: Self = Self::set(APPENDING.shifts(1));
    pub const APPENDING_MAP: Self = Self::map(APPENDING);
    /// Front-coded, like the next.
    pub const PREFIX_SET: Self = Self::set(Options::new().suffix(false).substring(false));
    pub const APPENDING_SUFFIX_SET: Self = Self::set(APPENDING.prefix(false).substring(false));
    /// It scans its hash containers for a prefix or a suffix.
    pub const SUBSTRING_MAP: Self = Self::map(Options::new().prefix(false).suffix(false));

    pub const ALL: [Self; 9] = [
        Self::SET,
        Self::MAP,
        Self::APPENDING_SET,
        Self::APPENDING_MAP,
        Self::PREFIX_SET,
        Self::APPENDING_SUFFIX_SET,
        Self::SUBSTRING_MAP,
        Self::set(SMALL),
        Self::map(SMALL),
    ];

    const fn set(options: Options) -> Self {
        let is_map = false;
        Self { is_map, options }
    }

    const fn map(options: Options) -> Self {
        let is_map = true;
        Self { is_map, options }
    }

    /// Runs `test` on each layout. The output of a test that fails ends with the one at fault.
    pub fn each(test: impl Fn(Self)) {
        for layout in Self::ALL {
            println!("{layout:?}");
            test(layout);
        }
    }
}

/// A set, or a map whose values are copies of their keys. Every value that is read is checked.
pub enum Index<K: Key + ?Sized = str> {
    Set(Set<K>),
    Map(Map<K, Vec<u8>>),
}

/// Evaluates one expression for a set or a map.
macro_rules! either {
    ($index:expr, $inner:ident => $call:expr) => {
        match $index {
            Index::Set($inner) => $call,
            Index::Map($inner) => $call,
        }
    };
}

fn bytes<K: AsRef<[u8]> + ?Sized>(key: &K) -> &[u8] {
    key.as_ref()
}

impl<K: Key + AsRef<[u8]> + ?Sized> Index<K> {
    pub fn new(Layout { is_map, options }: Layout) -> Self {
        match is_map {
            true => Self::Map(Map::with_options(options)),
            false => Self::Set(Set::with_options(options)),
        }
    }

    /// Says whether `key` is new. In a map one that is not gets a new value.
    pub fn insert(&self, key: &K) -> bool {
        match self {
            Self::Set(set) => set.insert(key).unwrap(),
            Self::Map(map) => !Self::is_found(key, map.insert(key, bytes(key).into()).unwrap()),
        }
    }

    pub fn insert_all<'k>(&self, keys: impl IntoIterator<Item = &'k K>) -> usize {
        match self {
            Self::Set(set) => set.insert_all(keys),
            Self::Map(map) => map.insert_all(keys.into_iter().map(|key| (key, bytes(key).into()))),
        }
        .unwrap()
    }

    pub fn replace_all<'k>(&self, keys: impl IntoIterator<Item = &'k K>) {
        match self {
            Self::Set(set) => set.replace_all(keys),
            Self::Map(map) => map.replace_all(keys.into_iter().map(|key| (key, bytes(key).into()))),
        }
        .unwrap();
    }

    /// Removes `old` and inserts `new` in one batch.
    pub fn exchange(&self, old: &[&K], new: &[&K]) {
        match self {
            Self::Set(set) => {
                let mut batch = set.batch();
                old.iter().for_each(|key| batch.remove(key));
                new.iter().for_each(|key| batch.insert(key));
                batch.commit()
            }
            Self::Map(map) => {
                let mut batch = map.batch();
                old.iter().for_each(|key| batch.remove(key));
                new.iter()
                    .for_each(|key| batch.insert(key, bytes(key).into()));
                batch.commit()
            }
        }
        .unwrap();
    }

    pub fn remove_matching(&self, query: &Query<K>) -> usize {
        either!(self, index => index.remove_matching(query))
    }

    pub fn stats(&self) -> Stats {
        either!(self, index => index.stats())
    }

    pub fn longest_prefix_of<'t>(&self, text: &'t K) -> Option<&'t K> {
        match self {
            Self::Set(set) => set.longest_prefix_of(text),
            Self::Map(map) => map.longest_prefix_of(text).map(|(key, _)| key),
        }
    }

    pub fn remove(&self, key: &K) -> bool {
        match self {
            Self::Set(set) => set.remove(key),
            Self::Map(map) => Self::is_found(key, map.remove(key)),
        }
    }

    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool) {
        match self {
            Self::Set(set) => set.retain(keep),
            Self::Map(map) => map.retain(|key, value| keep(Self::checked((key, value)))),
        }
    }

    pub fn clear(&self) {
        either!(self, index => index.clear());
    }

    pub fn compact(&self) {
        either!(self, index => index.compact());
    }

    pub fn len(&self) -> usize {
        either!(self, index => index.len())
    }

    pub fn count(&self, query: &Query<K>) -> usize {
        either!(self, index => index.count(query))
    }

    pub fn any(&self, query: &Query<K>) -> bool {
        either!(self, index => index.any(query))
    }

    pub fn contains(&self, key: &K) -> bool {
        match self {
            Self::Set(set) => set.contains(key),
            Self::Map(map) => Self::is_found(key, map.get(key)),
        }
    }

    pub fn contains_batch(&self, keys: &[&K]) -> Vec<bool> {
        either!(self, index => index.contains_batch(keys))
    }

    pub fn for_each(&self, query: &Query<K>, mut visit: impl FnMut(&K)) {
        match self {
            Self::Set(set) => set.for_each(query, visit),
            Self::Map(map) => map.for_each(query, |key, value| {
                visit(key);
                Self::checked((key, value));
            }),
        }
    }

    fn checked<'k>((key, value): (&'k K, &Vec<u8>)) -> &'k K {
        assert_eq!(bytes(key), value, "a key has another's value");
        key
    }

    fn is_found(key: &K, value: Option<Vec<u8>>) -> bool {
        value.map(|value| Self::checked((key, &value))).is_some()
    }
}

/// The methods that return a search's keys.
#[derive(Clone, Copy, Debug)]
pub enum Method {
    Search,
    ForEach,
    Parallel,
    Batch,
}

impl Method {
    pub const ALL: [Self; 4] = [Self::Search, Self::ForEach, Self::Parallel, Self::Batch];
}

impl Index {
    /// The keys that `method` reports, in its order.
    pub fn find(&self, method: Method, query: &Query) -> Vec<String> {
        macro_rules! results {
            ($index:ident) => {
                match method {
                    Method::Parallel => $index.par_search(query),
                    Method::Batch => $index.search_batch(std::slice::from_ref(query)).remove(0),
                    _ => $index.search(query),
                }
            };
        }
        let mut keys = Vec::new();
        match (method, self) {
            (Method::ForEach, _) => self.for_each(query, |key| keys.push(key.to_owned())),
            (_, Self::Set(set)) => keys.extend(results!(set)),
            (_, Self::Map(map)) => {
                keys.extend(results!(map).iter().map(Self::checked).map(str::to_owned));
            }
        }
        keys
    }

    /// Checks every read against `keys`, which ascend. No write may take effect meanwhile.
    pub fn assert_holds(&self, keys: &[impl AsRef<str>], searches: &[Search<'_>]) {
        for search in searches {
            let keys = keys.iter().map(AsRef::as_ref);
            let expected: Vec<&str> = keys.filter(|key| search.matches(key)).collect();
            let query = search.query();
            for method in Method::ALL {
                let mut found = self.find(method, &query);
                if !search.ascends() {
                    found.sort_unstable();
                }
                assert_eq!(found, expected, "{method:?} of {search:?}");
            }
            let is_found = !expected.is_empty();
            assert_eq!(self.count(&query), expected.len(), "{search:?}");
            assert_eq!(self.any(&query), is_found, "{search:?}");
            if let Search::Exact(key) = *search {
                assert_eq!(self.contains(key), is_found, "{key}");
                assert_eq!(self.contains_batch(&[key]), [is_found], "{key}");
            }
        }
    }
}

/// A query that can also judge a key by itself.
#[derive(Clone, Copy, Debug)]
pub enum Search<'a> {
    Exact(&'a str),
    Prefix(&'a str),
    Suffix(&'a str),
    Substring(&'a str),
    From(&'a str),
    /// The keys at most two edits away, which takes a walk from each end.
    Near(&'a str),
    /// A substring in capitals, whatever the case.
    #[cfg(feature = "patterns")]
    Blind(&'a str),
    /// A regex for a prefix or a suffix, whose candidates overlap.
    #[cfg(feature = "patterns")]
    EitherEnd(&'a str, &'a str),
}

impl<'a> Search<'a> {
    pub const ALL: Self = Self::Prefix("");

    /// One search of each kind that matches `key`, which is ASCII, by at most `len` of its bytes.
    pub fn all_matching(key: &'a str, len: usize) -> Vec<Self> {
        let spare = key.len().saturating_sub(len);
        let (start, end) = (&key[..key.len() - spare], &key[spare..]);
        let middle = &key[spare / 2..key.len() - spare.div_ceil(2)];
        vec![
            Self::Exact(key),
            Self::Prefix(start),
            Self::Suffix(end),
            Self::Substring(middle),
            Self::From(key),
            Self::Near(key),
            #[cfg(feature = "patterns")]
            Self::Blind(middle),
            #[cfg(feature = "patterns")]
            Self::EitherEnd(start, end),
        ]
    }

    pub fn query(self) -> Query {
        match self {
            Self::Exact(text) => Query::exact(text),
            Self::Prefix(text) => Query::prefix(text),
            Self::Suffix(text) => Query::suffix(text),
            Self::Substring(text) => Query::substring(text),
            Self::From(text) => Query::range(text..),
            Self::Near(text) => Query::fuzzy(text, 2),
            #[cfg(feature = "patterns")]
            Self::Blind(text) => Query::substring(&*text.to_uppercase()).ignore_case(),
            #[cfg(feature = "patterns")]
            Self::EitherEnd(start, end) => {
                let [start, end] = [start, end].map(regex::escape);
                Query::regex(&format!("^{start}|{end}$")).unwrap()
            }
        }
    }

    pub fn matches(self, key: &str) -> bool {
        match self {
            Self::Exact(text) => key == text,
            Self::Prefix(text) => key.starts_with(text),
            Self::Suffix(text) => key.ends_with(text),
            Self::Substring(text) => key.contains(text),
            Self::From(text) => key >= text,
            Self::Near(text) => {
                key.len().abs_diff(text.len()) <= 2 && strsim::levenshtein(key, text) <= 2
            }
            #[cfg(feature = "patterns")]
            Self::Blind(text) => key.to_lowercase().contains(&text.to_lowercase()),
            #[cfg(feature = "patterns")]
            Self::EitherEnd(start, end) => key.starts_with(start) || key.ends_with(end),
        }
    }

    pub fn ascends(self) -> bool {
        matches!(self, Self::Prefix(_) | Self::From(_))
    }
}
