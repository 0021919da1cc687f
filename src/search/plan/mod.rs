//! Chooses how to find the keys of a query.

mod bits;
mod choose;
mod combine;
mod ranges;

use std::slice;

pub(super) use self::bits::{positions, strategy};
use self::choose::{choose, is_too_common, spell, spell_stretches};
use self::combine::Union;
pub(super) use self::ranges::{is_range, range_of};
use super::candidates::Source;
use super::candidates::fuzzy::{AroundPieces, Walks};
use super::candidates::inside::AtEachOffset;
use super::check::Plan;
use crate::query::fuzzy::pieces::Piece;
use crate::query::fuzzy::{Extent, Fuzzy};
use crate::query::need::Need;
use crate::query::{Inside, Join, Kind};
use crate::triplet::{Anchor, Side};
use crate::view::View;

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
        Kind::Inside(inside) => plan_inside(view, inside, kind),
        #[cfg(feature = "patterns")]
        Kind::Pattern(pattern) => plan_need(view, pattern.need(), kind),
        Kind::Combination(chain) if chain.join == Join::And => combine::and(view, chain, kind),
        Kind::Combination(chain) => combine::or(view, chain),
    }
}

fn plan_need<'q>(view: View<'_>, need: &Need, kind: &'q Kind) -> Option<Plan<'q>> {
    let choice = choose(view, need, usize::MAX).filter(|own| !is_too_common(view, &own.needles))?;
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
            let spelled = |piece: Piece| {
                let choice = spell(view, &piece.run, usize::MAX)?;
                (!is_too_common(view, &choice.needles)).then_some((piece, choice.needles))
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

fn plan_inside<'q>(view: View<'_>, inside: &'q Inside, kind: &'q Kind) -> Option<Plan<'q>> {
    let mut sides = [Side::Start, Side::End].into_iter();
    let (text, side) = (
        &inside.text,
        sides.find(|&side| view.schema().is_sorted_by(side))?,
    );
    let as_written = Plan::unchecked(Source::other(AtEachOffset { text, side }));
    let Some(run) = inside.spellings() else {
        return Some(as_written);
    };
    let needles = spell_stretches(Some(view).filter(|_| side == Side::Start)?, &run)?;
    let folded = Plan::unchecked(Source::Needles(needles.into()));
    let both = Source::other(Union(vec![as_written, folded]));
    Some(Plan::checked(both, kind))
}
