//! Plans for queries that are joined by `and` or `or`.

use std::cmp::Reverse;
use std::ops::ControlFlow::{self, Continue};
use std::{iter, ptr};

use smallvec::SmallVec;

use super::choose::drop_covered;
use super::{is_range, plan, range_of};
use crate::limits::FEW_ENTRIES;
use crate::part::{Demand, Hit, KeySet, Visit};
use crate::query::{Combination, Kind, Needle};
use crate::search::candidates::{Access, Finder, Source};
use crate::search::check::{COSTLY, Plan};
use crate::triplet::Anchor;
use crate::view::View;

/// The operand with the fewest candidates drives the search.
pub(super) fn and<'q>(view: View<'_>, chain: &'q Combination, kind: &'q Kind) -> Option<Plan<'q>> {
    let operands = chain.operands.iter().filter(|operand| !is_range(operand));
    let mut operands: SmallVec<[&Kind; 4]> = operands.collect();
    // A longer literal is likely to be rarer, and one that is rare enough ends the weighing.
    operands.sort_by_key(|operand| match operand {
        Kind::Literal(needle) if needle.anchor == Anchor::Whole => Reverse(usize::MAX),
        Kind::Literal(needle) => Reverse(needle.bytes.len()),
        _ => Reverse(0),
    });
    let has_range = view.schema().serves(Anchor::Start) && operands.len() < chain.operands.len();
    let by_range = iter::once_with(|| Plan::checked(Source::Range(Box::new(range_of(kind))), kind));
    let driven_by = |operand: &'q Kind| {
        let plan = plan(view, operand);
        // Of a pair, the operand that has supplied its own matches need not be checked.
        let left =
            match &chain.operands[..] {
                [a, b] if plan.filter.is_none() && chain.excluded.is_empty() => {
                    if ptr::eq(a, operand) { b } else { a }
                }
                _ => kind,
            };
        Plan::checked(plan.source, left)
    };
    let plans = (operands.into_iter().map(driven_by)).chain(by_range.take(has_range.into()));
    let (mut least, mut best) = (usize::MAX, None);
    for plan in plans.filter(|plan| !plan.source.is_every_key()) {
        let cost = plan.source.cost(view);
        if cost < least {
            (least, best) = (cost, Some(plan));
        }
        if least <= FEW_ENTRIES {
            break;
        }
    }
    best
}

/// The plan for the keys that match any of `kinds`. `None` if one scan that tests them all is cheaper.
pub(in crate::search) fn plan_any<'q>(view: View<'_>, kinds: &'q [Kind]) -> Option<Plan<'q>> {
    let (mut needles, mut others, mut scans) = (Vec::new(), Vec::new(), Vec::new());
    // What testing a key against the operands that need no scan would cost.
    let mut spared = 0;
    for operand in kinds {
        let Plan { source, filter } = plan(view, operand);
        match (source, filter) {
            (Source::All, None) => return Some(Plan::unchecked(Source::All)),
            (Source::All | Source::Scan, _) => {
                scans.push(Plan::checked(Source::Scan, operand));
                continue;
            }
            (Source::Nothing, _) => {}
            (Source::Exact(key), None) => needles.push(Needle::new(Anchor::Whole, key)),
            (Source::Needles(own), None) => needles.extend_from_slice(&own),
            (source, filter) => others.push(Plan { source, filter }),
        }
        spared += operand.cost_of_test();
    }
    if spared < COSTLY * scans.len() {
        return None;
    }
    drop_covered(&mut needles);
    let needles = Plan::unchecked(Source::Needles(needles.into()));
    if others.is_empty() && scans.is_empty() {
        return Some(needles);
    }
    others.push(needles);
    others.append(&mut scans);
    Some(Plan::unchecked(Source::other(Union(others))))
}

/// The matches of any of some plans.
struct Union<'q>(Vec<Plan<'q>>);

impl Finder for Union<'_> {
    fn cost(&self, view: View<'_>) -> usize {
        self.0.iter().map(|plan| plan.source.cost(view)).sum()
    }

    fn candidates(&self, view: View<'_>) -> usize {
        let candidates = |plan: &Plan<'_>| plan.source.candidates(view, plan.source.cost(view));
        self.0.iter().map(candidates).sum()
    }

    fn visit(&self, view: View<'_>, demand: Demand, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let mut seen = KeySet::default();
        let mut once = |hit: &Hit<'_>| match seen.insert(hit.id) {
            true => visit(hit),
            false => Continue(()),
        };
        (self.0.iter()).try_for_each(|plan| plan.visit(view, demand, &mut once))
    }

    fn for_each_access(&self, view: View<'_>, each: &mut dyn FnMut(Access<'_>)) {
        (self.0.iter()).for_each(|plan| plan.source.for_each_access(view, each));
    }
}
