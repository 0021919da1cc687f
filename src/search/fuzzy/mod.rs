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

use std::ops::ControlFlow;

use self::pass::{Guard, Jump, Outcome, Pass};
use super::{Anchor, Hit, Side, View};
use crate::query::fuzzy::Fuzzy;

/// Takes each match with its edits, and says whether the search goes on.
type VisitNear<'v, 'p> = dyn for<'k> FnMut(Hit<'k, 'p>, usize) -> ControlFlow<()> + 'v;

impl Fuzzy {
    /// The structures of `view` that [`Fuzzy::walk`] walks. With none, no walk serves the query.
    pub(crate) fn sides(&self, view: View<'_>) -> &'static [Side] {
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

    /// Visits each match once, if `view` has [`Fuzzy::sides`]. They ascend if that is the start
    /// alone.
    pub(crate) fn walk<'p>(
        &self,
        view: View<'p>,
        visit: &mut VisitNear<'_, 'p>,
    ) -> ControlFlow<()> {
        let pass = |side, guard| Pass::new(self, side, guard);
        if let [side] = *self.sides(view) {
            return run(view, &mut pass(side, Guard::default()), visit);
        }
        let [front, back] = guards(self);
        let mut forwards = pass(Side::Start, front);
        run(view, &mut forwards, visit)?;
        // Its text alone says which pass reports a key, so one that comes or goes between the
        // passes is still reported at most once.
        run(
            view,
            &mut pass(Side::End, back),
            &mut |hit, edits| match forwards.read(hit.key) {
                Outcome::Match { .. } => ControlFlow::Continue(()),
                Outcome::Miss | Outcome::DeadEnd => visit(hit, edits),
            },
        )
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

fn run<'p>(view: View<'p>, pass: &mut Pass<'_>, visit: &mut VisitNear<'_, 'p>) -> ControlFlow<()> {
    let mut walk = view.walk(pass.side()).expect("the side is served");
    while let Some(hit) = walk.next() {
        match pass.read(hit.key) {
            Outcome::Match { edits, .. } => visit(hit, edits)?,
            Outcome::Miss => {}
            Outcome::DeadEnd => match pass.jump(hit.key) {
                Jump::Step => {}
                Jump::Seek(target) => walk.seek_spelled(&target),
                Jump::Skip(shared) => walk.skip_sharing(shared),
                Jump::Stop => break,
            },
        }
    }
    ControlFlow::Continue(())
}
