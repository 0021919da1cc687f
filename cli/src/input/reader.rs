//! One file, from its bytes to its entries.

use anyhow::Result;
use encoding_rs::{Encoding, UTF_8};

use super::encoding::{self, Transcoder};
use super::layout::{self, Request};
use super::lines::{Line, LineEnd, Lines};
use super::rows::{self, Row, SAMPLE_LINES};
use super::sequences::{self, Detection};
use super::stream::Stream;
use super::text::{Known, Role, TextLines};
use super::{hosts, list_kind};
use crate::args::{Format, InputArgs};
use crate::collection::Kind;
use crate::pattern::Needle;
use crate::progress::Notices;
use crate::table::Table;

/// A key, a row or a record, in UTF-8 unless the file is taken as bytes.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// Where it starts, or where the block of lines that it was read in does.
    pub line: usize,
    pub key: &'a [u8],
    /// The row that the key is a cell of, or the header of the record whose sequence it is.
    pub detail: Option<&'a [u8]>,
}

impl<'a> Entry<'a> {
    pub fn key(line: usize, key: &'a [u8]) -> Self {
        Self {
            line,
            key,
            detail: None,
        }
    }
}

/// Takes the entries of a file, one at a time.
pub trait Visit: FnMut(Entry<'_>) -> Result<()> {}

impl<F: FnMut(Entry<'_>) -> Result<()>> Visit for F {}

/// The prefixes of `--comment`.
#[derive(Clone, Copy, Default)]
pub struct Comments<'a>(&'a [String]);

impl Comments<'_> {
    pub fn cover(self, line: &[u8]) -> bool {
        let starts = |line: &[u8], prefix: &String| line.starts_with(prefix.as_bytes());
        let mut prefixes = self.0.iter();
        prefixes.any(|prefix| starts(line, prefix) || starts(line.trim_ascii_start(), prefix))
    }
}

/// Lines that share one notice.
#[derive(Default)]
pub struct OddLines {
    first: usize,
    last: usize,
    count: usize,
}

impl OddLines {
    pub fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += usize::from(line != self.last);
        self.last = line;
    }

    pub fn tell(self, notices: &Notices, what: &str) {
        let Self { first, count, .. } = self;
        match count {
            0 => {}
            1 => notices.say(format_args!("line {first}: {what}")),
            _ => notices.say(format_args!("line {first}: {what} ({count} such lines)")),
        }
    }
}

/// A stream that is ready to be split into lines.
pub struct Prepared {
    stream: Stream,
    known: Known,
    end: LineEnd,
}

impl Prepared {
    /// `named` is the encoding, unless the stream has a byte-order mark. With `null`, NUL ends a
    /// line if there is any.
    pub fn new(
        mut stream: Stream,
        kind: Kind,
        named: Option<&'static Encoding>,
        null: bool,
        notices: &Notices,
    ) -> Result<Self> {
        let mut known = Known::Bytes;
        if kind != Kind::Bytes {
            stream.check_readable()?;
            let encoding = known_encoding(&mut stream, named, null, notices);
            known = encoding.map_or(Known::Nothing, |_| Known::Utf8);
            if let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) {
                stream = stream.through(|stream| Transcoder::new(stream, encoding));
            }
        }
        let end = if null && stream.head().contains(&0) {
            LineEnd::Byte(0)
        } else if kind == Kind::Bytes {
            LineEnd::Byte(b'\n')
        } else {
            LineEnd::Any
        };
        Ok(Self { stream, known, end })
    }

    /// Whether lines end as in a file that a person wrote, and not as a program's output does.
    pub fn is_typed(&self) -> bool {
        self.end == LineEnd::Any
    }

    pub fn lines(self, role: Role, max_len: usize, notices: &Notices) -> TextLines {
        let lines = Lines::new(self.stream, self.end, max_len);
        TextLines::new(lines, self.known, role, notices.clone())
    }
}

/// The encoding that the user names or the start of `stream` shows. Skips a byte-order mark.
fn known_encoding(
    stream: &mut Stream,
    named: Option<&'static Encoding>,
    null: bool,
    notices: &Notices,
) -> Option<&'static Encoding> {
    if let Some((encoding, mark_len)) = Encoding::for_bom(stream.head()) {
        stream.skip(mark_len);
        return Some(encoding);
    }
    // Keys of one letter, separated by NUL, are the same bytes as a line of UTF-16.
    if named.is_some() || null {
        return named;
    }
    let utf16 = encoding::sniff_utf16(stream.head())?;
    notices.say(format_args!(
        "has no byte-order mark and is read as {}; --encoding overrides",
        utf16.name()
    ));
    Some(utf16)
}

/// Spaces around a line may be meant, so they stay. They are also easy to miss.
pub struct SpaceWatch {
    pub is_on: bool,
}

