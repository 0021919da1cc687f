//! The patterns of `--queries`.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Error, Result, ensure};
use encoding_rs::UTF_8;

use super::lines::BadLine;
use super::reader::{Comments, Entry, Prepared, SpaceWatch};
use super::sequences::{self, Parser};
use super::stream::Peek;
use super::text::{Role, TextLines};
use super::{is_dash, name_of, open, peek};
use crate::args::InputArgs;
use crate::collection::{About, Header, Kind};
use crate::progress::{Notices, Progress};
use crate::saved;

/// The most bytes of a list that is read before the keys.
const SHORT_LIST: u64 = 16 << 10;

/// One line of a list, or one record.
pub struct ListedQuery {
    /// What its answers are printed after: the pattern as written, or its record's id.
    pub label: Vec<u8>,
    pub asked: Asked,
    pub line: usize,
}

pub enum Asked {
    Pattern(Vec<u8>),
    /// A blank line, a comment or an empty record.
    Nothing,
    /// Why the line cannot be read.
    Unreadable(String),
}

/// What the lines of a list are.
enum Content {
    Patterns,
    /// Sequences, of which the first will tell whether they are in records.
    Sequences,
    Records(Parser<'static>),
}

pub struct QueryList {
    name: String,
    lines: TextLines,
    content: Content,
    /// Whoever writes the list may be waiting for an answer.
    live: bool,
    /// Every line is handed over, even one that repeats, asks nothing or cannot be read.
    every_line: bool,
    spaces: SpaceWatch,
    notices: Notices,
    /// What ended the last batch, to be reported once that is answered.
    failure: Option<Error>,
}

impl QueryList {
    /// Opens a list of patterns to search `keys` for.
    pub fn open(path: &Path, args: &InputArgs, keys: &About, every_line: bool) -> Result<Self> {
        let notices = Progress::hidden().notices(&name_of(path));
        Self::with_notices(path, args, keys, every_line, notices)
    }

    /// The patterns of a short list, if they can be told before any key of that `kind` is read.
    /// This says nothing, since the list is read again to be answered.
    pub fn foresee(path: &Path, args: &InputArgs, kind: Kind) -> Option<Vec<Vec<u8>>> {
        let metadata = fs::metadata(path).ok()?;
        if is_dash(path) || !metadata.is_file() || metadata.len() > SHORT_LIST {
            return None;
        }
        // What is not UTF-8 may be in the code page of the keys.
        fs::read_to_string(path).ok()?;
        let keys = About::of(kind);
        let mut list = Self::with_notices(path, args, &keys, true, Notices::default()).ok()?;
        let listed = list.next_batch().ok()?.into_iter();
        let patterns = listed.filter_map(|query| match query.asked {
            Asked::Pattern(pattern) => Some(pattern),
            Asked::Nothing | Asked::Unreadable(_) => None,
        });
        Some(patterns.collect())
    }

    fn with_notices(
        path: &Path,
        args: &InputArgs,
        keys: &About,
        every_line: bool,
        notices: Notices,
    ) -> Result<Self> {
        let name = name_of(path);
        let live = is_dash(path);
        let peek = if live { Peek::FirstLine } else { peek(args) };
        let prepared = open(path, peek, &Progress::hidden(), &notices)
            .and_then(|stream| {
                ensure!(
                    !saved::is_index(stream.head()),
                    "is a saved index, but --queries takes a list of patterns"
                );
                // `--encoding` describes the keys, and what is typed beside them is still UTF-8.
                Prepared::new(stream, keys.kind, None, args.null, &notices)
            })
            .context(name.clone())?;
        let role = Role::Patterns {
            live,
            named: args
                .encoding
                .filter(|&encoding| encoding.is_ascii_compatible() && encoding != UTF_8),
            likely: keys.code_page,
        };
        let of_sequences = keys.kind == Kind::Sequences;
        Ok(Self {
            name,
            content: if of_sequences && prepared.is_typed() {
                Content::Sequences
            } else {
                Content::Patterns
            },
            spaces: SpaceWatch {
                is_on: prepared.is_typed() && !of_sequences,
            },
            lines: prepared.lines(role, args.max_len(of_sequences), &notices),
            live,
            every_line,
            notices,
            failure: None,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The patterns to answer now: all of a file, or those that have arrived. There are none only
    /// at the end of the list.
    pub fn next_batch(&mut self) -> Result<Vec<ListedQuery>> {
        let mut batch = Vec::new();
        while self.failure.is_none() && (!self.live || batch.is_empty() || self.lines.has_line()) {
            match self.read_line(&mut batch) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => self.failure = Some(error),
            }
        }
        // What was asked before a failure is answered, however the bytes were cut into batches.
        if let Some(error) = self.failure.take_if(|_| !self.live || batch.is_empty()) {
            return Err(error.context(self.name.clone()));
        }
        if !self.live && !self.every_line && !matches!(self.content, Content::Records(_)) {
            let mut seen = HashSet::new();
            batch.retain(|query| seen.insert(query.label.clone()));
        }
        Ok(batch)
    }

    /// Adds what the next line asks to `batch`, and says whether there was a line.
    fn read_line(&mut self, batch: &mut Vec<ListedQuery>) -> Result<bool> {
        let every_line = self.every_line;
        let mut add = |line, label: &[u8], asked| {
            if every_line || matches!(asked, Asked::Pattern(_)) {
                let label = label.to_vec();
                batch.push(ListedQuery { label, asked, line });
            }
        };
        let (is_bytes, max_len) = (self.lines.is_bytes(), self.lines.max_len());
        let in_records = matches!(self.content, Content::Records(_));
        let line = match self.lines.next() {
            Err(error) if every_line && !in_records => {
                let BadLine { number, cause } = error.downcast()?;
                add(number, b"", Asked::Unreadable(cause));
                return Ok(true);
            }
            line => line?,
        };
        if let (Content::Sequences, Some(line)) = (&self.content, line) {
            if line.is_blank() || sequences::is_comment(line.text.trim_ascii()) {
                add(line.number, line.text, Asked::Nothing);
                return Ok(true);
            }
            self.content = sequences::by_marker(line.text).map_or(Content::Patterns, |format| {
                Content::Records(Parser::new(format, Comments::default(), max_len))
            });
        }
        if let Content::Records(parser) = &mut self.content {
            let mut visit = |record: Entry<'_>| {
                let asked = match record.key {
                    [] => Asked::Nothing,
                    sequence => Asked::Pattern(sequence.to_vec()),
                };
                let header = Header::parse(record.detail.unwrap_or_default());
                add(record.line, header.id, asked);
                Ok(())
            };
            match line {
                Some(line) => parser.take(line, &mut visit)?,
                None => parser.finish(&mut visit)?,
            }
        } else if let Some(line) = line {
            if is_bytes || !line.is_blank() {
                self.spaces.look(line, &self.notices);
                add(line.number, line.text, Asked::Pattern(line.text.to_vec()));
            } else {
                add(line.number, line.text, Asked::Nothing);
            }
        }
        Ok(line.is_some())
    }
}
