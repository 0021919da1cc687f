//! A stream whose start can be looked at before it is read.

use std::io::{self, Read};
use std::mem;

use anyhow::{Result, bail};

const CHUNK: usize = 64 << 10;

/// The magic numbers of formats that the tool does not read, and what to say of each.
const UNREADABLE: &[(&[u8], &str)] = &[
    (
        b"\x04\x22\x4d\x18",
        "is compressed with lz4; pipe it through lz4cat",
    ),
    (
        b"\x1f\x9d",
        "is compressed with compress; pipe it through zcat",
    ),
    (b"7z\xbc\xaf\x27\x1c", "is a 7z archive; unpack it"),
    (
        b"PK\x03\x04",
        "is a zip archive or an office document; unpack it or save it as text",
    ),
    (b"\xff\xfe\0\0", "is in UTF-32; save it as UTF-8 or UTF-16"),
    (b"\0\0\xfe\xff", "is in UTF-32; save it as UTF-8 or UTF-16"),
];

/// How long a look at the start of a stream may wait.
#[derive(Clone, Copy, Debug)]
pub enum Peek {
    /// For this many bytes.
    Bytes(usize),
    /// For the end of the first line only, since the next may not have been typed yet.
    FirstLine,
}

pub struct Stream {
    head: Vec<u8>,
    /// How much of `head` has been read.
    taken: usize,
    /// What stopped the look ahead. It is reported where it happened, after `head`.
    failure: Option<io::Error>,
    /// What follows `head`. It is `None` once it has ended, as a terminal would wait if read again.
    rest: Option<Box<dyn Read>>,
    peek: Peek,
}

impl Stream {
    pub fn new(reader: impl Read + 'static, peek: Peek) -> Self {
        let mut reader: Box<dyn Read> = Box::new(reader);
        let mut stream = Self {
            head: Vec::new(),
            taken: 0,
            failure: None,
            rest: None,
            peek,
        };
        let mut chunk = vec![0; CHUNK];
        loop {
            let fresh = match reader.read(&mut chunk) {
                Ok(0) => return stream,
                Ok(len) => &chunk[..len],
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => {
                    stream.failure = Some(error);
                    return stream;
                }
            };
            stream.head.extend_from_slice(fresh);
            let enough = match peek {
                Peek::Bytes(len) => stream.head.len() >= len,
                Peek::FirstLine => {
                    stream.head.len() >= CHUNK || memchr::memchr3(b'\n', b'\r', 0, fresh).is_some()
                }
            };
            if enough {
                stream.rest = Some(reader);
                return stream;
            }
        }
    }

    /// The start of what is still to be read.
    pub fn head(&self) -> &[u8] {
        &self.head[self.taken..]
    }

    /// Passes over `len` bytes of [`Stream::head`].
    pub fn skip(&mut self, len: usize) {
        self.taken += len;
    }

    /// Passes over all of [`Stream::head`], and gives it without a copy: a buffer, and the offset in
    /// that at which it starts.
    pub fn take_head(&mut self) -> (Vec<u8>, usize) {
        (mem::take(&mut self.head), mem::take(&mut self.taken))
    }

    /// The stream that `filter` makes of this one.
    pub fn through<R: Read + 'static>(self, filter: impl FnOnce(Self) -> R) -> Self {
        let peek = self.peek;
        Self::new(filter(self), peek)
    }

    /// Refuses the formats that people may take for text, saying what to do with them.
    pub fn check_readable(&self) -> Result<()> {
        match UNREADABLE
            .iter()
            .find(|(magic, _)| self.head().starts_with(magic))
        {
            Some((_, advice)) => bail!(*advice),
            None => Ok(()),
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.head().is_empty() {
            let len = self.head().read(buffer)?;
            self.skip(len);
            return Ok(len);
        }
        if let Some(error) = self.failure.take() {
            return Err(error);
        }
        self.rest.as_mut().map_or(Ok(0), |rest| rest.read(buffer))
    }
}
