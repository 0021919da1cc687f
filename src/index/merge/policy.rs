//! Which segments to merge: a pure function of their sizes.
//!
//! A segment is merged with all the smaller ones once they weigh three times as much. So segments
//! are few, while each merge quadruples the segment of every key that it builds again.
//! A segment of which a third is dead is built again without the dead.

use super::super::claims::SizeTier;
use crate::limits::{FIRST_LIVE_KEYS, OUTWEIGHED_AT, SEGMENT_WEIGHT, TIER_BACKLOG};
use crate::part::Load;

/// A lighter segment counts as this heavy, since it costs a search as much.
const LIGHTEST: usize = 12 * FIRST_LIVE_KEYS;
/// How many times heavier each tier is than the one below.
const TIER_STEP: usize = 4;
/// Settling builds at most so many bytes again for each that has been added or removed.
const SETTLED_SHARE: usize = 16;

impl SizeTier {
    /// Live parts weigh a little under a power of two, so the bounds of the tiers lie elsewhere.
    fn of(weight: usize) -> Self {
        Self((weight.max(LIGHTEST) / 3).ilog(TIER_STEP))
    }
}

/// A segment that no merge has claimed.
#[derive(Clone, Copy, Debug)]
pub(super) struct SegmentSize {
    pub(super) all: Load,
    pub(super) alive: Load,
}

impl SegmentSize {
    /// `None` if it is too large to grow.
    fn tier(&self) -> Option<SizeTier> {
        (self.alive.weight <= SEGMENT_WEIGHT / 2).then(|| SizeTier::of(self.alive.weight))
    }
}

#[derive(Debug, PartialEq)]
pub(super) struct Merge {
    pub(super) segments: Vec<usize>,
    /// The tier that it keeps busy. Each has one merge at a time, which bounds the threads.
    pub(super) tier: Option<SizeTier>,
}

/// The next merge, if one is due. Where merges fall behind, each takes more segments and the work
/// for a key falls.
pub(super) fn next_merge(
    idle: &[SegmentSize],
    is_busy: impl Fn(SizeTier) -> bool,
) -> Option<Merge> {
    let weight = |at: usize| idle[at].alive.weight;
    let mut segments: Vec<_> = (0..idle.len())
        .filter(|&at| idle[at].tier().is_some())
        .collect();
    if let Some(at) = idle.iter().position(|own| own.all.is_wasted_on(own.alive)) {
        segments.retain(|&other| other != at && TIER_STEP * weight(other) <= weight(at));
        segments.push(at);
        return Some(Merge {
            segments,
            tier: None,
        });
    }
    segments.sort_by_key(|&at| weight(at));
    let (mut smaller, mut due) = (0, None);
    for (count, &at) in (1..).zip(&segments) {
        let own = weight(at).max(LIGHTEST);
        let tier = SizeTier::of(smaller + own);
        if 100 * smaller as u64 >= OUTWEIGHED_AT as u64 * own as u64 && !is_busy(tier) {
            due = Some((count, tier));
        }
        smaller += own;
    }
    let (count, tier) = due?;
    segments.truncate(count);
    let tier = Some(tier);
    Some(Merge { segments, tier })
}

/// The segments to merge with a `live` part once writers have slowed down: the largest of which the
/// lighter parts and its own dead keys are a noticeable share, and all those lighter ones.
pub(super) fn settling(idle: &[SegmentSize], live: Load) -> Vec<usize> {
    let mut segments = Vec::from_iter((0..idle.len()).filter(|&at| idle[at].tier().is_some()));
    segments.sort_by_key(|&at| idle[at].alive.weight);
    let (mut lighter, mut due) = (live.weight, 0);
    for (count, SegmentSize { all, alive }) in (1..).zip(segments.iter().map(|&at| idle[at])) {
        if (lighter + all.weight - alive.weight).saturating_mul(SETTLED_SHARE) >= all.weight {
            due = count;
        }
        lighter += alive.weight;
    }
    segments.truncate(due);
    segments
}

