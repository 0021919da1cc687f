//! The patterns of `--queries`.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use encoding_rs::UTF_8;

use super::reader::{Batch, Reader, Settings};
use super::stream::Peek;
use super::{is_dash, name_of, open, settings};
use crate::args::{Format, InputArgs};
use crate::collection::{Collection, Header, Kind};
use crate::progress::Progress;
use crate::{output, saved};

/// One pattern of a list.
pub struct ListedQuery {
    /// What its answers are printed after: the pattern as written, or its record's id.
    pub label: Vec<u8>,
    pub pattern: Vec<u8>,
    pub line: usize,
}

pub struct QueryList {
    name: String,
    reader: Reader<'static>,
    batch: Batch,
}

impl QueryList {
    /// Opens a list of patterns to search `keys` for.
    pub fn open(path: &Path, args: &InputArgs, keys: &Collection) -> Result<Self> {
        let name = name_of(path);
        let settings = Settings {
            bytes: keys.kind == Kind::Bytes,
            format: (keys.kind != Kind::Sequences).then_some(Format::Lines),
            of_sequences: keys.kind == Kind::Sequences,
            // `--encoding` describes the keys, and what is typed beside them is still UTF-8.
            encoding: None,
            fallback: args
                .encoding
                .filter(|&encoding| encoding.is_ascii_compatible() && encoding != UTF_8),
            likely: keys.code_page,
            ..settings(args)
        };
        let (peek, batch) = if is_dash(path) {
            (Peek::FirstLine, Batch::Arrived)
        } else {
            (settings.peek(), Batch::Everything)
        };
        let notice = {
            let name = name.clone();
            move |notice: &str| output::warn(format_args!("{name}: {notice}"))
        };
        let reader = open(
            path,
            peek,
            &Progress::hidden(),
            &Progress::hidden().notices(&name),
        )
        .and_then(|stream| {
            ensure!(
                !saved::is_index(stream.head()),
                "is a saved index, but --queries takes a list of patterns"
            );
            Reader::new(stream, settings, notice)
        })
        .context(name.clone())?;
        Ok(Self {
            name,
            reader,
            batch,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The patterns to answer now. There are none only at the end of the list.
    pub fn next_batch(&mut self) -> Result<Vec<ListedQuery>> {
        self.read_batch().with_context(|| self.name.clone())
    }

    fn read_batch(&mut self) -> Result<Vec<ListedQuery>> {
        let query = |label: &[u8], pattern: &[u8], line| ListedQuery {
            label: label.to_vec(),
            pattern: pattern.to_vec(),
            line,
        };
        if self.reader.holds_records() {
            let records = self.reader.records()?;
            let records = records.headers.iter().zip(records.sequences.iter());
            return Ok(records
                .filter(|(_, sequence)| !sequence.is_empty())
                .map(|(header, sequence)| {
                    query(Header::parse(header.text).id, sequence, header.number)
                })
                .collect());
        }
        let lines = self.reader.list(self.batch)?;
        // Whoever writes to standard input may be waiting for an answer to every line.
        let answers_repeats = self.batch == Batch::Arrived;
        let mut seen = HashSet::new();
        Ok(lines
            .iter()
            .filter(|line| answers_repeats || seen.insert(line.text))
            .map(|line| query(line.text, line.text, line.number))
            .collect())
    }
}
