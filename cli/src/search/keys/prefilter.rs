//! Tells in one pass over a key which of many patterns it may match.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::case::{folded, folded_in_place};
use crate::data::Collection;
use crate::search::automaton::Automaton;
use crate::search::pattern::Syntax;

/// How many keys are looked at to estimate the candidates of all.
const SAMPLE_KEYS: usize = 256;

/// The pattern that requires a literal, and where in a key that literal must be.
pub struct Requirement {
    pattern: usize,
    before: usize,
    after: usize,
}

/// A key is a *candidate* for a pattern if it has one of that pattern's required literals.
pub struct Prefilter {
    pub patterns: Vec<Vec<u8>>,
    /// The numbers of the patterns that require no literal, so that any key may match them.
    pub unfiltered: Vec<usize>,
    automaton: Automaton<Requirement>,
    folds_case: bool,
}

impl Prefilter {
    /// The prefilter of `patterns`, or `None` if they are too many for an automaton.
    pub fn new(syntax: Syntax<'_>, patterns: Vec<Vec<u8>>) -> Option<Self> {
        let folds_case = syntax.folds_case();
        let (mut literals, mut unfiltered) = (Vec::new(), Vec::new());
        for (pattern, typed) in patterns.iter().enumerate() {
            let Some(required) = syntax.required_literals(typed) else {
                unfiltered.push(pattern);
                continue;
            };
            literals.extend(required.into_iter().map(|literal| {
                let (before, after) = (literal.before, literal.after);
                let text = if folds_case {
                    folded(&literal.text).into()
                } else {
                    literal.text
                };
                (
                    text,
                    Requirement {
                        pattern,
                        before,
                        after,
                    },
                )
            }));
        }
        Some(Self {
            automaton: Automaton::new(literals)?,
            patterns,
            unfiltered,
            folds_case,
        })
    }

    /// Visits the number of each pattern that `key` is a candidate for, perhaps several times.
    pub fn try_for_each(
        &self,
        key: &[u8],
        mut visit: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let key = if self.folds_case {
            folded(key)
        } else {
            key.into()
        };
        self.automaton.try_for_each(&key, |span, required| {
            if span.start <= required.before && key.len() - span.end <= required.after {
                visit(required.pattern)?;
            }
            ControlFlow::Continue(())
        })
    }

    /// Ascending offsets in many `lines`, of which every line that is a candidate has one.
    pub fn offsets(&self, lines: &[u8]) -> Vec<usize> {
        let mut offsets = if self.folds_case {
            let (folded, mut unfolded) = folded_in_place(lines);
            unfolded.extend(self.automaton.last_bytes(&folded));
            unfolded
        } else {
            self.automaton.last_bytes(lines)
        };
        offsets.sort();
        offsets
    }

    /// About how many scans of `collection` it takes to test the candidates of all patterns.
    pub fn estimated_scans(&self, collection: &Collection) -> usize {
        let Collection { keys, metadata, .. } = collection;
        let sample = (0..keys.len()).step_by(keys.len() / SAMPLE_KEYS + 1);
        let (sample_len, mut candidates) = (sample.len().max(1), 0);
        for ordinal in sample {
            let _ = self.try_for_each(&metadata.kind.searched(keys.get(ordinal)), |_| {
                candidates += 1;
                ControlFlow::Continue(())
            });
        }
        self.unfiltered.len() + candidates / sample_len
    }

    /// For each pattern that requires a literal, the ascending ordinals of its candidates.
    pub fn candidates(&self, collection: &Collection) -> HashMap<Vec<u8>, Vec<usize>> {
        let mut lists = vec![Some(Vec::new()); self.patterns.len()];
        for &pattern in &self.unfiltered {
            lists[pattern] = None;
        }
        for (ordinal, key) in collection.keys.iter().enumerate() {
            let _ = self.try_for_each(&collection.metadata.kind.searched(key), |pattern| {
                if let Some(list) = &mut lists[pattern]
                    && list.last() != Some(&ordinal)
                {
                    list.push(ordinal);
                }
                ControlFlow::Continue(())
            });
        }
        let lists = self.patterns.iter().zip(lists);
        lists
            .filter_map(|(typed, list)| Some((typed.clone(), list?)))
            .collect()
    }
}
