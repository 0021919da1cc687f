//! Numbered lines of bounded length.

use std::io::{self, BufRead, BufReader};

use anyhow::{Result, anyhow, bail};

use super::stream::Stream;
use crate::texts::Texts;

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
    fn find(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::Any => memchr::memchr2(b'\n', b'\r', bytes),
            Self::Byte(byte) => memchr::memchr(byte, bytes),
        }
    }
}

/// A line without its end.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a [u8],
}

impl Line<'_> {
    pub fn has_outer_space(&self) -> bool {
        matches!(self.text, [b' ' | b'\t', ..] | [.., b' ' | b'\t'])
    }

    /// The line without the byte-order mark that joining files leaves at its start, or `None` if
    /// it is blank.
    pub fn as_text(self) -> Result<Option<Self>> {
        let Self { number, text } = self;
        if memchr::memchr(0, text).is_some() {
            bail!(
                "line {number}: holds a NUL byte, so this is not a text file; \
                 -0 reads NUL-separated keys, and --bytes any bytes"
            );
        }
        let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
        Ok((!text.trim_ascii().is_empty()).then_some(Self { number, text }))
    }
}

/// Lines that were kept, with their numbers for messages.
#[derive(Default)]
pub struct KeptLines {
    pub texts: Texts,
    pub numbers: Vec<usize>,
}

impl KeptLines {
    pub fn push(&mut self, line: Line<'_>) {
        self.texts.push(line.text);
        self.numbers.push(line.number);
    }

    pub fn iter(&self) -> impl Iterator<Item = Line<'_>> {
        let lines = self.texts.iter().zip(&self.numbers);
        lines.map(|(text, &number)| Line { number, text })
    }
}

pub struct Lines {
    reader: BufReader<Stream>,
    end: LineEnd,
    max_len: usize,
    line: Vec<u8>,
    number: usize,
    /// The last line ended at a CR, so an LF that comes next belongs to it.
    after_cr: bool,
    ended: bool,
}

impl Lines {
    pub fn new(stream: Stream, end: LineEnd, max_len: usize) -> Self {
        Self {
            reader: BufReader::with_capacity(64 << 10, stream),
            end,
            max_len,
            line: Vec::new(),
            number: 0,
            after_cr: false,
            ended: false,
        }
    }

    pub fn max_len(&self) -> usize {
        self.max_len
    }

    /// Whether a whole line has arrived already, so that [`Lines::next`] will not wait.
    pub fn has_line(&self) -> bool {
        let buffer = self.reader.buffer();
        let rest_of_crlf = usize::from(self.after_cr && buffer.starts_with(b"\n"));
        self.end.find(&buffer[rest_of_crlf..]).is_some()
    }

    /// The next line. One that is too long is an error as soon as it passes the limit.
    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        self.line.clear();
        self.number += 1;
        let number = self.number;
        while !self.ended {
            let buffer = match self.reader.fill_buf() {
                Ok(buffer) => buffer,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => bail!("line {number}: {error}"),
            };
            if std::mem::take(&mut self.after_cr) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            self.ended = buffer.is_empty();
            let end = self.end.find(buffer);
            let len = end.unwrap_or(buffer.len());
            if self.line.len() + len > self.max_len {
                return Err(too_long(number, "the line", self.max_len));
            }
            self.line.extend_from_slice(&buffer[..len]);
            self.after_cr = end.is_some_and(|end| buffer[end] == b'\r');
            self.reader.consume(len + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(Some(Line {
                    number,
                    text: &self.line,
                }));
            }
        }
        Ok((!self.line.is_empty()).then_some(Line {
            number,
            text: &self.line,
        }))
    }
}

pub fn too_long(number: usize, what: &str, max_len: usize) -> anyhow::Error {
    anyhow!(
        "line {number}: {what} is longer than the key limit of {max_len} bytes; \
         --max-key-len sets the limit, up to 64M"
    )
}
