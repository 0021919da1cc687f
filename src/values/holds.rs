//! The instants that snapshots hold, and the dead values that each of them keeps.
//!
//! There may be thousands, so unlike running reads they are not looked at one by one. A snapshot
//! posts a [`Notice`] when it is taken and when it is dropped, and the collector keeps them sorted.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::node::Retired;
use crate::part::Stamp;

/// Orders holds by their instants, and tells apart those of one instant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HoldId {
    pub(super) stamp: Stamp,
    pub(super) serial: u64,
}

impl HoldId {
    fn first_at(stamp: Stamp) -> Self {
        Self { stamp, serial: 0 }
    }

    /// About halfway from `self` to `later`.
    fn midpoint(self, later: Self) -> Self {
        match self.stamp == later.stamp {
            true => Self {
                serial: self.serial.midpoint(later.serial),
                ..self
            },
            false => Self::first_at(Stamp(self.stamp.0.midpoint(later.stamp.0) + 1)),
        }
    }
}

/// What a snapshot and the collector both know of its hold.
pub(super) struct Hold {
    pub(super) id: HoldId,
    /// Only a hint, of whether the snapshot will have values to drop.
    pub(super) keeps_values: AtomicBool,
}

pub(super) enum Notice {
    Taken(Arc<Hold>),
    Dropped(HoldId),
}

struct Held {
    hold: Arc<Hold>,
    values: Vec<Retired>,
}

#[derive(Default)]
pub(super) struct Holds(BTreeMap<HoldId, Held>);

impl Holds {
    /// Takes in a notice, and gives the values that it releases.
    pub(super) fn apply(&mut self, notice: Notice) -> Vec<Retired> {
        let values = Vec::new();
        let ended = match notice {
            Notice::Taken(hold) => self.0.insert(hold.id, Held { hold, values }),
            Notice::Dropped(id) => self.0.remove(&id),
        };
        ended.map(|held| held.values).unwrap_or_default()
    }

    /// Leaves `value` with a snapshot that needs it, or gives it back if none does.
    ///
    /// It is judged again when that snapshot is dropped. The middle one is chosen, so that this
    /// happens O(log n) times whether snapshots go oldest first or newest first.
    #[inline]
    pub(super) fn keep(&mut self, value: Retired) -> Option<Retired> {
        let lifetime = HoldId::first_at(value.born)..HoldId::first_at(value.died);
        let mut needing = self.0.range(lifetime).map(|(&id, _)| id);
        let Some(first) = needing.next() else {
            return Some(value);
        };
        let middle = first.midpoint(needing.next_back().unwrap_or(first));
        let (_, held) = (self.0.range_mut(middle..).next()).expect("the last is not before it");
        held.hold.keeps_values.store(true, Relaxed);
        held.values.push(value);
        None
    }

    #[inline]
    pub(super) fn has_instant_before(&self, stamp: Stamp) -> bool {
        (self.0.first_key_value()).is_some_and(|(first, _)| first.stamp < stamp)
    }

    /// The values that each snapshot keeps.
    pub(super) fn kept(&self) -> impl Iterator<Item = &Vec<Retired>> {
        self.0.values().map(|held| &held.values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::part::Rank;
    use crate::values::NewValue;

    /// How often a value that all of `ids` need is released while they are dropped in that order.
    fn releases(ids: &[HoldId]) -> usize {
        let mut holds = Holds::default();
        for &id in ids {
            let keeps_values = AtomicBool::new(false);
            holds.apply(Notice::Taken(Arc::new(Hold { id, keeps_values })));
        }
        let handle = NewValue::new((), Rank::default()).into_handle(Stamp(0));
        // SAFETY: the key is present, and only this thread has it.
        let mut unneeded = holds.keep(unsafe { handle.retire(Stamp::NEVER) });
        let mut releases = 0;
        for &id in ids {
            assert!(unneeded.is_none(), "a snapshot has lost its value");
            for value in holds.apply(Notice::Dropped(id)) {
                (unneeded, releases) = (holds.keep(value), releases + 1);
            }
        }
        // SAFETY: no snapshot is left.
        drop(unsafe { unneeded.expect("no snapshot is left").unlink(false) });
        releases
    }

    #[test]
    fn a_value_is_handed_on_a_few_times_however_snapshots_are_dropped() {
        for at_one_instant in [1, 64, 4096] {
            let id = |serial| HoldId {
                stamp: Stamp(serial / at_one_instant),
                serial,
            };
            let mut ids = Vec::from_iter((0..4096).map(id));
            assert!(releases(&ids) <= 16);
            ids.reverse();
            assert!(releases(&ids) <= 16);
            fastrand::Rng::with_seed(1).shuffle(&mut ids);
            assert!(releases(&ids) <= 24);
        }
    }
}
