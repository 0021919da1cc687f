//! Which segments to merge: a pure function of their sizes.
//!
//! Segments fall into *tiers*, each [`FANOUT`] times the size of the one below. A tier that has that
//! many is merged, so a key is built again about once for each tier. A segment of which a third is
//! dead is built again without the dead. Either takes the smaller segments along.

use crate::part::Load;
use crate::sync::limits::{FANOUT, FIRST_LIVE_KEYS, SEGMENT_WEIGHT};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tier(u32);

impl Tier {
    /// Live parts weigh a little under a power of two, so the bounds of the tiers lie elsewhere.
    fn of(weight: usize) -> Self {
        Self((weight / 3).max(4 * FIRST_LIVE_KEYS).ilog(FANOUT))
    }
}

/// A segment that no merge has claimed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Idle {
    pub(super) all: Load,
    pub(super) alive: Load,
}

#[inline]
pub(super) fn is_wasteful(all: Load, alive: Load) -> bool {
    3 * alive.keys < 2 * all.keys || 3 * alive.weight < 2 * all.weight
}

impl Idle {
    /// `None` if it is too large to grow.
    fn tier(&self) -> Option<Tier> {
        (self.alive.weight <= SEGMENT_WEIGHT / 2).then(|| Tier::of(self.alive.weight))
    }
}

#[derive(Debug, PartialEq)]
pub(super) struct Merge {
    pub(super) segments: Vec<usize>,
    /// The tier that it keeps busy.
    pub(super) tier: Option<Tier>,
}

fn count_in(idle: &[Idle], tier: Tier) -> usize {
    idle.iter().filter(|own| own.tier() == Some(tier)).count()
}

/// The next merge, if one is due. A tier has one at a time, so where they fall behind, each takes
/// more segments and the work for a key falls.
pub(super) fn next_merge(idle: &[Idle], busy: &[Tier]) -> Option<Merge> {
    let up_to =
        |tier| (0..idle.len()).filter(move |&at| idle[at].tier().is_some_and(|own| own <= tier));
    if let Some(at) = idle.iter().position(|own| is_wasteful(own.all, own.alive)) {
        let is_smaller = |&other: &usize| {
            other != at && FANOUT * idle[other].alive.weight <= idle[at].alive.weight
        };
        let smaller = up_to(Tier(u32::MAX)).filter(is_smaller);
        let segments = smaller.chain([at]).collect();
        return Some(Merge {
            segments,
            tier: None,
        });
    }
    let is_due =
        |tier: Tier, coming| !busy.contains(&tier) && count_in(idle, tier) + coming >= FANOUT;
    let mut tier = idle
        .iter()
        .filter_map(Idle::tier)
        .filter(|&tier| is_due(tier, 0))
        .min()?;
    // A result that would complete its own tier is not built just to be merged again.
    while let result = Tier::of(up_to(tier).map(|at| idle[at].alive.weight).sum())
        && result > tier
        && is_due(result, 1)
    {
        tier = result;
    }
    Some(Merge {
        segments: up_to(tier).collect(),
        tier: Some(tier),
    })
}

/// How many segments wait in the most crowded tier, beyond those of two merges.
pub(super) fn backlog(idle: &[Idle]) -> usize {
    let most = idle
        .iter()
        .filter_map(Idle::tier)
        .map(|tier| count_in(idle, tier))
        .max();
    most.unwrap_or(0).saturating_sub(2 * FANOUT)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clean(weight: usize) -> Idle {
        let all = Load {
            keys: weight.div_ceil(10),
            weight,
        };
        Idle { all, alive: all }
    }

    /// Runs the merges that are due, and gives the weight that they built.
    fn settle(idle: &mut Vec<Idle>) -> usize {
        let mut built = 0;
        while let Some(mut merge) = next_merge(idle, &[]) {
            merge.segments.sort_unstable();
            let mut weight: usize = merge
                .segments
                .iter()
                .rev()
                .map(|&at| idle.remove(at).alive.weight)
                .sum();
            built += weight;
            while weight > 0 {
                idle.push(clean(weight.min(SEGMENT_WEIGHT)));
                weight = weight.saturating_sub(SEGMENT_WEIGHT);
            }
        }
        built
    }

    #[test]
    fn small_segments_stay_few_and_a_key_is_built_about_once_for_each_tier() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut idle, mut added, mut built) = (Vec::new(), 0, 0);
        let tiers = (Tier::of(SEGMENT_WEIGHT / 2).0 - Tier::of(0).0 + 1) as usize;
        for _ in 0..2000 {
            let weight = rng.usize(1..100);
            idle.push(clean(weight));
            (added, built) = (added + weight, built + settle(&mut idle));
            assert!(idle.iter().filter_map(Idle::tier).count() <= tiers * (FANOUT - 1));
        }
        assert_eq!(
            idle.iter().map(|own| own.alive.weight).sum::<usize>(),
            added
        );
        assert!(
            built <= (tiers + 1) * added,
            "{built} for {added} in {tiers} tiers"
        );
    }

    #[test]
    fn a_busy_tier_waits_and_then_has_a_backlog() {
        let idle = vec![clean(500); 2 * FANOUT + 2];
        assert_eq!(next_merge(&idle, &[Tier::of(500)]), None);
        assert_eq!((backlog(&idle), backlog(&idle[2..])), (2, 0));
        assert_eq!(next_merge(&idle, &[]).unwrap().segments.len(), idle.len());
    }

    #[test]
    fn dead_keys_or_dead_bytes_have_even_the_largest_segment_built_again() {
        let all = clean(SEGMENT_WEIGHT).all;
        let (few_keys, few_bytes) = (
            Load {
                keys: all.keys / 2,
                ..all
            },
            Load {
                weight: all.weight / 2,
                ..all
            },
        );
        for alive in [few_keys, few_bytes] {
            let idle = [clean(SEGMENT_WEIGHT), Idle { all, alive }, clean(10)];
            assert_eq!(next_merge(&idle, &[]).unwrap().segments, [2, 1]);
        }
        assert_eq!(next_merge(&[clean(SEGMENT_WEIGHT); 10], &[]), None);
    }
}
