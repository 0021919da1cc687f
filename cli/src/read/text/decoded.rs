//! The lines of a file in UTF-8, one at a time.
//!
//! Every encoding that we guess writes ASCII as ASCII, so lines pass unchanged until the first that
//! is not ASCII. One such line says little about its encoding. So it is held back with enough of the
//! lines after it to guess from, and all are then decoded and handed over.

use std::borrow::Cow;

use anyhow::{Error, Result};
use encoding_rs::Encoding;

use super::buffer::CHUNK;
use super::encoding::{self, EncodingCounts};
use super::lines::{BadLine, Block, KeptLines, Line, LineEnd, Lines, strip_marks};
use super::plain::{self, Allowed};
use crate::messages::Notices;

/// A file is taken for UTF-8 if this many bytes are valid, from its first line that is not ASCII.
const PROOF_OF_UTF8: usize = 1 << 20;

/// What is known of the encoding before any line is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KnownEncoding {
    /// Lines are taken as they are.
    Bytes,
    /// A byte-order mark or the user has said that it is UTF-8, or the stream is being transcoded.
    Utf8,
    Nothing,
}

/// What the lines are, which decides whether they may differ in encoding.
#[derive(Clone, Copy)]
pub enum Role {
    /// One encoding must fit them all.
    Keys,
    /// Each stands alone, so one in UTF-8 is read as that whatever the others are in.
    Patterns {
        /// The writer may wait for an answer before it sends the next line, so none is held back.
        live: bool,
        /// The code page to assume instead of guessing.
        named: Option<&'static Encoding>,
        /// The code page of the keys, which is a better guess than a few lines give.
        likely: Option<&'static Encoding>,
    },
}

pub struct DecodedLines {
    lines: Lines,
    /// The lines that were read ahead to guess the encoding from.
    held: KeptLines,
    /// How many of `held` have been handed over.
    handed: usize,
    /// What stopped the look ahead. It is reported where it happened, after `held`.
    failure: Option<Error>,
    decoder: Decoder,
    decoded: String,
}

impl DecodedLines {
    pub fn new(lines: Lines, known: KnownEncoding, role: Role, notices: Notices) -> Self {
        let decoder = Decoder {
            known,
            role,
            judged: known != KnownEncoding::Nothing
                || matches!(role, Role::Patterns { live: true, .. }),
            code_page: None,
            counts: EncodingCounts::default(),
            utf8_is_chance: false,
            told_of_escapes: false,
            holds_names: lines.end() == LineEnd::Byte(0),
            notices,
        };
        Self {
            lines,
            held: KeptLines::default(),
            handed: 0,
            failure: None,
            decoder,
            decoded: String::new(),
        }
    }

    pub fn max_len(&self) -> usize {
        self.lines.max_len()
    }

    pub fn is_bytes(&self) -> bool {
        self.decoder.known == KnownEncoding::Bytes
    }

