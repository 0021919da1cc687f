//! The index over a collection: which structures it gets, and what its keys stand for.

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::{Context, Result};
use instruct_index::{Key, Matches, Options, Query, Set};

use crate::accents;
use crate::collection::{Collection, Header, Kind};
use crate::progress::Progress;
use crate::table::Table;

/// No structure: every search but an exact one scans.
pub const BARE: Options = FULL.prefix(false).suffix(false).substring(false);

/// Every structure. The key limit that the user asked for is enforced as lines are read.
pub const FULL: Options = Options::new().max_key_len(Options::MAX_KEY_LEN);

/// The library's two key types, as the tool needs them.
pub trait KeyType: Key {
    /// The key with these bytes, if this type has one.
    fn from_bytes(bytes: &[u8]) -> Option<&Self>;
    fn bytes(&self) -> &[u8];
    fn text_query(query: Query<str>) -> Query<Self>;
}

impl KeyType for str {
    fn from_bytes(bytes: &[u8]) -> Option<&str> {
        str::from_utf8(bytes).ok()
    }

    fn bytes(&self) -> &[u8] {
        self.as_bytes()
    }

    fn text_query(query: Query<str>) -> Query<str> {
        query
    }
}

impl KeyType for [u8] {
    fn from_bytes(bytes: &[u8]) -> Option<&[u8]> {
        Some(bytes)
    }

    fn bytes(&self) -> &[u8] {
        self
    }

    fn text_query(query: Query<str>) -> Query<[u8]> {
        query.into()
    }
}

/// A set of `keys`, which must be of type `K`.
pub fn set_of<'k, K: KeyType + ?Sized>(
    keys: impl Iterator<Item = &'k [u8]>,
    options: Options,
) -> Result<Set<K>> {
    let keys: Option<Vec<&K>> = keys.map(K::from_bytes).collect();
    let set = Set::with_options(options);
    set.insert_all(keys.context("a key is not UTF-8")?)?;
    Ok(set)
}

/// One thing to report.
pub enum Hit<'a> {
    Key {
        /// The form that was searched.
        key: &'a [u8],
        saved: &'a [u8],
    },
    Row {
        /// The form that was searched.
        key: &'a [u8],
        /// The key as it was saved.
        cell: &'a [u8],
        row: &'a [u8],
        table: &'a Table,
    },
    Record {
        header: Header<'a>,
        sequence: &'a [u8],
    },
}

pub struct Index<'c, K: KeyType + ?Sized> {
    collection: &'c Collection,
    set: Set<K>,
    /// The keys that stand for more than themselves, with the places in the collection of what
    /// they stand for: a sequence for its records, a cell for its rows, and a composed key for all
    /// its spellings.
    places: HashMap<Cow<'c, [u8]>, Vec<usize>>,
}

impl<'c, K: KeyType + ?Sized> Index<'c, K> {
    pub fn new(collection: &'c Collection, options: Options) -> Result<Self> {
        let progress = Progress::start();
        progress.working("indexing");
        let saved = &collection.keys;
        let mut places: HashMap<_, Vec<usize>> = HashMap::new();
        let mut plain = Vec::new();
        for (place, text) in saved.iter().enumerate() {
            let key = match collection.kind {
                Kind::Text | Kind::Rows => accents::composed(text),
                Kind::Bytes | Kind::Sequences => Cow::Borrowed(text),
            };
            if collection.kind.has_details() || matches!(key, Cow::Owned(_)) {
                places.entry(key).or_default().push(place);
            } else {
                plain.push(place);
            }
        }
        if collection.kind == Kind::Text && !places.is_empty() {
            for &place in &plain {
                if let Some(spellings) = places.get_mut(saved.get(place)) {
                    spellings.push(place);
                }
            }
            for spellings in places.values_mut() {
                spellings.sort_by_key(|&place| saved.get(place));
                spellings.dedup_by_key(|&mut place| saved.get(place));
            }
        }
        let plain = plain.into_iter().map(|place| saved.get(place));
        let set = set_of(plain.chain(places.keys().map(|key| &**key)), options)?;
        Ok(Self {
            collection,
            set,
            places,
        })
    }

    pub fn set(&self) -> &Set<K> {
        &self.set
    }

    /// How many hits `query` has.
    pub fn count(&self, query: &Query<K>) -> usize {
        if self.places.is_empty() {
            return self.set.count(query);
        }
        let mut count = 0;
        self.set.for_each(query, |key| {
            count += self.places.get(key.bytes()).map_or(1, Vec::len);
        });
        count
    }

    /// What `matches` stand for: keys in byte order, the rows of one key and all records in the
    /// order read.
    pub fn hits<'a>(&'a self, matches: &'a [Matches<K>]) -> Vec<Hit<'a>> {
        let Collection {
            kind,
            keys: saved,
            details,
            ..
        } = self.collection;
        let mut keys: Vec<&[u8]> = matches
            .iter()
            .flat_map(Matches::iter)
            .map(K::bytes)
            .collect();
        if *kind == Kind::Sequences {
            let mut places: Vec<usize> = keys
                .iter()
                .flat_map(|&key| &self.places[key])
                .copied()
                .collect();
            places.sort_unstable();
            let record = |place| Hit::Record {
                header: Header::parse(details.get(place)),
                sequence: saved.get(place),
            };
            return places.into_iter().map(record).collect();
        }
        keys.sort_unstable();
        let mut hits = Vec::with_capacity(keys.len());
        for key in keys {
            match self.places.get(key) {
                None => hits.push(Hit::Key { key, saved: key }),
                Some(places) if *kind == Kind::Rows => {
                    hits.extend(places.iter().map(|&place| Hit::Row {
                        key,
                        cell: saved.get(place),
                        row: details.get(place),
                        table: self.collection.table_at(place),
                    }));
                }
                Some(places) => {
                    hits.extend(places.iter().map(|&place| Hit::Key {
                        key,
                        saved: saved.get(place),
                    }));
                }
            }
        }
        hits
    }
}
