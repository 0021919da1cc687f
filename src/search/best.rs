//! The first matches in an order that no structure has: by edits, then by rank, then by key.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::ControlFlow::{self, Break, Continue};

use super::cursor::Cursor;
use super::gather::Appetite;
use super::plan::{Plan, Source, is_stretch, stretch_of};
use super::stretch::Stretch;
use super::{Found, Hit, KeyId, Part, View, Visit};
use crate::part::{Number, Rank};
use crate::query::{Kind, Request, Verifier};
use crate::triplet::{Anchor, Bytes, Side};
use crate::values::Handle;

/// Gives the rank of a key's value at the view's instant. It runs the user's code.
pub(crate) type RankOf<'r> = dyn Fn(Handle) -> Rank + 'r;

/// What orders matches before their keys do. The better is the less.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    edits: usize,
    rank: Reverse<Rank>,
}

struct Candidate {
    score: Score,
    key: Bytes,
    descends: bool,
    handle: Option<Handle>,
    id: KeyId,
}

impl Candidate {
    #[inline]
    fn compare(&self, score: Score, key: &[u8]) -> Ordering {
        let by_key = || {
            if self.descends {
                key.cmp(&self.key)
            } else {
                self.key[..].cmp(key)
            }
        };
        self.score.cmp(&score).then_with(by_key)
    }
}

impl Ord for Candidate {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare(other.score, &other.key)
    }
}

impl PartialOrd for Candidate {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

/// The best `limit` of the matches offered so far.
pub(super) struct Best<'p, 'r> {
    view: View<'p>,
    limit: usize,
    descends: bool,
    /// In a ranked map.
    rank_of: Option<&'r RankOf<'r>>,
    /// The candidates until there are `limit`. Then they move to `kept`, with the worst on top.
    first: Vec<Candidate>,
    kept: BinaryHeap<Candidate>,
}

impl<'p, 'r> Best<'p, 'r> {
    pub(super) fn new(
        view: View<'p>,
        limit: usize,
        descends: bool,
        rank_of: Option<&'r RankOf<'r>>,
    ) -> Self {
        Self {
            view,
            limit,
            descends,
            rank_of,
            first: Vec::with_capacity(limit.min(16)),
            kept: BinaryHeap::new(),
        }
    }

    /// Offers the matches of `plan`, with their edits for `measured` if that is given.
    pub(super) fn gather(&mut self, plan: &Plan<'_>, measured: Option<&Kind>) {
        let view = self.view;
        _ = match (&plan.source, plan.filter, measured) {
            (Source::Near(fuzzy), None, Some(_)) => fuzzy.walk(view, &mut |hit, near| {
                let Some(len) = near.settled else {
                    self.offer(hit, near.edits);
                    return Continue(false);
                };
                let part = hit.id.part as usize;
                self.offer_stretch(
                    part,
                    view.part(part),
                    &Stretch::prefix(&hit.key[..len]),
                    near.edits,
                );
                Continue(true)
            }),
            (Source::Pieces(fuzzy, pieces), None, Some(_)) => {
                view.near_pieces(fuzzy, pieces, &mut |hit, edits| {
                    self.offer(hit, edits);
                    Continue(())
                })
            }
            _ => {
                let verifier = measured.map(Verifier::new);
                view.matches(plan, Appetite::All, &mut |hit| {
                    let edits = verifier
                        .as_ref()
                        .and_then(|verifier| verifier.edits(hit.key));
                    self.offer(hit, edits.unwrap_or(0));
                    Continue(())
                })
            }
        };
    }

    /// The least rank with which a match of `edits` may still be kept.
    #[inline]
    fn least_rank(&self, edits: usize) -> Option<Rank> {
        match self.kept.peek().map(|worst| worst.score) {
            Some(worst) if worst.edits == edits => Some(worst.rank.0),
            Some(worst) if worst.edits < edits => None,
            _ => Some(Rank::default()),
        }
    }

    #[inline]
    fn offer(&mut self, hit: &Hit<'_>, edits: usize) -> bool {
        self.least_rank(edits).is_some() && {
            let rank = rank(self.view, self.rank_of, hit.id, hit.handle);
            self.keep(
                hit,
                Score {
                    edits,
                    rank: Reverse(rank),
                },
            )
        }
    }

