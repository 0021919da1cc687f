//! What a saved map says of itself: its layout, its kind, and the tables that its rows come from.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::{Value, json};

use super::storage::Details;
use crate::data::{Dialect, Kind, Metadata, Quoting, Table};

pub const FOREIGN_MAP: &str = "holds a map that `instruct build` did not write";

const LAYOUT: u64 = 2;
/// The text of the last entry in the description of a store, whose number is [`Description::end`].
const END: &str = "end";

/// The value of a map's `DESCRIPTION_KEY`.
#[derive(Default)]
pub struct Description {
    pub metadata: Metadata,
    /// In a store, the ordinal that the next row or record gets.
    pub end: Option<u64>,
}

impl Description {
    pub fn encode(&self) -> Details {
        let mut entries = vec![(LAYOUT, self.metadata.kind.name().to_owned())];
        entries.extend(describe_tables(&self.metadata));
        entries.extend(self.end.map(|end| (end, END.to_owned())));
        entries
    }

    /// `None` if there are no `entries`. `has_keys` says that the map has others than this one.
    pub fn decode(entries: &[(u64, String)], has_keys: bool) -> Result<Option<Self>> {
        let [(layout, name), rest @ ..] = entries else {
            return Ok(None);
        };
        check_layout(name, *layout, LAYOUT)?;
        let mut kinds = [Kind::Text, Kind::Sequences, Kind::Rows].into_iter();
        let kind = kinds
            .find(|kind| kind.name() == name)
            .context(FOREIGN_MAP)?;
        let (tables, end) = match rest {
            [tables @ .., (end, text)] if text == END => (tables, Some(*end)),
            tables => (tables, None),
        };
        let metadata = Metadata {
            tables: tables_of(tables, kind == Kind::Rows && has_keys)?,
            has_keys,
            ..Metadata::of(kind)
        };
        Ok(Some(Self { metadata, end }))
    }
}

pub fn check_layout(content: &str, layout: u64, known: u64) -> Result<()> {
    ensure!(
        layout == known,
        "holds {content} in layout {layout}, and this instruct reads layout {known}; \
         install a newer one"
    );
    Ok(())
}

/// Each table in JSON, at the ordinal of its first row.
pub fn describe_tables(metadata: &Metadata) -> Details {
    let describe = |(&first, table): (&usize, &Table)| {
        let separator = table.dialect.separator.to_string();
        let mut fields = json!({"separator": separator, "names": table.names, "key": table.key});
        let quoting = Some(table.dialect.quoting).filter(|&quoting| quoting != Quoting::default());
        if let Some(quoting) = quoting.and_then(|quoting| quoting.to_possible_value()) {
            fields["quoting"] = quoting.get_name().into();
        }
        if let Some(rank) = table.rank {
            fields["rank"] = rank.into();
        }
        (first as u64, fields.to_string())
    };
    metadata.tables.iter().map(describe).collect()
}

pub fn tables_of(descriptions: &[(u64, String)], has_rows: bool) -> Result<BTreeMap<usize, Table>> {
    let table = |(first, description): &(u64, String)| {
        let mut fields: Value = serde_json::from_str(description).ok()?;
        let column = |field: &Value| field.as_u64()?.try_into().ok();
        let quoting = match fields.get("quoting") {
            Some(name) => Quoting::from_str(name.as_str()?, false).ok()?,
            None => Quoting::default(),
        };
        let separator = fields.get("separator")?.as_str()?.parse().ok()?;
        let table = Table {
            dialect: Dialect { separator, quoting },
            names: serde_json::from_value(fields.get_mut("names")?.take()).ok()?,
            key: column(fields.get("key")?)?,
            rank: fields.get("rank").and_then(column),
        };
        Some((usize::try_from(*first).ok()?, table))
    };
    let tables: Option<BTreeMap<_, _>> = descriptions.iter().map(table).collect();
    tables
        .filter(|tables| !has_rows || tables.contains_key(&0))
        .context(FOREIGN_MAP)
}
