//! Numbered lines of bounded length.

use std::fmt;
use std::io::{self, BufRead, BufReader};

use anyhow::{Result, bail};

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

/// The lines of a file's start that are not blank, without the spaces around them.
pub fn of_head(head: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    head.split(|byte| matches!(byte, b'\n' | b'\r'))
        .map(|line| line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line))
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
}

/// Lines that were kept, with their numbers for messages.
#[derive(Default)]
pub struct KeptLines {
    texts: Texts,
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

pub struct Lines {
    reader: BufReader<Stream>,
    end: LineEnd,
    max_len: usize,
    line: Vec<u8>,
    number: usize,
    /// The last line ended at a CR, so an LF that comes next belongs to it.
    after_cr: bool,
    /// The last line was refused before its end.
    in_long_line: bool,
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
            in_long_line: false,
            ended: false,
        }
    }

    pub fn max_len(&self) -> usize {
        self.max_len
    }

    pub fn ends_at_nul(&self) -> bool {
        self.end == LineEnd::Byte(0)
    }

    /// Whether a whole line has arrived already, so that [`Lines::advance`] will not wait.
    pub fn has_line(&self) -> bool {
        let buffer = self.reader.buffer();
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
