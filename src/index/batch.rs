//! Changes that are gathered one by one, and then made at one instant.

use super::{Change, Changes, Index};
use crate::part::{KeyList, Rank};
use crate::store::{Edit, Sorter};
use crate::values::{NewValue, drop_each};
use crate::{Error, Key};

/// What a batch has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Committed {
    /// How many keys are there that were not before.
    pub added: usize,
    /// How many keys were there and are not any more.
    pub removed: usize,
}

enum Wish {
    Put(Option<NewValue>),
    Remove,
}

/// What an index in memory has been asked to do, in order.
#[derive(Default)]
struct Wishes {
    keys: KeyList,
    wishes: Vec<Wish>,
}

impl Drop for Wishes {
    fn drop(&mut self) {
        drop_each(self.wishes.drain(..));
    }
}

enum Gathered {
    InMemory(Wishes),
    /// A store's batch moves to files as it grows.
    Stored(Sorter),
    /// The first error, which is kept for the commit.
    Refused(Error),
}

/// Every method must be given the index that made it.
pub(crate) struct Batch {
    gathered: Gathered,
    len: usize,
    /// Whether the keys that it does not insert are removed.
    clears: bool,
}

impl Batch {
    pub(crate) fn new(index: &Index) -> Self {
        Self {
            gathered: match index.is_store() {
                true => Gathered::Stored(Sorter::new(index.shared.schema)),
                false => Gathered::InMemory(Wishes::default()),
            },
            len: 0,
            clears: false,
        }
    }

    /// One whose commit removes every key that it does not insert.
    pub(crate) fn replacing(index: &Index) -> Self {
        Self {
            clears: true,
            ..Self::new(index)
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// In a map there is a `value`, which [`Index::new_value`] has made.
    pub(crate) fn put(
        &mut self,
        index: &Index,
        key: &[u8],
        value: Option<Result<NewValue, Error>>,
    ) {
        match value.transpose() {
            Ok(value) => self.push(index, key, Wish::Put(value)),
            Err(error) => self.refuse(error),
        }
    }

    pub(crate) fn remove(&mut self, index: &Index, key: &[u8]) {
        self.push(index, key, Wish::Remove);
    }

    fn push(&mut self, index: &Index, key: &[u8], wish: Wish) {
        self.len += 1;
        match &mut self.gathered {
            Gathered::InMemory(Wishes { keys, wishes }) => {
                keys.push(key);
                wishes.push(wish);
            }
            Gathered::Stored(sorter) => {
                if let Err(error) = Self::sort_in(sorter, index, key, &wish) {
                    self.refuse(error);
                }
            }
            Gathered::Refused(_) => {}
        }
    }

    fn sort_in(sorter: &mut Sorter, index: &Index, key: &[u8], wish: &Wish) -> Result<(), Error> {
        let store = index.shared.store.as_ref().expect("it made a sorter");
        let (value, rank) = match wish {
            Wish::Remove => (None, Rank::default()),
            Wish::Put(None) => (Some(&[][..]), Rank::default()),
            // SAFETY: the new values of a store are encoded.
            Wish::Put(Some(value)) => (Some(unsafe { value.bytes() }), value.rank()),
        };
        if value.is_some() {
            index.shared.schema.check_key_len(key.len())?;
        }
        store.check()?;
        sorter.push(Edit { key, value }, rank);
        (sorter.spill_if_full(store)).map_err(|error| store.fail(error))
    }

    /// Whether its commit is sure to fail.
    fn is_refused(&self) -> bool {
        matches!(self.gathered, Gathered::Refused(_))
    }

    /// Makes the commit fail.
    fn refuse(&mut self, error: Error) {
        if !self.is_refused() {
            self.gathered = Gathered::Refused(error);
        }
    }

    /// Puts all `entries`, up to the first that fails, and commits.
    pub(crate) fn commit_all<K: Key + ?Sized>(
        mut self,
        index: &Index,
        entries: impl Iterator<Item = (impl AsRef<K>, Option<Result<NewValue, Error>>)>,
    ) -> Result<Committed, Error> {
        for (key, value) in entries {
            self.put(index, key.as_ref().key_bytes(), value);
            if self.is_refused() {
                break;
            }
        }
        self.commit(index, &mut |_| ())
    }

    /// `progress` is told now and then what share of the work is done. It runs under no lock.
    pub(crate) fn commit(
        self,
        index: &Index,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Committed, Error> {
        let mut wishes = match self.gathered {
            Gathered::InMemory(wishes) => wishes,
            Gathered::Stored(sorter) => return index.write_edits(sorter, self.clears, progress),
            Gathered::Refused(error) => return Err(error),
        };
        let Wishes { keys, wishes } = &mut wishes;
        let change = |(at, wish)| match wish {
            Wish::Put(value) => Change::put(keys.get(at), value),
            Wish::Remove => Change::remove(keys.get(at)),
        };
        let changes: Changes<'_> = wishes.drain(..).enumerate().map(change).collect();
        match self.clears {
            true => index.replace_all(changes),
            false => index.write_all(changes),
        }
    }
}
