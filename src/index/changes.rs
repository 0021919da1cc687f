//! What a write is to do, key by key.

use super::origin::encoded_value;
use crate::limits::PARALLEL_WEIGHT;
use crate::part::{KeyHash, Load, sorted_order};
use crate::sync::Parallelism;
use crate::triplet::Side;
use crate::values::{Encoded, Identity, NewValue, StoredValues, drop_each};
use crate::view::{KeyRef, Parts};

/// A write that renames is some `MoveOut`s and then as many `MoveIn`s, which pair up in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    /// Inserts the key, or in a map replaces its value.
    Put,
    /// Inserts the key afresh with its value, which is how a store replaces one.
    Replace,
    Remove,
    /// Removes the key, and hands its value on.
    MoveOut,
    /// Inserts the key afresh with the value that it is handed. It does nothing if the key that was
    /// to hand it one is absent.
    MoveIn,
}

/// What the first key of a write must be for the write to go ahead.
pub(crate) enum Expect {
    Any,
    Absent,
    /// Present with this very value.
    Is(Identity),
    /// In a store, present with a value of these bytes.
    Equals(Encoded),
}

impl Expect {
    /// The key's lock must be held, and it must have been looked up in `parts`.
    #[inline]
    pub(super) fn allows(
        &self,
        parts: &Parts,
        found: Option<KeyRef<'_>>,
        stored: Option<&StoredValues>,
    ) -> bool {
        match self {
            Self::Any => true,
            Self::Absent => found.is_none(),
            // SAFETY: the key is present, and its lock is held.
            Self::Is(value) => (found.and_then(KeyRef::handle))
                .is_some_and(|own| unsafe { own.resolve(stored).identity() } == *value),
            Self::Equals(bytes) => {
                // SAFETY: only a store expects this, and the key was found in `parts`.
                found.is_some_and(|own| unsafe { encoded_value(parts, own.handle()) } == &bytes[..])
            }
        }
    }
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

    /// Only in a store, with an encoded `value`.
    #[inline]
    pub(super) fn replace(key: &'k [u8], value: NewValue) -> Self {
        Self {
            value: Some(value),
            ..Self::new(key, Action::Replace)
        }
    }

    #[inline]
    pub(crate) fn remove(key: &'k [u8]) -> Self {
        Self::new(key, Action::Remove)
    }

    /// Whether the key needs a new place, given whether it has one.
    #[inline]
    pub(super) fn adds(&self, is_present: bool) -> bool {
        matches!(self.action, Action::MoveIn | Action::Replace)
            || self.action == Action::Put && !is_present
    }
}

#[inline]
pub(super) fn first_hash(changes: &[Change<'_>]) -> KeyHash {
    (changes.first()).map_or(KeyHash::default(), |change| KeyHash::of(change.key))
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
        let parallelism = Parallelism::for_work(most_load(all).weight, PARALLEL_WEIGHT);
        let mut order = sorted_order(all.len(), |at| all[at].key, side, parallelism)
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

/// What a batch has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Committed {
    /// How many keys are there that were not before.
    pub added: usize,
    /// How many keys were there and are not any more.
    pub removed: usize,
}