    /// What lines that are not UTF-8 are decoded as, once that is settled.
    pub fn code_page(&self) -> Option<&'static Encoding> {
        self.decoder.code_page
    }

    /// Whether a whole line has arrived already, so that [`DecodedLines::next`] will not wait.
    pub fn has_line(&self) -> bool {
        self.handed < self.held.len() || self.lines.has_line()
    }

    /// The next lines as one block, if they need no decoding or composing and earn no notice.
    pub fn block(&mut self, allows_padding: bool) -> Option<Block<'_>> {
        if self.handed < self.held.len() || self.failure.is_some() {
            return None;
        }
        let is_bytes = self.is_bytes();
        let allowed = Allowed {
            utf8: self.decoder.judged && self.decoder.code_page.is_none(),
            padding: allows_padding,
        };
        self.lines
            .block(|lines, summary| is_bytes || plain::is_plain(lines, summary, allowed))
    }

    /// The next line, blank or not. After a [`BadLine`], reading may go on.
    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        if self.handed == self.held.len() {
            if std::mem::take(&mut self.handed) > 0 {
                self.held = KeptLines::default();
            }
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
            if !self.lines.advance()? {
                return self.decoder.check(&self.decoder.counts).map(|()| None);
            }
            let is_ascii = without_marks(self.lines.line()).text.is_ascii();
            self.decoder.judged = self.decoder.judged || !is_ascii && self.is_surely_utf8();
            if self.decoder.judged || is_ascii {
                return self
                    .decoder
                    .decode(self.lines.line(), &mut self.decoded)
                    .map(Some);
            }
            self.look_ahead()?;
        }
        self.handed += 1;
        let line = self.held.get(self.handed - 1);
        self.decoder.decode(line, &mut self.decoded).map(Some)
    }

    /// Whether [`DecodedLines::look_ahead`] would find only UTF-8, which is quicker told from the bytes.
    fn is_surely_utf8(&mut self) -> bool {
        if str::from_utf8(self.lines.line().text).is_err() {
            return false;
        }
        let end = self.lines.end();
        // `look_ahead` counts a CRLF as one byte, so up to twice as many may have to be checked.
        for len in [PROOF_OF_UTF8 + CHUNK, 2 * PROOF_OF_UTF8 + CHUNK] {
            let ahead = self.lines.peek(len);
            let is_all = ahead.len() < len;
            let lines = &ahead[..if is_all {
                ahead.len()
            } else {
                end.whole_len(ahead)
            }];
            if simdutf8::basic::from_utf8(lines).is_err() {
                return false;
            }
            if is_all || lines.len() - memchr::memchr_iter(b'\r', lines).count() > PROOF_OF_UTF8 + 1
            {
                return true;
            }
        }
        false
    }

    /// Holds back the current line and enough after it, and has the decoder guess from them.
    fn look_ahead(&mut self) -> Result<()> {
        let mut counts = EncodingCounts::default();
        let mut sample = Vec::new();
        let mut held_len = 0;
        let is_whole = loop {
            let line = self.lines.line();
            self.held.push(line);
            held_len += line.text.len() + 1;
            let line = without_marks(line);
            if line.text.contains(&0) {
                break false;
            }
            if !line.text.is_ascii() && !counts.count(line) {
                sample.extend_from_slice(line.text);
                sample.push(b'\n');
            }
            if sample.len() > encoding::SAMPLE_LEN || sample.is_empty() && held_len > PROOF_OF_UTF8
            {
                break false;
            }
            match self.lines.advance() {
                Ok(true) => {}
                Ok(false) => break true,
                Err(failure) => {
                    self.failure = Some(failure);
                    break false;
                }
            }
        };
        self.decoder.judge(&counts, &sample, is_whole)
    }
}

