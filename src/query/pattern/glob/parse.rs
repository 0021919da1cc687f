//! The one parser of globs, path globs and LIKE patterns.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::{Atom, Syntax, Token};
use crate::query::pattern::case::{cases, class_of};
use crate::query::pattern::error::{PatternError, check_len, count_class};
use crate::query::symbol::Symbol;
use crate::query::{Folding, accents};

/// How deep the braces of a path glob may nest.
const MAX_BRACES: usize = 32;

/// The tokens of `pattern`, for keys that are stripped as `folding` says.
pub(super) fn tokens(
    pattern: &str,
    syntax: Syntax,
    folding: Folding,
) -> Result<Vec<Token>, PatternError> {
    check_len(pattern)?;
    let mut parser = Parser {
        pattern,
        rest: pattern,
        syntax,
        folding,
        classes: 0,
        braces: 0,
    };
    parser.sequence(true)
}

struct Parser<'p> {
    pattern: &'p str,
    /// What is still to be read.
    rest: &'p str,
    syntax: Syntax,
    folding: Folding,
    /// How many classes have been read.
    classes: usize,
    /// How many braces are open.
    braces: usize,
}

impl<'p> Parser<'p> {
    /// The next character and its offset.
    fn next(&mut self) -> Option<(usize, char)> {
        let (at, mut rest) = (self.pattern.len() - self.rest.len(), self.rest.chars());
        let character = rest.next()?;
        self.rest = rest.as_str();
        Some((at, character))
    }

    /// Reads `expected` if it comes next.
    fn take(&mut self, expected: char) -> bool {
        self.rest.starts_with(expected) && self.next().is_some()
    }

    /// Whether the pattern ends here or, within braces, one alternative does.
    fn is_at_end(&self) -> bool {
        self.rest.is_empty() || self.braces > 0 && self.rest.starts_with([',', '}'])
    }

    /// Reads up to such an end. `at_name` says whether the name of a file or a folder starts here.
    fn sequence(&mut self, mut at_name: bool) -> Result<Vec<Token>, PatternError> {
        use Syntax::{Glob, Like, PathGlob};

        let mut tokens = Vec::new();
        while !self.is_at_end()
            && let Some((at, character)) = self.next()
        {
            let token = match (self.syntax, character) {
                (Glob, '*') | (Like, '%') => Token::Star,
                (Glob | PathGlob, '?') | (Like, '_') => {
                    Token::Atom(Atom::NoneOf(ClassUnicode::empty()))
                }
                (Glob | PathGlob, '[') => Token::Atom(self.class(at)?),
                (PathGlob, '*') => self.path_stars(at_name),
                (PathGlob, '{') => self.alternatives(at, at_name)?,
                (PathGlob, '}') => {
                    return Err(PatternError::new(at, "closing brace that nothing opened"));
                }
                _ => {
                    let symbol = self.literal(at, character)?;
                    at_name = symbol == '/'.into();
                    self.push_literal(&mut tokens, symbol);
                    continue;
                }
            };
            at_name = matches!(token, Token::Folders);
            tokens.push(token);
        }
        Ok(tokens)
    }

    /// Reads the rest of a run of stars in a path glob. Only `**` as a whole name crosses folders.
    fn path_stars(&mut self, at_name: bool) -> Token {
        let may_cross = at_name && self.rest.starts_with('*');
        while self.take('*') {}
        if may_cross && self.take('/') {
            Token::Folders
        } else if may_cross && self.is_at_end() {
            Token::Star
        } else {
            Token::NameStar
        }
    }

    /// Reads the rest of the braces that open at `opened`.
    fn alternatives(&mut self, opened: usize, at_name: bool) -> Result<Token, PatternError> {
        if self.braces == MAX_BRACES {
            let reason = format!("braces nested more than {MAX_BRACES} deep");
            return Err(PatternError::new(opened, reason));
        }
        self.braces += 1;
        let mut alternatives = vec![self.sequence(at_name)?];
        while self.take(',') {
            alternatives.push(self.sequence(at_name)?);
        }
        self.braces -= 1;
        match self.take('}') {
            true => Ok(Token::Alternatives(alternatives)),
            false => Err(PatternError::new(opened, "unclosed brace")),
        }
    }

