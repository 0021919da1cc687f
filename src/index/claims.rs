//! The parts that running merges have claimed, and what has happened to their keys since.
//!
//! A merge reads its sources at one instant, while writers go on removing and ranking their keys.
//! Each such *late change* is logged here under the commit lock, and the merge replays the log on
//! its result before it publishes (invariant 6).

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{mem, process, ptr};

use crate::part::{KeyHash, KeyList, Load, Rank, Stamp};
use crate::segment::SegmentPart;
use crate::view::{KeyRef, Parts};

/// Why a merge runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// A live part is full, or much of a segment is dead.
    Upkeep,
    /// Segments of like weight have gathered. Each tier has one such merge at a time.
    SizeTier(SizeTier),
    /// The user has asked for it, so it gives way to no other merge.
    Request,
}

/// A class of like weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SizeTier(pub(super) u32);

/// One merge's claim on its sources.
pub(super) struct Claim {
    pub(super) sources: Parts,
    /// The instant at which the merge reads them.
    pub(super) stamp: Stamp,
    pub(super) cause: Cause,
    /// A child of `fork` has the claims of its parent, but not their threads.
    process: u32,
    /// Only a hint to stop early. A claim that is no longer among the [`Claims`] publishes nothing.
    pub(super) is_cancelled: AtomicBool,
}

#[derive(Clone, Copy)]
pub(super) enum LateChange {
    Died,
    Ranked(Rank),
}

#[derive(Default)]
pub(super) struct LateChanges {
    keys: KeyList,
    changes: Vec<LateChange>,
}

impl LateChanges {
    pub(super) fn len(&self) -> usize {
        self.changes.len()
    }

    /// No reader of the new segments has an instant before these changes, so any stamp will do.
    pub(super) fn replay(&self, segments: &[Arc<SegmentPart>]) {
        for (at, &change) in self.changes.iter().enumerate() {
            let key = self.keys.get(at);
            let hash = KeyHash::of(key);
            let find = |part| Some((part, SegmentPart::find(part, key, hash)?));
            let Some((part, number)) = segments.iter().map(Arc::as_ref).find_map(find) else {
                continue;
            };
            match change {
                LateChange::Died => _ = part.kill(number, Load::of(key).weight, Stamp(0)),
                LateChange::Ranked(rank) => part.set_rank(number, rank, Stamp(0)),
            }
        }
    }
}

/// The claims of the merges that are running, each with its log. The commit lock guards them.
#[derive(Default)]
pub(super) struct Claims(Vec<(Arc<Claim>, LateChanges)>);

impl Claims {
    pub(super) fn add(&mut self, sources: Parts, stamp: Stamp, cause: Cause) -> Arc<Claim> {
        let claim = Arc::new(Claim {
            sources,
            stamp,
            cause,
            process: process::id(),
            is_cancelled: AtomicBool::new(false),
        });
        self.0.push((Arc::clone(&claim), LateChanges::default()));
        claim
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Claim> {
        self.0.iter().map(|(claim, _)| &**claim)
    }

    /// Tells every merge that reads the part of `present` what has happened to `key` there.
    #[inline]
    pub(super) fn log(&mut self, present: KeyRef<'_>, key: &[u8], change: LateChange) {
        for (claim, log) in &mut self.0 {
            if claim.sources.has(present) {
                log.keys.push(key);
                log.changes.push(change);
            }
        }
    }

    /// Whether any merge reads `part`.
    pub(super) fn has_segment(&self, part: &SegmentPart) -> bool {
        self.iter().any(|claim| claim.sources.has_segment(part))
    }

    /// What has been logged for `claim` since this was last asked, unless it is cancelled.
    pub(super) fn take_log(&mut self, claim: &Claim) -> Option<LateChanges> {
        let (_, log) = self.0.iter_mut().find(|(own, _)| ptr::eq(&**own, claim))?;
        Some(mem::take(log))
    }

    pub(super) fn cancel(&mut self, is_cancelled: impl Fn(&Claim) -> bool) {
        for (claim, _) in self.0.extract_if(.., |(claim, _)| is_cancelled(claim)) {
            claim.is_cancelled.store(true, Relaxed);
        }
    }

    /// Cancels the claims that came with a `fork`, since no thread here will finish them.
    pub(super) fn cancel_inherited(&mut self) {
        if !self.0.is_empty() {
            let process = process::id();
            self.cancel(|claim| claim.process != process);
        }
    }
}