/// How far merges have fallen behind: by the segments too many in the most crowded tier, or by the
/// `unsealed` live parts beyond one. Each of those counts twice, being slower to search.
pub(super) fn backlog(idle: &[SegmentSize], unsealed: usize) -> usize {
    let count_in = |tier| idle.iter().filter(|own| own.tier() == Some(tier)).count();
    let most = idle
        .iter()
        .filter_map(SegmentSize::tier)
        .map(count_in)
        .max();
    (most.unwrap_or(0).saturating_sub(TIER_BACKLOG)).max(2 * unsealed.saturating_sub(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clean(weight: usize) -> SegmentSize {
        let all = Load {
            keys: weight.div_ceil(10),
            weight,
        };
        SegmentSize { all, alive: all }
    }

    /// Runs the merges that are due, and gives the weight that they built.
    fn settle(idle: &mut Vec<SegmentSize>) -> usize {
        let mut built = 0;
        while let Some(mut merge) = next_merge(idle, |_| false) {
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
    fn segments_stay_few_and_a_key_is_built_less_than_once_for_each_doubling() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut idle, mut added, mut built) = (Vec::new(), 0, 0);
        let doublings = (SEGMENT_WEIGHT / LIGHTEST).ilog2() as usize;
        for _ in 0..2000 {
            let weight = rng.usize(1..100);
            idle.push(clean(weight));
            (added, built) = (added + weight, built + settle(&mut idle));
            assert!(idle.iter().filter_map(SegmentSize::tier).count() <= doublings + 2);
        }
        assert_eq!(
            idle.iter().map(|own| own.alive.weight).sum::<usize>(),
            added
        );
        assert!(built <= doublings * added, "{built} for {added}");
    }

    #[test]
    fn a_segment_is_merged_with_the_smaller_ones_once_they_outweigh_it() {
        let merged = |weights: &[usize]| {
            let idle = Vec::from_iter(weights.iter().copied().map(clean));
            next_merge(&idle, |_| false).map(|merge| merge.segments)
        };
        assert_eq!(merged(&[900, 300, 100, 100]), None);
        assert_eq!(merged(&[900, 100, 100, 100]), Some(vec![1, 2, 3]));
        assert_eq!(merged(&[900, 800, 300, 100]), Some(vec![3, 2, 1, 0]));
    }

    #[test]
    fn settling_takes_what_a_sixteenth_of_changes_pays_for() {
        let settled = |idle: &[SegmentSize], live| settling(idle, clean(live).all);
        assert_eq!(settled(&[clean(1600)], 99), []);
        assert_eq!(settled(&[clean(1600), clean(80)], 10), [1]);
        assert_eq!(settled(&[clean(1600), clean(80)], 20), [1, 0]);
        let (all, alive) = (clean(1600).all, clean(1500).all);
        assert_eq!(settled(&[SegmentSize { all, alive }], 0), [0]);
        assert_eq!(settled(&[clean(SEGMENT_WEIGHT); 2], 0), []);
    }

    #[test]
    fn a_busy_tier_waits_and_then_has_a_backlog() {
        let idle = vec![clean(500); TIER_BACKLOG + 2];
        let busy = [3, idle.len()].map(|count| SizeTier::of(500 * count));
        assert_eq!(next_merge(&idle, |tier| busy.contains(&tier)), None);
        assert_eq!((backlog(&idle, 0), backlog(&idle[2..], 1)), (2, 0));
        assert_eq!(backlog(&idle, 3), 4);
        assert_eq!(
            next_merge(&idle, |_| false).unwrap().segments.len(),
            idle.len()
        );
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
            let idle = [clean(SEGMENT_WEIGHT), SegmentSize { all, alive }, clean(10)];
            assert_eq!(next_merge(&idle, |_| false).unwrap().segments, [2, 1]);
        }
        assert_eq!(next_merge(&[clean(SEGMENT_WEIGHT); 10], |_| false), None);
    }
}