fn without_marks(line: Line<'_>) -> Line<'_> {
    Line {
        text: strip_marks(line.text),
        ..line
    }
}

/// Turns each line into UTF-8, and keeps what has been learned of the encoding.
struct Decoder {
    known: KnownEncoding,
    role: Role,
    /// The encoding has been guessed or is known, so no more lines are held back.
    judged: bool,
    code_page: Option<&'static Encoding>,
    /// The counts of the lines decoded so far.
    counts: EncodingCounts,
    /// The lines that are valid UTF-8 are so few that they too may be in the code page.
    utf8_is_chance: bool,
    told_of_escapes: bool,
    /// The lines are likely to be file names, and a decoded name no longer names its file.
    holds_names: bool,
    notices: Notices,
}

impl Decoder {
    /// Settles the encoding by the `counts` of some lines, and a `sample` of those that are not UTF-8.
    fn judge(&mut self, counts: &EncodingCounts, sample: &[u8], is_whole: bool) -> Result<()> {
        self.judged = true;
        let Some(first) = counts.first_other else {
            return Ok(());
        };
        let (code_page, is_guess) = self.choose(sample);
        self.code_page = Some(code_page);
        self.utf8_is_chance = counts.utf8_is_chance(code_page);
        if is_whole {
            self.check(counts)?;
        }
        if is_guess {
            self.announce(first, code_page);
        }
        Ok(())
    }

    /// The code page of `sample`, and whether that is a guess.
    fn choose(&self, sample: &[u8]) -> (&'static Encoding, bool) {
        match self.role {
            Role::Patterns {
                named: Some(named), ..
            } => (named, false),
            Role::Patterns {
                likely: Some(likely),
                ..
            } if encoding::decode(sample, likely).is_some() => (likely, true),
            _ => (encoding::guess(sample), true),
        }
    }

    fn announce(&self, number: usize, code_page: &'static Encoding) {
        let flag = if self.holds_names {
            "--bytes keeps file names as they are, and --encoding"
        } else {
            "--encoding"
        };
        let guess = format!("is not UTF-8, so the file is read as {}", code_page.name());
        self.notices.guess(Some(number), guess, flag);
    }

    /// Fails if the file holds keys both in UTF-8 and in a code page, since some would be garbled.
    fn check(&self, counts: &EncodingCounts) -> Result<()> {
        let fits = |code_page| counts.utf8_is_chance(code_page);
        match (self.role, counts.first_other) {
            (Role::Keys, Some(first)) if !self.code_page.is_some_and(fits) => Err(BadLine::error(
                first,
                "is not valid UTF-8, though other lines are; mend it, name the file's encoding \
                 with --encoding, or take lines as they are with --bytes",
            )),
            _ => Ok(()),
        }
    }

    /// `line` in UTF-8: itself, or a copy in `buffer`.
    fn decode<'a>(&mut self, line: Line<'a>, buffer: &'a mut String) -> Result<Line<'a>> {
        if self.known == KnownEncoding::Bytes {
            return Ok(line);
        }
        let line = without_marks(line);
        let has_controls = memchr::memchr2(0, 0x1b, line.text).is_some();
        if has_controls && line.text.contains(&0) {
            return Err(BadLine::error(
                line.number,
                "holds a NUL byte, so this is not a text file; \
                 -0 reads NUL-separated keys, and --bytes any bytes",
            ));
        }
        let decoded = match (line.text.is_ascii(), has_controls) {
            (true, false) => None,
            (true, true) => self.decode_escapes(line),
            (false, _) => self.decode_accents(line)?,
        };
        Ok(decoded.map_or(line, |text| {
            *buffer = text.into_owned();
            Line {
                text: buffer.as_bytes(),
                ..line
            }
        }))
    }

    /// What a line that is not ASCII says, unless it is UTF-8 already.
    fn decode_accents<'a>(&mut self, line: Line<'a>) -> Result<Option<Cow<'a, str>>> {
        let is_utf8 = self.counts.count(line);
        let code_page = match (self.code_page, is_utf8) {
            (None, true) => return Ok(None),
            (Some(code_page), true) if self.is_meant_as_utf8(line, code_page) => return Ok(None),
            (Some(code_page), _) => code_page,
            (None, false) if self.known == KnownEncoding::Utf8 => {
                return Err(BadLine::error(line.number, "is not valid UTF-8"));
            }
            (None, false) => {
                self.check(&self.counts)?;
                let (code_page, is_guess) = self.choose(line.text);
                if is_guess {
                    self.announce(line.number, code_page);
                }
                *self.code_page.insert(code_page)
            }
        };
        let decoded = encoding::decode(line.text, code_page).ok_or_else(|| {
            let cause = format!(
                "is neither UTF-8 nor {}; name the file's encoding with --encoding, or take \
                 lines as they are with --bytes",
                code_page.name()
            );
            BadLine::error(line.number, cause)
        });
        decoded.map(Some)
    }

    /// Whether a line that is valid UTF-8 is to be read so, among others in `code_page`.
    fn is_meant_as_utf8(&self, line: Line<'_>, code_page: &'static Encoding) -> bool {
        // Bytes that are valid UTF-8 only by chance spell letters of some unrelated script. So a
        // line whose letters all exist in the code page was meant as UTF-8.
        let is_native = || {
            let (_, _, has_foreign) = code_page.encode(&String::from_utf8_lossy(line.text));
            code_page.is_single_byte() && !has_foreign
        };
        matches!(self.role, Role::Patterns { .. }) && (!self.utf8_is_chance || is_native())
    }

    /// What an ASCII line says if it is in ISO 2022, which writes other scripts between escapes.
    fn decode_escapes<'a>(&mut self, line: Line<'a>) -> Option<Cow<'a, str>> {
        if self.known != KnownEncoding::Nothing || !encoding::has_iso_2022_escape(line.text) {
            return None;
        }
        let decoded = encoding::decode(line.text, encoding_rs::ISO_2022_JP);
        if !std::mem::replace(&mut self.told_of_escapes, true) {
            let (notices, number) = (&self.notices, line.number);
            match decoded {
                Some(_) => notices.guess(Some(number), "is read as ISO-2022-JP", "--encoding"),
                None => notices.say(format_args!(
                    "line {number}: seems to be in a kind of ISO 2022 that is not read; \
                     convert it with iconv"
                )),
            }
        }
        decoded
    }
}
