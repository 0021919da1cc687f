//! FASTA and FASTQ.

use anyhow::{Result, bail};

use super::entry::{Comments, Entry, Visit};
use super::options::Format;
use super::text::{Line, head_lines, too_long};

/// A first record with this many bases is taken for FASTQ even if its quality runs past the part of
/// the file that we look at. No list of keys has so many letters in a row.
const LONG_READ: usize = 10_000;

/// How many lines of a plain list are searched for a FASTA record, to warn of it.
const PREAMBLE_LINES: usize = 20;

/// What the start of a file says of its format.
pub enum Detection {
    Sure(Format),
    /// The likelier format, and what to tell the user about the choice.
    Unsure(Format, &'static str),
}

/// The format of a file that is known to hold sequences and starts with `line`, if it has records.
pub fn by_marker(line: &[u8]) -> Option<Format> {
    match line.trim_ascii() {
        [b'>', ..] => Some(Format::Fasta),
        [b'@', ..] => Some(Format::Fastq),
        _ => None,
    }
}

pub fn detect(head: &[u8], comments: Comments<'_>) -> Detection {
    let is_content = |line: &&[u8]| !is_comment(line) && !comments.cover(line);
    let mut lines = head_lines(head);
    match lines.find(is_content) {
        Some([b'>', ..]) => match lines
            .filter(is_content)
            .find(|line| !line.starts_with(b">"))
        {
            Some(line) if is_sequence(line) => Detection::Sure(Format::Fasta),
            None if !head.starts_with(b"#") => Detection::Unsure(
                Format::Fasta,
                "every line starts with >, so it is read as FASTA with empty records",
            ),
            _ => Detection::Unsure(
                Format::Lines,
                "starts with > but no sequence follows, so it is read as a list of keys",
            ),
        },
        Some([b'@', header @ ..]) => detect_fastq(header, lines, is_content),
        _ => {
            let next: Vec<&[u8]> = lines.take(PREAMBLE_LINES).collect();
            let is_record = |pair: &[&[u8]]| {
                let is_bases = pair[1].iter().all(|byte| b"acgtun".contains(byte));
                let is_capitals = pair[1].iter().all(u8::is_ascii_uppercase);
                matches!(pair[0], [b'>', _, ..]) && (is_bases || is_capitals)
            };
            if next.windows(2).any(is_record) {
                return Detection::Unsure(
                    Format::Lines,
                    "has other text before what looks like FASTA, so it is read as a list of \
                     keys; --comment skips lines",
                );
            }
            Detection::Sure(Format::Lines)
        }
    }
}

/// A list of user names starts with @ too, but does not go on as a record does. A quality may start
/// with any character, so no line after the `+` is taken for a comment.
fn detect_fastq<'a>(
    header: &[u8],
    mut lines: impl Iterator<Item = &'a [u8]>,
    is_content: impl Fn(&&[u8]) -> bool,
) -> Detection {
    let (mut len, mut is_sound) = (0, true);
    let repeat = loop {
        match lines.find(&is_content) {
            Some([b'+', repeat @ ..]) => break repeat,
            // One line with other characters may be a broken record, which the parser will report.
            // A second such line means that this is a list.
            Some(line) if len == 0 || is_sound && is_sequence(line) => {
                len += line.iter().filter(|&&byte| !is_spacing(byte)).count();
                is_sound = is_sequence(line);
            }
            _ => return Detection::Sure(Format::Lines),
        }
    };
    if is_sound && header.starts_with(repeat) {
        return Detection::Sure(Format::Fastq);
    }
    let mut quality_lens = lines.scan(0, |sum, line| {
        *sum += line.len();
        Some(*sum)
    });
    if len >= LONG_READ || quality_lens.find(|&sum| sum >= len) == Some(len) {
        return Detection::Unsure(
            Format::Fastq,
            "its first lines have the shape of a FASTQ record, so it is read as FASTQ",
        );
    }
    Detection::Sure(Format::Lines)
}

/// The part of a record that the next line belongs to.
#[derive(Clone, Copy)]
enum Part {
    Header,
    Sequence,
    Quality { missing: usize },
}

