//! Keys that have been read into memory, as they were saved.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use encoding_rs::Encoding;

use super::byte_strings::ByteStrings;
use super::table::{Column, Table};
use super::{accents, bases};

const NO_COLUMNS: &str = "was not built with --key, so it has no columns";

/// What the keys are, which decides how they are compared and printed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Bytes => "bytes",
            Self::Sequences => "sequences",
            Self::Rows => "rows",
        }
    }

    /// The form in which a key is searched.
    pub fn searched(self, saved: &[u8]) -> Cow<'_, [u8]> {
        match self {
            Self::Text | Self::Rows => accents::composed(saved),
            Self::Bytes | Self::Sequences => Cow::Borrowed(saved),
        }
    }

    /// Whether each key stands for a row or a record, so that a key which repeats is kept each time.
    pub fn has_details(self) -> bool {
        matches!(self, Self::Sequences | Self::Rows)
    }
}

/// What is known of one input, or of several together, beside the keys themselves.
#[derive(Clone, Debug, Default)]
pub struct Metadata {
    pub kind: Kind,
    /// Whether the input has any key, even one that a search has left out.
    pub has_keys: bool,
    /// Whether a sequence has been seen that is neither DNA nor RNA.
    pub has_proteins: bool,
    /// The tables that the rows come from, each under the ordinal of its first row.
    pub tables: BTreeMap<usize, Table>,
    /// The first code page that a file was guessed to be in.
    pub code_page: Option<&'static Encoding>,
}

impl Metadata {
    pub fn of(kind: Kind) -> Self {
        Self {
            kind,
            ..Self::default()
        }
    }

    /// That of an input which has some keys of this `kind`.
    pub fn with_keys(kind: Kind) -> Self {
        Self {
            has_keys: true,
            ..Self::of(kind)
        }
    }

    /// Takes note of one `key` of the input.
    pub fn note(&mut self, key: &[u8]) {
        self.has_keys = true;
        if self.kind == Kind::Sequences && !self.has_proteins {
            // A protein shows itself within its first letters.
            self.has_proteins = !bases::are_nucleotides(&key[..key.len().min(32)]);
        }
    }

    /// The table of the row with this `ordinal`, or `None` if the keys are not those of rows.
    pub fn table_of(&self, ordinal: usize) -> Option<&Table> {
        Some(self.tables.range(..=ordinal).next_back()?.1)
    }

    /// Takes in all but the tables of one more input. Its kind must be that of the inputs before
    /// it, though an input without keys goes with any kind.
    pub fn admit(&mut self, other: &Self) -> Result<()> {
        if !self.has_keys {
            self.kind = other.kind;
        } else if self.kind != other.kind && other.has_keys {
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
        self.has_keys |= other.has_keys;
        self.has_proteins |= other.has_proteins;
        self.code_page = self.code_page.or(other.code_page);
        Ok(())
    }

    /// Ranks the rows by `column`.
    pub fn change_rank(&mut self, column: &Column) -> Result<()> {
        ensure!(self.kind == Kind::Rows, NO_COLUMNS);
        for table in self.tables.values_mut() {
            let position = column.position(&table.names)?;
            ensure!(
                table.names.is_empty() || position < table.names.len(),
                "has no column {}",
                position + 1
            );
            table.rank = Some(position);
        }
        Ok(())
    }
}

/// Keys of one kind in the order read, repeats included. A key's *ordinal* is its position in that
/// order, counted from 0.
#[derive(Debug, Default)]
pub struct Collection {
    pub metadata: Metadata,
    pub keys: ByteStrings,
    /// The *detail* of each key, in UTF-8: its row, or the header of its record without the `>` or
    /// `@`. The keys of a list have none.
    pub details: ByteStrings,
}

impl Collection {
    /// An empty collection for the input that `metadata` describes.
    pub fn new(metadata: Metadata) -> Self {
        Self {
            metadata,
            ..Self::default()
        }
    }

    pub fn push(&mut self, key: &[u8], detail: Option<&[u8]>) {
        self.metadata.note(key);
        self.keys.push(key);
        if let Some(detail) = detail {
            self.details.push(detail);
        }
    }

    /// The detail of the key with this `ordinal`, if the keys have details.
    pub fn detail(&self, ordinal: usize) -> Option<&[u8]> {
        (self.metadata.kind.has_details()).then(|| self.details.get(ordinal))
    }

    /// Adds what another input holds.
    pub fn append(&mut self, other: Self) -> Result<()> {
        self.metadata.admit(&other.metadata)?;
        if !other.keys.is_empty() {
            let before = self.keys.len();
            let tables = other.metadata.tables.into_iter();
            let tables = tables.map(|(first, table)| (before + first, table));
            self.metadata.tables.extend(tables);
        }
        self.keys.append(other.keys);
        self.details.append(other.details);
        Ok(())
    }

    /// Takes the keys of rows from `column`.
    pub fn change_key(&mut self, column: &Column) -> Result<()> {
        let metadata = &mut self.metadata;
        ensure!(
            metadata.kind == Kind::Rows || !metadata.has_keys,
            NO_COLUMNS
        );
        let mut keys = ByteStrings::default();
        let mut tables = metadata.tables.iter_mut().peekable();
        while let Some((&first, table)) = tables.next() {
            let end = tables.peek().map_or(self.details.len(), |(next, _)| **next);
            table.key = column.position(&table.names)?;
            let mut has_column = false;
            for ordinal in first..end {
                let cells = table.cells(str::from_utf8(self.details.get(ordinal))?);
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

/// The header of a FASTA or FASTQ record, split at its first space.
pub struct RecordHeader<'a> {
    pub id: &'a [u8],
    pub description: &'a [u8],
}

impl<'a> RecordHeader<'a> {
    pub fn parse(header: &'a [u8]) -> Self {
        let space = header.iter().position(u8::is_ascii_whitespace);
        let (id, rest) = header.split_at(space.unwrap_or(header.len()));
        Self {
            id,
            description: rest.trim_ascii(),
        }
    }
}
