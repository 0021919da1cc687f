//! Chooses how to find the keys of a query.

mod alphabet;
mod bits;
mod choose;
mod combine;
mod ranges;

use std::slice;

pub(super) use self::bits::{positions, strategy};
use self::choose::{Chooser, is_too_common};
pub(super) use self::combine::plan_any;
pub(super) use self::ranges::{is_range, range_of};
use super::candidates::Source;
use super::candidates::fuzzy::{AroundPieces, Walks};
use super::candidates::inside::WithinText;
use super::check::Plan;
use crate::query::fuzzy::pieces::Piece;
use crate::query::fuzzy::{Extent, Fuzzy};
use crate::query::need::Need;
use crate::query::{Join, Kind};
use crate::triplet::Anchor;
use crate::view::View;

/// Testing a key against a pattern costs about a candidate for this many of its literals.
const RUNS_PER_CANDIDATE: usize = 8;

#[inline]
pub(super) fn plan<'q>(view: View<'_>, kind: &'q Kind) -> Plan<'q> {
    let scan = Plan::checked(Source::Scan, kind);
    let Kind::Literal(needle) = kind else {
        return plan_other(view, kind).unwrap_or(scan);
    };
    Plan::unchecked(match needle.anchor {
        Anchor::Whole => Source::Exact(&needle.bytes),
        _ if needle.bytes.is_empty() => Source::All,
        anchor if view.schema().serves(anchor) => Source::Needles(slice::from_ref(needle).into()),
        anchor if positions(view, anchor, &needle.bytes).is_err() => Source::Nothing,
        _ => return scan,
    })
}

/// `None` if a scan is the only way, or the cheaper.
fn plan_other<'q>(view: View<'_>, kind: &'q Kind) -> Option<Plan<'q>> {
    match kind {
        _ if is_range(kind) => (view.schema().serves(Anchor::Start))
            .then(|| Plan::unchecked(Source::Range(Box::new(range_of(kind))))),
        Kind::Literal(_) | Kind::Range(_) => None,
        Kind::Fuzzy(fuzzy) => plan_fuzzy(view, fuzzy, kind),
        Kind::Inside(inside) => Some(Plan::unchecked(Source::other(WithinText(inside)))),
        #[cfg(feature = "patterns")]
        Kind::Pattern(pattern) => {
            let by_needles = plan_accented(view, pattern, kind)
                .or_else(|| plan_need(view, pattern.need(), kind));
            if !kind.sifts() {
                return by_needles;
            }
            let plans = by_needles
                .into_iter()
                .chain([Plan::unchecked(Source::Sifted(kind))]);
            plans.min_by_key(|plan| plan.source.cost(view))
        }
        Kind::Combination(chain) if chain.join == Join::And => combine::and(view, chain, kind),
        Kind::Combination(chain) => plan_any(view, &chain.operands),
    }
}

fn plan_need<'q>(view: View<'_>, need: &Need, kind: &'q Kind) -> Option<Plan<'q>> {
    let choice = Chooser::new(view).choose(need, usize::MAX);
    // The automaton of a long list of words has too many states to keep.
    let cost_of_match = kind.cost_of_test().max(need.runs() / RUNS_PER_CANDIDATE);
    let choice = choice.filter(|own| !is_too_common(view, &own.needles, cost_of_match))?;
    Some(Plan {
        filter: (!choice.decides).then_some(kind),
        source: Source::Needles(choice.needles.into()),
    })
}

fn plan_fuzzy<'q>(view: View<'_>, fuzzy: &'q Fuzzy, kind: &'q Kind) -> Option<Plan<'q>> {
    if let Some(walks) = Walks::new(view, fuzzy) {
        return Some(Plan::unchecked(Source::other(walks)));
    }
    match fuzzy.extent {
        Extent::Whole => None,
        Extent::Prefix => plan_need(view, &fuzzy.need(), kind),
        Extent::Substring => {
            let mut chooser = Chooser::new(view);
            let spelled = |piece: Piece| {
                let choice = chooser.spell(&piece.run, usize::MAX)?;
                (!is_too_common(view, &choice.needles, 1)).then_some((piece, choice.needles))
            };
            let pieces = fuzzy.pieces()?.into_iter().map(spelled);
            let pieces = pieces.collect::<Option<_>>()?;
            Some(Plan::unchecked(Source::other(AroundPieces {
                fuzzy,
                pieces,
            })))
        }
    }
}

/// A key or a prefix has too many spellings with accents to try each, so a walk finds those that occur.
#[cfg(feature = "patterns")]
fn plan_accented<'q>(
    view: View<'_>,
    pattern: &crate::query::pattern::Pattern,
    kind: &'q Kind,
) -> Option<Plan<'q>> {
    let walks = pattern.folding.accents && view.schema().serves(Anchor::Start);
    let needle = pattern.literal().filter(|_| walks)?;
    let extent = match needle.anchor {
        Anchor::Whole => Extent::Whole,
        Anchor::Start => Extent::Prefix,
        Anchor::End | Anchor::Anywhere => return None,
    };
    let fuzzy = Fuzzy::new(
        &needle.bytes,
        0,
        extent,
        Default::default(),
        pattern.folding,
    );
    let mut needles = super::candidates::fuzzy::spellings(view, &fuzzy);
    choose::drop_covered(&mut needles);
    Some(match &needles[..] {
        // It was the containers that held none, so `explain` must not credit the bits.
        [] => Plan::checked(Source::Needles(vec![needle.clone()].into()), kind),
        [only] if only.bytes.is_empty() && extent == Extent::Prefix => Plan::unchecked(Source::All),
        _ => Plan::unchecked(Source::Needles(needles.into())),
    })
}
