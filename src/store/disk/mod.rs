//! All that a store asks of the file system, so that tests can put a faulty one in its place.

#[cfg(target_os = "linux")]
mod mapped_tail;
#[cfg(instruct_loom)]
pub(crate) mod modelled;
mod real;
mod scratch;
#[cfg(any(all(test, feature = "serde"), instruct_loom))]
pub(crate) mod simulated;

use std::io::{self, Write};
use std::sync::Arc;

use bytes::Bytes;
pub(crate) use real::RealDisk;
pub(crate) use scratch::ScratchDisk;

use super::name::Name;
use crate::FileError;

/// What a folder holds.
#[derive(Default)]
pub(crate) struct Listing {
    pub(super) names: Vec<Name>,
    /// Whether it also has files that no store made.
    pub(super) has_others: bool,
}

/// Makes the bytes that have been written to one file survive a power failure.
pub(crate) type Flush = Arc<dyn Fn() -> io::Result<()> + Send + Sync>;

/// Keeps other writers out until it is dropped.
pub(crate) type WriterLock = Box<dyn Send + Sync>;

/// One folder. What a call has written, other processes can read, and it survives the death of this
/// one. A power failure may undo any part of what has not been flushed.
pub(crate) trait Disk: Send + Sync {
    fn list(&self) -> io::Result<Listing>;

    /// Fails with [`FileError::Locked`] if another writer has the lock.
    fn lock(&self) -> Result<WriterLock, FileError>;

    fn read(&self, name: Name) -> io::Result<Vec<u8>>;

    /// The bytes of a file that is never written again. They outlive its removal.
    fn map(&self, name: Name) -> io::Result<Bytes>;

    /// Makes a new file. There must be none of that name.
    fn create(&self, name: Name) -> io::Result<Box<dyn Write + Send>>;

    /// Writes on from offset `at`, after which the file has only zeros. More zeros may follow what is
    /// written, until the writer is dropped.
    fn append(&self, name: Name, at: u64) -> io::Result<Box<dyn Write + Send>>;

    fn flusher(&self, name: Name) -> io::Result<Flush>;

    fn rename(&self, from: Name, to: Name) -> io::Result<()>;

    fn remove(&self, name: Name) -> io::Result<()>;

    /// Flushes the creations, renames and removals so far.
    fn flush_folder(&self) -> io::Result<()>;

    /// Whether its files are gone once it is dropped.
    fn is_temporary(&self) -> bool {
        false
    }

    /// Whether merges and checkpoints may have threads. A seeded simulation is repeatable without.
    fn allows_threads(&self) -> bool {
        true
    }
}
