//! The first matches in an order that no structure has: by edits, then by rank, then by key.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::ControlFlow::{self, Break, Continue};

use crate::part::{Cursor, Demand, Direction, Hit, KeyId, KeyRange, Part, Rank, RankOf, Visit};
use crate::query::{Kind, Verifier};
use crate::search::candidates::Source;
use crate::search::candidates::fuzzy::Nearness;
use crate::search::check::Plan;
use crate::triplet::{Bytes, Side};
use crate::values::Handle;
use crate::view::{AnyPart, View};

/// What orders matches before their keys do. The better is the less.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    edits: usize,
    rank: Reverse<Rank>,
}

struct Candidate {
    score: Score,
    key: Bytes,
    direction: Direction,
    handle: Option<Handle>,
    id: KeyId,
}

impl Candidate {
    #[inline]
    fn compare(&self, score: Score, key: &[u8]) -> Ordering {
        let by_key = || {
            if self.direction == Direction::Descending {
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
pub(in crate::search) struct Best<'p, 'r> {
    view: View<'p>,
    limit: usize,
    direction: Direction,
    /// In a ranked map.
    rank_of: Option<&'r RankOf<'r>>,
    /// The candidates until there are `limit`. Then they move to `kept`, with the worst on top.
    first: Vec<Candidate>,
    kept: BinaryHeap<Candidate>,
}

impl<'p, 'r> Best<'p, 'r> {
    pub(in crate::search) fn new(
        view: View<'p>,
        limit: usize,
        direction: Direction,
        rank_of: Option<&'r RankOf<'r>>,
    ) -> Self {
        Self {
            view,
            limit,
            direction,
            rank_of,
            first: Vec::with_capacity(limit.min(16)),
            kept: BinaryHeap::new(),
        }
    }

    /// Offers the matches of `plan`, with their edits for `measured` if that is given.
    pub(in crate::search) fn gather(&mut self, plan: &Plan<'_>, measured: Option<&Kind>) {
        let view = self.view;
        if let (Source::Other(finder), None, Some(_)) = (&plan.source, plan.filter, measured)
            && (finder.visit_near(view, &mut |hit, near| Continue(self.offer_near(hit, near))))
                .is_some()
        {
            return;
        }
        let verifier = measured.map(Verifier::new);
        _ = plan.visit(view, Demand::All, &mut |hit| {
            let edits = verifier.as_ref().and_then(|own| own.edits(hit.key));
            self.offer(hit, edits.unwrap_or(0));
            Continue(())
        });
    }

    /// Says whether it has also offered the other keys of the part that match just as `hit` does.
    fn offer_near(&mut self, hit: &Hit<'_>, Nearness { edits, settled }: Nearness) -> bool {
        match settled.map(|len| KeyRange::prefix(&hit.key[..len])) {
            Some(range) => self.offer_range(self.view.part(hit.id.part), &range, edits),
            None => _ = self.offer(hit, edits),
        }
        settled.is_some()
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
            let rank = rank(self.view, self.rank_of, hit);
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
            direction: self.direction,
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

    /// Offers those keys of `range` in one part that can be kept, all with the same `edits`.
    pub(in crate::search) fn offer_range(
        &mut self,
        part: AnyPart<'_>,
        range: &KeyRange,
        edits: usize,
    ) {
        let Some(least) = self.least_rank(edits) else {
            return;
        };
        let Some(rank_of) = self.rank_of else {
            let mut ascending = part.cursor(Side::Start, range, Direction::Ascending);
            _ = ascending.visit_rest(&mut |hit| match self.offer(hit, edits) {
                true => Continue(()),
                false => Break(()),
            });
            return;
        };
        part.visit_by_rank(range, least, rank_of, &mut |hit, rank| {
            let rank = Reverse(rank);
            self.keep(hit, Score { edits, rank })
                .then(|| self.least_rank(edits))?
        });
    }

    /// Visits the best in order, but for the first `skipped`.
    pub(in crate::search) fn try_for_each(
        self,
        skipped: usize,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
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

/// The rank of a key at the view's instant: from its part if that still knows, else afresh.
#[inline]
fn rank(view: View<'_>, rank_of: Option<&RankOf<'_>>, hit: &Hit<'_>) -> Rank {
    let rank = rank_of.and_then(|rank_of| {
        (view.part(hit.id.part).rank(hit.id.number)).or_else(|| hit.handle.map(rank_of))
    });
    rank.unwrap_or_default()
}
