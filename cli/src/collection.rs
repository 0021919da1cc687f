//! Everything that a run has read, as it was saved.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use encoding_rs::Encoding;

use crate::table::{Column, Splitter, Table};
use crate::texts::Texts;

/// What the keys are, which decides how they are compared and printed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// UTF-8. Accents match whether composed or decomposed.
    #[default]
    Text,
    /// Any bytes, compared as they are.
    Bytes,
    /// The sequences of records, in upper case.
    Sequences,
    /// The cells of one column, compared as text. Each stands for its row.
    Rows,
}

/// Keys of one kind in the order read, repeats included.
#[derive(Debug, Default)]
pub struct Collection {
    pub kind: Kind,
    pub keys: Texts,
    /// In UTF-8, the row of each key, or the header of each sequence without its `>` or `@`.
    /// Empty for other kinds.
    pub details: Texts,
    /// The tables that the rows come from, by the place of the first row of each.
    pub tables: BTreeMap<usize, Table>,
    /// The first code page that a file was guessed to be in.
    pub code_page: Option<&'static Encoding>,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Bytes => "bytes",
            Self::Sequences => "sequences",
            Self::Rows => "rows",
        }
    }

    /// Whether keys have details, so that one which repeats stands for more than one thing.
    pub fn has_details(self) -> bool {
        matches!(self, Self::Sequences | Self::Rows)
    }
}

impl Collection {
    /// Keys without details.
    pub fn list(kind: Kind, keys: Texts) -> Self {
        Self {
            kind,
            keys,
            ..Self::default()
        }
    }

    /// Adds what another file holds. An empty file goes with any kind.
    pub fn append(&mut self, other: Self) -> Result<()> {
        if self.keys.is_empty() {
            self.kind = other.kind;
        } else if self.kind != other.kind && !other.keys.is_empty() {
            let remedy = if self.kind.has_details() || other.kind.has_details() {
                "search them separately"
            } else {
                "--bytes takes all of them as bytes"
            };
            bail!(
                "holds {}, but the input before it holds {}; {remedy}",
                other.kind.name(),
                self.kind.name()
            );
        }
        if !other.keys.is_empty() {
            let before = self.keys.len();
            let tables = other.tables.into_iter();
            self.tables
                .extend(tables.map(|(first, table)| (before + first, table)));
        }
        self.keys.append(other.keys);
        self.details.append(other.details);
        self.code_page = self.code_page.or(other.code_page);
        Ok(())
    }

    /// The table of the row at `place`.
    pub fn table_at(&self, place: usize) -> &Table {
        let nearest = self.tables.range(..=place).next_back();
        nearest.expect("the first row has a table").1
    }

    /// Takes the keys of rows from `column`.
    pub fn change_key(&mut self, column: &Column) -> Result<()> {
        ensure!(
            self.kind == Kind::Rows || self.keys.is_empty(),
            "was not built with --key, so it has no columns"
        );
        let mut keys = Texts::default();
        let mut tables = self.tables.iter_mut().peekable();
        while let Some((&first, table)) = tables.next() {
            let end = tables.peek().map_or(self.details.len(), |(next, _)| **next);
            table.key = column.place(&table.names)?;
            let mut splitter = Splitter::new(table.separator);
            let mut has_column = false;
            for place in first..end {
                let cells = splitter.cells(str::from_utf8(self.details.get(place))?);
                let key = cells.get(table.key);
                has_column |= key.is_some();
                keys.push(key.map_or(b"", |key| key.text.as_bytes()));
            }
            ensure!(
                has_column || first == end,
                "has no column {}",
                table.key + 1
            );
        }
        self.keys = keys;
        Ok(())
    }
}

/// A record's header, split at its first space.
pub struct Header<'a> {
    pub id: &'a [u8],
    pub description: &'a [u8],
}

impl<'a> Header<'a> {
    pub fn parse(header: &'a [u8]) -> Self {
        let space = header.iter().position(u8::is_ascii_whitespace);
        let (id, rest) = header.split_at(space.unwrap_or(header.len()));
        Self {
            id,
            description: rest.trim_ascii(),
        }
    }
}
