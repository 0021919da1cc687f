//! The literals that every match of a pattern holds.
//!
//! A pattern is read left to right into an [`Extractor`], which gives a [`Need`]: a formula over
//! literals that is true of every matching key. Forgetting something only weakens the formula, so
//! every bound here costs speed and never a match.

use std::cmp::Reverse;
use std::mem;

use crate::query::Anchor;
use crate::query::symbol::{Letter, Symbol};

/// The most letters of a run that are worth searching for.
pub(crate) const MAX_RUN: usize = 256;
/// The largest class that is spelled out as a letter.
const MAX_CLASS: usize = 16;
/// A letter with more symbols than the cases of a character is *wide*.
const MAX_NARROW: usize = 4;
/// The most alternative runs that are extended side by side.
const MAX_OPEN: usize = 32;
/// The most letters copied so that each branch of one alternation has what precedes it.
const MAX_COPIED: usize = 4096;

/// Letters in a row, at some place in a key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Run {
    pub(crate) anchor: Anchor,
    pub(crate) letters: Vec<Letter>,
}

/// What a matching key must hold.
#[derive(Debug, PartialEq)]
pub(crate) enum Need {
    Run {
        run: Run,
        /// Whether a key that holds the run matches, so that nothing is left to verify.
        decides: bool,
    },
    /// Each of these, the most promising first. With none, any key may match.
    All(Vec<Need>),
    /// One of these. With none, no key matches.
    Any(Vec<Need>),
}

impl Run {
    fn empty() -> Self {
        Self {
            anchor: Anchor::Anywhere,
            letters: Vec::new(),
        }
    }

    fn at_start(&self) -> bool {
        matches!(self.anchor, Anchor::Start | Anchor::Whole)
    }

    fn at_end(&self) -> bool {
        matches!(self.anchor, Anchor::End | Anchor::Whole)
    }

    /// Whether every key holds the run.
    fn is_trivial(&self) -> bool {
        self.letters.is_empty() && self.anchor != Anchor::Whole
    }

    /// The run, and each stretch between its wide letters: spelling those out may cost more than
    /// they save.
    fn into_need(self, decides: bool) -> Need {
        let mut options = Vec::new();
        if self.letters.iter().any(is_wide) {
            let last = self.letters.iter().filter(|l| is_wide(l)).count();
            for (index, stretch) in self.letters.split(is_wide).enumerate() {
                if !stretch.is_empty() {
                    let run = Run {
                        anchor: anchor(
                            index == 0 && self.at_start(),
                            index == last && self.at_end(),
                        ),
                        letters: stretch.to_vec(),
                    };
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

fn anchor(at_start: bool, at_end: bool) -> Anchor {
    match (at_start, at_end) {
        (true, true) => Anchor::Whole,
        (true, false) => Anchor::Start,
        (false, true) => Anchor::End,
        (false, false) => Anchor::Anywhere,
    }
}

impl Need {
    fn all(mut needs: Vec<Self>) -> Self {
        if needs.len() == 1 {
            return needs.remove(0);
        }
        needs.sort_by_cached_key(|need| Reverse(need.promise()));
        needs.dedup();
        Self::All(needs)
    }

    /// A guess at how few keys meet the need, made without an index: the higher, the fewer.
    fn promise(&self) -> usize {
        match self {
            Self::Run { run, .. } => {
                let narrow = run.letters.iter().take_while(|l| !is_wide(l)).count();
                narrow + usize::from(run.at_start()) + usize::from(run.at_end())
            }
            Self::All(needs) => needs.first().map_or(0, Self::promise),
            Self::Any(needs) => needs.iter().map(Self::promise).min().unwrap_or(usize::MAX),
        }
    }
}

/// Builds a [`Need`] from the parts of a pattern, in their order.
pub(super) struct Extractor {
    /// What has been read so far ends with one of these.
    open: Vec<Run>,
    /// What it needs besides.
    closed: Vec<Need>,
    /// Whether `open` says all that was read.
    exact: bool,
}

impl Extractor {
    pub(super) fn new() -> Self {
        Self {
            open: vec![Run::empty()],
            closed: Vec::new(),
            exact: true,
        }
    }

    /// The start of the key.
    pub(super) fn start(&mut self) {
        self.open.retain(|run| run.letters.is_empty());
        for run in &mut self.open {
            run.anchor = anchor(true, run.at_end());
        }
    }

    /// The end of the key.
    pub(super) fn end(&mut self) {
        for run in &mut self.open {
            run.anchor = anchor(run.at_start(), true);
        }
    }

    /// One symbol of `letter`.
    pub(super) fn letter(&mut self, letter: &Letter) {
        if self.open.len() > MAX_OPEN || self.open.iter().any(|r| r.letters.len() >= MAX_RUN) {
            self.gap();
        }
        self.open.retain(|run| !run.at_end());
        for run in &mut self.open {
            run.letters.push(letter.clone());
        }
    }

    /// Exactly `text`.
    pub(super) fn text(&mut self, text: &[u8]) {
        for symbol in Symbol::all(text) {
            self.letter(&symbol.into());
        }
    }

    /// One of `members`, which ascend.
    pub(super) fn class(&mut self, members: impl Iterator<Item = char>) {
        let letter: Letter = members.take(MAX_CLASS + 1).collect();
        if letter.symbols().len() <= MAX_CLASS {
            self.letter(&letter);
        } else {
            self.gap();
        }
    }

    /// A condition that takes up no text and that no literal expresses, such as `\b`.
    pub(super) fn condition(&mut self) {
        self.exact = false;
    }

    /// Text of which nothing is known.
    pub(super) fn gap(&mut self) {
        self.exact = false;
        self.close();
        self.open.push(Run::empty());
    }

    /// One of `branches`, each of which `read` feeds to the extractor that it is given.
    pub(super) fn either<B>(
        &mut self,
        branches: impl ExactSizeIterator<Item = B>,
        mut read: impl FnMut(&mut Self, B),
    ) {
        let multiplies = self.open.len() > 1 && self.open.len() * branches.len() > MAX_OPEN;
        if multiplies || self.load() * branches.len() > MAX_COPIED {
            self.gap();
        }
        let before = mem::take(&mut self.open);
        let mut forks = Vec::with_capacity(branches.len());
        for branch in branches {
            let mut fork = Self {
                open: before.clone(),
                closed: Vec::new(),
                exact: true,
            };
            read(&mut fork, branch);
            self.exact &= fork.exact;
            forks.push(fork);
        }
        if forks.iter().all(|fork| fork.closed.is_empty()) {
            self.open.extend(forks.into_iter().flat_map(|f| f.open));
        } else {
            let needs = forks.into_iter().map(|mut fork| {
                fork.condition();
                fork.finish()
            });
            self.closed.push(Need::Any(needs.collect()));
            self.open.push(Run::empty());
        }
    }

    /// How many runs the next letter extends.
    pub(super) fn width(&self) -> usize {
        self.open.len().min(MAX_OPEN)
    }

    /// How many letters the open runs hold, which is what a branch copies.
    pub(super) fn load(&self) -> usize {
        self.open.iter().map(|run| run.letters.len()).sum()
    }

    pub(super) fn finish(mut self) -> Need {
        self.close();
        Need::all(self.closed)
    }

    /// Makes a need of the open runs.
    fn close(&mut self) {
        if !self.open.iter().any(Run::is_trivial) {
            let needs = self.open.drain(..).map(|run| run.into_need(self.exact));
            self.closed.push(Need::Any(needs.collect()));
        }
        self.open.clear();
    }
}
