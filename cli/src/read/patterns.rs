//! The patterns of `--queries`.

use std::collections::HashSet;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Error, Result, ensure};
use encoding_rs::{Encoding, UTF_8};

use super::entry::{Comments, Entry};
use super::file::{is_dash, is_index, name_of, open_raw};
use super::list::PaddingNotice;
use super::options::InputArgs;
use super::sequences::{self, Parser};
use super::text::{BadLine, DecodedLines, Peek, Prepared, Role, Stream, unpacked};
use crate::data::{Kind, Metadata, RecordHeader};
use crate::messages::{Notices, Progress};

/// One line of a list, or one record.
pub struct ListedPattern {
    /// What is printed before each of its answers: the pattern as written, or its record's id.
    pub label: Vec<u8>,
    pub asked: Asked,
    pub line: usize,
}

impl ListedPattern {
    pub fn pattern(&self) -> Option<&[u8]> {
        match &self.asked {
            Asked::Pattern(pattern) => Some(pattern),
            Asked::Nothing | Asked::Unreadable(_) => None,
        }
    }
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
    /// Sequences. The first line will tell whether they are bare or in FASTA or FASTQ records.
    Sequences,
    Records(Parser<'static>),
}

/// The file that `--queries` names. How it is parsed depends on the keys: only beside sequences can
/// it be FASTA, and it may share their code page.
pub struct PatternFile<'a> {
    name: String,
    /// The whole file, or `None` for standard input, which is answered as it arrives.
    bytes: Option<Rc<[u8]>>,
    args: &'a InputArgs,
    every_line: bool,
}

impl<'a> PatternFile<'a> {
    /// With `every_line`, even a line that repeats, asks nothing or cannot be read is handed over.
    pub fn read(path: &Path, args: &'a InputArgs, every_line: bool) -> Result<Self> {
        let name = name_of(path);
        let whole = || -> Result<Rc<[u8]>> {
            let mut bytes = Vec::new();
            open_raw(path)?.0.read_to_end(&mut bytes)?;
            Ok(bytes.into())
        };
        let bytes = (!is_dash(path)).then(whole).transpose();
        Ok(Self {
            bytes: bytes.context(name.clone())?,
            name,
            args,
            every_line,
        })
    }

    /// The patterns that [`PatternFile::parse`] will give, if they can be told before any key of
    /// that `kind` is read. It gives no notices or errors, since `parse` will.
    pub fn preview(&self, kind: Kind) -> Option<Vec<Vec<u8>>> {
        self.bytes.as_ref()?;
        let mut list = self.list(&Metadata::of(kind), Notices::default()).ok()?;
        let batch = list.next_batch().ok()?;
        // What is not UTF-8 may be in the code page of the keys, which is not known yet.
        let is_settled = list.lines.code_page().is_none() || self.named_code_page().is_some();
        let patterns = batch.iter().filter_map(ListedPattern::pattern);
        is_settled.then(|| patterns.map(<[u8]>::to_vec).collect())
    }

    /// Starts to parse the patterns that are to be searched for in `keys`.
    pub fn parse(&self, keys: &Metadata) -> Result<PatternList> {
        let notices = Progress::hidden().notices(&self.name);
        self.list(keys, notices).context(self.name.clone())
    }

    fn named_code_page(&self) -> Option<&'static Encoding> {
        let named = self.args.encoding;
        named.filter(|&encoding| encoding.is_ascii_compatible() && encoding != UTF_8)
    }

    fn list(&self, keys: &Metadata, notices: Notices) -> Result<PatternList> {
        let stream = match self.bytes.clone() {
            Some(bytes) => Stream::new(Cursor::new(bytes), Peek::Bytes(self.args.head_len())),
            None => Stream::new(io::stdin(), Peek::FirstLine),
        };
        let stream = unpacked(stream, &notices);
        ensure!(
            !is_index(stream.head()),
            "is a saved index, but --queries takes a list of patterns"
        );
        // `--encoding` describes the keys, and what is typed beside them is still UTF-8.
        let prepared = Prepared::new(stream, keys.kind, None, self.args.null, &notices)?;
        let live = self.bytes.is_none();
        let role = Role::Patterns {
            live,
            named: self.named_code_page(),
            likely: keys.code_page,
        };
        let of_sequences = keys.kind == Kind::Sequences;
        Ok(PatternList {
            name: self.name.clone(),
            content: if of_sequences && prepared.is_text() {
                Content::Sequences
            } else {
                Content::Patterns
            },
            padding: PaddingNotice {
                is_due: prepared.is_text() && !of_sequences,
            },
            lines: prepared.lines(role, self.args.max_len(of_sequences), &notices),
            live,
            every_line: self.every_line,
            notices,
            failure: None,
        })
    }
}

/// A list of patterns that is being parsed.
pub struct PatternList {
    name: String,
    lines: DecodedLines,
    content: Content,
    /// Whoever writes the list may be waiting for an answer.
    live: bool,
    /// Every line is handed over, even one that repeats, asks nothing or cannot be read.
    every_line: bool,
    padding: PaddingNotice,
    notices: Notices,
    /// What ended the last batch, to be reported once that is answered.
    failure: Option<Error>,
}

impl PatternList {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The patterns to answer now: all of a file, or those that have arrived. There are none only
    /// at the end of the list.
    pub fn next_batch(&mut self) -> Result<Vec<ListedPattern>> {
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
    fn read_line(&mut self, batch: &mut Vec<ListedPattern>) -> Result<bool> {
        let every_line = self.every_line;
        let mut add = |line, label: &[u8], asked| {
            if every_line || matches!(asked, Asked::Pattern(_)) {
                let label = label.to_vec();
                batch.push(ListedPattern { label, asked, line });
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
                let header = RecordHeader::parse(record.detail.unwrap_or_default());
                add(record.line, header.id, asked);
                Ok(())
            };
            match line {
                Some(line) => parser.take(line, &mut visit)?,
                None => parser.finish(&mut visit)?,
            }
        } else if let Some(line) = line {
            if is_bytes || !line.is_blank() {
                self.padding.check(line, &self.notices);
                add(line.number, line.text, Asked::Pattern(line.text.to_vec()));
            } else {
                add(line.number, line.text, Asked::Nothing);
            }
        }
        Ok(line.is_some())
    }
}
