//! Finds the keys near a word.
//!
//! A search walks the keys in order and jumps over those whose first characters are already too
//! far off. Edits near the start are what make that slow, since any character may stand there. So
//! it cuts the word in two, as Mihov and Schulz do: one half of a match has at most half of the
//! edits. A pass over the prefix structure finds the matches that are close in the first half, and
//! a pass over the suffix structure those that are close in the second. A prefix has no known
//! end, and a combining mark is an accent only after a letter, so such queries walk forwards once.

mod pass;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow::{self, Continue};

use foldhash::HashMap;

use self::pass::{Guard, Jump, Outcome, Pass};
use super::{Hit, KeyId, View};
use crate::query::Needle;
use crate::query::fuzzy::Fuzzy;
use crate::query::fuzzy::pieces::Piece;
use crate::triplet::{Anchor, Side};

/// How a key matches.
#[derive(Clone, Copy)]
pub(super) struct Nearness {
    pub(super) edits: usize,
    /// Every key that shares this many bytes with it matches with the same edits.
    pub(super) settled: Option<usize>,
}

/// Takes each match. If the search goes on, it says whether it has also taken the part's other
/// keys of a settled prefix.
type VisitNear<'v> = dyn FnMut(&Hit<'_>, Nearness) -> ControlFlow<(), bool> + 'v;

impl Fuzzy {
    /// The structures of `view` that [`Fuzzy::walk`] walks. With none, no walk serves the query.
    pub(super) fn sides(&self, view: View<'_>) -> &'static [Side] {
        let serves = |anchor, side| view.serves(anchor) && Pass::reads(self, side);
        match (
            serves(Anchor::Start, Side::Start),
            serves(Anchor::End, Side::End),
        ) {
            (true, true) if (1..self.word.len()).contains(&self.edits) => &[Side::Start, Side::End],
            (true, _) => &[Side::Start],
            (false, true) => &[Side::End],
            (false, false) => &[],
        }
    }

    /// Visits each match once, if `view` has [`Fuzzy::sides`].
    pub(super) fn walk(&self, view: View<'_>, visit: &mut VisitNear<'_>) -> ControlFlow<()> {
        let pass = |side, guard| Pass::new(self, side, guard);
        if let [side] = *self.sides(view) {
            return run(view, &mut pass(side, Guard::default()), visit);
        }
        let [front, back] = guards(self);
        let mut forwards = pass(Side::Start, front);
        run(view, &mut forwards, visit)?;
        let mut if_new = |hit: &Hit<'_>, nearness| match forwards.read(hit.key) {
            Outcome::Match { .. } => Continue(false),
            Outcome::Miss | Outcome::DeadEnd => visit(hit, nearness),
        };
        run(view, &mut pass(Side::End, back), &mut if_new)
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
    for (index, part) in view.each_part() {
        let mut cursor = view.cursor_from(index, part, pass.side(), &[]);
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
                Jump::Skip(shared) if cursor.skip_sharing(shared) => {}
                Jump::Skip(_) | Jump::Stop => break,
            }
        }
    }
    Continue(())
}

impl View<'_> {
    /// Visits each key that has a substring near the word once, with its edits. It reads a key only
    /// around the places of the pieces.
    pub(super) fn near_pieces(
        self,
        fuzzy: &Fuzzy,
        pieces: &[(Piece, Vec<Needle>)],
        visit: &mut dyn FnMut(&Hit<'_>, usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut nearest: HashMap<KeyId, usize> = HashMap::default();
        for (piece, needles) in pieces {
            for needle in needles {
                self.for_each_occurrence(&needle.bytes, &mut |hit, at| {
                    if let Some(edits) = fuzzy.edits_around(hit.key, piece, at) {
                        let least = nearest.entry(hit.id).or_insert(edits);
                        *least = edits.min(*least);
                    }
                });
            }
        }
        let mut nearest = Vec::from_iter(nearest);
        nearest.sort_unstable();
        nearest.into_iter().try_for_each(|(id, edits)| {
            let index = id.part as usize;
            self.visit_number(index, self.part(index), id.number, &mut |hit| {
                visit(hit, edits)
            })
        })
    }
}
