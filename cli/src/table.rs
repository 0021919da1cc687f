//! What is known of a table, and how its rows split into cells.

use std::borrow::Cow;
use std::convert::Infallible;
use std::fmt;
use std::io::{Cursor, SeekFrom};
use std::str::FromStr;

use anyhow::{Result, bail};

use crate::rank::Rank;

/// What stands between the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// An ASCII character.
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// A word, then perhaps a slash and its flags, then perhaps notes on its grammar.
    Hunspell,
    /// There is one column.
    Nothing,
}

impl Separator {
    pub const COMMA: Self = Self::Byte(b',');
    pub const SEMICOLON: Self = Self::Byte(b';');
    pub const TAB: Self = Self::Byte(b'\t');

    const NAMES: [(&str, Self); 7] = [
        ("comma", Self::COMMA),
        ("semicolon", Self::SEMICOLON),
        ("tab", Self::TAB),
        ("pipe", Self::Byte(b'|')),
        ("space", Self::Spaces),
        ("hunspell", Self::Hunspell),
        ("none", Self::Nothing),
    ];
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
            _ => Err("expected tab, space, none, or one ASCII character that is not a quote"),
        }
    }
}

/// As `--separator` takes it.
impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (Self::NAMES.iter().find(|(_, named)| named == self), self) {
            (Some((name, _)), _) => f.write_str(name),
            (None, &Self::Byte(byte)) => char::from(byte).fmt(f),
            (None, _) => unreachable!("every other separator has a name"),
        }
    }
}

/// A column, as the user names it.
#[derive(Clone, Debug)]
pub enum Column {
    /// Counted from 1.
    Number(usize),
    Name(String),
}

impl FromStr for Column {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(text
            .parse()
            .map_or_else(|_| Self::Name(text.to_owned()), Self::Number))
    }
}

impl Column {
    /// Its place from 0, under a header with these `names`.
    pub fn place(&self, names: &[String]) -> Result<usize> {
        let wanted = match self {
            Self::Number(0) => bail!("columns are counted from 1"),
            Self::Number(number) => return Ok(number - 1),
            Self::Name(wanted) => wanted,
        };
        let places = (0..names.len()).filter(|&place| is_called(&names[place], wanted));
        let places: Vec<usize> = places.collect();
        let exact = places.iter().filter(|&&place| names[place] == *wanted);
        match (&places[..], &exact.collect::<Vec<_>>()[..]) {
            (&[place], _) | (_, &[&place]) => Ok(place),
            ([], _) if names.is_empty() => {
                bail!("has no header with a column \"{wanted}\"; give the column's number")
            }
            ([], _) => bail!(
                "has no column \"{wanted}\"; its columns are {}",
                names.join(", ")
            ),
            ([first, second, ..], _) => bail!(
                "columns {} and {} are both called \"{wanted}\"; give the number of one",
                first + 1,
                second + 1
            ),
        }
    }
}

/// Whether a header's cell is `wanted`, whatever its letter case, its way of parting words, and the
/// `#` that some formats put before a header.
pub fn is_called(cell: &str, wanted: &str) -> bool {
    let plain = |name: &str| {
        let name = name.trim_start_matches('#').to_lowercase();
        let name = crate::accents::composed(name.as_bytes());
        let name = String::from_utf8_lossy(&name);
        let words = name.split(|c: char| c.is_whitespace() || c == '_' || c == '-');
        words.collect::<String>()
    };
    cell == wanted || !cell.is_empty() && plain(cell) == plain(wanted)
}

/// How the rows of one file are laid out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub separator: Separator,
    /// The cells of its header, if it has one.
    pub names: Vec<String>,
    /// The place of the key's column, from 0.
    pub key: usize,
    /// The place of the column that ranks the rows.
    pub rank: Option<usize>,
}