impl SpaceWatch {
    pub fn look(&mut self, line: Line<'_>, notices: &Notices) {
        if self.is_on && matches!(line.text, [b' ' | b'\t', ..] | [.., b' ' | b'\t']) {
            self.is_on = false;
            notices.say(format_args!(
                "line {}: starts or ends with a space or tab, which is kept",
                line.number
            ));
        }
    }
}

/// A file of keys, rows or records.
pub struct Reader<'a> {
    lines: TextLines,
    args: &'a InputArgs,
    format: Format,
    is_typed: bool,
    notices: Notices,
}

/// What is known of a file once it is read.
pub struct Summary {
    pub table: Option<Table>,
    /// The code page that it was guessed to be in.
    pub code_page: Option<&'static Encoding>,
}

impl<'a> Reader<'a> {
    pub fn new(stream: Stream, args: &'a InputArgs, notices: Notices) -> Result<Self> {
        let prepared = Prepared::new(stream, list_kind(args), args.encoding, args.null, &notices)?;
        let is_typed = prepared.is_typed();
        let format = match args.format {
            Some(format) => format,
            None if args.key.is_some() || !is_typed => Format::Lines,
            None => detect(prepared.stream.head(), Comments(&args.comment), &notices),
        };
        let max_len = args.max_len(matches!(format, Format::Fasta | Format::Fastq));
        Ok(Self {
            lines: prepared.lines(Role::Keys, max_len, &notices),
            args,
            format,
            is_typed,
            notices,
        })
    }

    pub fn kind(&self) -> Kind {
        match self.format {
            Format::Fasta | Format::Fastq => Kind::Sequences,
            _ if self.args.key.is_some() => Kind::Rows,
            Format::Lines | Format::Hosts => list_kind(self.args),
        }
    }

    /// Hands over each entry as it is read, and keeps none. After the first, those whose composed
    /// keys lack `needle` may be left out.
    pub fn for_each(mut self, needle: Option<&Needle>, mut visit: impl Visit) -> Result<Summary> {
        let comments = Comments(&self.args.comment);
        let (lines, notices) = (&mut self.lines, &self.notices);
        let mut table = None;
        match (&self.args.key, self.format) {
            (Some(key), _) => {
                let request = Request {
                    key,
                    rank: self.args.rank.as_ref(),
                    separator: self.args.separator,
                    header: self.args.header,
                };
                table = rows::read(lines, request, comments, notices, &mut visit)?;
            }
            (None, Format::Lines) => {
                let mut spaces = SpaceWatch {
                    is_on: self.is_typed,
                };
                let keeps_blanks = lines.is_bytes();
                let is_key = |line: Line<'_>| {
                    (keeps_blanks || !line.is_blank()) && !comments.cover(line.text)
                };
                let mut has_keys = false;
                while let Some(line) = lines.next()? {
                    if is_key(line) {
                        has_keys = true;
                        spaces.look(line, notices);
                        visit(Entry::key(line.number, line.text))?;
                    }
                    while has_keys && let Some(block) = lines.block(!spaces.is_on) {
                        let number = block.number;
                        for text in block.lines(needle) {
                            if is_key(Line { number, text }) {
                                visit(Entry::key(number, text))?;
                            }
                        }
                    }
                }
            }
            (None, Format::Hosts) => hosts::read(lines, comments, notices, &mut visit)?,
            (None, format @ (Format::Fasta | Format::Fastq)) => {
                let mut parser = sequences::Parser::new(format, comments, lines.max_len());
                while let Some(line) = lines.next()? {
                    parser.take(line, &mut visit)?;
                }
                parser.finish(&mut visit)?;
            }
        }
        Ok(Summary {
            table,
            code_page: self.lines.code_page(),
        })
    }
}

/// The format of a file that starts with `head`. A table or a hosts file is a list unless the user
/// says otherwise, so those only get a notice.
fn detect(head: &[u8], comments: Comments<'_>, notices: &Notices) -> Format {
    match sequences::detect(head, comments) {
        Detection::Sure(Format::Lines) => {}
        Detection::Sure(format) => return format,
        Detection::Unsure(format, why) => {
            notices.say(format_args!("{why}; --format overrides"));
            return format;
        }
    }
    // A long preamble of comments would hide what follows it.
    let telling =
        super::lines::of_head(head).filter(|line| !line.starts_with(b"#") && !comments.cover(line));
    let sample: Vec<Row> = (1..=SAMPLE_LINES)
        .zip(telling)
        .map(|(number, line)| Row {
            number,
            text: String::from_utf8_lossy(line).into_owned(),
        })
        .collect();
    let advice = if hosts::is_hosts_file(sample.iter().map(|line| &*line.text)) {
        Some(("a hosts file", "--format hosts", "its names"))
    } else {
        layout::option_for(&sample, comments).map(|option| ("a table", option, "one column"))
    };
    if let Some((what, option, part)) = advice {
        notices.say(format_args!(
            "looks like {what}, but each whole line is a key; \
             {option} searches {part}, and --format lines ends this notice"
        ));
    }
    Format::Lines
}
