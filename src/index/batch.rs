//! Changes that are gathered one by one, and then made at one instant.

use std::iter;

use super::{Change, Changes, Committed, Index};
use crate::part::{KeyList, Rank};
use crate::store::{Edit, ExternalSorter};
use crate::values::{NewValue, drop_each};
use crate::{Error, Key};

enum Operation {
    Put(Option<NewValue>),
    Remove,
}

/// What an index in memory has been asked to do, in order.
#[derive(Default)]
struct Operations {
    keys: KeyList,
    operations: Vec<Operation>,
}

impl Drop for Operations {
    fn drop(&mut self) {
        drop_each(self.operations.drain(..));
    }
}

enum BatchBuffer {
    InMemory(Operations),
    /// A store's batch moves to files as it grows.
    Stored(ExternalSorter),
    /// The first error, which is kept for the commit.
    Refused(Error),
}

/// Every method must be given the index that made it.
pub(crate) struct Batch {
    gathered: BatchBuffer,
    len: usize,
    /// Whether the keys that it does not insert are removed.
    clears: bool,
}

impl Batch {
    pub(crate) fn new(index: &Index) -> Self {
        Self {
            gathered: match index.is_store() {
                true => BatchBuffer::Stored(ExternalSorter::new(index.shared.schema)),
                false => BatchBuffer::InMemory(Operations::default()),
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
            Ok(value) => self.push(index, key, Operation::Put(value)),
            Err(error) => self.refuse(error),
        }
    }

    pub(crate) fn remove(&mut self, index: &Index, key: &[u8]) {
        self.push(index, key, Operation::Remove);
    }

    fn push(&mut self, index: &Index, key: &[u8], operation: Operation) {
        self.len += 1;
        match &mut self.gathered {
            BatchBuffer::InMemory(Operations { keys, operations }) => {
                keys.push(key);
                operations.push(operation);
            }
            BatchBuffer::Stored(sorter) => {
                if let Err(error) = Self::sort_in(sorter, index, key, &operation) {
                    self.refuse(error);
                }
            }
            BatchBuffer::Refused(_) => {}
        }
    }

    fn sort_in(
        sorter: &mut ExternalSorter,
        index: &Index,
        key: &[u8],
        operation: &Operation,
    ) -> Result<(), Error> {
        let store = index.shared.store.as_ref().expect("it made a sorter");
        let (value, rank) = match operation {
            Operation::Remove => (None, Rank::default()),
            Operation::Put(None) => (Some(&[][..]), Rank::default()),
            // SAFETY: the new values of a store are encoded.
            Operation::Put(Some(value)) => (Some(unsafe { value.bytes() }), value.rank()),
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
        matches!(self.gathered, BatchBuffer::Refused(_))
    }

    /// Makes the commit fail.
    fn refuse(&mut self, error: Error) {
        if !self.is_refused() {
            self.gathered = BatchBuffer::Refused(error);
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
        let mut operations = match self.gathered {
            BatchBuffer::InMemory(operations) => operations,
            BatchBuffer::Stored(sorter) => return index.write_edits(sorter, self.clears, progress),
            BatchBuffer::Refused(error) => return Err(error),
        };
        let Operations { keys, operations } = &mut operations;
        let change = |(at, operation)| match operation {
            Operation::Put(value) => Change::put(keys.get(at), value),
            Operation::Remove => Change::remove(keys.get(at)),
        };
        let changes: Changes<'_> = operations.drain(..).enumerate().map(change).collect();
        match self.clears {
            true => index.replace_all(changes),
            false => index.write_all(changes),
        }
    }
}

impl Index {
    /// A store that has failed stays as it is.
    pub(crate) fn clear(&self) {
        match self.is_store() {
            true => _ = Batch::replacing(self).commit(self, &mut |_| ()),
            false => _ = self.replace(&mut iter::empty(), &[]),
        }
    }
}
