//! What globs, path globs and LIKE patterns share: escapes, literal characters and classes.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::case::widen;
use super::error::{Fault, MAX_CLASSES, PatternError};
use crate::query::symbol::Symbol;
use crate::query::{Blindness, accents};

/// Reads a pattern, and gives its parts as a stripped key must hold them.
pub(super) struct Scanner<'p> {
    pattern: &'p str,
    /// What is still to be read.
    pub(super) rest: &'p str,
    pub(super) blindness: Blindness,
    classes: usize,
}

/// What stands between brackets.
pub(super) struct Class {
    pub(super) members: ClassUnicode,
    pub(super) is_negated: bool,
}

/// Whether a class may hold POSIX's `[:alpha:]` and its like.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Names {
    Allowed,
    Refused,
}

impl<'p> Scanner<'p> {
    pub(super) fn new(pattern: &'p str, blindness: Blindness) -> Self {
        Self {
            pattern,
            rest: pattern,
            blindness,
            classes: 0,
        }
    }

    /// The next character and its offset.
    pub(super) fn next(&mut self) -> Option<(usize, char)> {
        let (at, mut rest) = (self.pattern.len() - self.rest.len(), self.rest.chars());
        let character = rest.next()?;
        self.rest = rest.as_str();
        Some((at, character))
    }

    /// Reads `expected` if it comes next.
    pub(super) fn take(&mut self, expected: char) -> bool {
        self.rest.starts_with(expected) && self.next().is_some()
    }

    /// The symbol that `character`, just read at `at`, stands for: the next one if it is a
    /// backslash. Its accents are read too if they are ignored.
    pub(super) fn literal(&mut self, at: usize, character: char) -> Result<Symbol, PatternError> {
        let symbol = self.unescape(at, character)?.into();
        if !self.blindness.accents {
            return Ok(symbol);
        }
        self.skip_accents(symbol);
        Ok(accents::bare(symbol))
    }

    fn skip_accents(&mut self, letter: Symbol) {
        let is_accent = |next: char| accents::is_dropped(letter, next.into());
        let unescaped = |rest: &'p str| rest.strip_prefix('\\').unwrap_or(rest);
        while let Some(rest) = unescaped(self.rest).strip_prefix(is_accent) {
            self.rest = rest;
        }
    }

    fn unescape(&mut self, at: usize, character: char) -> Result<char, PatternError> {
        if character != '\\' {
            return Ok(character);
        }
        let (_, escaped) = self.next().ok_or(Fault::DanglingEscape.at(at))?;
        Ok(escaped)
    }

    /// Reads the rest of the class whose bracket is at `opened`.
    pub(super) fn class(&mut self, opened: usize, names: Names) -> Result<Class, PatternError> {
        self.classes += 1;
        if self.classes > MAX_CLASSES {
            return Err(Fault::TooManyClasses.at(opened));
        }
        let is_negated = self.take('!') || self.take('^');
        let mut ranges = Vec::new();
        loop {
            let (at, character) = self.next().ok_or(Fault::UnclosedClass.at(opened))?;
            match character {
                ']' if !ranges.is_empty() => break,
                '[' if starts_collation(self.rest) => return Err(Fault::Collation.at(at)),
                '[' => match split_name(self.rest) {
                    Some(_) if names == Names::Refused => return Err(Fault::NamedClass.at(at)),
                    Some((name, rest)) => {
                        ranges.extend(named(name).ok_or(Fault::UnknownClass.at(at))?);
                        self.rest = rest;
                    }
                    None => ranges.push(self.range(at, character)?),
                },
                _ => ranges.push(self.range(at, character)?),
            }
        }
        let mut members = ClassUnicode::new(ranges);
        widen(&mut members, self.blindness);
        Ok(Class {
            members,
            is_negated,
        })
    }

    /// Reads the member or range of a class that starts with `character`, just read at `at`.
    fn range(&mut self, at: usize, character: char) -> Result<ClassUnicodeRange, PatternError> {
        let low = self.unescape(at, character)?;
        let mut high = low;
        if !self.rest.starts_with("-]")
            && self.take('-')
            && let Some((at, character)) = self.next()
        {
            if character == '[' && starts_collation(self.rest) {
                return Err(Fault::Collation.at(at));
            }
            high = self.unescape(at, character)?;
        }
        if high < low {
            return Err(Fault::BackwardRange.at(at));
        }
        Ok(ClassUnicodeRange::new(low, high))
    }
}

/// The name and what follows, if `rest` goes on as `[:alpha:]` does after its bracket.
fn split_name(rest: &str) -> Option<(&str, &str)> {
    let rest = rest.strip_prefix(':')?;
    let (name, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_lowercase())?);
    let rest = rest.strip_prefix(":]")?;
    (!name.is_empty()).then_some((name, rest))
}

/// Whether `rest` goes on as `[=a=]`, `[.-.]` or `[.hyphen.]` does after its bracket.
fn starts_collation(rest: &str) -> bool {
    let mut rest = rest.chars();
    let (Some(delimiter @ ('=' | '.')), Some(first)) = (rest.next(), rest.next()) else {
        return false;
    };
    let is_name = |c: char| c.is_alphanumeric() || c == '-' || accents::is_mark(c.into());
    // In `[[.]a.]` the first closing bracket ends the class.
    let (rest, close) = match first {
        ']' => (rest.as_str(), "]]"),
        _ => (rest.as_str().trim_start_matches(is_name), "]"),
    };
    let rest = rest.strip_prefix(delimiter);
    rest.is_some_and(|rest| rest.starts_with(close))
}

/// The members of a POSIX class in the C locale.
fn named(name: &str) -> Option<impl Iterator<Item = ClassUnicodeRange> + use<>> {
    let holds: fn(&char) -> bool = match name {
        "alnum" => char::is_ascii_alphanumeric,
        "alpha" => char::is_ascii_alphabetic,
        "blank" => |c| matches!(c, ' ' | '\t'),
        "cntrl" => char::is_ascii_control,
        "digit" => char::is_ascii_digit,
        "graph" => char::is_ascii_graphic,
        "lower" => char::is_ascii_lowercase,
        "print" => |c| matches!(c, ' '..='~'),
        "punct" => char::is_ascii_punctuation,
        "space" => |c| matches!(c, ' ' | '\t'..='\r'),
        "upper" => char::is_ascii_uppercase,
        "xdigit" => char::is_ascii_hexdigit,
        _ => return None,
    };
    let members = ('\0'..='\x7F').filter(holds);
    Some(members.map(|c| ClassUnicodeRange::new(c, c)))
}
