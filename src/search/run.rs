//! Runs a plan, and gives its keys in the order that the query promises.

use std::convert::identity;
use std::ops::ControlFlow::{self, Break, Continue};

use foldhash::HashSet;

use super::best::Best;
use super::gather::Appetite;
use super::plan::{Plan, Source, is_stretch, stretch_of};
use super::{Found, Hit, View, Visit};
use crate::query::{Kind, Needle, Order, Request};
use crate::segment::Spans;
use crate::sync::limits::FEW_ENTRIES;
use crate::triplet::{Anchor, Side};

/// Runs `search` with a visitor that passes on to `visit` the keys that match `filter`.
#[inline]
pub(super) fn filtered<R>(
    plan: &Plan<'_>,
    visit: &mut Visit<'_>,
    search: impl FnOnce(&mut Visit<'_>) -> R,
) -> R {
    if plan.filter.is_none() {
        return search(visit);
    }
    // It is prepared at the first candidate, since many searches have none.
    let mut verifier = None;
    search(
        &mut |hit| match verifier.get_or_insert_with(|| plan.verifier()) {
            Some(verifier) if !verifier.is_match(hit.key) => Continue(()),
            _ => visit(hit),
        },
    )
}

/// Runs `search` with a visitor that stops it after `limit` hits. Being generic, it counts within
/// the caller's own closure, at no further call for each hit.
#[inline(always)]
pub(super) fn limited(
    limit: usize,
    mut visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
    search: impl FnOnce(&mut Visit<'_>) -> ControlFlow<()>,
) {
    let mut left = limit;
    if limit > 0 {
        let mut counting = identity(
            #[inline(always)]
            move |hit: &Hit<'_>| {
                visit(hit)?;
                left -= 1;
                if left == 0 { Break(()) } else { Continue(()) }
            },
        );
        _ = search(&mut counting);
    }
}

impl View<'_> {
    #[inline]
    pub(super) fn appetite(self, limit: usize) -> Appetite {
        if limit >= self.len {
            Appetite::All
        } else {
            Appetite::Few(limit)
        }
    }

    pub(crate) fn collect(self, request: &Request) -> Found {
        Found::by(request.limit, |visit| {
            self.serve(request, self.appetite(request.limit), visit)
        })
    }

    /// Visits the keys that match `request`, in its order and up to its limit.
    #[inline]
    pub(crate) fn run(self, request: &Request, visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>) {
        limited(request.limit, visit, |visit| {
            self.serve(request, self.appetite(request.limit), visit)
        });
    }

    /// [`View::run`] for a visitor that is likely to stop it.
    #[inline]
    pub(crate) fn run_lazily(
        self,
        request: &Request,
        visit: impl FnMut(&Hit<'_>) -> ControlFlow<()>,
    ) {
        limited(request.limit, visit, |visit| {
            self.serve(request, Appetite::Few(request.limit), visit)
        });
    }

    /// `visit` has to stop at the limit.
    fn serve(
        self,
        request: &Request,
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        match self.plain_needle(request) {
            Some(needle) => self.holders(needle, appetite, visit),
            None => self.run_plan(&self.plan(&request.kind), request, appetite, visit),
        }
    }

    /// The needle whose holders, as they come, are the answer. Such a request needs no plan.
    #[inline(always)]
    pub(super) fn plain_needle(self, request: &Request) -> Option<&Needle> {
        let Kind::Literal(needle) = &request.kind else {
            return None;
        };
        let is_served = needle.anchor != Anchor::Whole
            && !needle.bytes.is_empty()
            && self.serves(needle.anchor);
        (is_served && comes_in(needle, request.order())).then_some(needle)
    }

    /// Visits the keys that hold `needle`, which is not a whole key.
    #[inline(never)]
    fn holders(
        self,
        needle: &Needle,
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let (sought, mut spans) = (self.sought(needle.anchor, &needle.bytes), Spans::new());
        self.locate(&sought, appetite, &mut spans);
        self.visit_located(&sought, &spans, appetite, visit)
    }

    /// `visit` has to stop at the limit.
    #[inline(never)]
    pub(super) fn run_plan(
        self,
        plan: &Plan<'_>,
        request: &Request,
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        match request.order() {
            order if plan.keeps(order) => self.matches(plan, appetite, visit),
            order => self.reorder(plan, request, order, visit),
        }
    }

    /// Visits the matches in an order that their source does not have by itself.
    #[inline(never)]
    fn reorder(
        self,
        plan: &Plan<'_>,
        request: &Request,
        order: Order,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let (kind, descends) = (&request.kind, order == Order::Descending);
        let is_scan = matches!(plan.source, Source::All | Source::Scan);
        let mut visited = 0;
        if order != Order::Nearest && self.serves(Anchor::Start) {
            let stretch = stretch_of(kind);
            let walk = Plan {
                source: Source::All,
                filter: (!is_stretch(kind)).then_some(kind),
            };
            if is_scan || is_stretch(kind) || matches!(plan.source, Source::Stretch(_)) {
                return filtered(&walk, visit, |visit| {
                    self.walk_stretch(&stretch, descends, visit)
                });
            }
            // Where matches are common, the first few are sooner met by walking than by gathering
            // them all. A walk that is unlucky gives up before it costs as much as that.
            let mut steps = if request.limit < self.len {
                self.cost(&plan.source) / 4
            } else {
                0
            };
            if steps > FEW_ENTRIES && steps / request.limit > self.len / (4 * steps) {
                let mut counted = |hit: &Hit<'_>| {
                    visited += 1;
                    visit(hit)
                };
                let outcome = filtered(&walk, &mut counted, |visit| {
                    self.walk_stretch(&stretch, descends, &mut |hit| match steps.checked_sub(1) {
                        Some(left) => visit(hit).map_continue(|()| steps = left),
                        None => Break(()),
                    })
                });
                if outcome.is_continue() || steps > 0 {
                    return outcome;
                }
            }
        } else if order == Order::Ascending && is_scan && self.layout().stored_side() == Side::Start
        {
            return filtered(plan, visit, |visit| self.scan_in_order(visit));
        }
        let mut best = Best::new(self, request.limit, descends, None);
        best.gather(plan, (order == Order::Nearest).then_some(kind));
        best.try_for_each(visited, visit)
    }

    /// Visits the matches in the order of their source.
    #[inline]
    pub(super) fn matches(
        self,
        plan: &Plan<'_>,
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        let appetite = match appetite {
            Appetite::Few(_) if plan.filter.is_some() => Appetite::Few(usize::MAX),
            appetite => appetite,
        };
        filtered(plan, visit, |visit| match plan.sole_needle() {
            Some(needle) => self.holders(needle, appetite, visit),
            None => self.candidates(&plan.source, appetite, visit),
        })
    }

    #[inline(never)]
    fn candidates(
        self,
        source: &Source<'_>,
        appetite: Appetite,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        match source {
            Source::Exact(key) => self.get_confirmed(key).map_or(Continue(()), |(id, place)| {
                let handle = place.handle();
                visit(&Hit { key, handle, id })
            }),
            Source::Needles(needles) => {
                let (sought, spans) = self.locate_all(needles);
                self.visit_spans(&sought, &spans, appetite, visit)
            }
            Source::Stretch(stretch) => self.walk_stretch(stretch, false, visit),
            Source::Near(fuzzy) => {
                fuzzy.walk(self, &mut |hit, _| visit(hit).map_continue(|()| false))
            }
            Source::Pieces(fuzzy, pieces) => {
                self.near_pieces(fuzzy, pieces, &mut |hit, _| visit(hit))
            }
            Source::Inside(text, side) => self.inside(*side, text, visit),
            Source::Union(plans) => {
                let mut seen = HashSet::default();
                let mut once = |hit: &Hit<'_>| {
                    if seen.insert(hit.id) {
                        visit(hit)
                    } else {
                        Continue(())
                    }
                };
                plans
                    .iter()
                    .try_for_each(|plan| self.matches(plan, appetite, &mut once))
            }
            Source::All | Source::Scan => self.scan(visit),
            Source::Nothing => Continue(()),
        }
    }

    pub(crate) fn count(self, request: &Request) -> usize {
        self.count_up_to(&request.kind, request.limit)
    }

    pub(crate) fn any(self, request: &Request) -> bool {
        self.count_up_to(&request.kind, request.limit.min(1)) > 0
    }

    fn count_up_to(self, kind: &Kind, limit: usize) -> usize {
        if is_stretch(kind) && self.serves(Anchor::Start) && limit > 1 {
            return self.count_stretch(&stretch_of(kind), limit);
        }
        let (plan, appetite) = (self.plan(kind), self.appetite(limit));
        match (&plan.source, plan.filter) {
            (Source::All, None) => self.len.min(limit),
            (Source::Needles(needles), None) if appetite == Appetite::All => {
                let (sought, spans) = self.locate_all(needles);
                self.count_spans(&sought, &spans)
            }
            _ => {
                let mut count = 0;
                let counted = |_: &Hit<'_>| {
                    count += 1;
                    Continue(())
                };
                limited(limit, counted, |visit| self.matches(&plan, appetite, visit));
                count
            }
        }
    }
}

impl Plan<'_> {
    /// Whether the source gives its keys in `order`.
    #[inline]
    pub(super) fn keeps(&self, order: Order) -> bool {
        match (order, &self.source) {
            (Order::Any, _) | (_, Source::Exact(_) | Source::Nothing) => true,
            (Order::Ascending, Source::Stretch(_)) => true,
            _ => self
                .sole_needle()
                .is_some_and(|needle| comes_in(needle, order)),
        }
    }
}

/// Whether the holders of `needle` come in `order`.
#[inline]
fn comes_in(needle: &Needle, order: Order) -> bool {
    order == Order::Any || order == Order::Ascending && needle.anchor == Anchor::Start
}
