//! Globs, LIKE patterns, regexes and literals that ignore case.
//!
//! Each is a matcher, which says whether one key matches, and a [`Need`], the literals that every
//! match holds. A search picks the needles that are cheapest in its index, gathers
//! the keys that hold them, and verifies those unless the needles alone decide.

mod case;
mod error;
pub(crate) mod need;
mod regex;
mod weight;
mod wildcard;

use std::fmt;

use self::case::BlindLiteral;
pub(crate) use self::case::cases;
pub use self::error::PatternError;
use self::need::Need;
use self::regex::Regex;
pub(crate) use self::wildcard::Syntax;
use self::wildcard::Wildcard;
use crate::query::{Anchor, Needle};

/// A parsed query, which threads share.
pub(crate) struct Pattern {
    matcher: Matcher,
    ignores_case: bool,
}

enum Matcher {
    Literal(Needle, BlindLiteral),
    Wildcard(Source, Syntax, Wildcard),
    Regex(Source, Regex),
}

/// A pattern as it was written, and what its matches hold.
struct Source {
    text: Box<str>,
    need: Need,
}

impl Matcher {
    fn wildcard(text: &str, syntax: Syntax, wildcard: Wildcard) -> Self {
        let (text, need) = (text.into(), wildcard.need());
        Self::Wildcard(Source { text, need }, syntax, wildcard)
    }

    fn regex(text: &str, regex: Regex) -> Self {
        let (text, need) = (text.into(), regex.need());
        Self::Regex(Source { text, need }, regex)
    }
}

impl Pattern {
    pub(crate) fn wildcard(text: &str, syntax: Syntax) -> Result<Self, PatternError> {
        error::check_len(text)?;
        Ok(Self {
            matcher: Matcher::wildcard(text, syntax, Wildcard::parse(text, syntax)?),
            ignores_case: false,
        })
    }

    pub(crate) fn regex(text: &str) -> Result<Self, PatternError> {
        error::check_len(text)?;
        Ok(Self {
            matcher: Matcher::regex(text, Regex::parse(text)?),
            ignores_case: false,
        })
    }

    /// `needle` in any case. `None` if it has only one.
    pub(crate) fn blind_literal(needle: &Needle) -> Option<Self> {
        let literal = BlindLiteral::new(needle.anchor, &needle.bytes)?;
        Some(Self {
            matcher: Matcher::Literal(needle.clone(), literal),
            ignores_case: true,
        })
    }

    /// This pattern in any case. `None` if it already is.
    pub(crate) fn blind(&self) -> Option<Self> {
        let matcher = match &self.matcher {
            Matcher::Wildcard(source, syntax, wildcard) if !self.ignores_case => {
                Matcher::wildcard(&source.text, *syntax, wildcard.blind())
            }
            Matcher::Regex(source, _) if !self.ignores_case => {
                Matcher::regex(&source.text, Regex::blind(&source.text))
            }
            _ => return None,
        };
        Some(Self {
            matcher,
            ignores_case: true,
        })
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        match &self.matcher {
            Matcher::Literal(_, literal) => literal.matches(key),
            Matcher::Wildcard(_, _, wildcard) => wildcard.matches(key),
            Matcher::Regex(_, regex) => regex.matches(key),
        }
    }

    /// Whether the results must ascend, as those of a prefix query do.
    pub(crate) fn ascends(&self) -> bool {
        matches!(&self.matcher, Matcher::Literal(needle, _) if needle.anchor == Anchor::Start)
    }

    /// What every matching key holds.
    pub(crate) fn need(&self) -> &Need {
        match &self.matcher {
            Matcher::Literal(_, literal) => &literal.need,
            Matcher::Wildcard(source, ..) | Matcher::Regex(source, _) => &source.need,
        }
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.matcher {
            Matcher::Literal(needle, _) => write!(f, "{needle:?}"),
            Matcher::Wildcard(source, syntax, _) => write!(f, "{syntax:?}({:?})", source.text),
            Matcher::Regex(source, _) => write!(f, "Regex({:?})", source.text),
        }?;
        if self.ignores_case {
            f.write_str(" ignoring case")?;
        }
        Ok(())
    }
}
