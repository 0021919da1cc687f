//! Numbered lines of bounded length.

use std::fmt;

use anyhow::{Result, bail};

use super::buffer::{Buffer, CHUNK};
use super::byte_summary::ByteSummary;
use super::stream::Stream;
use crate::data::ByteStrings;

pub const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// What ends a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEnd {
    /// LF, CRLF or CR.
    Any,
    /// This byte alone.
    Byte(u8),
}

impl LineEnd {
    /// The byte that ends most lines.
    fn usual(self) -> u8 {
        match self {
            Self::Any => b'\n',
            Self::Byte(byte) => byte,
        }
    }

    /// The offset of the first line end in `bytes`.
    pub fn find(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::Any => memchr::memchr2(b'\n', b'\r', bytes),
            Self::Byte(byte) => memchr::memchr(byte, bytes),
        }
    }

    /// How many of `bytes` are whole lines.
    pub fn whole_len(self, bytes: &[u8]) -> usize {
        let last = match self {
            Self::Any => memchr::memrchr2(b'\n', b'\r', bytes),
            Self::Byte(byte) => memchr::memrchr(byte, bytes),
        };
        last.map_or(0, |last| last + 1)
    }

    /// How many `lines` there are, given their `summary`.
    fn count(self, lines: &[u8], summary: &ByteSummary) -> usize {
        if self != Self::Any || summary.lowest > b'\r' {
            return summary.ends;
        }
        let pairs = lines.iter().zip(&lines[1..]);
        let lone = pairs.map(|(&first, &second)| u32::from((first == b'\r') & (second != b'\n')));
        summary.ends + lone.sum::<u32>() as usize + usize::from(lines.ends_with(b"\r"))
    }
}

/// Looks through many lines at once, and gives ascending offsets in those that may be wanted.
pub type LineFinder<'a> = &'a dyn Fn(&[u8], LineEnd) -> Vec<usize>;

/// Many whole lines, with their ends.
pub struct Block<'a> {
    /// The number of the first line.
    pub number: usize,
    text: &'a [u8],
    end: LineEnd,
}

impl<'a> Block<'a> {
    /// The lines that `finder` picks, or all of them. A CRLF may add an empty line.
    pub fn lines(self, finder: Option<LineFinder<'_>>) -> impl Iterator<Item = &'a [u8]> {
        let Self { text, end, .. } = self;
        let mut offsets = finder.map(|find| find(text, end).into_iter());
        let mut start = 0;
        std::iter::from_fn(move || {
            if let Some(offsets) = &mut offsets {
                let offset = offsets.find(|&offset| offset >= start)?;
                start += end.whole_len(&text[start..offset]);
            }
            let line = &text[start..][..end.find(&text[start..])?];
            start += line.len() + 1;
            Some(line)
        })
    }
}

/// A line without its end.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// Lines are numbered from 1.
    pub number: usize,
    pub text: &'a [u8],
}

impl Line<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.trim_ascii().is_empty()
    }
}

/// A line that cannot be read, though those after it may be.
#[derive(Debug)]
pub struct BadLine {
    pub number: usize,
    pub cause: String,
}

impl BadLine {
    pub fn error(number: usize, cause: impl Into<String>) -> anyhow::Error {
        let cause = cause.into();
        Self { number, cause }.into()
    }
}

impl fmt::Display for BadLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.number, self.cause)
    }
}

impl std::error::Error for BadLine {}

/// `line` without the byte-order marks at its start. Joining files leaves one there, and a program
/// that reads a mark as text and then writes its own leaves two.
pub fn strip_marks(mut line: &[u8]) -> &[u8] {
    while let Some(rest) = line.strip_prefix(BYTE_ORDER_MARK) {
        line = rest;
    }
    line
}

/// The lines of a file's start that are not blank, without the spaces around them.
pub fn head_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    head.split(|byte| matches!(byte, b'\n' | b'\r'))
        .map(strip_marks)
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
}

/// Lines that were kept, with their numbers for messages.
#[derive(Default)]
pub struct KeptLines {
    texts: ByteStrings,
    numbers: Vec<usize>,
}

impl KeptLines {
    pub fn push(&mut self, line: Line<'_>) {
        self.texts.push(line.text);
        self.numbers.push(line.number);
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn get(&self, index: usize) -> Line<'_> {
        Line {
            number: self.numbers[index],
            text: self.texts.get(index),
        }
    }
}