    /// The symbol that `character`, just read at `at`, stands for: the next one if it is a
    /// backslash. If accents are ignored, those that follow it are read and dropped.
    fn literal(&mut self, at: usize, character: char) -> Result<Symbol, PatternError> {
        let symbol = self.unescape(at, character)?.into();
        if !self.folding.accents {
            return Ok(symbol);
        }
        let is_accent = |next: char| accents::is_dropped(symbol, next.into());
        let unescaped = |rest: &'p str| rest.strip_prefix('\\').unwrap_or(rest);
        while let Some(rest) = unescaped(self.rest).strip_prefix(is_accent) {
            self.rest = rest;
        }
        Ok(accents::bare(symbol))
    }

    fn push_literal(&self, tokens: &mut Vec<Token>, symbol: Symbol) {
        let mut buffer = [0; 4];
        let bytes = symbol.encode(&mut buffer);
        match tokens.last_mut() {
            _ if self.folding.case => tokens.push(Token::Atom(Atom::Letter(cases(symbol)))),
            Some(Token::Atom(Atom::Text(text))) => text.extend_from_slice(bytes),
            _ => tokens.push(Token::Atom(Atom::Text(bytes.to_vec()))),
        }
    }

    fn unescape(&mut self, at: usize, character: char) -> Result<char, PatternError> {
        if character != '\\' {
            return Ok(character);
        }
        let dangling = || PatternError::new(at, "backslash with nothing to escape");
        Ok(self.next().ok_or_else(dangling)?.1)
    }

    /// Reads the rest of the class whose bracket is at `opened`.
    fn class(&mut self, opened: usize) -> Result<Atom, PatternError> {
        count_class(&mut self.classes, opened)?;
        let is_negated = self.take('!') || self.take('^');
        let mut ranges = Vec::new();
        loop {
            let unclosed = || PatternError::new(opened, "unclosed character class");
            let (at, character) = self.next().ok_or_else(unclosed)?;
            if character == ']' && !ranges.is_empty() {
                break;
            } else if character == '['
                && let Some((name, rest)) = split_name(self.rest)
            {
                ranges.extend(self.named_class(at, name)?.iter());
                self.rest = rest;
            } else {
                ranges.push(self.range(at, character)?);
            }
        }
        // The class gains its other spellings before it is negated, so `[!é]` refuses `e` too.
        let mut members = ClassUnicode::new(ranges);
        if self.folding.accents {
            let ranges = members.iter().map(|range| range.start()..=range.end());
            members.union(&class_of(ranges.flat_map(accents::bare_letters)));
        }
        if self.folding.case {
            members.case_fold_simple();
        }
        Ok(match is_negated {
            true => Atom::NoneOf(members),
            false => Atom::OneOf(members),
        })
    }

    /// Reads the member or range of a class that starts with `character`, just read at `at`.
    fn range(&mut self, at: usize, character: char) -> Result<ClassUnicodeRange, PatternError> {
        let low = self.member(at, character)?;
        let mut high = low;
        if !self.rest.starts_with("-]")
            && self.take('-')
            && let Some((at, character)) = self.next()
        {
            high = self.member(at, character)?;
        }
        if high < low {
            return Err(PatternError::new(at, "range that ends before it starts"));
        }
        Ok(ClassUnicodeRange::new(low, high))
    }

    /// The member of a class that `character`, just read at `at`, stands for.
    fn member(&mut self, at: usize, character: char) -> Result<char, PatternError> {
        if character == '[' && starts_collation(self.rest) {
            let reason = "unsupported equivalence class or collating symbol";
            return Err(PatternError::new(at, reason));
        }
        self.unescape(at, character)
    }

    /// The members of the POSIX class at `at`, in the C locale.
    fn named_class(&self, at: usize, name: &str) -> Result<ClassUnicode, PatternError> {
        if self.syntax != Syntax::PathGlob {
            let reason = "named class, which only a regex or a path glob can have,";
            return Err(PatternError::new(at, reason));
        }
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
            _ => {
                return Err(PatternError::new(
                    at,
                    "named class that POSIX does not have",
                ));
            }
        };
        Ok(class_of(('\0'..='\x7F').filter(holds)))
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