/// Gathers the lines of FASTA or FASTQ into records. Sequences and qualities may be wrapped.
pub struct Parser<'a> {
    fastq: bool,
    comments: Comments<'a>,
    max_len: usize,
    part: Part,
    /// The number of the line that the current record starts on.
    start: usize,
    header: Vec<u8>,
    /// The sequence so far, in upper case.
    sequence: Vec<u8>,
}

impl<'a> Parser<'a> {
    pub fn new(format: Format, comments: Comments<'a>, max_len: usize) -> Self {
        Self {
            fastq: format == Format::Fastq,
            comments,
            max_len,
            part: Part::Header,
            start: 0,
            header: Vec::new(),
            sequence: Vec::new(),
        }
    }

    /// Takes the next line, and hands over the record that this completes.
    pub fn take(&mut self, line: Line<'_>, visit: &mut impl Visit) -> Result<()> {
        let (number, text) = (line.number, line.text.trim_ascii());
        let Self { fastq, start, .. } = *self;
        let (name, marker) = if fastq {
            ("FASTQ", b'@')
        } else {
            ("FASTA", b'>')
        };
        match self.part {
            _ if text.is_empty() => {}
            Part::Quality { missing } => match missing.checked_sub(text.len()) {
                Some(missing) => return self.await_quality(missing, visit),
                None => bail!(
                    "line {number}: the quality of the record at line {start} \
                     is not as long as its sequence"
                ),
            },
            _ if is_comment(text) || self.comments.cover(text) => {}
            Part::Sequence if fastq && text[0] == b'+' => {
                return self.await_quality(self.sequence.len(), visit);
            }
            Part::Sequence if fastq && text[0] == marker => {
                bail!("line {number}: the record at line {start} has no + line and no quality")
            }
            _ if text[0] == marker => {
                self.finish(visit)?;
                self.header.extend_from_slice(text[1..].trim_ascii());
                (self.start, self.part) = (number, Part::Sequence);
            }
            Part::Header => bail!(
                "line {number}: a {name} record must start with {}",
                char::from(marker)
            ),
            Part::Sequence => {
                extend(&mut self.sequence, Line { number, text })?;
                if self.sequence.len() > self.max_len {
                    let what = format!("the sequence of the record at line {start}");
                    return Err(too_long(number, &what, self.max_len));
                }
            }
        }
        Ok(())
    }

    /// Hands over the record that has no more lines to come, if there is one.
    pub fn finish(&mut self, visit: &mut impl Visit) -> Result<()> {
        match self.part {
            Part::Header => Ok(()),
            _ if self.fastq => bail!(
                "line {}: the file ends before this record's quality does",
                self.start
            ),
            _ => self.hand_over(visit),
        }
    }

    fn await_quality(&mut self, missing: usize, visit: &mut impl Visit) -> Result<()> {
        if missing == 0 {
            return self.hand_over(visit);
        }
        self.part = Part::Quality { missing };
        Ok(())
    }

    fn hand_over(&mut self, visit: &mut impl Visit) -> Result<()> {
        visit(Entry {
            line: self.start,
            key: &self.sequence,
            detail: Some(&self.header),
        })?;
        self.part = Part::Header;
        self.header.clear();
        self.sequence.clear();
        Ok(())
    }
}

fn extend(sequence: &mut Vec<u8>, line: Line<'_>) -> Result<()> {
    // A fold has no early exit, so the compiler can test many bytes at a time.
    let letters = line.text.iter().map(u8::is_ascii_alphabetic);
    if letters.fold(true, |all, is_letter| all & is_letter) {
        sequence.extend(line.text.iter().map(u8::to_ascii_uppercase));
        return Ok(());
    }
    for &byte in line.text {
        if is_residue(byte) {
            sequence.push(byte.to_ascii_uppercase());
        } else if !is_spacing(byte) {
            bail!(
                "line {}: '{}' cannot be part of a sequence; --format lines reads a list of keys",
                line.number,
                byte.escape_ascii()
            );
        }
    }
    Ok(())
}

fn is_sequence(line: &[u8]) -> bool {
    line.iter()
        .all(|&byte| is_residue(byte) || is_spacing(byte))
}

/// Whether `byte` is a letter, or the mark of a stop, a gap or an unknown.
fn is_residue(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'*' | b'-' | b'.' | b'?')
}

fn is_spacing(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

pub fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b';' | b'#', ..])
}
