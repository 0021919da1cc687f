//! How a row splits into cells.
//!
//! The `csv` crate is not used here. It forgives a misplaced quote by dropping it, and we must know
//! of every such quote: in a list of words, a quote is often one of the words.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;

use super::cell::{Cell, trimmed};
use super::{json_row, number};

/// What stands between the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// One ASCII character.
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// The same, but the words between the numbers that start and end a row are one cell.
    /// `ice cream 5000` has no number before its phrase, and one after it.
    Phrase { before: usize, after: usize },
    /// A word, then perhaps a slash and its flags, then perhaps notes on its grammar.
    Hunspell,
    /// The row is a JSON object.
    Json,
    /// There is one column.
    Nothing,
}

impl Separator {
    pub const COMMA: Self = Self::Byte(b',');
    pub const SEMICOLON: Self = Self::Byte(b';');
    pub const TAB: Self = Self::Byte(b'\t');

    const NAMES: [(&str, Self); 8] = [
        ("comma", Self::COMMA),
        ("semicolon", Self::SEMICOLON),
        ("tab", Self::TAB),
        ("pipe", Self::Byte(b'|')),
        ("space", Self::Spaces),
        ("hunspell", Self::Hunspell),
        ("json", Self::Json),
        ("none", Self::Nothing),
    ];

    pub fn is_spaces(self) -> bool {
        matches!(self, Self::Spaces | Self::Phrase { .. })
    }

    /// Reads a list of columns such as `number,phrase,number`.
    fn parse_phrase(columns: &str) -> Option<Self> {
        let (before, after) = columns.split_once("phrase")?;
        let phrase = Self::Phrase {
            before: before.matches("number").count(),
            after: after.matches("number").count(),
        };
        (phrase.to_string() == columns).then_some(phrase)
    }

    /// Where the unquoted text that starts at `start` of `row` ends.
    fn cell_end(self, row: &str, start: usize) -> usize {
        let rest = &row.as_bytes()[start..];
        let len = match self {
            Self::Byte(byte) => memchr::memchr(byte, rest),
            _ if self.is_spaces() => memchr::memchr2(b' ', b'\t', rest),
            _ => None,
        };
        start + len.unwrap_or(rest.len())
    }
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = Self::NAMES.iter().find(|(name, _)| *name == text);
        match (named, text.as_bytes()) {
            (Some(&(_, separator)), _) => Ok(separator),
            (_, b"\\t") => Ok(Self::TAB),
            (_, b" ") => Ok(Self::Spaces),
            (_, &[byte]) if !b"\0\n\r\"".contains(&byte) => Ok(Self::Byte(byte)),
            _ => Self::parse_phrase(text).ok_or(
                "expected tab, space, json, none, columns such as phrase,number, \
                 or one ASCII character that is not a quote",
            ),
        }
    }
}

/// Writes the separator as `--separator` takes it.
impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (Self::NAMES.iter().find(|(_, named)| named == self), *self) {
            (Some((name, _)), _) => f.write_str(name),
            (None, Self::Byte(byte)) => char::from(byte).fmt(f),
            (None, Self::Phrase { before, after }) => {
                let (before, after) = ("number,".repeat(before), ",number".repeat(after));
                write!(f, "{before}phrase{after}")
            }
            (None, _) => unreachable!("every other separator has a name"),
        }
    }
}

/// How a quote is written inside a quoted cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Quoting {
    /// A quote in a quoted cell is written twice, as in standard CSV
    #[default]
    Double,
    /// A quote or a backslash in a quoted cell follows a backslash
    Backslash,
    /// Quotes are text like any other
    None,
}

/// Why the quotes of a row do not follow its dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misquoted {
    /// The last quote is not closed, so the row may go on in the next line.
    Open,
    /// Text follows a closing quote.
    Stray,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub separator: Separator,
    pub quoting: Quoting,
}

impl Dialect {
    pub fn with_quoting(self, quoting: Quoting) -> Self {
        Self { quoting, ..self }
    }

