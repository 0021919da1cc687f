//! What `instruct build` writes. It is promised for ever; docs/cli.md describes it.
//!
//! Every file is in the library's format. A list is a set of its keys as they were saved.
//! Sequences are a map from each to its records, with one more key that names the layout.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};
use instruct_index::{FileError, Map, Options, Query, Set};

use crate::collection::{Collection, Kind};
use crate::index::{BARE, KeyType, set_of};
use crate::texts::Texts;

/// How many bytes tell an index from any other file, in every version of the library's format.
pub const PREAMBLE_LEN: usize = 16;

/// With a version after it, the key that marks a map of sequences. No sequence has a `#`.
const LAYOUT: &str = "#instruct sequences ";
const LAYOUT_VERSION: u32 = 1;
const FOREIGN_MAP: &str = "holds a map that `instruct build` did not write";

/// Loading builds what a file's options name, and only the run that loads it knows what it will
/// need. So a file names what is cheapest to build from sorted keys.
const OPTIONS: Options = BARE.prefix(true);

/// The records that have one sequence: each one's place among all records, and its header.
type Records = Vec<(u64, String)>;

pub enum Saved {
    Text(Set<str>),
    Bytes(Set<[u8]>),
    Sequences(Map<str, Records>),
}

impl Saved {
    pub fn of(collection: &Collection) -> Result<Self> {
        let keys = collection.keys.iter();
        Ok(match collection.kind {
            Kind::Text => Self::Text(set_of(keys, OPTIONS)?),
            Kind::Bytes => Self::Bytes(set_of(keys, OPTIONS)?),
            Kind::Sequences => Self::Sequences(map_of(collection)?),
        })
    }

    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        match self {
            Self::Text(set) => set.save(path),
            Self::Bytes(set) => set.save(path),
            Self::Sequences(map) => map.save(path),
        }
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>, FileError> {
        let mut bytes = Vec::new();
        match self {
            Self::Text(set) => set.write_to(&mut bytes),
            Self::Bytes(set) => set.write_to(&mut bytes),
            Self::Sequences(map) => map.write_to(&mut bytes),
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

fn map_of(collection: &Collection) -> Result<Map<str, Records>> {
    let layout = format!("{LAYOUT}{LAYOUT_VERSION}");
    let mut entries = HashMap::from([(layout.as_str(), Records::new())]);
    for (place, (sequence, header)) in
        (0..).zip(collection.keys.iter().zip(collection.headers.iter()))
    {
        let records = entries.entry(str::from_utf8(sequence)?).or_default();
        records.push((place, str::from_utf8(header)?.to_owned()));
    }
    let map = Map::with_options(OPTIONS);
    map.insert_all(entries)?;
    Ok(map)
}

fn records_of(map: &Map<str, Records>) -> Result<Collection> {
    let entries = map.search(&Query::all());
    let mut versions = entries
        .keys()
        .iter()
        .filter_map(|key| key.strip_prefix(LAYOUT)?.parse().ok());
    match versions.next().context(FOREIGN_MAP)? {
        LAYOUT_VERSION => {}
        newer => bail!(
            "holds sequences in layout {newer}, and this instruct reads layout {LAYOUT_VERSION}; \
             install a newer one"
        ),
    }
    let mut records: Vec<_> = entries
        .iter()
        .flat_map(|(sequence, records)| {
            records
                .iter()
                .map(move |(place, header)| (place, header, sequence))
        })
        .collect();
    records.sort_unstable();
    Ok(Collection {
        kind: Kind::Sequences,
        keys: records.iter().map(|(_, _, sequence)| sequence).collect(),
        headers: records.iter().map(|(_, header, _)| header).collect(),
        code_page: None,
    })
}
