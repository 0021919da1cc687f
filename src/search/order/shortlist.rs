//! The best few of some matches that come in any order.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use super::preference::Standing;
use crate::part::{Direction, Hit, KeyId, Visit};
use crate::query::Grade;
use crate::triplet::Bytes;
use crate::values::Handle;

/// A copy of a hit. The better is the less.
pub(super) struct ScoredHit {
    grade: Grade,
    pub(super) standing: Standing,
    key: Bytes,
    direction: Direction,
    handle: Option<Handle>,
    pub(super) id: KeyId,
}

impl ScoredHit {
    #[inline]
    pub(super) fn new(
        hit: &Hit<'_>,
        grade: Grade,
        standing: Standing,
        direction: Direction,
    ) -> Self {
        Self {
            grade,
            standing,
            key: Bytes::from_slice(hit.key),
            direction,
            handle: hit.handle,
            id: hit.id,
        }
    }

    #[inline]
    pub(super) fn hit(&self) -> Hit<'_> {
        Hit {
            key: &self.key,
            handle: self.handle,
            id: self.id,
        }
    }

    #[inline]
    fn compare(&self, grade: Grade, standing: Standing, key: &[u8]) -> Ordering {
        let by_key = || match self.direction {
            Direction::Ascending => self.key[..].cmp(key),
            Direction::Descending => key.cmp(&self.key),
        };
        ((self.grade, self.standing).cmp(&(grade, standing))).then_with(by_key)
    }
}

impl Ord for ScoredHit {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare(other.grade, other.standing, &other.key)
    }
}

impl PartialOrd for ScoredHit {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ScoredHit {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ScoredHit {}

/// The best `room` of the matches offered so far.
pub(super) struct Shortlist {
    room: usize,
    direction: Direction,
    /// The entries until there are `room`. Then they move to `kept`, with the worst on top.
    first: Vec<ScoredHit>,
    kept: BinaryHeap<ScoredHit>,
}

impl Shortlist {
    pub(super) fn new(room: usize, direction: Direction) -> Self {
        Self {
            room,
            direction,
            first: Vec::new(),
            kept: BinaryHeap::new(),
        }
    }

    pub(super) fn is_full(&self) -> bool {
        !self.kept.is_empty()
    }

    /// No match with a worse grade can be kept.
    #[inline]
    pub(super) fn worst_grade(&self) -> Grade {
        self.kept.peek().map_or(Grade::WORST, |worst| worst.grade)
    }

    #[inline]
    pub(super) fn offer(&mut self, hit: &Hit<'_>, grade: Grade, standing: Standing) {
        let entry = || ScoredHit::new(hit, grade, standing, self.direction);
        if let Some(mut worst) = self.kept.peek_mut() {
            if worst.compare(grade, standing, hit.key).is_gt() {
                *worst = entry();
            }
            return;
        }
        self.first.push(entry());
        if self.first.len() == self.room {
            self.kept = std::mem::take(&mut self.first).into();
        }
    }

    /// Visits them in order, but for the first `skipped`.
    pub(super) fn try_for_each(self, skipped: usize, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let mut best = match self.is_full() {
            true => self.kept.into_vec(),
            false => self.first,
        };
        // A source gives long ascending runs, which this sort keeps.
        best.sort();
        (best.iter().skip(skipped)).try_for_each(|entry| visit(&entry.hit()))
    }
}
