//! Globs, LIKE patterns, regexes, and literals that ignore case or accents.
//!
//! Each is a matcher, which says whether one key matches, and a [`Need`], the literals that every
//! match holds. A search picks the needles that are cheapest in its index, gathers
//! the keys that hold them, and verifies those unless the needles alone decide.

mod case;
mod error;
mod extractor;
mod methods;
mod path;
mod regex;
mod scanner;
mod unaccent;
mod weight;
mod wildcard;

use std::fmt;
use std::ops::Range;

use self::case::BlindLiteral;
pub(crate) use self::case::cases;
pub use self::error::PatternError;
use self::path::PathGlob;
use self::regex::Regex;
use self::wildcard::{Syntax, Wildcard};
use crate::query::need::Need;
use crate::query::{Anchor, Blindness, Needle};

/// A parsed query, which threads share.
pub(crate) struct Pattern {
    matcher: Matcher,
    pub(crate) blindness: Blindness,
    need: Need,
}

/// A query as it was written, and what tests a stripped key against it.
enum Matcher {
    Literal(Needle, BlindLiteral),
    Wildcard(Box<str>, Syntax, Wildcard),
    Path(Box<str>, PathGlob),
    Regex(Box<str>, Regex),
}

impl Pattern {
    fn new(matcher: Matcher, blindness: Blindness) -> Self {
        let mut need = match &matcher {
            Matcher::Literal(_, literal) => literal.need(),
            Matcher::Wildcard(_, _, wildcard) => wildcard.need(),
            Matcher::Path(_, glob) => glob.need(),
            Matcher::Regex(_, regex) => regex.need(),
        };
        if blindness.accents {
            need = need.accented();
        }
        Self {
            matcher,
            blindness,
            need,
        }
    }

    fn parse(
        text: &str,
        read: impl FnOnce(Box<str>) -> Result<Matcher, PatternError>,
    ) -> Result<Self, PatternError> {
        error::check_len(text)?;
        Ok(Self::new(read(text.into())?, Blindness::default()))
    }

    fn wildcard(text: &str, syntax: Syntax) -> Result<Self, PatternError> {
        Self::parse(text, |own| {
            let wildcard = Wildcard::parse(text, syntax, Blindness::default())?;
            Ok(Matcher::Wildcard(own, syntax, wildcard))
        })
    }

    fn path_glob(text: &str) -> Result<Self, PatternError> {
        Self::parse(text, |own| {
            Ok(Matcher::Path(
                own,
                PathGlob::parse(text, Blindness::default())?,
            ))
        })
    }

    fn regex(text: &str) -> Result<Self, PatternError> {
        Self::parse(text, |own| Ok(Matcher::Regex(own, Regex::parse(text)?)))
    }

    /// `needle` under `blindness`. `None` if that changes nothing.
    fn literal(needle: &Needle, mut blindness: Blindness) -> Option<Self> {
        blindness.accents &= str::from_utf8(&needle.bytes).is_ok();
        BlindLiteral::is_needed(needle, blindness).then(|| {
            let literal = BlindLiteral::new(needle, blindness);
            Self::new(Matcher::Literal(needle.clone(), literal), blindness)
        })
    }

    /// This pattern under `blindness`. `None` if that changes nothing.
    fn blind(&self, blindness: Blindness) -> Option<Self> {
        let matcher = match &self.matcher {
            Matcher::Literal(needle, _) => return Self::literal(needle, blindness),
            Matcher::Wildcard(text, syntax, _) => Wildcard::parse(text, *syntax, blindness)
                .map(|wildcard| Matcher::Wildcard(text.clone(), *syntax, wildcard)),
            Matcher::Path(text, _) => {
                PathGlob::parse(text, blindness).map(|glob| Matcher::Path(text.clone(), glob))
            }
            Matcher::Regex(text, _) => {
                Regex::blind(text, blindness).map(|regex| Matcher::Regex(text.clone(), regex))
            }
        };
        let matcher = matcher.expect("what is ignored makes no pattern malformed");
        Some(Self::new(matcher, blindness))
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        let key = &*self.blindness.strip(key);
        match &self.matcher {
            Matcher::Literal(_, literal) => literal.matches(key),
            Matcher::Wildcard(_, _, wildcard) => wildcard.matches(key),
            Matcher::Path(_, glob) => glob.matches(key),
            Matcher::Regex(_, regex) => regex.matches(key),
        }
    }

    /// The places in `key`, which matches.
    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        self.blindness.spans(key, |key| match &self.matcher {
            Matcher::Literal(_, literal) => literal.spans(key),
            Matcher::Regex(_, regex) => regex.spans(key),
            Matcher::Wildcard(..) | Matcher::Path(..) => std::iter::once(0..key.len()).collect(),
        })
    }

    /// Whether it is a prefix query, whose results ascend unless another order is asked for.
    pub(crate) fn ascends(&self) -> bool {
        matches!(&self.matcher, Matcher::Literal(needle, _) if needle.anchor == Anchor::Start)
    }

    /// What every matching key holds.
    pub(crate) fn need(&self) -> &Need {
        &self.need
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.matcher {
            Matcher::Literal(needle, _) => write!(f, "{needle:?}"),
            Matcher::Wildcard(text, syntax, _) => write!(f, "{syntax:?}({text:?})"),
            Matcher::Path(text, _) => write!(f, "PathGlob({text:?})"),
            Matcher::Regex(text, _) => write!(f, "Regex({text:?})"),
        }?;
        write!(f, "{}", self.blindness)
    }
}