impl Table {
    /// `None`, which is below every rank, for a row without a number in that column.
    pub fn rank_of(&self, cells: &[Cell<'_>]) -> Option<Rank> {
        // Spreadsheets separate with semicolons where the comma is the decimal mark.
        let mark = if self.separator == Separator::SEMICOLON {
            ','
        } else {
            '.'
        };
        Rank::parse(&cells.get(self.rank?)?.text, mark)
    }
}

/// Splits the rows of any table, and keeps the splitter of the last.
#[derive(Default)]
pub struct RowSplitter(Option<Splitter>);

impl RowSplitter {
    pub fn cells<'r>(&mut self, row: &'r str, table: &Table) -> Vec<Cell<'r>> {
        self.0.take_if(|last| last.separator != table.separator);
        let splitter = self.0.get_or_insert_with(|| Splitter::new(table.separator));
        splitter.cells(row)
    }
}

/// A cell without its quotes and the spaces around it.
#[derive(Debug)]
pub struct Cell<'r> {
    pub text: Cow<'r, str>,
    /// Where its separator ends in the row.
    pub start: usize,
}

impl<'r> Cell<'r> {
    fn plain(text: &'r str, start: usize) -> Self {
        Self {
            text: text.trim().into(),
            start,
        }
    }
}

/// Why the quotes of a row are not those of CSV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misquoted {
    /// The last is not closed, so the row may go on in the next line.
    Open,
    /// Text follows a closing quote.
    Stray,
}

/// Splits rows. It is costly to make and cheap to use again.
pub struct Splitter {
    separator: Separator,
    reader: csv::Reader<Cursor<Vec<u8>>>,
    record: csv::StringRecord,
}

impl Splitter {
    pub fn new(separator: Separator) -> Self {
        let reader = csv::ReaderBuilder::new()
            .delimiter(match separator {
                Separator::Byte(byte) => byte,
                Separator::Spaces => b' ',
                // No row holds a NUL.
                Separator::Hunspell | Separator::Nothing => 0,
            })
            .terminator(csv::Terminator::Any(b'\n'))
            .has_headers(false)
            .flexible(true)
            .from_reader(Cursor::default());
        Self {
            separator,
            reader,
            record: csv::StringRecord::new(),
        }
    }

    pub fn separator(&self) -> Separator {
        self.separator
    }

    /// The cells of a whole row. Quotes that are not those of CSV are text, as in `"Weird Al" Y.`
    pub fn cells<'r>(&mut self, row: &'r str) -> Vec<Cell<'r>> {
        self.quoted_cells(row)
            .unwrap_or_else(|_| self.literal_cells(row))
    }

    /// The cells of a row whose quotes, if it has any, are those of CSV.
    pub fn quoted_cells<'r>(&mut self, row: &'r str) -> Result<Vec<Cell<'r>>, Misquoted> {
        let has_quotes = match self.separator {
            Separator::Hunspell => false,
            // The parser knows one delimiter.
            Separator::Spaces if row.contains('\t') => false,
            _ => row.contains('"'),
        };
        if !has_quotes {
            return Ok(self.literal_cells(row));
        }
        let mut cells = Vec::new();
        let mut start = 0;
        // The parser sees a quote only at the very start of a cell, so it starts again at one that
        // follows a space.
        'parse: loop {
            self.parse(&row[start..])?;
            for field in &self.record {
                let rest = row.get(start..).ok_or(Misquoted::Stray)?;
                let unpadded = rest.trim_start_matches(' ');
                let len = if rest.starts_with('"') {
                    let len = quoted_len(rest, field)?;
                    let text = field.trim().to_owned().into();
                    cells.push(Cell { text, start });
                    len
                } else if self.separator == Separator::Spaces && field.is_empty() {
                    0
                } else if unpadded.starts_with('"') {
                    start += rest.len() - unpadded.len();
                    continue 'parse;
                } else {
                    let text = rest.get(..field.len()).ok_or(Misquoted::Stray)?;
                    cells.push(Cell::plain(text, start));
                    text.len()
                };
                start += len + 1;
            }
            return Ok(cells);
        }
    }

    fn parse(&mut self, row: &str) -> Result<(), Misquoted> {
        // The parser would drop it, and its fields would then not line up with the row.
        if row.starts_with('\u{feff}') {
            return Err(Misquoted::Stray);
        }
        let input = self.reader.get_mut().get_mut();
        input.clear();
        input.extend_from_slice(row.as_bytes());
        input.push(b'\n');
        self.reader
            .seek_raw(SeekFrom::Start(0), csv::Position::new())
            .and_then(|()| self.reader.read_record(&mut self.record))
            .map(drop)
            .map_err(|_| Misquoted::Stray)
    }

    fn literal_cells<'r>(&self, row: &'r str) -> Vec<Cell<'r>> {
        let mut next = 0;
        let cell = |text: &'r str| {
            let start = next;
            next += text.len() + 1;
            Cell::plain(text, start)
        };
        match self.separator {
            Separator::Byte(byte) => row.split(char::from(byte)).map(cell).collect(),
            Separator::Spaces => {
                let cells = row.split([' ', '\t']).map(cell);
                cells.filter(|cell| !cell.text.is_empty()).collect()
            }
            Separator::Hunspell => hunspell_cells(row),
            Separator::Nothing => vec![Cell::plain(row, 0)],
        }
    }
}

