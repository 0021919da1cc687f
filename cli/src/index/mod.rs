//! The index over a collection, in memory or in a file: what its keys stand for, and how it answers.

mod pieces;
mod records;

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::{Context, Result};
use instruct_index::{Explanation, Map, Options, Query, Set, Stats};

use crate::collection::{About, Collection, Kind};
use crate::found::{Found, Hit, Wanted};
use crate::pattern::{KeyType, Pattern, Probe};
use crate::progress::Progress;
use crate::table::RowSplitter;

/// Every structure. The key limit that the user asked for is enforced as lines are read.
pub const FULL: Options = Options::new().max_key_len(Options::MAX_KEY_LEN);

/// The same for an index that takes no more keys, which one shifted structure serves best.
pub const INDEXED: Options = FULL.shifts(1);

/// No structure: every search but an exact one scans.
pub const BARE: Options = INDEXED.prefix(false).suffix(false).substring(false);

/// The key under which a saved map describes itself. No searched form has an Ångström sign.
pub const MARK: &str = "\u{212b} instruct";

/// What one key stands for: records or rows, each with its place among all and its header or its
/// text. A key of a list has its spellings, or nothing if it is saved in the searched form alone.
pub type Details = Vec<(u64, String)>;

/// Its keys are in the searched form.
pub enum Store {
    Text(Set<str>),
    Bytes(Set<[u8]>),
    Details(Map<str, Details>),
}

/// Runs code that is the same for each type of store.
macro_rules! with_store {
    ($store:expr, $any:ident => $code:expr) => {
        match $store {
            $crate::index::Store::Text($any) => $code,
            $crate::index::Store::Bytes($any) => $code,
            $crate::index::Store::Details($any) => $code,
        }
    };
}
pub(crate) use with_store;

pub struct Index {
    pub about: About,
    pub store: Store,
}

impl Index {
    pub fn new(collection: &Collection, options: Options) -> Result<Self> {
        let progress = Progress::start();
        progress.working("indexing");
        let keys = collection.keys.iter();
        let store = match collection.about.kind {
            Kind::Bytes => Store::Bytes(set_of(keys, options)?),
            Kind::Text if is_composed(collection) => Store::Text(set_of(keys, options)?),
            Kind::Text => Store::Details(map_of(spellings(collection)?, options)?),
            Kind::Rows => Store::Details(map_of(rows(collection)?, options)?),
            Kind::Sequences => Store::Details(pieces::map_of_records(collection, options)?),
        };
        let about = collection.about.clone();
        Ok(Self { about, store })
    }

    /// An index of the keys alone, to be explained and measured and not to find anything.
    pub fn of_keys(collection: &Collection, options: Options) -> Result<Self> {
        let progress = Progress::start();
        progress.working("indexing");
        let kind = collection.about.kind;
        let keys: Vec<_> = collection
            .keys
            .iter()
            .map(|key| kind.searched(key))
            .collect();
        // Only a sequence can be longer than a key.
        let keys = keys.iter().flat_map(|key| {
            let empty = key.is_empty().then_some(&**key);
            key.chunks(Options::MAX_KEY_LEN).chain(empty)
        });
        let store = match kind {
            Kind::Bytes => Store::Bytes(set_of(keys, options)?),
            _ => Store::Text(set_of(keys, options)?),
        };
        let about = collection.about.clone();
        Ok(Self { about, store })
    }

    pub fn options(&self) -> Options {
        with_store!(&self.store, any => any.options())
    }

    pub fn stats(&self) -> Stats {
        with_store!(&self.store, any => any.stats())
    }

    pub fn is_empty(&self) -> bool {
        match &self.store {
            Store::Details(map) => map.len() == usize::from(map.contains_key(MARK)),
            store => with_store!(store, any => any.is_empty()),
        }
    }

    /// Fails if a search has met damage in the file, so that its answer may be wrong.
    pub fn check(&self) -> Result<()> {
        with_store!(&self.store, any => any.damage()).map_or(Ok(()), |damage| Err(damage.into()))
    }

    pub fn explain(&self, pattern: Pattern<'_>, limit: usize) -> Result<Explanation> {
        with_store!(&self.store, any => Ok(any.explain(&pattern.query()?.limit(limit))))
    }

    /// How many matches there are, up to `limit`.
    pub fn count(&self, pattern: Pattern<'_>, limit: usize) -> Result<usize> {
        Ok(match &self.store {
            Store::Text(set) => set.count(&pattern.query()?.limit(limit)),
            Store::Bytes(set) => set.count(&pattern.query()?.limit(limit)),
            Store::Details(_) => self.find(pattern, Wanted::first(limit))?.len().min(limit),
        })
    }

    /// At least the `wanted` matches, not yet [arranged](Found::arranged).
    pub fn find(&self, pattern: Pattern<'_>, wanted: Wanted) -> Result<Found> {
        let map = match &self.store {
            Store::Text(set) => return keys_in(set, pattern, wanted),
            Store::Bytes(set) => return keys_in(set, pattern, wanted),
            Store::Details(map) => map,
        };
        if self.about.kind == Kind::Sequences {
            let probe = Probe::new(pattern.syntax, pattern.typed)?;
            return records::find(map, &probe).map(Found::Records);
        }
        // Any match may have the highest rank, and one of the first may be the mark.
        let is_ranked =
            wanted.is_best && self.about.tables.values().any(|table| table.rank.is_some());
        let most = if is_ranked {
            usize::MAX
        } else {
            wanted.most.saturating_add(1)
        };
        let query = narrowed(pattern, Wanted { most, ..wanted })?;
        let mut hits = Vec::new();
        map.for_each(&query, |key, details| {
            let edits = edits(pattern, &query, key);
            let hit = |place: u64, detail: Option<&str>| Hit {
                key: key.as_bytes().into(),
                place: place as usize,
                detail: detail.map(Into::into),
                edits,
            };
            match &details[..] {
                _ if key == MARK => {}
                [] => hits.push(hit(0, None)),
                _ => hits.extend(details.iter().map(|(place, text)| hit(*place, Some(text)))),
            }
        });
        Ok(Found::Hits(hits))
    }

