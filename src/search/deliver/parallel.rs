//! One search on rayon's threads.
//!
//! First, jobs share out the spans of the shifted structures, and mark the keys that they meet in a
//! bitmap for each part. Then they share out the marked keys, to check them and to copy them.

use std::ops::Range;
use std::slice;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::found::Copies;
use super::{Found, collect, demand};
use crate::limits::PARALLEL_ENTRIES;
use crate::part::{Bitmap, Demand, KeyList, Part, Span};
use crate::query::{Kind, Order, Request};
use crate::search::candidates::Source;
use crate::search::candidates::needles::Located;
use crate::search::check::filtered;
use crate::search::plan::plan;
use crate::sync::Parallelism;
use crate::triplet::Anchor;
use crate::view::{AnyPart, View};

/// The most entries that a job marks at a time.
const PIECE: usize = PARALLEL_ENTRIES.div_ceil(4);
/// Keys differ in how many match, so there are more shares than threads.
const SHARES_PER_THREAD: usize = 8;

pub(crate) fn par_collect(view: View<'_>, request: &Request) -> Found {
    let demand = demand(view, request.limit);
    if request.order() != Order::Any || demand != Demand::All {
        return collect(view, request);
    }
    let plan = plan(view, &request.kind);
    let needles = match &plan.source {
        Source::Needles(all) if all.iter().any(|own| own.anchor == Anchor::Anywhere) => all,
        _ => return Found::by(request.limit, |visit| plan.visit(view, demand, visit)),
    };
    let located = Located::new(view, needles);
    match Parallelism::for_work(Span::total(&located.spans), PARALLEL_ENTRIES) {
        Parallelism::Caller => Found::by(request.limit, |visit| {
            filtered(view, plan.filter, visit, |visit| {
                located.visit(demand, visit)
            })
        }),
        Parallelism::Pool => copy(view, &mark(view, &located), plan.filter).into(),
    }
}

/// Each part with a bitmap of the keys that hold a needle.
fn mark<'p>(view: View<'p>, located: &Located<'_>) -> Vec<(AnyPart<'p>, Bitmap)> {
    let parts = Vec::from_iter(view.with_spans(&located.spans));
    // A part without spans finds its holders in one step, which is one piece of work.
    let mut pieces: Vec<(usize, Option<Span>)> = Vec::new();
    for (at, (_, spans)) in parts.iter().enumerate() {
        pieces.extend(spans.is_empty().then_some((at, None)));
        for span in *spans {
            let piece = |start: usize| Span {
                entries: start..span.entries.end.min(start + PIECE),
                ..span.clone()
            };
            let starts = span.entries.clone().step_by(PIECE);
            pieces.extend(starts.map(|start| (at, Some(piece(start)))));
        }
    }
    // Each thread takes piece after piece, so that there are few bitmaps to unite.
    let (taken, threads) = (AtomicUsize::new(0), Parallelism::Pool.threads());
    let marked_by_thread = Parallelism::Pool.map(vec![(); threads.min(pieces.len())], |()| {
        let unmarked = |&(part, _): &(AnyPart<'p>, _)| (part, Bitmap::new(part.numbers()));
        let mut marked = Vec::from_iter(parts.iter().map(unmarked));
        while let Some((at, piece)) = pieces.get(taken.fetch_add(1, Relaxed)) {
            let (part, bitmap) = &mut marked[*at];
            bitmap.add_postings(
                *part,
                &located.targets,
                piece.as_ref().map_or(&[], slice::from_ref),
            );
        }
        marked
    });
    let all = marked_by_thread.into_iter().reduce(|mut all, own| {
        (all.iter_mut().zip(&own)).for_each(|((_, all), (_, own))| all.add_all(own));
        all
    });
    all.unwrap_or_default()
}

fn copy(view: View<'_>, marked: &[(AnyPart<'_>, Bitmap)], filter: Option<&Kind>) -> Copies {
    let words: usize = marked.iter().map(|(_, bitmap)| bitmap.words()).sum();
    let size = (words.div_ceil(SHARES_PER_THREAD * Parallelism::Pool.threads())).max(1);
    let shares = marked.iter().flat_map(|(part, bitmap)| {
        let starts = (0..bitmap.words()).step_by(size);
        starts.map(move |start| (*part, bitmap, start..start + size))
    });
    let copy_share = |(part, bitmap, words): (AnyPart<'_>, &Bitmap, Range<usize>)| {
        let mut copies = Copies::default();
        copies.add(usize::MAX, |visit| {
            filtered(view, filter, visit, |visit| {
                bitmap.try_for_each(words, &mut |all| {
                    part.visit_keys(part.retain_present(all), visit)
                })
            })
        });
        copies
    };
    let copied = Parallelism::Pool.map(shares.collect(), copy_share);
    Copies {
        keys: KeyList::concat(copied.iter().map(|own| &own.keys)),
        handles: copied.into_iter().flat_map(|own| own.handles).collect(),
    }
}
