//! Gives the matches of a plan in the order that the query promises.

mod best;

use std::ops::ControlFlow::{self, Break};

pub(super) use self::best::Best;
use super::candidates::Source;
use super::check::{Plan, filtered};
use super::plan::{is_range, range_of};
use crate::limits::FEW_ENTRIES;
use crate::part::{Demand, Direction, Hit, Visit};
use crate::query::{Order, Request};
use crate::triplet::{Anchor, Side};
use crate::view::View;

/// A walk that looks for the first few matches gives up when it has cost this fraction of what
/// gathering all candidates would.
const WALK_SHARE: usize = 4;

/// Whether the source of `plan` gives its keys in `order`.
#[inline]
pub(super) fn keeps(plan: &Plan<'_>, order: Order) -> bool {
    match order {
        Order::Any => true,
        Order::Ascending => plan.source.ascends(),
        _ => matches!(plan.source, Source::Exact(_) | Source::Nothing),
    }
}

/// Visits the matches in the order of `request`. `visit` has to stop at its limit.
#[inline]
pub(super) fn visit(
    view: View<'_>,
    plan: &Plan<'_>,
    request: &Request,
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    match keeps(plan, request.order()) {
        true => plan.visit(view, demand, visit),
        false => reorder(view, plan, request, visit),
    }
}

/// Visits the matches in an order that their source does not have by itself.
#[inline(never)]
fn reorder(
    view: View<'_>,
    plan: &Plan<'_>,
    request: &Request,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let (kind, order, schema) = (&request.kind, request.order(), view.schema());
    let direction = match order {
        Order::Descending => Direction::Descending,
        _ => Direction::Ascending,
    };
    let mut visited = 0;
    if order != Order::Nearest && schema.serves(Anchor::Start) {
        let (range, filter) = (range_of(kind), (!is_range(kind)).then_some(kind));
        if filter.is_none() || plan.source.is_every_key() || matches!(plan.source, Source::Range(_))
        {
            return filtered(filter, visit, |visit| view.walk(&range, direction, visit));
        }
        if let Some(mut steps) = steps_worth_walking(view, plan, request.limit) {
            let mut counted = |hit: &Hit<'_>| {
                visited += 1;
                visit(hit)
            };
            let outcome = filtered(filter, &mut counted, |visit| {
                view.walk(&range, direction, &mut |hit| match steps.checked_sub(1) {
                    Some(left) => visit(hit).map_continue(|()| steps = left),
                    None => Break(()),
                })
            });
            if outcome.is_continue() || steps > 0 {
                return outcome;
            }
        }
    } else if order == Order::Ascending
        && plan.source.is_every_key()
        && schema.stored_side() == Side::Start
    {
        return filtered(plan.filter, visit, |visit| view.scan_in_order(visit));
    }
    let mut best = Best::new(view, request.limit, direction, None);
    best.gather(plan, (order == Order::Nearest).then_some(kind));
    best.try_for_each(visited, visit)
}

/// Where matches are common, the first `limit` are sooner met by walking the keys in order than by
/// gathering them all. This says how many keys such a walk may try, if it is likely to be enough.
fn steps_worth_walking(view: View<'_>, plan: &Plan<'_>, limit: usize) -> Option<usize> {
    let candidates = (limit < view.len).then(|| plan.source.cost(view))?;
    let (allowed, keys_per_match) = (candidates / WALK_SHARE, view.len / candidates.max(1));
    (allowed > FEW_ENTRIES && allowed / limit > keys_per_match).then_some(allowed)
}
