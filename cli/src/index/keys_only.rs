//! The files of `--keys-only`, which hold keys as they were saved and must be read whole.
//!
//! A list is a set. Sequences are a map from each to its records, and tables from each key to its
//! rows, with one more key that names the layout.

use std::collections::HashMap;

use anyhow::{Context, Result};
use instruct_index::{Map, Options, Query};

use super::description::{FOREIGN_MAP, check_layout, describe_tables, tables_of};
use super::storage::{DetailMap, FULL, Storage, Writable, set_of};
use crate::data::{Collection, Kind, Metadata};

/// With a version after it, the key that marks a map of sequences. No sequence has a `#`.
const SEQUENCES: &str = "#instruct sequences ";
/// The same for a map of rows. No cell has a NUL.
pub const ROWS: &str = "\0instruct rows ";
const LAYOUT: u64 = 1;

/// Loading builds what a file's options name, and only the run that loads it knows what it will
/// need. So a file names what is cheapest to build from sorted keys.
pub const OPTIONS: Options = FULL.suffix(false).substring(false);

pub fn storage_of(collection: &Collection) -> Result<Writable> {
    let keys = collection.keys.iter();
    let mark = match collection.metadata.kind {
        Kind::Text => return Ok(Storage::Text(set_of(keys, OPTIONS)?)),
        Kind::Bytes => return Ok(Storage::Bytes(set_of(keys, OPTIONS)?)),
        Kind::Sequences => format!("{SEQUENCES}{LAYOUT}"),
        Kind::Rows => format!("{ROWS}{LAYOUT}"),
    };
    let mut entries = HashMap::from([(&*mark, describe_tables(&collection.metadata))]);
    for (ordinal, (key, detail)) in (0..).zip(keys.zip(collection.details.iter())) {
        let details = entries.entry(str::from_utf8(key)?).or_default();
        details.push((ordinal, str::from_utf8(detail)?.to_owned()));
    }
    let map = Map::with_options(OPTIONS);
    map.insert_all(entries)?;
    Ok(Storage::Details(map))
}

pub fn collection_of(map: &DetailMap) -> Result<Collection> {
    let entries = map.search(&Query::all());
    let marked_by = |layout| {
        entries.iter().find_map(|(key, tables)| {
            let version: u64 = key.strip_prefix(layout)?.parse().ok()?;
            Some((key, version, tables))
        })
    };
    // Rows first, since a cell may look like the other mark.
    let (kind, (mark, version, tables)) = match marked_by(ROWS) {
        Some(marked) => (Kind::Rows, marked),
        None => (Kind::Sequences, marked_by(SEQUENCES).context(FOREIGN_MAP)?),
    };
    check_layout(kind.name(), version, LAYOUT)?;
    let mut records: Vec<_> = entries
        .iter()
        .filter(|&(key, _)| key != mark)
        .flat_map(|(key, records)| {
            records
                .iter()
                .map(move |(ordinal, detail)| (ordinal, detail, key))
        })
        .collect();
    records.sort_unstable();
    let mut collection = Collection::new(Metadata {
        tables: tables_of(tables, kind == Kind::Rows && !records.is_empty())?,
        ..Metadata::of(kind)
    });
    for (_, detail, key) in records {
        collection.push(key.as_bytes(), Some(detail.as_bytes()));
    }
    Ok(collection)
}
