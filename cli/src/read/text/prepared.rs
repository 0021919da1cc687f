//! What the start of a stream says of its encoding and its line ends.

use anyhow::Result;
use encoding_rs::{Encoding, UTF_8};

use super::decoded::{DecodedLines, KnownEncoding, Role};
use super::encoding::{self, Transcoder};
use super::lines::{LineEnd, Lines};
use super::stream::Stream;
use crate::data::Kind;
use crate::messages::Notices;

/// A stream that is ready to be split into lines.
pub struct Prepared {
    stream: Stream,
    known: KnownEncoding,
    end: LineEnd,
}

impl Prepared {
    /// `named` is the encoding that the user gave, which only a byte-order mark overrules. With
    /// `null`, lines end at NUL if the start of the stream has one.
    pub fn new(
        mut stream: Stream,
        kind: Kind,
        named: Option<&'static Encoding>,
        null: bool,
        notices: &Notices,
    ) -> Result<Self> {
        let mut known = KnownEncoding::Bytes;
        if kind != Kind::Bytes {
            stream.check_readable()?;
            let encoding = known_encoding(&mut stream, named, null, notices);
            known = encoding.map_or(KnownEncoding::Nothing, |_| KnownEncoding::Utf8);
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

    /// The start of the stream.
    pub fn head(&self) -> &[u8] {
        self.stream.head()
    }

    /// Whether this is ordinary text, and not the raw keys that `--bytes` and `-0` read.
    pub fn is_text(&self) -> bool {
        self.end == LineEnd::Any
    }

    pub fn lines(self, role: Role, max_len: usize, notices: &Notices) -> DecodedLines {
        let lines = Lines::new(self.stream, self.end, max_len);
        DecodedLines::new(lines, self.known, role, notices.clone())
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
    let guess = format!("has no byte-order mark and is read as {}", utf16.name());
    notices.guess(None, guess, "--encoding");
    Some(utf16)
}
