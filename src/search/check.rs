//! From candidates to matches.

use std::ops::ControlFlow::{self, Continue};

use super::candidates::Source;
use crate::part::{Demand, Visit};
use crate::query::{Kind, Verifier};
use crate::view::View;

/// How the matches of a query are found.
pub(super) struct Plan<'q> {
    pub(super) source: Source<'q>,
    /// What a candidate must still be checked against, unless all candidates match.
    pub(super) filter: Option<&'q Kind>,
}

impl<'q> Plan<'q> {
    #[inline]
    pub(super) fn unchecked(source: Source<'q>) -> Self {
        let filter = None;
        Self { source, filter }
    }

    #[inline]
    pub(super) fn checked(source: Source<'q>, kind: &'q Kind) -> Self {
        let filter = Some(kind);
        Self { source, filter }
    }

    /// Visits the matches in the order of their source.
    #[inline]
    pub(super) fn visit(
        &self,
        view: View<'_>,
        demand: Demand,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let demand = match demand {
            // Nobody knows how many candidates make so many matches.
            Demand::AtMost(_) if self.filter.is_some() => Demand::AtMost(usize::MAX),
            demand => demand,
        };
        filtered(self.filter, visit, |visit| {
            self.source.visit(view, demand, visit)
        })
    }
}

/// Runs `search` with a visitor that passes on to `visit` the keys that match `filter`.
#[inline]
pub(super) fn filtered<R>(
    filter: Option<&Kind>,
    visit: &mut Visit<'_>,
    search: impl FnOnce(&mut Visit<'_>) -> R,
) -> R {
    let Some(filter) = filter else {
        return search(visit);
    };
    // It is prepared at the first candidate, since many searches have none.
    let mut verifier = None;
    search(
        &mut |hit| match (verifier.get_or_insert_with(|| Verifier::new(filter))).is_match(hit.key) {
            true => visit(hit),
            false => Continue(()),
        },
    )
}