/// How much of `rest`, which starts with a quote, was parsed as `field`. The parser forgives any
/// misuse of quotes, at the cost of dropping some, so its work is checked.
fn quoted_len(rest: &str, field: &str) -> Result<usize, Misquoted> {
    let len = field.len() + field.matches('"').count() + 2;
    let inside = |cell| str::trim_end(cell)[1..].strip_suffix('"');
    match rest.get(..len).and_then(inside) {
        Some(text) if text.replace("\"\"", "\"").trim_end() == field.trim_end() => Ok(len),
        _ if len > rest.len() && field.ends_with('\n') => Err(Misquoted::Open),
        _ => Err(Misquoted::Stray),
    }
}

/// The word, its flags and its notes. A slash inside a word is written `\/`.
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
    let mut word = Cell::plain(&entry[..slash.unwrap_or(entry.len())], 0);
    if word.text.contains("\\/") {
        word.text = word.text.replace("\\/", "/").into();
    }
    let flags = slash.map_or(entry.len(), |slash| slash + 1);
    let mut cells = vec![word, Cell::plain(&entry[flags..], flags)];
    cells.extend(notes.map(|notes| Cell::plain(&row[notes..], notes)));
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_the_csv_crate_writes_splits_into_the_same_cells() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut splitter = Splitter::new(Separator::COMMA);
        for _ in 0..3000 {
            let mut cell = || -> String {
                let letters = (0..rng.usize(..5)).map(|_| rng.choice(['é', ',', '"', ' ', '\n']));
                letters.flatten().collect()
            };
            let cells = [cell(), cell(), cell()];
            let mut writer = csv::Writer::from_writer(Vec::new());
            writer.write_record(&cells).unwrap();
            let row = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let row = &row[..row.len() - 1];
            let split = splitter.quoted_cells(row).unwrap();
            let split = split.iter().map(|cell| &cell.text);
            assert!(split.eq(cells.iter().map(|cell| cell.trim())), "{row:?}");
            for (at, _) in row.match_indices('\n') {
                let start = splitter.quoted_cells(&row[..at]);
                assert_eq!(start.unwrap_err(), Misquoted::Open, "{row:?}");
            }
        }
    }

    #[test]
    fn any_row_keeps_its_letters() {
        let mut rng = fastrand::Rng::with_seed(4);
        for separator in ["comma", "space", "tab", "hunspell", "none"] {
            let mut splitter = Splitter::new(separator.parse().unwrap());
            for _ in 0..3000 {
                let alphabet = ['é', ',', '"', '"', ' ', '\t', '/', '\\', '\u{feff}'];
                let row = (0..rng.usize(..9)).filter_map(|_| rng.choice(alphabet));
                let row: String = row.collect();
                let cells = splitter.cells(&row);
                let letters = cells.iter().map(|cell| cell.text.matches('é').count());
                assert_eq!(letters.sum::<usize>(), row.matches('é').count(), "{row:?}");
                assert!(cells.iter().all(|cell| row.is_char_boundary(cell.start)));
            }
        }
    }
}
