//! Finds the keys near a word.
//!
//! A search walks the keys in order and jumps over those whose first characters are already too
//! far off. Edits near the start are what make that slow, since any character may stand there. So
//! it cuts the word in two, as Mihov and Schulz do: one half of a match has at most half of the
//! edits. A pass over the prefix structure finds the matches that are close in the first half, and
//! a pass over the suffix structure those that are close in the second. A prefix has no known
//! end, and a combining mark is an accent only after a letter, so such queries walk forwards once.

mod pass;
mod pieces;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow::{self, Continue};

use self::pass::{Guard, Jump, Outcome, Pass};
pub(in crate::search) use self::pieces::AroundPieces;
use super::{Access, Finder};
use crate::part::{Cursor, Demand, Direction, Hit, KeyRange, Part, Visit};
use crate::query::fuzzy::Fuzzy;
use crate::triplet::{Side, successor};
use crate::view::View;

/// Each further edit makes a walk about so many times as long.
const GROWTH_PER_EDIT: usize = 20;

/// How a key matches.
#[derive(Clone, Copy)]
pub(in crate::search) struct Nearness {
    pub(in crate::search) edits: usize,
    /// Every key that shares this many bytes with it matches with the same edits.
    pub(in crate::search) settled: Option<usize>,
}

/// Takes each match. If the search goes on, it says whether it has also taken the part's other
/// keys of a settled prefix.
pub(in crate::search) type VisitNear<'v> =
    dyn FnMut(&Hit<'_>, Nearness) -> ControlFlow<(), bool> + 'v;

/// [`Finder::visit`] for a finder that has [`Finder::visit_near`].
fn without_edits(finder: &impl Finder, view: View<'_>, visit: &mut Visit<'_>) -> ControlFlow<()> {
    let outcome = finder.visit_near(view, &mut |hit, _| visit(hit).map_continue(|()| false));
    outcome.unwrap_or(Continue(()))
}

/// Walks that skip the keys which are too far from a word.
pub(in crate::search) struct Walks<'q> {
    fuzzy: &'q Fuzzy,
    sides: &'static [Side],
}

impl<'q> Walks<'q> {
    /// `None` if no structure of `view` can be walked for `fuzzy`.
    pub(in crate::search) fn new(view: View<'_>, fuzzy: &'q Fuzzy) -> Option<Self> {
        let walks = |side| view.schema().is_sorted_by(side) && Pass::reads(fuzzy, side);
        let sides: &[Side] = match (walks(Side::Start), walks(Side::End)) {
            (true, true) if (1..fuzzy.word.len()).contains(&fuzzy.edits) => {
                &[Side::Start, Side::End]
            }
            (true, _) => &[Side::Start],
            (false, true) => &[Side::End],
            (false, false) => return None,
        };
        Some(Self { fuzzy, sides })
    }

    fn walk(&self, view: View<'_>, visit: &mut VisitNear<'_>) -> ControlFlow<()> {
        let pass = |side, guard| Pass::new(self.fuzzy, side, guard);
        if let [side] = *self.sides {
            return run(view, &mut pass(side, Guard::default()), visit);
        }
        let [front, back] = guards(self.fuzzy);
        let mut forwards = pass(Side::Start, front);
        run(view, &mut forwards, visit)?;
        let mut if_new = |hit: &Hit<'_>, nearness| match forwards.read(hit.key) {
            Outcome::Match { .. } => Continue(false),
            Outcome::Miss | Outcome::DeadEnd => visit(hit, nearness),
        };
        run(view, &mut pass(Side::End, back), &mut if_new)
    }
}

impl Finder for Walks<'_> {
    fn cost(&self, view: View<'_>) -> usize {
        (view.len).min(GROWTH_PER_EDIT.saturating_pow(self.fuzzy.edits as u32 + 1))
    }

    fn visit(&self, view: View<'_>, _: Demand, visit: &mut Visit<'_>) -> ControlFlow<()> {
        without_edits(self, view, visit)
    }

    fn visit_near(&self, view: View<'_>, visit: &mut VisitNear<'_>) -> Option<ControlFlow<()>> {
        Some(self.walk(view, visit))
    }

    fn for_each_access(&self, _: View<'_>, each: &mut dyn FnMut(Access<'_>)) {
        self.sides.iter().for_each(|&side| each(Access::Walk(side)));
    }
}

/// The guards of the pass from the start and the pass from the end, one of which admits each match.
/// `fuzzy` must allow an edit.
fn guards(fuzzy: &Fuzzy) -> [Guard; 2] {
    let front = Guard {
        letters: fuzzy.word.len() / 2,
        edits: fuzzy.edits / 2,
    };
    let back = Guard {
        letters: fuzzy.word.len() - front.letters,
        edits: fuzzy.edits - front.edits - 1,
    };
    [front, back]
}

fn run(view: View<'_>, pass: &mut Pass<'_>, visit: &mut VisitNear<'_>) -> ControlFlow<()> {
    let side = pass.side();
    for part in view.each_part() {
        let mut cursor = part.cursor(side, KeyRange::all(), Direction::Ascending);
        while cursor.advance() {
            let jump = match pass.read(cursor.key()) {
                Outcome::Match { edits, settled } => {
                    let has_all = visit(&cursor.hit(), Nearness { edits, settled })?;
                    settled.filter(|_| has_all).map_or(Jump::Step, Jump::Skip)
                }
                Outcome::Miss => Jump::Step,
                Outcome::DeadEnd => pass.jump(cursor.key()),
            };
            match jump {
                Jump::Step => {}
                Jump::Seek(target) => cursor.seek(&target),
                Jump::Skip(shared) if cursor.try_skip_sharing(shared) => {}
                Jump::Skip(shared) => {
                    match successor(side.spell(side.take(cursor.key(), shared))) {
                        Some(next) => cursor.seek(&next),
                        None => break,
                    }
                }
                Jump::Stop => break,
            }
        }
    }
    Continue(())
}
