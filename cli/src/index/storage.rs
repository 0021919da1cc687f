//! The library's sets and maps, as the tool uses them.

use anyhow::{Context, Result};
use instruct_index::{Key, Layout, Map, MapSnapshot, Options, Query, Set, SetSnapshot};

/// Every structure. The key limit that the user asked for is enforced as lines are read.
pub const FULL: Options = Options::new().max_key_len(Options::MAX_KEY_LEN);

/// The same for an index that takes no more keys, which one shifted structure serves best.
pub const INDEXED: Options = FULL.shifts(1);

/// A set can say only through its options that all its keys are composed, so this unusual limit
/// says it. Any other set is read whole, and its keys are composed then.
pub const COMPOSED: Options = INDEXED.max_key_len(COMPOSED_MAX_LEN);
pub const COMPOSED_MAX_LEN: usize = Options::MAX_KEY_LEN - 1;

/// No structure, so that every search but an exact one scans.
pub const BARE: Options = INDEXED.prefix(false).suffix(false).substring(false);

/// The key under which a saved map describes itself. Composing replaces the Ångström sign, so no
/// key of the user's has one.
pub const DESCRIPTION_KEY: &str = "\u{212b} instruct";

/// In a store of text, that sign also stands before each key that was not saved in composed form.
pub const UNCOMPOSED_MARK: &str = "\u{212b}";

/// What one key stands for: rows or records, each with its ordinal and its text or header. A key of
/// a list has its spellings, or nothing if it was only saved in the form that is searched.
pub type Details = Vec<(u64, String)>;

pub type DetailMap = MapSnapshot<str, Details>;

/// One thing for each type of index. Unless the types are named, it is an index to read.
pub enum Storage<T = SetSnapshot<str>, B = SetSnapshot<[u8]>, D = DetailMap> {
    Text(T),
    Bytes(B),
    Details(D),
}

/// An index to write.
pub type Writable = Storage<Set<str>, Set<[u8]>, Map<str, Details>>;

impl Writable {
    pub fn snapshot(&self) -> Storage {
        match self {
            Self::Text(set) => Storage::Text(set.snapshot()),
            Self::Bytes(set) => Storage::Bytes(set.snapshot()),
            Self::Details(map) => Storage::Details(map.snapshot()),
        }
    }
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

/// Whether an index with these `options` has only composed keys, apart from the marked ones.
pub fn says_composed(options: Options) -> bool {
    options.layout(Layout::Fast) == COMPOSED
}

/// The query for every key of a map but its description.
pub fn all_but_description() -> Query<str> {
    Query::all().and_not(Query::exact(DESCRIPTION_KEY))
}
