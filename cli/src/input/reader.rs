//! One file of keys, records or queries, from its bytes to its decoded lines.

use anyhow::Result;
use encoding_rs::Encoding;

use super::encoding::{self, Transcoder};
use super::lines::{KeptLines, Line, LineEnd, Lines};
use super::sequences::{self, Detection, Records};
use super::stream::Stream;
use crate::args::Format;

/// How to read a file.
#[derive(Clone, Copy)]
pub struct Settings {
    /// Lines are taken as they are.
    pub bytes: bool,
    /// NUL ends a line, if the file has any.
    pub null: bool,
    pub format: Option<Format>,
    /// Even a list holds sequences, so its first character tells it from FASTA and FASTQ.
    pub of_sequences: bool,
    /// The encoding, unless the file has a byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// The code page to assume instead of guessing, should the file turn out not to be Unicode.
    pub fallback: Option<&'static Encoding>,
    /// The code page of related files, which is a better guess than a few lines give.
    pub likely: Option<&'static Encoding>,
    pub max_len: usize,
}

/// How much of a list to read at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Batch {
    Everything,
    /// The next line, and any others that have arrived with it.
    Arrived,
}

pub struct Reader<'a> {
    lines: Lines,
    format: Format,
    bytes: bool,
    code_page: Option<&'static Encoding>,
    likely: Option<&'static Encoding>,
    /// Whether a line with spaces around it would be news to the user.
    watches_spaces: bool,
    /// Tells the user of a guess.
    notice: Box<dyn Fn(&str) + 'a>,
}

impl<'a> Reader<'a> {
    pub fn new(mut stream: Stream, settings: Settings, notice: impl Fn(&str) + 'a) -> Result<Self> {
        if !settings.bytes {
            stream.check_readable()?;
            if let Some(encoding) = known_encoding(&mut stream, settings, &notice) {
                stream = stream.through(|stream| Transcoder::new(stream, encoding));
            }
        }
        let end = if settings.null && stream.head().contains(&0) {
            LineEnd::Byte(0)
        } else if settings.bytes {
            LineEnd::Byte(b'\n')
        } else {
            LineEnd::Any
        };
        let format = match settings.format {
            Some(format) => format,
            None if end != LineEnd::Any => Format::Lines,
            None if settings.of_sequences => sequences::by_marker(stream.head()),
            None => match sequences::detect(stream.head()) {
                Detection::Sure(format) => format,
                Detection::Unsure(format, why) => {
                    notice(&format!("{why}; --format overrides"));
                    format
                }
            },
        };
        Ok(Self {
            lines: Lines::new(stream, end, settings.max_len),
            format,
            bytes: settings.bytes,
            code_page: settings.fallback,
            likely: settings.likely,
            watches_spaces: end == LineEnd::Any && !settings.of_sequences,
            notice: Box::new(notice),
        })
    }

    pub fn holds_records(&self) -> bool {
        self.format != Format::Lines
    }

    /// What lines that are not UTF-8 are decoded as, once that is settled.
    pub fn code_page(&self) -> Option<&'static Encoding> {
        self.code_page
    }

    /// The next lines of a list. There are none only at its end.
    pub fn list(&mut self, batch: Batch) -> Result<KeptLines> {
        let mut kept = KeptLines::default();
        while batch == Batch::Everything || kept.texts.is_empty() || self.lines.has_line() {
            match self.lines.next()? {
                Some(line) if self.bytes => kept.push(line),
                Some(line) => line.as_text()?.into_iter().for_each(|line| kept.push(line)),
                None => break,
            }
        }
        if self.bytes {
            return Ok(kept);
        }
        self.mention_spaces(&kept);
        self.decoded(kept)
    }

    /// Spaces around a line may be meant, so they stay. They are also easy to miss.
    fn mention_spaces(&mut self, lines: &KeptLines) {
        if self.watches_spaces
            && let Some(Line { number, .. }) = lines.iter().find(Line::has_outer_space)
        {
            self.watches_spaces = false;
            (self.notice)(&format!(
                "line {number}: starts or ends with a space or tab, which is kept"
            ));
        }
    }

    /// All records, with their headers decoded.
    pub fn records(&mut self) -> Result<Records> {
        let Records { headers, sequences } = sequences::read(&mut self.lines, self.format)?;
        Ok(Records {
            headers: self.decoded(headers)?,
            sequences,
        })
    }

    fn decoded(&mut self, lines: KeptLines) -> Result<KeptLines> {
        let Some(first) = encoding::first_not_utf8(&lines).map(|line| line.number) else {
            return Ok(lines);
        };
        let code_page = match self.code_page {
            Some(code_page) => code_page,
            None => {
                let guess = encoding::guess(&lines, first)?;
                let fits = |&likely: &&'static Encoding| encoding::decode(&lines, likely).is_ok();
                let guess = self.likely.filter(fits).unwrap_or(guess);
                (self.notice)(&format!(
                    "line {first}: is not UTF-8, so the file is read as {}; --encoding overrides",
                    guess.name()
                ));
                *self.code_page.insert(guess)
            }
        };
        encoding::decode(&lines, code_page)
    }
}

/// The encoding that the user names or the start of `stream` shows. Skips a byte-order mark.
fn known_encoding(
    stream: &mut Stream,
    settings: Settings,
    notice: &impl Fn(&str),
) -> Option<&'static Encoding> {
    if let Some((encoding, mark_len)) = Encoding::for_bom(stream.head()) {
        stream.skip(mark_len);
        return Some(encoding);
    }
    // Keys of one letter, separated by NUL, are the same bytes as a line of UTF-16.
    if settings.encoding.is_some() || settings.null {
        return settings.encoding;
    }
    let utf16 = encoding::sniff_utf16(stream.head())?;
    notice(&format!(
        "has no byte-order mark and is read as {}; --encoding overrides",
        utf16.name()
    ));
    Some(utf16)
}
