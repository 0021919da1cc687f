//! How well a key matches, whatever its rank: its edits, and its relevance if that is asked for.

use std::ops::Range;

#[cfg(feature = "patterns")]
use crate::query::pattern::{Pattern, Scorer};
use crate::query::{Folders, Folding, Fuzzy, Inside, Join, Kind, NeedleMatcher, Sketch, Verifier};
use crate::query::{accents, for_each_occurrence, words};

/// How well a key matches. The less, the better, and the fields count in their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Grade {
    pub(crate) edits: usize,
    /// The sum over the terms of a query of where each matches: a [`Position`], or what the alignment
    /// of a subsequence costs.
    pub(crate) position: u32,
    /// How many terms match that well only because case or accents are ignored.
    pub(crate) folded: u32,
}

/// Where in a key a term matches, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Position {
    WholeKey,
    KeyStart,
    WordStart,
    Elsewhere,
}

impl Position {
    #[inline]
    fn of(key: &[u8], span: Range<usize>) -> Self {
        match span.start {
            _ if span.is_empty() => Self::Elsewhere,
            0 if span.end == key.len() => Self::WholeKey,
            0 => Self::KeyStart,
            at if words::starts_word(key, at) => Self::WordStart,
            _ => Self::Elsewhere,
        }
    }

    fn best(key: &[u8], spans: Vec<Range<usize>>) -> Self {
        let positions = spans.into_iter().map(|span| Self::of(key, span));
        positions.min().unwrap_or(Self::Elsewhere)
    }
}

impl Grade {
    /// No match is worse.
    pub(crate) const WORST: Self = Self {
        edits: usize::MAX,
        position: u32::MAX,
        folded: u32::MAX,
    };

