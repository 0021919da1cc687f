//! Finds the keys near a word.
//!
//! A search walks the keys in order and jumps over those whose first characters are already too
//! far off. Edits near the start are what make that slow, since any character may stand there. So
//! it cuts the word in two, as Mihov and Schulz do: one half of a match has at most half of the
//! edits. A pass over the prefix structure finds the matches that are close in the first half, and
//! a pass over the suffix structure those that are close in the second.

mod pass;

use std::ops::ControlFlow;

use self::pass::{Guard, Jump, MAX_EDITS, Outcome, Pass};
use super::{Anchor, Side, View, Visit};
use crate::query::fuzzy::Fuzzy;

impl Fuzzy {
    /// The structures of `view` that [`Fuzzy::walk`] walks. With none, the search must scan.
    pub(crate) fn sides(&self, view: View<'_>) -> &'static [Side] {
        match (view.serves(Anchor::Start), view.serves(Anchor::End)) {
            _ if self.edits > MAX_EDITS => &[],
            (true, true) if (1..self.word.len()).contains(&self.edits) => &[Side::Start, Side::End],
            (true, _) => &[Side::Start],
            (false, true) => &[Side::End],
            (false, false) => &[],
        }
    }

    /// Visits each match once, if `view` has [`Fuzzy::sides`].
    pub(crate) fn walk<'p>(&self, view: View<'p>, visit: &mut Visit<'_, 'p>) -> ControlFlow<()> {
        let pass = |side, guard| Pass::new(&self.word, side, self.edits, guard);
        if let [side] = *self.sides(view) {
            return run(view, &mut pass(side, Guard::default()), visit);
        }
        let front = Guard {
            letters: self.word.len() / 2,
            edits: self.edits / 2,
        };
        let back = Guard {
            letters: self.word.len() - front.letters,
            edits: self.edits - front.edits - 1,
        };
        let mut forwards = pass(Side::Start, front);
        run(view, &mut forwards, visit)?;
        // Its text alone says which pass reports a key, so one that comes or goes between the
        // passes is still reported at most once.
        run(
            view,
            &mut pass(Side::End, back),
            &mut |hit| match forwards.read(hit.key) {
                Outcome::Match => ControlFlow::Continue(()),
                Outcome::Miss | Outcome::DeadEnd => visit(hit),
            },
        )
    }
}

fn run<'p>(view: View<'p>, pass: &mut Pass<'_>, visit: &mut Visit<'_, 'p>) -> ControlFlow<()> {
    let mut walk = view.walk(pass.side()).expect("the side is served");
    while let Some(hit) = walk.next() {
        match pass.read(hit.key) {
            Outcome::Match => visit(hit)?,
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
