//! Where searches begin and end: each of these plans a request, and hands over what it finds.

mod batch;
mod found;
mod parallel;

use std::ops::ControlFlow::{self, Continue};

pub(crate) use self::batch::{get_batch, search_batch};
pub(crate) use self::found::Found;
use self::found::limited;
pub(crate) use self::parallel::par_collect;
use super::candidates::Source;
use super::candidates::needles::Located;
use super::order::{self, Best};
use super::plan::{is_range, plan, range_of};
use crate::part::{Demand, Direction, Hit, RankOf, Visit};
use crate::query::{Kind, Request};
use crate::triplet::Anchor;
use crate::view::View;

#[inline]
fn demand(view: View<'_>, limit: usize) -> Demand {
    match limit >= view.len {
        true => Demand::All,
        false => Demand::AtMost(limit),
    }
}

/// `visit` has to stop at the limit.
fn serve(
    view: View<'_>,
    request: &Request,
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    order::visit(view, &plan(view, &request.kind), request, demand, visit)
}

pub(crate) fn collect(view: View<'_>, request: &Request) -> Found {
    let demand = demand(view, request.limit);
    Found::by(request.limit, |visit| serve(view, request, demand, visit))
}

/// Visits the keys that match `request`, in its order and up to its limit.
#[inline]
pub(crate) fn run(
    view: View<'_>,
    request: &Request,
    visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
) {
    let demand = demand(view, request.limit);
    limited(request.limit, visit, |visit| {
        serve(view, request, demand, visit)
    });
}

/// [`run`] for a visitor that is likely to stop it.
#[inline]
pub(crate) fn run_lazily(
    view: View<'_>,
    request: &Request,
    visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
) {
    let demand = Demand::AtMost(request.limit);
    limited(request.limit, visit, |visit| {
        serve(view, request, demand, visit)
    });
}

/// The best `count` matches, or as many as the request's limit if that is less.
pub(crate) fn top(
    view: View<'_>,
    request: &Request,
    count: usize,
    rank_of: Option<&RankOf<'_>>,
) -> Found {
    let (kind, limit) = (&request.kind, count.min(request.limit));
    if limit == 0 {
        return Found::default();
    }
    let mut best = Best::new(view, limit, Direction::Ascending, rank_of);
    if is_range(kind) && view.schema().serves(Anchor::Start) {
        let range = range_of(kind);
        (view.each_part()).for_each(|part| best.offer_range(part, &range, 0));
    } else {
        best.gather(&plan(view, kind), kind.counts_edits().then_some(kind));
    }
    Found::by(usize::MAX, |visit| best.try_for_each(0, visit))
}

pub(crate) fn count(view: View<'_>, request: &Request) -> usize {
    count_up_to(view, &request.kind, request.limit)
}

pub(crate) fn any(view: View<'_>, request: &Request) -> bool {
    count_up_to(view, &request.kind, request.limit.min(1)) > 0
}

fn count_up_to(view: View<'_>, kind: &Kind, limit: usize) -> usize {
    if is_range(kind) && view.schema().serves(Anchor::Start) && limit > 1 {
        return view.count_range(&range_of(kind), limit);
    }
    let (plan, demand) = (plan(view, kind), demand(view, limit));
    match (&plan.source, plan.filter) {
        (Source::All, None) => view.len.min(limit),
        (Source::Needles(all), None) if demand == Demand::All => Located::new(view, all).count(),
        _ => {
            let mut count = 0;
            let counted = |_: &Hit<'_>| {
                count += 1;
                Continue(())
            };
            limited(limit, counted, |visit| plan.visit(view, demand, visit));
            count
        }
    }
}
