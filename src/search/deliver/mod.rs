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
use super::order::{self, Preference, Ranking, best_first};
use super::plan::{is_range, plan, range_of};
use crate::part::{Demand, Hit};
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

pub(crate) fn collect(view: View<'_>, request: &Request) -> Found {
    let demand = demand(view, request.limit);
    Found::by(request.limit, |visit| {
        order::visit(view, request, demand, visit)
    })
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
        order::visit(view, request, demand, visit)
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
        order::visit(view, request, demand, visit)
    });
}

/// [`collect`] for a writer that holds the lock of every key. It follows ranks and runs none of the
/// user's code.
pub(crate) fn collect_locked(view: View<'_>, request: &Request) -> Found {
    match (request.is_by_relevance(), view.parts.is_ranked) {
        (true, true) => top(view, request, usize::MAX, Ranking::Latest),
        (true, false) => top(view, request, usize::MAX, Ranking::None),
        (false, _) => collect(view, request),
    }
}

/// The best `count` matches, or as many as the request's limit if that is less.
pub(crate) fn top(view: View<'_>, request: &Request, count: usize, ranking: Ranking<'_>) -> Found {
    let (limit, preference) = (count.min(request.limit), Preference::best(request, ranking));
    Found::by(limit, |visit| {
        best_first::visit(view, &request.kind, preference, demand(view, limit), visit)
    })
}

/// Visits the matches in the order of [`top`], up to the request's limit.
pub(crate) fn run_best(
    view: View<'_>,
    request: &Request,
    ranking: Ranking<'_>,
    visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
) {
    let (preference, demand) = (
        Preference::best(request, ranking),
        demand(view, request.limit),
    );
    limited(request.limit, visit, |visit| {
        best_first::visit(view, &request.kind, preference, demand, visit)
    });
}

/// [`run_best`] for a visitor that is likely to stop it.
pub(crate) fn run_best_lazily(
    view: View<'_>,
    request: &Request,
    ranking: Ranking<'_>,
    visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
) {
    let (preference, demand) = (
        Preference::best(request, ranking),
        Demand::AtMost(request.limit),
    );
    limited(request.limit, visit, |visit| {
        best_first::visit(view, &request.kind, preference, demand, visit)
    });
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
