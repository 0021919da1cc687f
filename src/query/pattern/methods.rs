//! The methods of [`Query`] that the feature `patterns` adds.

use std::sync::Arc;

use super::{Pattern, PatternError, Syntax};
use crate::key::Key;
use crate::query::{Blindness, Inside, Kind, Query};

/// Differences to ignore. On a combination, these reach every query that it has been combined from,
/// excluded ones too, and none that is added later.
impl<K: Key + ?Sized> Query<K> {
    /// Ignores case, as `(?i)` does in the `regex` crate: by Unicode's simple case folding, one
    /// character for one. It does not equate `ß` with `ss`, and does not normalise, so `é` differs
    /// from `e` with a combining accent.
    ///
    /// It uses the ordinary index, and a prefix query still ascends. In a fuzzy query a change of
    /// case is no edit. A range is unchanged, since its bounds are places in byte order. An exact,
    /// prefix, suffix or substring query that is not UTF-8 ignores the case of ASCII only.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["README.md", "Readme.txt", "Maße"].into_iter().collect();
    /// assert_eq!(set.count(&Query::prefix("readme").ignore_case()), 2);
    /// assert_eq!(set.count(&Query::exact("MASSE").ignore_case()), 0);
    /// ```
    pub fn ignore_case(self) -> Self {
        self.ignore(Blindness {
            case: true,
            accents: false,
        })
    }

    /// Ignores the accents of Latin, Greek and Cyrillic letters, composed or not, in the query and
    /// in the keys, and takes ø, ł, đ and ı for o, l, d and i. Indic vowel signs, kana and Hangul
    /// stay as they are.
    ///
    /// A letter with its accents is then one character, for a wildcard and for an edit. A prefix
    /// query still ascends. A range is unchanged, and so is an exact, prefix, suffix or substring
    /// query that is not UTF-8.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["Crème", "cre\u{300}me", "creme", "crime"].into_iter().collect();
    /// assert_eq!(set.count(&Query::exact("crème").ignore_accents()), 2);
    /// assert_eq!(set.count(&Query::exact("creme").ignore_accents().ignore_case()), 3);
    /// ```
    pub fn ignore_accents(self) -> Self {
        self.ignore(Blindness {
            case: false,
            accents: true,
        })
    }

    fn ignore(mut self, more: Blindness) -> Self {
        let grown = |old: Blindness| Some(old.with(more)).filter(|&new| new != old);
        let shared = |pattern| Kind::Pattern(Arc::new(pattern));
        self.request.kind.change(&|kind| match kind {
            Kind::Literal(needle) => Pattern::literal(needle, more).map(shared),
            Kind::Pattern(pattern) => pattern.blind(grown(pattern.blindness)?).map(shared),
            Kind::Fuzzy(fuzzy) => {
                let fuzzy = fuzzy.with(fuzzy.distance, grown(fuzzy.blindness)?);
                Some(Kind::Fuzzy(Arc::new(fuzzy)))
            }
            Kind::Inside(inside) => {
                let inside = Inside::new(&inside.text, grown(inside.blindness)?);
                Some(Kind::Inside(Arc::new(inside)))
            }
            Kind::Range(_) | Kind::Combination(_) => None,
        });
        self
    }
}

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
        Pattern::wildcard(pattern, Syntax::Glob).map(Self::pattern)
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
        Pattern::path_glob(pattern).map(Self::pattern)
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
        Pattern::wildcard(pattern, Syntax::Like).map(Self::pattern)
    }

    /// The keys in which `pattern` matches anywhere, with the syntax and meaning of the
    /// [`regex`](https://docs.rs/regex) crate.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let set: Set = ["colour", "discolored", "collar"].into_iter().collect();
    /// assert_eq!(set.count(&Query::regex("colou?r")?), 2);
    /// assert_eq!(set.count(&Query::regex("^col.*r$")?), 2);
    /// # Ok::<(), instruct_index::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the pattern is malformed or passes a [limit](PatternError).
    pub fn regex(pattern: &str) -> Result<Self, PatternError> {
        Pattern::regex(pattern).map(Self::pattern)
    }

    fn pattern(pattern: Pattern) -> Self {
        Self::of(Kind::Pattern(Arc::new(pattern)))
    }
}
