//! Everything that a run has read, as it was saved.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use encoding_rs::Encoding;

use crate::accents;
use crate::table::{Column, Splitter, Table};
use crate::texts::Texts;

const NO_COLUMNS: &str = "was not built with --key, so it has no columns";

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

/// What is known of some keys, beside themselves.
#[derive(Clone, Debug, Default)]
pub struct About {
    pub kind: Kind,
    /// The tables that the rows come from, by the place of the first row of each.
    pub tables: BTreeMap<usize, Table>,
    /// The first code page that a file was guessed to be in.
    pub code_page: Option<&'static Encoding>,
}

/// Keys of one kind in the order read, repeats included.
#[derive(Debug)]
pub struct Collection {
    pub about: About,
    pub keys: Texts,
    /// In UTF-8, the row of each key, or the header of each sequence without its `>` or `@`.
    /// Empty for other kinds.
    pub details: Texts,
    /// Its files have no keys, not even any that were left out.
    pub is_blank: bool,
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

    /// Whether keys have details, so that one which repeats stands for more than one thing.
    pub fn has_details(self) -> bool {
        matches!(self, Self::Sequences | Self::Rows)
    }
}

impl About {
    pub fn of(kind: Kind) -> Self {
        Self {
            kind,
            ..Self::default()
        }
    }

    /// The table of the row at `place`.
    pub fn table_at(&self, place: usize) -> &Table {
        let nearest = self.tables.range(..=place).next_back();
        nearest.expect("the first row has a table").1
    }

    /// Ranks the rows by `column`.
    pub fn change_rank(&mut self, column: &Column) -> Result<()> {
        ensure!(self.kind == Kind::Rows, NO_COLUMNS);
        for table in self.tables.values_mut() {
            let place = column.place(&table.names)?;
            ensure!(
                table.names.is_empty() || place < table.names.len(),
                "has no column {}",
                place + 1
            );
            table.rank = Some(place);
        }
        Ok(())
    }
}

impl Collection {
    pub fn of(kind: Kind) -> Self {
        Self::list(kind, Texts::default())
    }

    /// Keys without details.
    pub fn list(kind: Kind, keys: Texts) -> Self {
        Self {
            about: About::of(kind),
            is_blank: keys.is_empty(),
            keys,
            details: Texts::default(),
        }
    }

    pub fn push(&mut self, key: &[u8], detail: Option<&[u8]>) {
        self.is_blank = false;
        self.keys.push(key);
        if let Some(detail) = detail {
            self.details.push(detail);
        }
    }

    /// Each key with its detail.
    pub fn entries(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        let mut details = self.details.iter();
        self.keys.iter().map(move |key| (key, details.next()))
    }

    /// Makes the next row one of `table`.
    pub fn enter(&mut self, table: &Table) {
        let last = self.about.tables.last_key_value();
        if last.is_none_or(|(_, last)| last != table) {
            self.about.tables.insert(self.keys.len(), table.clone());
        }
    }

    /// Adds what another file holds. An empty file goes with any kind.
    pub fn append(&mut self, other: Self) -> Result<()> {
        let (kind, other_kind) = (self.about.kind, other.about.kind);
        if self.is_blank {
            self.about.kind = other_kind;
        } else if kind != other_kind && !other.is_blank {
            let remedy = if kind.has_details() || other_kind.has_details() {
                "search them separately"
            } else {
                "--bytes takes all of them as bytes"
            };
            bail!(
                "holds {}, but the input before it holds {}; {remedy}",
                other_kind.name(),
                kind.name()
            );
        }
        if !other.keys.is_empty() {
            let before = self.keys.len();
            let tables = other.about.tables.into_iter();
            let tables = tables.map(|(first, table)| (before + first, table));
            self.about.tables.extend(tables);
        }
        self.keys.append(other.keys);
        self.details.append(other.details);
        self.is_blank &= other.is_blank;
        self.about.code_page = self.about.code_page.or(other.about.code_page);
        Ok(())
    }

    /// Takes the keys of rows from `column`.
    pub fn change_key(&mut self, column: &Column) -> Result<()> {
        ensure!(self.about.kind == Kind::Rows || self.is_blank, NO_COLUMNS);
        let mut keys = Texts::default();
        let mut tables = self.about.tables.iter_mut().peekable();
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
