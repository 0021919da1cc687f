//! FASTA and FASTQ.

use anyhow::{Result, bail};

use super::lines::{BYTE_ORDER_MARK, KeptLines, Line, Lines, too_long};
use crate::args::Format;
use crate::texts::Texts;

/// What the start of a file says of its format.
pub enum Detection {
    Sure(Format),
    /// The likelier format, and what to tell the user about the choice.
    Unsure(Format, &'static str),
}

/// The lines of `head` that are neither blank nor comments.
fn telling_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    head.split(|byte| matches!(byte, b'\n' | b'\r'))
        .map(|line| {
            line.strip_prefix(BYTE_ORDER_MARK)
                .unwrap_or(line)
                .trim_ascii()
        })
        .filter(|line| !line.is_empty() && !is_comment(line))
}

/// The format of a file that is known to hold sequences. Its first line is enough.
pub fn by_marker(head: &[u8]) -> Format {
    match telling_lines(head).next() {
        Some([b'>', ..]) => Format::Fasta,
        Some([b'@', ..]) => Format::Fastq,
        _ => Format::Lines,
    }
}

pub fn detect(head: &[u8]) -> Detection {
    let mut lines = telling_lines(head);
    match lines.next() {
        Some([b'>', ..]) => match lines.find(|line| !line.starts_with(b">")) {
            Some(line) if is_sequence(line) => Detection::Sure(Format::Fasta),
            Some(_) => Detection::Unsure(
                Format::Lines,
                "starts with > but no sequence follows, so it is read as a list of keys",
            ),
            None => Detection::Unsure(
                Format::Fasta,
                "every line starts with >, so it is read as FASTA with empty records",
            ),
        },
        Some([b'@', header @ ..]) => detect_fastq(header, lines),
        _ => Detection::Sure(Format::Lines),
    }
}

/// A list of user names starts with @ too, but does not go on as a record does.
fn detect_fastq<'a>(header: &[u8], lines: impl Iterator<Item = &'a [u8]> + Clone) -> Detection {
    if let Some([b'+', repeat @ ..]) = lines.clone().find(|line| !is_sequence(line))
        && header.starts_with(repeat)
    {
        return Detection::Sure(Format::Fastq);
    }
    match lines.take(3).collect::<Vec<_>>()[..] {
        [sequence, [b'+', ..], quality] if sequence.len() == quality.len() => Detection::Unsure(
            Format::Fastq,
            "its first four lines have the shape of a FASTQ record, so it is read as FASTQ",
        ),
        _ => Detection::Sure(Format::Lines),
    }
}

/// Records in the order of their file.
#[derive(Default)]
pub struct Records {
    /// Not decoded yet.
    pub headers: KeptLines,
    /// In upper case.
    pub sequences: Texts,
}

/// The part of a record that the next line belongs to.
#[derive(Clone, Copy)]
enum Part {
    Header,
    Sequence,
    Quality { missing: usize },
}

/// Reads FASTA or FASTQ. Sequences and qualities may be wrapped.
pub fn read(lines: &mut Lines, format: Format) -> Result<Records> {
    let fastq = format == Format::Fastq;
    let (name, marker) = if fastq {
        ("FASTQ", b'@')
    } else {
        ("FASTA", b'>')
    };
    let max_len = lines.max_len();
    let mut records = Records::default();
    let mut sequence = Vec::new();
    let mut part = Part::Header;
    let mut start = 0;
    while let Some(line) = lines.next()? {
        let Some(Line { number, text }) = line.as_text()? else {
            continue;
        };
        let text = text.trim_ascii();
        part = match part {
            Part::Quality { missing } => match missing.checked_sub(text.len()) {
                Some(missing) => quality(missing),
                None => bail!(
                    "line {number}: the quality of the record at line {start} \
                     is not as long as its sequence"
                ),
            },
            _ if is_comment(text) => part,
            Part::Sequence if fastq && text[0] == b'+' => quality(sequence.len()),
            Part::Sequence if fastq && text[0] == marker => {
                bail!("line {number}: the record at line {start} has no + line and no quality")
            }
            _ if text[0] == marker => {
                records.finish(&mut sequence);
                records.headers.push(Line {
                    number,
                    text: text[1..].trim_ascii(),
                });
                start = number;
                Part::Sequence
            }
            Part::Header => bail!(
                "line {number}: a {name} record must start with {}",
                char::from(marker)
            ),
            Part::Sequence => {
                extend(&mut sequence, Line { number, text })?;
                if sequence.len() > max_len {
                    let what = format!("the sequence of the record at line {start}");
                    return Err(too_long(number, &what, max_len));
                }
                part
            }
        };
    }
    if fastq && !matches!(part, Part::Header) {
        bail!("line {start}: the file ends before this record's quality does");
    }
    records.finish(&mut sequence);
    Ok(records)
}

impl Records {
    /// Gives the last header, if there is one, its sequence.
    fn finish(&mut self, sequence: &mut Vec<u8>) {
        if !self.headers.texts.is_empty() {
            self.sequences.push(sequence);
            sequence.clear();
        }
    }
}

fn quality(missing: usize) -> Part {
    if missing == 0 {
        Part::Header
    } else {
        Part::Quality { missing }
    }
}

fn extend(sequence: &mut Vec<u8>, line: Line<'_>) -> Result<()> {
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

/// A letter, a stop, a gap or an unknown.
fn is_residue(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'*' | b'-' | b'.' | b'?')
}

fn is_spacing(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b";")
}
