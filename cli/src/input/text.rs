//! The lines of a file in UTF-8, one at a time.
//!
//! A file whose encoding nobody names writes ASCII as ASCII, so its lines pass until one has an
//! accent. Enough lines to judge by are then held back, since one accent says little.

use std::borrow::Cow;

use anyhow::{Error, Result};
use encoding_rs::Encoding;

use super::buffer::CHUNK;
use super::encoding::{self, Census};
use super::lines::{BYTE_ORDER_MARK, BadLine, Block, KeptLines, Line, LineEnd, Lines};
use super::plain::{self, Allowed};
use crate::progress::Notices;

/// A file that is valid for this long after its first accent is in UTF-8.
const PROOF_OF_UTF8: usize = 1 << 20;

/// What is known of the encoding before any line is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Known {
    /// Lines are taken as they are.
    Bytes,
    /// A mark or the user has said so, or the stream is being transcoded.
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
        /// The next may wait for the answer to this one, so none is held back.
        live: bool,
        /// The code page to assume instead of guessing.
        named: Option<&'static Encoding>,
        /// The code page of the keys, which is a better guess than a few lines give.
        likely: Option<&'static Encoding>,
    },
}

pub struct TextLines {
    lines: Lines,
    held: KeptLines,
    /// How many of `held` have been handed over.
    handed: usize,
    /// What stopped the look ahead. It is reported where it happened, after `held`.
    failure: Option<Error>,
    decoder: Decoder,
    decoded: String,
}

impl TextLines {
    pub fn new(lines: Lines, known: Known, role: Role, notices: Notices) -> Self {
        let decoder = Decoder {
            known,
            role,
            judged: known != Known::Nothing || matches!(role, Role::Patterns { live: true, .. }),
            code_page: None,
            census: Census::default(),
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
        self.decoder.known == Known::Bytes
    }

    /// What lines that are not UTF-8 are decoded as, once that is settled.
    pub fn code_page(&self) -> Option<&'static Encoding> {
        self.decoder.code_page
    }

    /// Whether a whole line has arrived already, so that [`TextLines::next`] will not wait.
    pub fn has_line(&self) -> bool {
        self.handed < self.held.len() || self.lines.has_line()
    }

    /// Many lines at once, if the next that have arrived are composed already and earn no notice.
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
            .block(|lines, survey| is_bytes || plain::is_plain(lines, survey, allowed))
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
                return self.decoder.check(&self.decoder.census).map(|()| None);
            }
            let is_ascii = unmarked(self.lines.line()).text.is_ascii();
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

    /// Whether [`TextLines::look_ahead`] would find only UTF-8, which is quicker told from the bytes.
    fn is_surely_utf8(&mut self) -> bool {
        if str::from_utf8(self.lines.line().text).is_err() {
            return false;
        }
        let end = self.lines.end();
        // A CRLF counts as one byte of the proof, so the first try may fall short.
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

    /// Holds the current line and enough after it, and has the decoder judge by them.
    fn look_ahead(&mut self) -> Result<()> {
        let mut census = Census::default();
        let mut sample = Vec::new();
        let mut held_len = 0;
        let is_whole = loop {
            let line = self.lines.line();
            self.held.push(line);
            held_len += line.text.len() + 1;
            let line = unmarked(line);
            if line.text.contains(&0) {
                break false;
            }
            if !line.text.is_ascii() && !census.count(line) {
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
        self.decoder.judge(&census, &sample, is_whole)
    }
}

/// `line` without the byte-order mark that joining files leaves at its start.
fn unmarked(line: Line<'_>) -> Line<'_> {
    Line {
        text: line.text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line.text),
        ..line
    }
}

struct Decoder {
    known: Known,
    role: Role,
    /// No more lines need be held back.
    judged: bool,
    code_page: Option<&'static Encoding>,
    /// Of the lines decoded so far.
    census: Census,
    /// The lines that are valid UTF-8 are so few that they too may be in the code page.
    utf8_is_chance: bool,
    told_of_escapes: bool,
    /// Lines are likely to be file names, which decoding changes.
    holds_names: bool,
    notices: Notices,
}

impl Decoder {
    /// Chooses by the `census` of some lines, and a `sample` of those that are not UTF-8.
    fn judge(&mut self, census: &Census, sample: &[u8], is_whole: bool) -> Result<()> {
        self.judged = true;
        let Some(first) = census.first_other else {
            return Ok(());
        };
        let (code_page, is_guess) = self.choose(sample);
        self.code_page = Some(code_page);
        self.utf8_is_chance = census.utf8_is_chance(code_page);
        if is_whole {
            self.check(census)?;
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
        let remedy = if self.holds_names {
            "--bytes keeps file names as they are, and "
        } else {
            ""
        };
        self.notices.say(format_args!(
            "line {number}: is not UTF-8, so the file is read as {}; {remedy}--encoding overrides",
            code_page.name()
        ));
    }

    /// Fails if these are keys that either encoding would garble some of.
    fn check(&self, census: &Census) -> Result<()> {
        let fits = |code_page| census.utf8_is_chance(code_page);
        match (self.role, census.first_other) {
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
        if self.known == Known::Bytes {
            return Ok(line);
        }
        let line = unmarked(line);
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
        let is_utf8 = self.census.count(line);
        let code_page = match (self.code_page, is_utf8) {
            (None, true) => return Ok(None),
            (Some(code_page), true) if self.is_meant_as_utf8(line, code_page) => return Ok(None),
            (Some(code_page), _) => code_page,
            (None, false) if self.known == Known::Utf8 => {
                return Err(BadLine::error(line.number, "is not valid UTF-8"));
            }
            (None, false) => {
                self.check(&self.census)?;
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
        // Chance makes letters of far-off scripts, and not those of the list's own language.
        let is_native = || {
            let (_, _, has_foreign) = code_page.encode(&String::from_utf8_lossy(line.text));
            code_page.is_single_byte() && !has_foreign
        };
        matches!(self.role, Role::Patterns { .. }) && (!self.utf8_is_chance || is_native())
    }

    /// What an ASCII line says if it is in ISO 2022, which writes other scripts between escapes.
    fn decode_escapes<'a>(&mut self, line: Line<'a>) -> Option<Cow<'a, str>> {
        if self.known != Known::Nothing || !encoding::has_iso_2022_escape(line.text) {
            return None;
        }
        let decoded = encoding::decode(line.text, encoding_rs::ISO_2022_JP);
        if !std::mem::replace(&mut self.told_of_escapes, true) {
            let what = match decoded {
                Some(_) => "is read as ISO-2022-JP; --encoding overrides",
                None => "seems to be in a kind of ISO 2022 that is not read; convert it with iconv",
            };
            self.notices
                .say(format_args!("line {}: {what}", line.number));
        }
        decoded
    }
}