    #[inline]
    pub(crate) fn of_edits(edits: usize) -> Self {
        Self {
            edits,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn at(edits: usize, position: Position) -> Self {
        Self {
            edits,
            position: position as u32,
            folded: 0,
        }
    }

    /// The worst position that a match without edits may have and still be no worse than this
    /// grade. If this grade has edits, any position will do.
    #[cfg(feature = "patterns")]
    fn most_position(self) -> u32 {
        if self.edits == 0 {
            self.position
        } else {
            u32::MAX
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            edits: self.edits.saturating_add(other.edits),
            position: self.position.saturating_add(other.position),
            folded: self.folded.saturating_add(other.folded),
        }
    }
}

/// Grades the keys of one search.
pub(crate) enum Grader<'q> {
    /// Relevance was not asked for, so only edits count.
    Edits(Verifier<'q>),
    TermGrader(TermGrader<'q>),
    /// A term that ignores case or accents, and the same term as it was typed.
    Folded {
        term: TermGrader<'q>,
        as_typed: Box<TermGrader<'q>>,
        /// Whether accents are ignored although one was typed.
        has_accents: bool,
    },
    And {
        operands: Box<[Self]>,
        excluded: Verifier<'q>,
    },
    Or(Box<[Self]>),
}

/// A query that is no combination.
pub(crate) enum TermGrader<'q> {
    /// Its spans tell where it matches.
    Spans(Verifier<'q>),
    Fuzzy(std::sync::Arc<Fuzzy>),
    /// The keys that occur in a text with nothing ignored.
    TypedInside(&'q Inside),
    #[cfg(feature = "patterns")]
    Scored(Folding, Box<Scorer<'q>>),
}

impl<'q> Grader<'q> {
    pub(crate) fn new(kind: &'q Kind, by_relevance: bool) -> Self {
        let folded = |as_typed, folding: Folding, text: &[u8]| Self::Folded {
            term: TermGrader::new(kind),
            as_typed: Box::new(as_typed),
            has_accents: folding.accents && has_accents(text),
        };
        match kind {
            _ if !by_relevance => Self::Edits(Verifier::new(kind)),
            Kind::Combination(chain) => {
                let operands = chain
                    .operands
                    .iter()
                    .map(|kind| Self::new(kind, true))
                    .collect();
                match chain.join {
                    Join::And => Self::And {
                        operands,
                        excluded: Verifier::any_of(&chain.excluded),
                    },
                    Join::Or => Self::Or(operands),
                }
            }
            Kind::Fuzzy(fuzzy) if fuzzy.folding != Folding::default() => {
                let as_typed = fuzzy.with(fuzzy.distance, Folding::default());
                folded(
                    TermGrader::Fuzzy(as_typed.into()),
                    fuzzy.folding,
                    &fuzzy.text,
                )
            }
            Kind::Inside(inside) if inside.folded.is_some() => {
                folded(TermGrader::TypedInside(inside), inside.folding, &[])
            }
            #[cfg(feature = "patterns")]
            Kind::Pattern(pattern) => match &**pattern {
                Pattern {
                    as_typed: Some(typed),
                    folding,
                    ..
                } => {
                    let text = match typed {
                        Kind::Literal(needle) => &needle.bytes[..],
                        _ => &[],
                    };
                    folded(TermGrader::new(typed), *folding, text)
                }
                _ => Self::TermGrader(TermGrader::new(kind)),
            },
            _ => Self::TermGrader(TermGrader::new(kind)),
        }
    }

    /// The grade of `key`, if it matches. It may also be `None` if the grade is worse than `limit`.
    #[inline]
    pub(crate) fn grade(&mut self, key: &[u8], limit: Grade) -> Option<Grade> {
        match self {
            Self::Edits(Verifier::Fuzzy(fuzzy)) => {
                fuzzy.edits_within(key, limit.edits).map(Grade::of_edits)
            }
            Self::Edits(verifier) => verifier.edits(key).map(Grade::of_edits),
            Self::TermGrader(term) => term.grade(key, limit),
            Self::Folded {
                term,
                as_typed,
                has_accents: has_typed_accents,
            } => {
                let mut grade = term.grade(key, limit)?;
                if as_typed.grade(key, grade).is_none_or(|typed| typed > grade) {
                    grade.folded = 1;
                    // People leave accents out, but one that they type is meant. So `Büch` is sooner
                    // the start of `Bücher` than the whole of `Buch`.
                    if *has_typed_accents && !has_accents(key) {
                        grade.position = grade.position.max(Position::KeyStart as u32);
                    }
                }
                Some(grade)
            }
            Self::And { operands, excluded } => {
                let mut grades = operands.iter_mut().map(|operand| operand.grade(key, limit));
                let sum = grades.try_fold(Grade::default(), |sum, grade| Some(sum.plus(grade?)));
                sum.filter(|_| !excluded.is_match(key))
            }
            Self::Or(operands) => (operands.iter_mut())
                .filter_map(|operand| operand.grade(key, limit))
                .min(),
        }
    }

    /// What the name of a key with these `folders` must have, for a grade no worse than `limit`.
    #[inline]
    pub(crate) fn wanted(&mut self, folders: Folders<'_>, limit: Grade) -> Sketch {
        match self {
            Self::TermGrader(term) | Self::Folded { term, .. } => term.wanted(folders, limit),
            Self::And { operands, .. } => (operands.iter_mut())
                .fold(Sketch::NONE, |all, own| all | own.wanted(folders, limit)),
            Self::Edits(_) | Self::Or(_) => Sketch::NONE,
        }
    }
}

fn has_accents(text: &[u8]) -> bool {
    !text.is_ascii() && accents::strip(text) != text
}

impl<'q> TermGrader<'q> {
    fn new(kind: &'q Kind) -> Self {
        #[cfg(feature = "patterns")]
        if let Kind::Pattern(pattern) = kind
            && let Some(scorer) = pattern.scorer()
        {
            return Self::Scored(pattern.folding, Box::new(scorer));
        }
        match kind {
            Kind::Fuzzy(fuzzy) => Self::Fuzzy(fuzzy.clone()),
            _ => Self::Spans(Verifier::new(kind)),
        }
    }

    #[inline]
    fn wanted(&mut self, _folders: Folders<'_>, _limit: Grade) -> Sketch {
        #[cfg(feature = "patterns")]
        if let Self::Scored(folding, scorer) = self {
            let limit = _limit.most_position();
            return match _folders {
                Folders::Of(key) => scorer.wanted(Folders::Of(&folding.strip(key)), limit),
                sketched => scorer.wanted(sketched, limit),
            };
        }
        Sketch::NONE
    }

    #[inline]
    fn grade(&mut self, key: &[u8], limit: Grade) -> Option<Grade> {
        let position = match self {
            #[cfg(feature = "patterns")]
            Self::Scored(folding, scorer) => {
                let position = scorer.cost(&folding.strip(key), limit.most_position())?;
                return Some(Grade {
                    position,
                    ..Grade::default()
                });
            }
            Self::Fuzzy(fuzzy) => {
                let edits = fuzzy.edits_within(key, limit.edits)?;
                return Some(Grade::at(edits, Position::best(key, fuzzy.spans(key))));
            }
            Self::TypedInside(inside) => inside
                .matches_as_typed(key)
                .then(|| Position::of(key, 0..key.len()))?,
            Self::Spans(verifier) if !verifier.is_match(key) => return None,
            // These are the most common terms, and need no list of spans.
            Self::Spans(Verifier::Literal(NeedleMatcher::Start(prefix))) => {
                Position::of(key, 0..prefix.len())
            }
            Self::Spans(Verifier::Literal(NeedleMatcher::Anywhere(finder))) => {
                let (mut best, len) = (Position::Elsewhere, finder.needle().len());
                for_each_occurrence(finder, key, |at| {
                    best = best.min(Position::of(key, at..at + len))
                });
                best
            }
            Self::Spans(verifier) => Position::best(key, verifier.spans(key)),
        };
        Some(Grade::at(0, position))
    }
}