    /// All that it was built from.
    pub fn to_collection(&self) -> Result<Collection> {
        let mut all = Collection::of(self.about.kind);
        all.about = self.about.clone();
        match (&self.store, self.about.kind) {
            (Store::Text(set), _) => {
                set.for_each(&Query::all(), |key| all.push(key.as_bytes(), None))
            }
            (Store::Bytes(set), _) => set.for_each(&Query::all(), |key| all.push(key, None)),
            (Store::Details(map), Kind::Sequences) => pieces::add_records(map, &mut all),
            (Store::Details(map), Kind::Rows) => {
                let mut rows = Details::new();
                map.for_each(&unmarked(), |_, details| rows.extend_from_slice(details));
                rows.sort_unstable();
                let mut splitter = RowSplitter::default();
                for (place, (_, row)) in rows.iter().enumerate() {
                    let table = self.about.table_at(place);
                    let cells = splitter.cells(row, table);
                    let key = cells.get(table.key).map_or("", |key| &key.text);
                    all.push(key.as_bytes(), Some(row.as_bytes()));
                }
            }
            (Store::Details(map), _) => map.for_each(&unmarked(), |key, spellings| {
                let others = spellings.iter().map(|(_, spelling)| &**spelling);
                for saved in others.chain(spellings.is_empty().then_some(key)) {
                    all.push(saved.as_bytes(), None);
                }
            }),
        }
        self.check().map(|()| all)
    }
}

fn unmarked() -> Query<str> {
    Query::all().and_not(Query::exact(MARK))
}

/// The query for `pattern`, which stops once it has the keys that are `wanted`.
fn narrowed<K: KeyType + ?Sized>(pattern: Pattern<'_>, wanted: Wanted) -> Result<Query<K>> {
    let query = pattern.query()?.limit(wanted.most);
    // The library gives the nearest first.
    let is_ordered = wanted.is_best && pattern.syntax.tolerance.is_some();
    Ok(if is_ordered || wanted.most == usize::MAX {
        query
    } else {
        query.ascending()
    })
}

fn edits<K: KeyType + ?Sized>(pattern: Pattern<'_>, query: &Query<K>, key: &K) -> usize {
    let edits = pattern.syntax.tolerance.and_then(|_| query.edits(key));
    edits.unwrap_or(0)
}

fn keys_in<K: KeyType + ?Sized>(
    set: &Set<K>,
    pattern: Pattern<'_>,
    wanted: Wanted,
) -> Result<Found> {
    let query = narrowed(pattern, wanted)?;
    let mut hits = Vec::new();
    set.for_each(&query, |key| {
        hits.push(Hit {
            key: key.bytes().into(),
            place: 0,
            detail: None,
            edits: edits(pattern, &query, key),
        });
    });
    Ok(Found::Hits(hits))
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

/// The entries of a map, as they are gathered.
pub type Entries<'k> = HashMap<Cow<'k, str>, Details>;

pub fn map_of(entries: Entries<'_>, options: Options) -> Result<Map<str, Details>> {
    let map = Map::with_options(options);
    map.insert_all(entries)?;
    Ok(map)
}

/// Whether every key of a list is saved in the searched form.
pub fn is_composed(collection: &Collection) -> bool {
    let mut keys = collection.keys.iter();
    keys.all(|key| matches!(Kind::Text.searched(key), Cow::Borrowed(_)))
}

fn composed(saved: &[u8]) -> Result<Cow<'_, str>> {
    Ok(match Kind::Text.searched(saved) {
        Cow::Borrowed(key) => str::from_utf8(key)?.into(),
        Cow::Owned(key) => String::from_utf8(key)?.into(),
    })
}

fn spellings(collection: &Collection) -> Result<Entries<'_>> {
    let mut entries = Entries::with_capacity(collection.keys.len());
    let mut plain = Vec::new();
    for saved in collection.keys.iter() {
        match composed(saved)? {
            Cow::Borrowed(key) => plain.push(key),
            key => (entries.entry(key).or_default()).push((0, str::from_utf8(saved)?.to_owned())),
        }
    }
    for key in plain {
        let spellings = entries.entry(key.into()).or_default();
        if !spellings.is_empty() {
            spellings.push((0, key.to_owned()));
        }
    }
    for spellings in entries.values_mut() {
        spellings.sort_unstable();
        spellings.dedup();
    }
    Ok(entries)
}

fn rows(collection: &Collection) -> Result<Entries<'_>> {
    let mut entries = Entries::with_capacity(collection.keys.len());
    for (place, (key, row)) in (0..).zip(collection.keys.iter().zip(collection.details.iter())) {
        let rows = entries.entry(composed(key)?).or_default();
        rows.push((place, str::from_utf8(row)?.to_owned()));
    }
    Ok(entries)
}
