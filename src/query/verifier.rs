//! Tests single keys against any query: whether they match, with how many edits, and where.

use std::ops::Range;

#[cfg(feature = "patterns")]
use crate::query::pattern::Pattern;
use crate::query::{Bounds, Fuzzy, Inside, Join, Kind, NeedleMatcher, for_each_occurrence};

/// A query, or one operand of it, prepared once for all the keys of a search. Threads may share it.
pub(crate) enum Verifier<'q> {
    Literal(NeedleMatcher<'q>),
    Range(&'q Bounds),
    Fuzzy(&'q Fuzzy),
    Inside(&'q Inside),
    #[cfg(feature = "patterns")]
    Pattern(&'q Pattern),
    And {
        operands: Box<[Self]>,
        excluded: Box<Self>,
    },
    Or(Box<[Self]>),
}

impl<'q> Verifier<'q> {
    pub(crate) fn new(kind: &'q Kind) -> Self {
        match kind {
            Kind::Literal(needle) => Self::Literal(NeedleMatcher::new(needle)),
            Kind::Range(bounds) => Self::Range(bounds),
            Kind::Fuzzy(fuzzy) => Self::Fuzzy(fuzzy),
            Kind::Inside(inside) => Self::Inside(inside),
            #[cfg(feature = "patterns")]
            Kind::Pattern(pattern) => Self::Pattern(pattern),
            Kind::Combination(chain) => match chain.join {
                Join::And => Self::And {
                    operands: Self::cheapest_first(&chain.operands),
                    excluded: Box::new(Self::any_of(&chain.excluded)),
                },
                Join::Or => Self::any_of(&chain.operands),
            },
        }
    }

    /// The verifier for the keys that match one of `kinds`.
    pub(crate) fn any_of(kinds: &'q [Kind]) -> Self {
        match kinds {
            [only] => Self::new(only),
            _ => Self::Or(Self::cheapest_first(kinds)),
        }
    }

    /// The verifiers of `kinds`. The cheapest come first, since they may settle a key alone.
    fn cheapest_first(kinds: &'q [Kind]) -> Box<[Self]> {
        let mut verifiers: Box<[_]> = kinds.iter().map(Self::new).collect();
        verifiers.sort_by_key(|verifier| match verifier {
            Self::Literal(NeedleMatcher::Anywhere(_)) => 1,
            Self::Literal(_) | Self::Range(_) => 0,
            _ => 2,
        });
        verifiers
    }

    /// Whether `key` matches. It can be quicker than [`Verifier::edits`].
    #[inline]
    pub(crate) fn is_match(&self, key: &[u8]) -> bool {
        crate::work::add(1);
        match self {
            Self::Literal(matcher) => matcher.is_match(key),
            Self::Range(bounds) => !bounds.is_before_start(key) && !bounds.is_past_end(key),
            Self::Fuzzy(fuzzy) => fuzzy.matches(key),
            Self::Inside(inside) => inside.matches(key),
            #[cfg(feature = "patterns")]
            Self::Pattern(pattern) => pattern.matches(key),
            Self::And { operands, excluded } => {
                operands.iter().all(|operand| operand.is_match(key)) && !excluded.is_match(key)
            }
            Self::Or(operands) => operands.iter().any(|operand| operand.is_match(key)),
        }
    }

    /// The edits of `key`, if it matches. What is not fuzzy takes none.
    pub(crate) fn edits(&self, key: &[u8]) -> Option<usize> {
        match self {
            Self::Fuzzy(fuzzy) => fuzzy.edits_of(key),
            Self::And { operands, excluded } => {
                let sum: Option<usize> = operands.iter().map(|operand| operand.edits(key)).sum();
                sum.filter(|_| !excluded.is_match(key))
            }
            Self::Or(operands) => {
                let mut fewest = None;
                for edits in operands.iter().filter_map(|operand| operand.edits(key)) {
                    fewest = Some(edits.min(fewest.unwrap_or(edits)));
                    if edits == 0 {
                        break;
                    }
                }
                fewest
            }
            _ => self.is_match(key).then_some(0),
        }
    }

    /// The parts of `key` that match, in ascending order. None is empty or comes twice.
    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        self.add_spans(key, &mut spans);
        spans.retain(|span| !span.is_empty());
        spans.sort_by_key(|span| (span.start, span.end));
        spans.dedup();
        spans
    }

    fn add_spans(&self, key: &[u8], spans: &mut Vec<Range<usize>>) {
        match self {
            Self::Literal(NeedleMatcher::Anywhere(finder)) => {
                let len = finder.needle().len();
                for_each_occurrence(finder, key, |at| spans.push(at..at + len));
            }
            Self::Range(_) => {}
            _ if !self.is_match(key) => {}
            Self::Literal(NeedleMatcher::Start(prefix)) => spans.push(0..prefix.len()),
            Self::Literal(NeedleMatcher::End(suffix)) => {
                spans.push(key.len() - suffix.len()..key.len())
            }
            Self::Literal(NeedleMatcher::Whole(_)) | Self::Inside(_) => spans.push(0..key.len()),
            Self::Fuzzy(fuzzy) => spans.extend(fuzzy.spans(key)),
            #[cfg(feature = "patterns")]
            Self::Pattern(pattern) => spans.extend(pattern.spans(key)),
            Self::And { operands, .. } | Self::Or(operands) => {
                for operand in operands {
                    operand.add_spans(key, spans);
                }
            }
        }
    }
}
