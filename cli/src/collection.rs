//! Everything that a run has read, as it was saved.

use anyhow::{Result, bail};
use encoding_rs::Encoding;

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
}

/// Keys of one kind in the order read, repeats included.
#[derive(Debug, Default)]
pub struct Collection {
    pub kind: Kind,
    pub keys: Texts,
    /// For sequences, the header of each, in UTF-8 and without its `>` or `@`. Otherwise empty.
    pub headers: Texts,
    /// The first code page that a file was guessed to be in.
    pub code_page: Option<&'static Encoding>,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Bytes => "bytes",
            Self::Sequences => "sequences",
        }
    }
}

impl Collection {
    /// Keys without headers.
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
            let remedy = if [self.kind, other.kind].contains(&Kind::Sequences) {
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
        self.keys.append(other.keys);
        self.headers.append(other.headers);
        self.code_page = self.code_page.or(other.code_page);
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
