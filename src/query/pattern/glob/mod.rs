//! Globs, path globs and LIKE patterns.
//!
//! [`parse`] turns all three syntaxes into [`Token`]s. Globs and LIKE patterns are then matched
//! [`direct`]ly, since compiling an automaton takes several times as long as a whole search. A path
//! glob has braces and stars that stop at a slash, for which that would have to backtrack, so
//! [`path`] turns its tokens into a regex.

mod direct;
mod parse;
mod path;

use std::fmt;

use regex_syntax::hir::ClassUnicode;

use self::direct::DirectGlob;
use self::path::PathGlob;
use super::{Matcher, Pattern, PatternError};
use crate::query::need::Need;
use crate::query::symbol::Letter;
use crate::query::{Folding, Query};

/// Patterns. A search looks for the rarest literals that every match holds and verifies the keys
/// that it finds; a pattern without such literals scans. For byte keys, convert with `into`.
impl Query<str> {
    /// The keys that `pattern` matches whole, by character.
    ///
    /// | syntax | matches |
    /// | --- | --- |
    /// | `*` | any run of characters, slashes too |
    /// | `?` | any one character |
    /// | `[a-z_]` | one character of the class; `]` is a member if first, and `-` if first or last |
    /// | `[!a-z]`, `[^a-z]` | one character outside the class |
    /// | `\*` | the character after the backslash, also within a class |
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["src/lib.rs", "src/lib.c", "README.md"].into_iter().collect();
    /// assert_eq!(set.count(&Query::glob("*/lib.[a-z]?")?), 1);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a class is unclosed, a range runs backwards, a backslash ends the pattern, or it passes
    /// a [limit](PatternError). POSIX's `[[:alpha:]]`, `[[=a=]]` and `[[.-.]]` are refused.
    pub fn glob(pattern: &str) -> Result<Self, PatternError> {
        Self::parse_glob(pattern, Syntax::Glob)
    }

    /// The paths that `pattern` matches whole, as git and ripgrep read a glob.
    ///
    /// | syntax | matches |
    /// | --- | --- |
    /// | `*`, `?`, `[a-z]`, `[!a-z]`, `\*` | as in [`Query::glob`], but no wildcard or class matches a slash |
    /// | `**/`, at the start or after a slash | any folders, or none |
    /// | `**`, alone or as the end after a slash | anything |
    /// | `{rs,md}` | one of the alternatives, which may nest or be empty |
    /// | `[[:lower:]]` | an ASCII character of the POSIX class |
    ///
    /// Elsewhere `**` is `*`. Unlike a line of `.gitignore`, `*.rs` does not look into folders:
    /// write `**/*.rs`.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["a.rs", "src/a.rs", "src/b.md", "src/x/c.rs"].into_iter().collect();
    /// assert_eq!(set.count(&Query::path_glob("src/*.{rs,md}")?), 2);
    /// assert_eq!(set.count(&Query::path_glob("**/*.rs")?), 3);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a class is unclosed or has an unknown name, a brace has no partner, a range runs
    /// backwards, a backslash ends the pattern, or it passes a [limit](PatternError). POSIX's
    /// `[[=a=]]` and `[[.-.]]` are refused.
    pub fn path_glob(pattern: &str) -> Result<Self, PatternError> {
        Self::parse_glob(pattern, Syntax::PathGlob)
    }

    /// The keys that `pattern` matches whole, as SQL's `LIKE`: `%` is any run of characters, `_`
    /// is any one, and a backslash makes the next character literal. Case matters.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["5% off", "50 off"].into_iter().collect();
    /// assert_eq!(set.count(&Query::like("5_ %")?), 2);
    /// assert_eq!(set.count(&Query::like(r"5\%%")?), 1);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a backslash ends the pattern, or it passes a [limit](PatternError).
    pub fn like(pattern: &str) -> Result<Self, PatternError> {
        Self::parse_glob(pattern, Syntax::Like)
    }

    fn parse_glob(text: &str, syntax: Syntax) -> Result<Self, PatternError> {
        let pattern = Glob::pattern(text, syntax, Folding::default())?;
        Ok(Self::of(pattern.into_kind()))
    }
}

/// How a pattern spells its wildcards.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Syntax {
    Glob,
    PathGlob,
    Like,
}

/// One part of a parsed pattern. Only a path glob has the last three kinds.
enum Token {
    Atom(Atom),
    /// Any run of characters.
    Star,
    /// Any run of characters but the slash.
    NameStar,
    /// Nothing, or anything that ends with a slash.
    Folders,
    /// One of these sequences.
    Alternatives(Vec<Vec<Token>>),
}

/// A part that matches a fixed number of symbols.
enum Atom {
    Text(Vec<u8>),
    /// A character in any of its cases.
    Letter(Letter),
    /// One character of the class.
    OneOf(ClassUnicode),
    /// One symbol that is not in the class. With an empty class, this is `?`.
    NoneOf(ClassUnicode),
}

/// A pattern as it was written, with what matches it.
struct Glob {
    text: Box<str>,
    syntax: Syntax,
    engine: Engine,
}

enum Engine {
    Direct(DirectGlob),
    Path(PathGlob),
}

impl Glob {
    fn pattern(text: &str, syntax: Syntax, folding: Folding) -> Result<Pattern, PatternError> {
        let tokens = parse::tokens(text, syntax, folding)?;
        let engine = match syntax {
            Syntax::Glob | Syntax::Like => Engine::Direct(DirectGlob::new(tokens)),
            Syntax::PathGlob => Engine::Path(PathGlob::new(tokens)),
        };
        let text = text.into();
        Ok(Pattern::new(
            Self {
                text,
                syntax,
                engine,
            },
            folding,
        ))
    }
}

impl Matcher for Glob {
    fn matches(&self, key: &[u8]) -> bool {
        match &self.engine {
            Engine::Direct(glob) => glob.matches(key),
            Engine::Path(glob) => glob.matches(key),
        }
    }

    fn need(&self) -> Need {
        match &self.engine {
            Engine::Direct(glob) => glob.need(),
            Engine::Path(glob) => glob.need(),
        }
    }

    fn folded(&self, folding: Folding) -> Option<Pattern> {
        let pattern = Self::pattern(&self.text, self.syntax, folding);
        Some(pattern.expect("folding makes no pattern malformed"))
    }
}

impl fmt::Debug for Glob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({:?})", self.syntax, self.text)
    }
}