    /// Says whether the hit is among the best so far.
    #[inline]
    fn keep(&mut self, hit: &Hit<'_>, score: Score) -> bool {
        let candidate = || Candidate {
            score,
            key: Bytes::from_slice(hit.key),
            descends: self.descends,
            handle: hit.handle,
            id: hit.id,
        };
        if let Some(mut worst) = self.kept.peek_mut() {
            let is_better = worst.compare(score, hit.key).is_gt();
            if is_better {
                *worst = candidate();
            }
            return is_better;
        }
        self.first.push(candidate());
        if self.first.len() == self.limit {
            self.kept = std::mem::take(&mut self.first).into();
        }
        true
    }

    /// Offers those keys of a stretch in one part that can be kept, all with the same `edits`. In
    /// a segment it meets them best first, and so stops at the first that is not.
    fn offer_stretch(&mut self, index: usize, part: Part<'p>, stretch: &Stretch, edits: usize) {
        let (view, rank_of) = (self.view, self.rank_of);
        if self.least_rank(edits).is_none() {
            return;
        }
        let mut ascending = |hit: &Hit<'_>| match self.offer(hit, edits) || rank_of.is_some() {
            true => Continue(()),
            false => Break(()),
        };
        let sealed = match part {
            Part::Live(reader) if rank_of.is_some() => {
                return stretch.scan_live(index, reader, &mut ascending);
            }
            Part::Live(reader) => return stretch.visit_live(index, reader, &mut ascending),
            Part::Sealed(sealed) => sealed,
        };
        let numbers = stretch.numbers(&sealed.segment);
        let Some(ranks) = sealed.ranks.as_ref().filter(|_| rank_of.is_some()) else {
            let cursor = sealed.cursor(view.stamp, Side::Start, numbers);
            _ = Cursor::sealed(index, Side::Start, cursor).try_for_each(&mut ascending);
            return;
        };
        let dead = sealed.deaths.at(view.stamp);
        let rank_of = |number: Number| {
            (!dead.has(number)).then(|| {
                rank(
                    view,
                    rank_of,
                    KeyId::new(index, number),
                    sealed.handle(number),
                )
            })
        };
        let mut next = ranks.best_first(numbers, view.stamp, rank_of);
        while let Some((number, rank)) = self.least_rank(edits).and_then(&mut next)
            && self.keep(
                &super::sealed_hit(index, sealed, number, sealed.segment.key(number)),
                Score {
                    edits,
                    rank: Reverse(rank),
                },
            )
        {}
    }

    /// Visits the best in order, but for the first `skipped`.
    pub(super) fn try_for_each(self, skipped: usize, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let mut best = if self.kept.is_empty() {
            self.first
        } else {
            self.kept.into_vec()
        };
        best.sort();
        best.iter().skip(skipped).try_for_each(
            |Candidate {
                 key, handle, id, ..
             }| {
                visit(&Hit {
                    key,
                    handle: *handle,
                    id: *id,
                })
            },
        )
    }
}

/// The rank of a key at the view's instant: from its segment if that still knows, else afresh.
#[inline]
fn rank(view: View<'_>, rank_of: Option<&RankOf<'_>>, id: KeyId, handle: Option<Handle>) -> Rank {
    let Some(rank_of) = rank_of else {
        return Rank::default();
    };
    let ranks = view
        .parts
        .segments
        .get(id.part as usize)
        .and_then(|sealed| sealed.ranks.as_ref());
    let known = ranks.and_then(|ranks| ranks.at(id.number, view.stamp));
    known.or_else(|| handle.map(rank_of)).unwrap_or_default()
}

impl View<'_> {
    /// The best `count` matches, or as many as the request's limit if that is less.
    pub(crate) fn top(
        self,
        request: &Request,
        count: usize,
        rank_of: Option<&RankOf<'_>>,
    ) -> Found {
        let (kind, limit) = (&request.kind, count.min(request.limit));
        if limit == 0 {
            return Found::default();
        }
        let mut best = Best::new(self, limit, false, rank_of);
        if is_stretch(kind) && self.serves(Anchor::Start) {
            let stretch = stretch_of(kind);
            self.each_part()
                .for_each(|(index, part)| best.offer_stretch(index, part, &stretch, 0));
        } else {
            best.gather(&self.plan(kind), kind.counts_edits().then_some(kind));
        }
        Found::by(usize::MAX, |visit| best.try_for_each(0, visit))
    }
}
