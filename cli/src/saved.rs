//! What `instruct build` writes. It is promised for ever; docs/cli.md describes it.
//!
//! Every file is in the library's format. A list is a set of its keys as they were saved.
//! Sequences are a map from each to its records, and tables from each key to its rows, with one
//! more key that names the layout.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use instruct_index::{FileError, Map, Options, Query, Set};
use serde_json::{Value, json};

use crate::collection::{Collection, Kind};
use crate::index::{BARE, KeyType, set_of};
use crate::table::Table;
use crate::texts::Texts;

/// How many bytes tell an index from any other file, in every version of the library's format.
pub const PREAMBLE_LEN: usize = 16;

/// With a version after it, the key that marks a map of sequences. No sequence has a `#`.
const SEQUENCES: &str = "#instruct sequences ";
/// The same for a map of rows. No cell has a NUL.
const ROWS: &str = "\0instruct rows ";
const LAYOUT_VERSION: u32 = 1;
const FOREIGN_MAP: &str = "holds a map that `instruct build` did not write";

/// Loading builds what a file's options name, and only the run that loads it knows what it will
/// need. So a file names what is cheapest to build from sorted keys.
const OPTIONS: Options = BARE.prefix(true);

/// The records or rows that have one key: each one's place among all, and its header or its text.
/// The key that names the layout has the tables instead, each at the place of its first row.
type Records = Vec<(u64, String)>;

pub enum Saved {
    Text(Set<str>),
    Bytes(Set<[u8]>),
    Records(Map<str, Records>),
}

impl Saved {
    pub fn of(collection: &Collection) -> Result<Self> {
        let keys = collection.keys.iter();
        Ok(match collection.kind {
            Kind::Text => Self::Text(set_of(keys, OPTIONS)?),
            Kind::Bytes => Self::Bytes(set_of(keys, OPTIONS)?),
            Kind::Sequences => Self::Records(map_of(collection, SEQUENCES)?),
            Kind::Rows => Self::Records(map_of(collection, ROWS)?),
        })
    }

    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        match self {
            Self::Text(set) => set.save(path),
            Self::Bytes(set) => set.save(path),
            Self::Records(map) => map.save(path),
        }
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>, FileError> {
        let mut bytes = Vec::new();
        match self {
            Self::Text(set) => set.write_to(&mut bytes),
            Self::Bytes(set) => set.write_to(&mut bytes),
            Self::Records(map) => map.write_to(&mut bytes),
        }?;
        Ok(bytes)
    }
}

/// Whether a file that starts with `head` is an index, even one cut or changed in its first bytes.
pub fn is_index(head: &[u8]) -> bool {
    let preamble = &head[..head.len().min(PREAMBLE_LEN)];
    !head.is_empty() && !matches!(Set::<str>::read_from(preamble), Err(FileError::Foreign))
}

pub fn read(mut reader: impl Read) -> Result<Collection> {
    // Whole, since it may be a pipe and it is tried as each kind in turn.
    let mut file = Vec::new();
    reader.read_to_end(&mut file)?;
    if let Some(set) = read_as(&file, |file| Set::<str>::read_from(file))? {
        return Ok(Collection::list(Kind::Text, keys_of(&set)));
    }
    if let Some(set) = read_as(&file, |file| Set::<[u8]>::read_from(file))? {
        return Ok(Collection::list(Kind::Bytes, keys_of(&set)));
    }
    records_of(&read_as(&file, |file| Map::read_from(file))?.context(FOREIGN_MAP)?)
}

/// What `read` makes of all of `file`, or `None` if that is an index of another type.
fn read_as<T>(
    mut file: &[u8],
    read: impl FnOnce(&mut &[u8]) -> Result<T, FileError>,
) -> Result<Option<T>> {
    match read(&mut file) {
        Ok(index) if file.is_empty() => Ok(Some(index)),
        Ok(_) => bail!("other data follows the index; `instruct build` joins indexes"),
        Err(
            FileError::WrongKeyType { .. }
            | FileError::WrongKind { .. }
            | FileError::DecodeValue { .. },
        ) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

fn keys_of<K: KeyType + ?Sized>(set: &Set<K>) -> Texts {
    let mut keys = Texts::default();
    set.for_each(&Query::all(), |key| keys.push(key.bytes()));
    keys
}

fn map_of(collection: &Collection, layout: &str) -> Result<Map<str, Records>> {
    let layout = format!("{layout}{LAYOUT_VERSION}");
    let tables = collection.tables.iter();
    let tables = tables.map(|(&first, table)| (first as u64, describe(table)));
    let mut entries = HashMap::from([(layout.as_str(), tables.collect::<Records>())]);
    for (place, (key, detail)) in (0..).zip(collection.keys.iter().zip(collection.details.iter())) {
        let records = entries.entry(str::from_utf8(key)?).or_default();
        records.push((place, str::from_utf8(detail)?.to_owned()));
    }
    let map = Map::with_options(OPTIONS);
    map.insert_all(entries)?;
    Ok(map)
}

fn describe(table: &Table) -> String {
    let separator = table.separator.to_string();
    json!({"separator": separator, "names": table.names, "key": table.key}).to_string()
}

fn table_of(description: &str) -> Option<Table> {
    let mut fields: Value = serde_json::from_str(description).ok()?;
    Some(Table {
        separator: fields.get("separator")?.as_str()?.parse().ok()?,
        names: serde_json::from_value(fields.get_mut("names")?.take()).ok()?,
        key: fields.get("key")?.as_u64()?.try_into().ok()?,
    })
}

fn records_of(map: &Map<str, Records>) -> Result<Collection> {
    let entries = map.search(&Query::all());
    let marked_by = |layout| {
        entries.iter().find_map(|(key, tables)| {
            let version: u32 = key.strip_prefix(layout)?.parse().ok()?;
            Some((key, version, tables))
        })
    };
    // Rows first, since a cell may look like the other mark.
    let (kind, (mark, version, tables)) = match marked_by(ROWS) {
        Some(marked) => (Kind::Rows, marked),
        None => (Kind::Sequences, marked_by(SEQUENCES).context(FOREIGN_MAP)?),
    };
    ensure!(
        version == LAYOUT_VERSION,
        "holds {} in layout {version}, and this instruct reads layout {LAYOUT_VERSION}; \
         install a newer one",
        kind.name()
    );
    let mut records: Vec<_> = entries
        .iter()
        .filter(|&(key, _)| key != mark)
        .flat_map(|(key, records)| {
            records
                .iter()
                .map(move |(place, detail)| (place, detail, key))
        })
        .collect();
    records.sort_unstable();
    let tables = tables.iter().map(|(first, description)| {
        let first = usize::try_from(*first).ok()?;
        (first <= records.len()).then_some((first, table_of(description)?))
    });
    let collection = Collection {
        kind,
        keys: records.iter().map(|(_, _, key)| key).collect(),
        details: records.iter().map(|(_, detail, _)| detail).collect(),
        tables: tables.collect::<Option<_>>().context(FOREIGN_MAP)?,
        code_page: None,
    };
    let lacks_table = kind == Kind::Rows && !collection.tables.contains_key(&0);
    ensure!(records.is_empty() || !lacks_table, FOREIGN_MAP);
    Ok(collection)
}
