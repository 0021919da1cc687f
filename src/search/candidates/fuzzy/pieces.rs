//! The keys that have a substring near a word. One piece of the word is in such a key unchanged, so
//! keys are read only around the places of the pieces.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{VisitNear, without_edits};
use crate::part::{Demand, KeyId, Part, Visit};
use crate::query::Needle;
use crate::query::fuzzy::Fuzzy;
use crate::query::fuzzy::pieces::Piece;
use crate::search::candidates::{Access, Finder, for_each_occurrence, needles};
use crate::view::View;

pub(in crate::search) struct AroundPieces<'q> {
    pub(in crate::search) fuzzy: &'q Fuzzy,
    /// Each piece with its spellings.
    pub(in crate::search) pieces: Vec<(Piece, Vec<Needle>)>,
}

impl Finder for AroundPieces<'_> {
    fn cost(&self, view: View<'_>) -> usize {
        let spellings = self.pieces.iter().map(|(_, spellings)| spellings);
        spellings.map(|own| needles::cost(view, own)).sum()
    }

    fn visit(&self, view: View<'_>, _: Demand, visit: &mut Visit<'_>) -> ControlFlow<()> {
        without_edits(self, view, visit)
    }

    fn visit_near(&self, view: View<'_>, visit: &mut VisitNear<'_>) -> Option<ControlFlow<()>> {
        let mut nearest: HashMap<KeyId, usize> = HashMap::default();
        for (piece, needles) in &self.pieces {
            for needle in needles {
                for_each_occurrence(view, &needle.bytes, &mut |hit, at| {
                    if let Some(edits) = self.fuzzy.edits_around(hit.key, piece, at) {
                        let least = nearest.entry(hit.id).or_insert(edits);
                        *least = edits.min(*least);
                    }
                });
            }
        }
        let mut nearest = Vec::from_iter(nearest);
        nearest.sort_unstable();
        Some(nearest.into_iter().try_for_each(|(id, edits)| {
            (view.part(id.part)).visit_keys(&[id.number.0], &mut |hit| visit(hit, edits))
        }))
    }

    fn for_each_access(&self, _: View<'_>, each: &mut dyn FnMut(Access<'_>)) {
        for needle in self.pieces.iter().flat_map(|(_, spellings)| spellings) {
            each(Access::Needle(needle.anchor, &needle.bytes));
        }
    }
}
