//! A buffer over a stream that can look far ahead.

use std::io::{self, Read};

use super::stream::Stream;

/// How much is read at a time. It stays in a core's cache while it is checked and searched.
pub const CHUNK: usize = 64 << 10;

pub struct Buffer {
    stream: Stream,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    consumed: u64,
    has_ended: bool,
    /// What stopped a look ahead. It is reported where it happened, after `bytes`.
    failure: Option<io::Error>,
}

impl Buffer {
    pub fn new(mut stream: Stream) -> Self {
        let (mut bytes, start) = stream.take_head();
        let end = bytes.len();
        bytes.resize(end.max(CHUNK), 0);
        Self {
            stream,
            bytes,
            start,
            end,
            consumed: 0,
            has_ended: false,
            failure: None,
        }
    }

    /// What has arrived and is not consumed.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    /// How many bytes of the stream lie before [`Buffer::bytes`].
    pub fn position(&self) -> u64 {
        self.consumed
    }

    /// Passes over `len` of [`Buffer::bytes`], and gives them.
    pub fn consume(&mut self, len: usize) -> &[u8] {
        self.start += len;
        self.consumed += len as u64;
        &self.bytes[self.start - len..self.start]
    }

    /// Waits for some bytes. There are none only at the end of the stream.
    pub fn fill(&mut self) -> io::Result<&[u8]> {
        if self.start == self.end {
            (self.start, self.end) = (0, 0);
            self.read_up_to(CHUNK);
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
        }
        Ok(self.bytes())
    }

    /// Waits for `len` bytes, or as many as can be read.
    pub fn peek(&mut self, len: usize) -> &[u8] {
        let end = self.start + len;
        self.bytes.resize(end.max(self.bytes.len()), 0);
        while self.end < end && self.read_up_to(end) {}
        self.bytes()
    }

    /// Reads once, and says whether more may come.
    fn read_up_to(&mut self, end: usize) -> bool {
        while !self.has_ended && self.failure.is_none() {
            match self.stream.read(&mut self.bytes[self.end..end]) {
                Ok(0) => self.has_ended = true,
                Ok(len) => {
                    self.end += len;
                    return true;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.failure = Some(error),
            }
        }
        false
    }
}