    /// The cells of `row`. If its quotes make no sense, as in `"Weird Al" Y.`, they are text.
    pub fn cells(self, row: &str) -> Vec<Cell<'_>> {
        let as_text = |_| self.with_quoting(Quoting::None).strict_cells(row);
        self.quoted_cells(row).or_else(as_text).unwrap_or_default()
    }

    /// The cells of `row`, if its quotes make sense. A file's first escaped quote may come long
    /// after the lines that its dialect was guessed from, so backslashes get a second try.
    pub fn quoted_cells(self, row: &str) -> Result<Vec<Cell<'_>>, Misquoted> {
        self.strict_cells(row).or_else(|fault| {
            let escaped = self.with_quoting(Quoting::Backslash).strict_cells(row);
            escaped.map_err(|second| match second {
                Misquoted::Open => second,
                Misquoted::Stray => fault,
            })
        })
    }

    /// The cells of `row`, if its quotes follow exactly this dialect.
    pub fn strict_cells(self, row: &str) -> Result<Vec<Cell<'_>>, Misquoted> {
        match self.separator {
            Separator::Hunspell => Ok(hunspell_cells(row)),
            Separator::Json => {
                let fields = json_row::fields(row).map_err(|_| Misquoted::Stray)?;
                Ok(fields.into_iter().map(|(_, cell)| cell).collect())
            }
            Separator::Phrase { before, after } => {
                Ok(join_phrase(row, self.split(row)?, before, after))
            }
            _ => self.split(row),
        }
    }

    /// Whether several unquoted words of `row` were joined into one of its `cells`.
    pub fn has_joined_words(self, row: &str, cells: &[Cell<'_>]) -> bool {
        let Separator::Phrase { before, .. } = self.separator else {
            return false;
        };
        let written = cells.get(before).map_or("", |cell| &row[cell.span.clone()]);
        !written.starts_with('"') && written.contains([' ', '\t'])
    }

    fn split(self, row: &str) -> Result<Vec<Cell<'_>>, Misquoted> {
        let separator = self.separator;
        let mut cells = Vec::new();
        let mut start = 0;
        while let Some(rest) = row.get(start..) {
            let unpadded = rest.trim_start_matches(' ');
            let end = separator.cell_end(row, start);
            let cell = if separator.is_spaces() && end == start {
                start += 1;
                continue;
            } else if self.quoting != Quoting::None && unpadded.starts_with('"') {
                let (text, after) = unquote(unpadded, self.quoting)?;
                let closed = row.len() - after.len();
                let span = start..separator.cell_end(row, closed);
                if !row[closed..span.end].trim().is_empty() {
                    return Err(Misquoted::Stray);
                }
                let text = trimmed(&text).to_owned().into();
                Cell { text, span }
            } else {
                Cell::plain(row, start..end)
            };
            start = cell.span.end + 1;
            cells.push(cell);
        }
        Ok(cells)
    }
}

/// The text of the quoted cell that `quoted` starts with, and what follows its closing quote.
fn unquote(quoted: &str, quoting: Quoting) -> Result<(String, &str), Misquoted> {
    let mut text = String::new();
    let mut rest = &quoted[1..];
    loop {
        let special = memchr::memchr2(b'"', b'\\', rest.as_bytes()).ok_or(Misquoted::Open)?;
        text.push_str(&rest[..special]);
        let (literal, written_len) = match rest.as_bytes()[special..] {
            [b'"', b'"', ..] => (b'"', 2),
            [b'"', ..] => return Ok((text, &rest[special + 1..])),
            [_, escaped @ (b'"' | b'\\'), ..] if quoting == Quoting::Backslash => (escaped, 2),
            _ => (b'\\', 1),
        };
        text.push(char::from(literal));
        rest = &rest[special + written_len..];
    }
}