/// Splits a stream into lines, which it gives one at a time or in blocks.
pub struct Lines {
    reader: Buffer,
    end: LineEnd,
    max_len: usize,
    line: Vec<u8>,
    number: usize,
    /// The last line ended at a CR, so an LF that comes next belongs to it.
    after_cr: bool,
    /// The last line was too long, and the rest of it is still to be skipped.
    in_long_line: bool,
    ended: bool,
    /// The lines before this offset in the stream have failed the test for a block.
    next_block: u64,
}

impl Lines {
    pub fn new(stream: Stream, end: LineEnd, max_len: usize) -> Self {
        Self {
            reader: Buffer::new(stream),
            end,
            max_len,
            line: Vec::new(),
            number: 0,
            after_cr: false,
            in_long_line: false,
            ended: false,
            next_block: 0,
        }
    }

    pub fn max_len(&self) -> usize {
        self.max_len
    }

    pub fn end(&self) -> LineEnd {
        self.end
    }

    /// At least `len` bytes that follow the current line, unless no more can be read.
    ///
    /// The caller may learn the encoding from them, so lines that have failed the test for a block
    /// will be tested again.
    pub fn peek(&mut self, len: usize) -> &[u8] {
        self.next_block = 0;
        self.reader.peek(len)
    }

    /// Takes many of the lines that have arrived at once, if they pass `test`. If they do not, they
    /// are left to [`Lines::advance`] and are not tested again.
    pub fn block(&mut self, test: impl FnOnce(&[u8], &ByteSummary) -> bool) -> Option<Block<'_>> {
        if self.in_long_line || self.reader.position() < self.next_block {
            return None;
        }
        if self.after_cr && self.reader.bytes().starts_with(b"\n") {
            self.reader.consume(1);
            self.after_cr = false;
        }
        let bytes = self.reader.bytes();
        let bytes = &bytes[..bytes.len().min(CHUNK).min(self.max_len)];
        let len = self.end.whole_len(bytes);
        if len == 0 {
            return None;
        }
        let summary = ByteSummary::of(&bytes[..len], self.end.usual());
        if !test(&bytes[..len], &summary) {
            self.next_block = self.reader.position() + len as u64;
            return None;
        }
        let text = self.reader.consume(len);
        let number = self.number + 1;
        self.number += self.end.count(text, &summary);
        self.after_cr = text.ends_with(b"\r");
        Some(Block {
            number,
            text,
            end: self.end,
        })
    }

    /// Whether a whole line has arrived already, so that [`Lines::advance`] will not wait.
    pub fn has_line(&self) -> bool {
        let buffer = self.reader.bytes();
        let rest_of_crlf = usize::from(self.after_cr && buffer.starts_with(b"\n"));
        !self.in_long_line && self.end.find(&buffer[rest_of_crlf..]).is_some()
    }

    /// The line that [`Lines::advance`] has moved to.
    pub fn line(&self) -> Line<'_> {
        Line {
            number: self.number,
            text: &self.line,
        }
    }

    /// Moves to the next line, and says whether there is one. One that is too long is a
    /// [`BadLine`] as soon as it passes the limit.
    pub fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        self.number += 1;
        let number = self.number;
        while !self.ended {
            let buffer = match self.reader.fill() {
                Ok(buffer) => buffer,
                Err(error) => bail!("line {number}: {error}"),
            };
            if std::mem::take(&mut self.after_cr) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            self.ended = buffer.is_empty();
            let end = self.end.find(buffer);
            let len = end.unwrap_or(buffer.len());
            if !self.in_long_line {
                if self.line.len() + len > self.max_len {
                    self.in_long_line = true;
                    return Err(too_long(number, "the line", self.max_len));
                }
                self.line.extend_from_slice(&buffer[..len]);
            }
            self.after_cr = end.is_some_and(|end| buffer[end] == b'\r');
            self.reader.consume(len + usize::from(end.is_some()));
            if end.is_some() && !std::mem::take(&mut self.in_long_line) {
                return Ok(true);
            }
        }
        Ok(!self.line.is_empty())
    }
}

pub fn too_long(number: usize, what: &str, max_len: usize) -> anyhow::Error {
    let cause = format!(
        "{what} is longer than the key limit of {max_len} bytes; \
         --max-key-len sets the limit, up to 64M"
    );
    BadLine::error(number, cause)
}
