//! Gives the matches of a query in the order that it promises, or the best first.

pub(super) mod best_first;
mod frontier;
mod preference;
mod shortlist;

use std::ops::ControlFlow;

pub(super) use self::preference::Preference;
pub(crate) use self::preference::Ranking;
use super::candidates::Source;
use super::check::Plan;
use super::plan::plan;
use crate::part::{Demand, Visit};
use crate::query::{Order, Request};
use crate::view::View;

/// Whether the source of `plan` gives its keys in `order`.
#[inline]
pub(super) fn keeps(plan: &Plan<'_>, order: Order) -> bool {
    match order {
        Order::Any => true,
        Order::Ascending => plan.source.ascends(),
        _ => matches!(plan.source, Source::Exact(_) | Source::Nothing),
    }
}

/// Visits the matches in the order of `request`, which is not by relevance. `visit` has to stop at its
/// limit.
#[inline]
pub(super) fn visit(
    view: View<'_>,
    request: &Request,
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let (kind, order) = (&request.kind, request.order());
    // Planning anything but a literal costs too much to be done twice.
    if order == Order::Any || kind.is_literal() {
        let plan = plan(view, kind);
        if keeps(&plan, order) {
            return plan.visit(view, demand, visit);
        }
    }
    best_first::visit(view, kind, Preference::promised(request), demand, visit)
}
