//! Describes a plan and what running it found. No other search keeps any such record.
//!
//! It speaks of the index as a whole, whose cells are the union of those of its parts.

use super::explanation::{Explanation, Lookup, Structure, Verdict};
use crate::query::{Kind, Request};
use crate::search::candidates::{Access, Source, needles};
use crate::search::count;
use crate::search::plan::{plan, positions, strategy};
use crate::triplet::{Anchor, Side, Triplet};
use crate::view::View;

fn structure_of(side: Side) -> Structure {
    match side {
        Side::Start => Structure::Prefix,
        Side::End => Structure::Suffix,
    }
}

/// The container of `text` in a structure that reads from `side`.
fn lookup(structure: Structure, side: Side, text: &[u8]) -> Lookup {
    let triplet = if side == Side::Start {
        text.first_chunk()
    } else {
        text.last_chunk()
    };
    Lookup {
        structure,
        container: triplet.copied().map(Triplet),
    }
}

fn all_of(structure: Structure) -> Lookup {
    lookup(structure, Side::Start, &[])
}

pub(crate) fn explain(view: View<'_>, request: &Request) -> Explanation {
    let (plan, matches) = (plan(view, &request.kind), count(view, request));
    let bits = match &request.kind {
        Kind::Literal(needle) if needle.bytes.len() >= 3 => {
            Some(positions(view, needle.anchor, &needle.bytes))
        }
        _ => None,
    };
    let (mut searched, mut scanned) = (Vec::new(), false);
    plan.source.for_each_access(view, &mut |access| {
        scanned |= matches!(access, Access::Scan) && !matches!(plan.source, Source::All);
        add_lookups(view, access, &mut searched);
    });
    searched.dedup();
    let bits_allowed = match &plan.source {
        Source::Needles(needles) => needles.iter().any(|needle| needle.bytes.len() >= 3),
        _ => matches!(bits, Some(Ok(_))) && !scanned,
    };
    let verdict = if matches > 0 {
        Verdict::Found
    } else if searched.is_empty() {
        Verdict::Pruned
    } else if bits_allowed && request.limit > 0 {
        Verdict::FalsePositive
    } else {
        Verdict::NotFound
    };
    let starts = bits.and_then(Result::ok).unwrap_or(0);
    Explanation {
        verdict,
        matches,
        pruned_by: bits
            .and_then(Result::err)
            .filter(|_| verdict == Verdict::Pruned),
        positions: (0..64).filter(|bit| starts >> bit & 1 != 0).collect(),
        searched,
        scanned,
        strategy: matches!(plan.source, Source::Exact(_)).then(|| strategy(view)),
    }
}

fn add_lookups(view: View<'_>, access: Access<'_>, lookups: &mut Vec<Lookup>) {
    match access {
        Access::Needle(anchor, text) => add_needle(view, anchor, text, lookups),
        Access::Walk(side) => lookups.push(all_of(structure_of(side))),
        Access::Scan => {
            let mut sides = [Side::Start, Side::End].into_iter();
            let side = sides.find(|&side| view.schema().is_sorted_by(side));
            lookups.push(all_of(side.map_or(Structure::Hash, structure_of)));
        }
    }
}

fn add_needle(view: View<'_>, anchor: Anchor, text: &[u8], lookups: &mut Vec<Lookup>) {
    let Ok(starts) = positions(view, anchor, text) else {
        return;
    };
    let whole = |side| lookup(structure_of(side), side, text);
    match anchor {
        Anchor::Whole if view.schema().is_small() => {
            lookups.push(whole(view.schema().stored_side()))
        }
        Anchor::Whole => lookups.push(all_of(Structure::Hash)),
        Anchor::Start => lookups.push(whole(Side::Start)),
        Anchor::End => lookups.push(whole(Side::End)),
        Anchor::Anywhere => {
            let window = needles::target(view, anchor, text).sought;
            let (starts, text) = (starts.rotate_left(window.start as u32), &text[window]);
            let first = (starts & 1 != 0 && view.schema().serves(Anchor::Start))
                .then_some(Structure::Prefix);
            let shifts = view
                .schema()
                .filing()
                .shifts_of(starts)
                .map(Structure::Shift);
            let last =
                (text.len() < 3 && view.schema().serves(Anchor::End)).then_some(Structure::Suffix);
            let structures = first.into_iter().chain(shifts).chain(last);
            lookups.extend(structures.map(|structure| lookup(structure, Side::Start, text)));
        }
    }
}
