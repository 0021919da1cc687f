//! The library's sets and maps, as the tool uses them.

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::{Context, Result};
use instruct_index::{Key, Map, Options, Query, Set};

/// Every structure. The key limit that the user asked for is enforced as lines are read.
pub const FULL: Options = Options::new().max_key_len(Options::MAX_KEY_LEN);

/// The same for an index that takes no more keys, which one shifted structure serves best.
pub const INDEXED: Options = FULL.shifts(1);

/// No structure, so that every search but an exact one scans.
pub const BARE: Options = INDEXED.prefix(false).suffix(false).substring(false);

/// The key under which a saved map describes itself. Composing replaces the Ångström sign, so no
/// key of the user's has one.
pub const DESCRIPTION_KEY: &str = "\u{212b} instruct";

/// What one key stands for: rows or records, each with its ordinal and its text or header. A key of
/// a list has its spellings, or nothing if it was only saved in the form that is searched.
pub type Details = Vec<(u64, String)>;

/// The entries of a map, while they are gathered.
pub type Entries<'k> = HashMap<Cow<'k, str>, Details>;

pub enum Storage {
    Text(Set<str>),
    Bytes(Set<[u8]>),
    Details(Map<str, Details>),
}

/// Runs code that is the same for each type of storage.
macro_rules! with_storage {
    ($storage:expr, $any:ident => $code:expr) => {
        match $storage {
            $crate::index::Storage::Text($any) => $code,
            $crate::index::Storage::Bytes($any) => $code,
            $crate::index::Storage::Details($any) => $code,
        }
    };
}
pub(crate) use with_storage;

impl Storage {
    /// Whether it has any key of the user's.
    pub fn has_keys(&self) -> bool {
        match self {
            Self::Details(map) => map.len() > usize::from(map.contains_key(DESCRIPTION_KEY)),
            storage => with_storage!(storage, any => !any.is_empty()),
        }
    }
}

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
    // A few keys would stay in the live part, and `stats` is to describe a segment.
    set.compact();
    Ok(set)
}

pub fn map_of(entries: Entries<'_>, options: Options) -> Result<Map<str, Details>> {
    let map = Map::with_options(options);
    map.insert_all(entries)?;
    Ok(map)
}

/// The query for every key of a map but its description.
pub fn all_but_description() -> Query<str> {
    Query::all().and_not(Query::exact(DESCRIPTION_KEY))
}
