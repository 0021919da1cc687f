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

use self::pass::{FuzzyVerdict, Guard, Pass};
pub(in crate::search) use self::pieces::AroundPieces;
use super::jump::Jump;
use super::{Access, Finder};
use crate::part::{Cursor, Demand, Direction, Hit, KeyRange, Part, Visit};
use crate::query::Needle;
use crate::query::fuzzy::{Extent, Fuzzy};
use crate::triplet::{Anchor, Side};
use crate::view::View;

/// Each further edit makes a walk about this many times as long.
const GROWTH_PER_EDIT: usize = 20;
/// With more edits than these, one walk or two skip so few keys that a scan is quicker. That does not hold
/// for a word with more than this many letters for each edit.
const PRUNING_EDITS: [usize; 2] = [3, 4];
const LETTERS_PER_WIDE_EDIT: usize = 4;

/// Takes each match with its edits.
pub(in crate::search) type VisitNear<'v> = dyn FnMut(&Hit<'_>, usize) -> ControlFlow<()> + 'v;

/// [`Finder::visit`] for a finder that has [`Finder::visit_near`].
fn without_edits(finder: &impl Finder, view: View<'_>, visit: &mut Visit<'_>) -> ControlFlow<()> {
    (finder.visit_near(view, &mut |hit, _| visit(hit))).unwrap_or(Continue(()))
}

/// Walks that skip the keys which are too far from a word.
pub(in crate::search) struct Walks<'q> {
    fuzzy: &'q Fuzzy,
    sides: &'static [Side],
}

impl<'q> Walks<'q> {
    /// `None` if no structure of `view` is worth walking for `fuzzy`.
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
        let is_wide = fuzzy.edits > PRUNING_EDITS[sides.len() - 1]
            && fuzzy.word.len() <= LETTERS_PER_WIDE_EDIT * fuzzy.edits;
        (!is_wide).then_some(Self { fuzzy, sides })
    }

    fn walk(&self, view: View<'_>, visit: &mut VisitNear<'_>) -> ControlFlow<()> {
        let pass = |side, guard| Pass::new(self.fuzzy, side, guard);
        if let [side] = *self.sides {
            return run(view, &mut pass(side, Guard::default()), visit);
        }
        let [front, back] = guards(self.fuzzy);
        let mut forwards = pass(Side::Start, front);
        run(view, &mut forwards, visit)?;
        let mut if_new = |hit: &Hit<'_>, edits| match forwards.read(hit.key) {
            FuzzyVerdict::Match { .. } => Continue(()),
            FuzzyVerdict::Miss | FuzzyVerdict::DeadEnd => visit(hit, edits),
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

    fn as_needles(&self, view: View<'_>) -> Option<Vec<Needle>> {
        (self.fuzzy.extent == Extent::Prefix).then(|| spellings(view, self.fuzzy))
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
    follow(view, pass, |hit, edits, _| {
        visit(hit, edits).map_continue(|()| Jump::Step)
    })
}

/// Prefixes and whole keys whose holders are just the matches of `fuzzy`, with repeats. A [`Pass`] from
/// the start must be able to read it.
pub(in crate::search) fn spellings(view: View<'_>, fuzzy: &Fuzzy) -> Vec<Needle> {
    let mut needles = Vec::new();
    _ = follow(view, &mut Pass::hasty(fuzzy), |hit, _, settled| {
        needles.push(match settled {
            Some(len) => Needle::new(Anchor::Start, &hit.key[..len]),
            None => Needle::new(Anchor::Whole, hit.key),
        });
        Continue(settled.map_or(Jump::Step, Jump::Skip))
    });
    needles
}

/// Walks each part. `take` is given each match with the fields of its [`FuzzyVerdict`], and says where to go on.
#[inline]
fn follow(
    view: View<'_>,
    pass: &mut Pass<'_>,
    mut take: impl FnMut(&Hit<'_>, usize, Option<usize>) -> ControlFlow<(), Jump>,
) -> ControlFlow<()> {
    let side = pass.side();
    for part in view.each_part() {
        let mut cursor = part.cursor(side, KeyRange::all(), Direction::Ascending);
        while cursor.advance() {
            let jump = match pass.read(cursor.key()) {
                FuzzyVerdict::Match { edits, settled } => take(&cursor.hit(), edits, settled)?,
                FuzzyVerdict::Miss => Jump::Step,
                FuzzyVerdict::DeadEnd => pass.jump(cursor.key()),
            };
            if !jump.make(&mut cursor, side) {
                break;
            }
        }
    }
    Continue(())
}