/// Joins the `words` of `row` that stand between its first `before` and its last `after`, unless
/// one of those is no number.
fn join_phrase<'r>(
    row: &'r str,
    mut words: Vec<Cell<'r>>,
    before: usize,
    after: usize,
) -> Vec<Cell<'r>> {
    let end = words.len().saturating_sub(after);
    let are_numbers = |cells: &[Cell<'_>]| !cells.iter().any(|cell| number::is_label(&cell.text));
    if end > before + 1 && are_numbers(&words[..before]) && are_numbers(&words[end..]) {
        let phrase = Cell::plain(row, words[before].span.start..words[end - 1].span.end);
        words.splice(before..end, [phrase]);
    }
    words
}

/// Splits an entry into its word, its flags and its notes. A slash inside a word is written `\/`.
fn hunspell_cells(row: &str) -> Vec<Cell<'_>> {
    let bytes = row.as_bytes();
    let starts_notes = |at| {
        matches!(
            bytes[at..],
            [b'\t', ..] | [b' ', b'a'..=b'z', b'a'..=b'z', b':', ..]
        )
    };
    let notes = (0..row.len()).find(|&at| starts_notes(at));
    let entry = &row[..notes.unwrap_or(row.len())];
    let slash = (1..entry.len()).find(|&at| bytes[at] == b'/' && bytes[at - 1] != b'\\');
    let mut word = Cell::plain(row, 0..slash.unwrap_or(entry.len()));
    if word.text.contains("\\/") {
        word.text = word.text.replace("\\/", "/").into();
    }
    let flags = slash.map_or(entry.len(), |slash| slash + 1);
    let mut cells = vec![word, Cell::plain(row, flags..entry.len())];
    cells.extend(notes.map(|notes| Cell::plain(row, notes..row.len())));
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_the_csv_crate_writes_splits_into_the_same_cells() {
        let mut rng = fastrand::Rng::with_seed(3);
        for round in 0..6000 {
            let quoting = [Quoting::Double, Quoting::Backslash][round % 2];
            let separator = Separator::COMMA;
            let dialect = Dialect { separator, quoting };
            // The crate does not escape a backslash, so such a file could not be read back.
            let backslash = if quoting == Quoting::Double {
                '\\'
            } else {
                'x'
            };
            let mut cell = || -> String {
                let alphabet = ['é', ',', '"', ' ', '\n', backslash];
                (0..rng.usize(..5))
                    .filter_map(|_| rng.choice(alphabet))
                    .collect()
            };
            let cells = [cell(), cell(), cell()];
            let mut writer = csv::WriterBuilder::new()
                .double_quote(quoting == Quoting::Double)
                .from_writer(Vec::new());
            writer.write_record(&cells).unwrap();
            let row = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let row = &row[..row.len() - 1];
            let split = dialect.quoted_cells(row).unwrap();
            let split = split.iter().map(|cell| &cell.text);
            assert!(split.eq(cells.iter().map(|cell| cell.trim())), "{row:?}");
            for (at, _) in row.match_indices('\n') {
                let start = dialect.strict_cells(&row[..at]);
                assert_eq!(start.unwrap_err(), Misquoted::Open, "{row:?}");
            }
        }
    }

    #[test]
    fn any_row_keeps_its_letters() {
        let mut rng = fastrand::Rng::with_seed(4);
        for name in ["comma", "space", "number,phrase", "tab", "hunspell", "none"] {
            let separator: Separator = name.parse().unwrap();
            assert_eq!(separator.to_string(), name);
            for _ in 0..3000 {
                let quoting = *rng.choice(Quoting::value_variants()).unwrap();
                let alphabet = ['é', '1', ',', '"', '"', ' ', '\t', '/', '\\', '\u{feff}'];
                let row = (0..rng.usize(..9)).filter_map(|_| rng.choice(alphabet));
                let row: String = row.collect();
                let cells = Dialect { separator, quoting }.cells(&row);
                let letters = cells.iter().map(|cell| cell.text.matches('é').count());
                assert_eq!(letters.sum::<usize>(), row.matches('é').count(), "{row:?}");
                assert!(
                    cells
                        .iter()
                        .all(|cell| row.get(cell.span.clone()).is_some())
                );
            }
        }
    }
}
