//! Globs, LIKE patterns, regexes, subsequences, whole words, and literals that ignore case or accents.
//!
//! Each is a [`Matcher`], which says whether one key matches, and which literals every match holds.
//! A search picks those of the literals that are rarest in its index, gathers the keys that hold them,
//! and verifies those keys unless the literals alone decide.
//!
//! To add a kind of pattern, write a module with its `Matcher` and its constructor on [`Query`].

mod case;
mod error;
mod extractor;
mod folded_literal;
mod glob;
mod regex;
mod subsequence;
mod whole_words;

use std::fmt;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use once_cell::race::OnceBox;

pub(crate) use self::case::cases;
pub use self::error::PatternError;
use self::folded_literal::FoldedLiteral;
pub(super) use self::subsequence::Scorer;
use self::subsequence::Subsequence;
use crate::key::Key;
use crate::query::need::Need;
use crate::query::{Folding, Kind, Needle, Query};

/// One kind of pattern. Where accents are ignored, it sees only keys that are stripped of them.
///
/// `Debug` shows the query as it was written.
trait Matcher: fmt::Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    fn matches(&self, key: &[u8]) -> bool;

    /// What every key that matches holds.
    fn need(&self) -> Need;

    /// The same query under `folding`, or `None` if that changes nothing.
    fn folded(&self, folding: Folding) -> Option<Pattern>;

    /// The parts of `key` to highlight, given that it matches.
    fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        std::iter::once(0..key.len()).collect()
    }

    /// Whether results come in ascending order unless another is asked for.
    fn ascends(&self) -> bool {
        false
    }

    /// A literal that matches wherever this does, under the same folding.
    fn literal(&self) -> Option<&Needle> {
        None
    }

    /// What scores its matches, if their relevance does not follow from their spans.
    fn scored(&self) -> Option<&Subsequence> {
        None
    }
}

/// A [`Matcher`] together with what all of them share: ignoring accents, and keeping the need.
pub(crate) struct Pattern {
    matcher: Box<dyn Matcher>,
    pub(crate) folding: Folding,
    /// The query that this one was made from by ignoring case or accents, if it was.
    pub(super) as_typed: Option<Kind>,
    /// A modifier makes a new pattern, and only the last is searched for.
    need: OnceBox<Need>,
}

impl Pattern {
    /// `matcher` must have been made for `folding`.
    fn new(matcher: impl Matcher + 'static, folding: Folding) -> Self {
        Self {
            matcher: Box::new(matcher),
            folding,
            as_typed: None,
            need: OnceBox::new(),
        }
    }

    /// A literal or a pattern that ignores `more` as well, or `None` if that changes nothing.
    pub(super) fn fold(kind: &Kind, more: Folding) -> Option<Kind> {
        let (mut folded, as_typed) = match kind {
            Kind::Literal(needle) if more != Folding::default() => {
                (FoldedLiteral::pattern(needle, more)?, kind)
            }
            Kind::Pattern(pattern) => (
                pattern.matcher.folded(pattern.folding.widened(more)?)?,
                pattern.as_typed.as_ref().unwrap_or(kind),
            ),
            _ => return None,
        };
        folded.as_typed = Some(as_typed.clone());
        Some(folded.into_kind())
    }

    fn into_kind(self) -> Kind {
        Kind::Pattern(Arc::new(self))
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        self.matcher.matches(&self.folding.strip(key))
    }

    /// The parts of `key` to highlight, given that it matches.
    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        self.folding.spans(key, |key| self.matcher.spans(key))
    }

    /// Whether results come in ascending order unless another is asked for.
    pub(crate) fn ascends(&self) -> bool {
        self.matcher.ascends()
    }

    /// What scores the stripped keys, if their relevance does not follow from their spans.
    pub(super) fn scorer(&self) -> Option<Scorer<'_>> {
        self.matcher.scored().map(Scorer::new)
    }

    pub(super) fn is_scored(&self) -> bool {
        self.matcher.scored().is_some()
    }

    /// What every key that matches holds.
    pub(crate) fn need(&self) -> &Need {
        self.need.get_or_init(|| match self.folding.accents {
            true => Box::new(self.matcher.need().accented()),
            false => Box::new(self.matcher.need()),
        })
    }

    /// A literal that matches wherever this does, under the same folding.
    pub(crate) fn literal(&self) -> Option<&Needle> {
        self.matcher.literal()
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}{}", self.matcher, self.folding)
    }
}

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
        self.ignore(Folding {
            case: true,
            accents: false,
        })
    }

    /// Ignores the accents of Latin, Greek and Cyrillic letters, composed or not, in the query and
    /// in the keys, and takes ø, ł, đ and ı for o, l, d and i. It also ignores the vowel marks of
    /// Arabic and the points of Hebrew. Indic vowel signs, kana and Hangul stay as they are.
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
        self.ignore(Folding {
            case: false,
            accents: true,
        })
    }

    fn ignore(mut self, more: Folding) -> Self {
        self.request.kind.replace_leaves(&|kind| match kind {
            Kind::Literal(_) | Kind::Pattern(_) => Pattern::fold(kind, more),
            Kind::Fuzzy(fuzzy) => {
                let fuzzy = fuzzy.with(fuzzy.distance, fuzzy.folding.widened(more)?);
                Some(Kind::Fuzzy(Arc::new(fuzzy)))
            }
            Kind::Inside(inside) => {
                Some(inside.with(inside.folding.widened(more)?, inside.whole_words))
            }
            Kind::Range(_) | Kind::Combination(_) => None,
        });
        self
    }
}
