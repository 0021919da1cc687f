//! Globs that know folders. Each becomes a regex, which braces cannot make exponential.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, Look, Repetition,
};

use super::error::{Fault, MAX_BRACES, PatternError};
use super::regex::Regex;
use super::scanner::{Names, Scanner};
use crate::query::Blindness;
use crate::query::need::Need;

/// Stands for each byte of a key that is not UTF-8, so that the regex can tell it from a part of a
/// character. No character has this byte, or the one before it.
const STRAY: u8 = 0xFF;

pub(super) struct PathGlob(Regex);

impl PathGlob {
    pub(super) fn parse(pattern: &str, blindness: Blindness) -> Result<Self, PatternError> {
        let mut scanner = Scanner::new(pattern, blindness);
        let body = sequence(&mut scanner, 0, true)?;
        let whole = vec![Hir::look(Look::Start), body, Hir::look(Look::End)];
        Ok(Self(Regex::of(Hir::concat(whole))))
    }

    pub(super) fn matches(&self, key: &[u8]) -> bool {
        if key.is_ascii() || str::from_utf8(key).is_ok() {
            return self.0.matches(key);
        }
        let mut marked = Vec::with_capacity(key.len());
        for chunk in key.utf8_chunks() {
            marked.extend_from_slice(chunk.valid().as_bytes());
            marked.extend(chunk.invalid().iter().map(|_| STRAY));
        }
        self.0.matches(&marked)
    }

    pub(super) fn need(&self) -> Need {
        self.0.need()
    }
}

/// Reads to the end of the pattern or, within `depth` braces, of one alternative. `at_name` says
/// whether it starts where the name of a file or folder does.
fn sequence(
    scanner: &mut Scanner<'_>,
    depth: usize,
    mut at_name: bool,
) -> Result<Hir, PatternError> {
    let is_end = |rest: &str| rest.is_empty() || depth > 0 && rest.starts_with([',', '}']);
    let mut parts = Vec::new();
    while !is_end(scanner.rest)
        && let Some((at, character)) = scanner.next()
    {
        let mut ends_name = false;
        parts.push(match character {
            '*' => {
                let crosses_folders = at_name && scanner.rest.starts_with('*');
                while scanner.take('*') {}
                if crosses_folders && scanner.take('/') {
                    ends_name = true;
                    let folders = Hir::concat(vec![star(any_byte()), Hir::literal(*b"/")]);
                    repeat(folders, Some(1))
                } else if crosses_folders && is_end(scanner.rest) {
                    star(any_byte())
                } else {
                    star(bytes([(0, b'/' - 1), (b'/' + 1, u8::MAX)]))
                }
            }
            '?' => one_but(ClassUnicode::empty()),
            '[' => match scanner.class(at, Names::Allowed)? {
                class if class.is_negated => one_but(class.members),
                class => one_of(class.members),
            },
            '{' if depth == MAX_BRACES => return Err(Fault::DeepBraces.at(at)),
            '{' => {
                let mut alternatives = vec![sequence(scanner, depth + 1, at_name)?];
                while scanner.take(',') {
                    alternatives.push(sequence(scanner, depth + 1, at_name)?);
                }
                if !scanner.take('}') {
                    return Err(Fault::UnclosedBrace.at(at));
                }
                Hir::alternation(alternatives)
            }
            '}' => return Err(Fault::UnopenedBrace.at(at)),
            _ => {
                let symbol = scanner.literal(at, character)?;
                ends_name = symbol == '/'.into();
                let letter = scanner.blindness.letter(symbol);
                let cases = letter.symbols().iter().filter_map(|case| case.to_char());
                Hir::class(Class::Unicode(class_of(cases)))
            }
        });
        at_name = ends_name;
    }
    Ok(Hir::concat(parts))
}

fn class_of(members: impl IntoIterator<Item = char>) -> ClassUnicode {
    ClassUnicode::new(members.into_iter().map(|c| ClassUnicodeRange::new(c, c)))
}

/// One of `members` that is no slash.
fn one_of(mut members: ClassUnicode) -> Hir {
    members.difference(&class_of(['/']));
    Hir::class(Class::Unicode(members))
}

/// One symbol that is neither a slash nor one of `members`.
fn one_but(mut members: ClassUnicode) -> Hir {
    members.negate();
    // `STRAY` alone would become a literal, and be taken for a byte that the key itself holds.
    Hir::alternation(vec![one_of(members), bytes([(STRAY - 1, STRAY)])])
}

fn bytes<const N: usize>(ranges: [(u8, u8); N]) -> Hir {
    let ranges = ranges.map(|(low, high)| ClassBytesRange::new(low, high));
    Hir::class(Class::Bytes(ClassBytes::new(ranges)))
}

fn any_byte() -> Hir {
    bytes([(0, u8::MAX)])
}

/// A star may read bytes, since nothing that follows it starts inside a character.
fn star(byte: Hir) -> Hir {
    repeat(byte, None)
}

fn repeat(part: Hir, max: Option<u32>) -> Hir {
    Hir::repetition(Repetition {
        min: 0,
        max,
        greedy: true,
        sub: Box::new(part),
    })
}
