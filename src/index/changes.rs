//! What a write is to do, key by key.

use crate::part::{Load, sorted_order};
use crate::sync::Spread;
use crate::sync::limits::PARALLEL_WEIGHT;
use crate::triplet::Side;
use crate::values::{NewValue, drop_each};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    /// Inserts the key, or in a map replaces its value.
    Put,
    Remove,
    /// Removes the key, and leaves its value to the next change.
    Yield,
    /// Inserts the key afresh with the value that was left to it.
    Adopt,
}

pub(crate) struct Change<'k> {
    pub(super) key: &'k [u8],
    /// In a map, until a commit takes it.
    pub(super) value: Option<NewValue>,
    pub(super) action: Action,
    /// Whether the key is in a segment that was built for the write.
    pub(super) is_built: bool,
}

impl<'k> Change<'k> {
    #[inline]
    pub(super) fn new(key: &'k [u8], action: Action) -> Self {
        Self {
            key,
            value: None,
            action,
            is_built: false,
        }
    }

    #[inline]
    pub(crate) fn put(key: &'k [u8], value: Option<NewValue>) -> Self {
        Self {
            value,
            ..Self::new(key, Action::Put)
        }
    }

    #[inline]
    pub(crate) fn remove(key: &'k [u8]) -> Self {
        Self::new(key, Action::Remove)
    }

    /// Whether the key needs a new place, given whether it has one.
    #[inline]
    pub(super) fn adds(&self, is_present: bool) -> bool {
        self.action == Action::Adopt || self.action == Action::Put && !is_present
    }
}

/// The load of the keys that `changes` may add.
#[inline]
pub(super) fn most_load(changes: &[Change<'_>]) -> Load {
    changes
        .iter()
        .filter(|change| change.adds(false))
        .map(|change| Load::of(change.key))
        .sum()
}

/// Changes in the order in which they were asked for. Of those with one key, the last stands.
pub(crate) struct Changes<'k>(pub(super) Vec<Change<'k>>);

impl<'k> FromIterator<Change<'k>> for Changes<'k> {
    fn from_iter<I: IntoIterator<Item = Change<'k>>>(changes: I) -> Self {
        Self(Vec::from_iter(changes))
    }
}

impl<'k> Changes<'k> {
    /// The changes that stand, in the order of `side`. The others keep their values here.
    pub(super) fn standing(&mut self, side: Side) -> Self {
        let all = &mut self.0;
        let spread = Spread::for_work(most_load(all).weight, PARALLEL_WEIGHT);
        let mut order = sorted_order(all.len(), |at| all[at].key, side, spread)
            .into_iter()
            .peekable();
        let mut standing = Vec::with_capacity(all.len());
        while let Some(at) = order.next() {
            if order
                .peek()
                .is_none_or(|&next| all[next].key != all[at].key)
            {
                let value = all[at].value.take();
                standing.push(Change { value, ..all[at] });
            }
        }
        all.retain(|change| change.value.is_some());
        all.shrink_to_fit();
        Self(standing)
    }
}

impl Drop for Changes<'_> {
    fn drop(&mut self) {
        drop_each(self.0.iter_mut().filter_map(|change| change.value.take()));
    }
}
