//! Finds the literals that every match of a pattern holds.
//!
//! A pattern is read left to right into an [`Extractor`], which gives a [`Need`]: a formula over
//! literals that is true of every matching key. Forgetting something only weakens the formula, so
//! every bound here costs speed and never a match.
//!
//! For `colou?r.*s$`, the letters `colo` start one *open* run. The optional `u` makes two of it, and
//! `r` extends both. At `.*` they are *closed*, as the need for `colour` or `color`, and `s` at the end
//! becomes a second need.

use std::cmp::Reverse;
use std::mem;

use crate::query::Anchor;
use crate::query::need::{LetterSequence, MAX_RUN, Need};
use crate::query::symbol::{Letter, Symbol};

/// The largest class that is spelled out as a letter.
const MAX_CLASS: usize = 16;
/// A letter with more symbols than the cases of a character is *wide*.
const MAX_NARROW: usize = 4;
/// The most alternative runs that are extended side by side.
const MAX_OPEN: usize = 32;
/// The most letters copied so that each branch of one alternation has what precedes it.
const MAX_COPIED: usize = 4096;

impl LetterSequence {
    fn empty() -> Self {
        Self::new(Anchor::Anywhere, Vec::new())
    }

    fn at_start(&self) -> bool {
        self.anchor.at_start()
    }

    fn at_end(&self) -> bool {
        matches!(self.anchor, Anchor::End | Anchor::Whole)
    }

    /// Whether every key holds the run.
    fn is_trivial(&self) -> bool {
        self.letters.is_empty() && self.anchor != Anchor::Whole
    }

    /// The need for this run. It also lists each part between wide letters, which a search may find
    /// cheaper than spelling those out.
    fn into_need(self, decides: bool) -> Need {
        let mut options = Vec::new();
        if self.letters.iter().any(is_wide) {
            let last = self.letters.iter().filter(|l| is_wide(l)).count();
            for (index, part) in self.letters.split(is_wide).enumerate() {
                if !part.is_empty() {
                    let anchor = Anchor::of(
                        index == 0 && self.at_start(),
                        index == last && self.at_end(),
                    );
                    let run = LetterSequence::new(anchor, part.to_vec());
                    options.push(run.into_need(false));
                }
            }
        }
        options.push(Need::Run { run: self, decides });
        Need::all(options)
    }
}

fn is_wide(letter: &Letter) -> bool {
    letter.symbols().len() > MAX_NARROW
}

impl Need {
    /// The need for all of `needs`, with the most selective first.
    fn all(mut needs: Vec<Self>) -> Self {
        if needs.len() == 1 {
            return needs.remove(0);
        }
        needs.sort_by_cached_key(|need| Reverse(need.selectivity()));
        needs.dedup();
        Self::All(needs)
    }

    /// A guess at how few keys meet the need, made without an index: the higher, the fewer.
    fn selectivity(&self) -> usize {
        match self {
            Self::Run { run, .. } => {
                let narrow = run.letters.iter().take_while(|l| !is_wide(l)).count();
                narrow + usize::from(run.at_start()) + usize::from(run.at_end())
            }
            Self::All(needs) => needs.first().map_or(0, Self::selectivity),
            Self::Any(needs) => needs
                .iter()
                .map(Self::selectivity)
                .min()
                .unwrap_or(usize::MAX),
        }
    }
}

/// Builds a [`Need`] from the parts of a pattern, in their order.
pub(super) struct Extractor {
    /// The runs that the next letter extends. A match of what has been read ends with one of them.
    open: Vec<LetterSequence>,
    /// What such a match holds besides.
    closed: Vec<Need>,
    /// Whether nothing has been forgotten, so that a key that holds an open run matches.
    is_exact: bool,
}

impl Extractor {
    pub(super) fn new() -> Self {
        Self {
            open: vec![LetterSequence::empty()],
            closed: Vec::new(),
            is_exact: true,
        }
    }

    /// Reads the start of the key.
    pub(super) fn start(&mut self) {
        self.open.retain(|run| run.letters.is_empty());
        for run in &mut self.open {
            run.anchor = Anchor::of(true, run.at_end());
        }
    }

    /// Reads the end of the key.
    pub(super) fn end(&mut self) {
        for run in &mut self.open {
            run.anchor = Anchor::of(run.at_start(), true);
        }
    }

    /// Reads one symbol of `letter`.
    pub(super) fn letter(&mut self, letter: &Letter) {
        if self.open.len() > MAX_OPEN || self.open.iter().any(|r| r.letters.len() >= MAX_RUN) {
            self.gap();
        }
        self.open.retain(|run| !run.at_end());
        for run in &mut self.open {
            run.letters.push(letter.clone());
        }
    }

    /// Reads exactly `text`.
    pub(super) fn text(&mut self, text: &[u8]) {
        for symbol in Symbol::all(text) {
            self.letter(&symbol.into());
        }
    }

    /// Reads one of `members`, which ascend.
    pub(super) fn class(&mut self, members: impl Iterator<Item = char>) {
        let letter: Letter = members.take(MAX_CLASS + 1).collect();
        if letter.symbols().len() <= MAX_CLASS {
            self.letter(&letter);
        } else {
            self.gap();
        }
    }

    /// Reads a condition that takes up no text and that no literal expresses, such as `\b`.
    pub(super) fn condition(&mut self) {
        self.is_exact = false;
    }

    /// Reads text of which nothing is known.
    pub(super) fn gap(&mut self) {
        self.is_exact = false;
        self.close();
        self.open.push(LetterSequence::empty());
    }

    /// Reads one of `branches`. `read` feeds each to the extractor that it is given.
    pub(super) fn either<B>(
        &mut self,
        branches: impl ExactSizeIterator<Item = B>,
        mut read: impl FnMut(&mut Self, B),
    ) {
        let multiplies = self.open.len() > 1 && self.open.len() * branches.len() > MAX_OPEN;
        if multiplies || self.open_letters() * branches.len() > MAX_COPIED {
            self.gap();
        }
        let before = mem::take(&mut self.open);
        let mut outcomes = Vec::with_capacity(branches.len());
        for branch in branches {
            let mut outcome = Self {
                open: before.clone(),
                closed: Vec::new(),
                is_exact: true,
            };
            read(&mut outcome, branch);
            self.is_exact &= outcome.is_exact;
            outcomes.push(outcome);
        }
        if outcomes.iter().all(|outcome| outcome.closed.is_empty()) {
            self.open
                .extend(outcomes.into_iter().flat_map(|outcome| outcome.open));
        } else {
            let needs = outcomes.into_iter().map(|mut outcome| {
                outcome.condition();
                outcome.finish()
            });
            self.closed.push(Need::Any(needs.collect()));
            self.open.push(LetterSequence::empty());
        }
    }

    /// How many runs the next letter extends.
    pub(super) fn open_runs(&self) -> usize {
        self.open.len().min(MAX_OPEN)
    }

    /// How many letters the open runs hold, which is what a branch copies.
    pub(super) fn open_letters(&self) -> usize {
        self.open.iter().map(|run| run.letters.len()).sum()
    }

    pub(super) fn finish(mut self) -> Need {
        self.close();
        Need::all(self.closed)
    }

    /// Makes a need of the open runs.
    fn close(&mut self) {
        if !self.open.iter().any(LetterSequence::is_trivial) {
            let needs = self.open.drain(..).map(|run| run.into_need(self.is_exact));
            self.closed.push(Need::Any(needs.collect()));
        }
        self.open.clear();
    }
}
