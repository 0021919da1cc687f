//! A store: the folder in which an index lives. `docs/store.md` specifies its files.
//!
//! The *manifest* says what the index held at one instant, and the *log* has the commits since. To
//! write a new manifest and start a new log is a *checkpoint*. This module knows the files, and
//! `index::durable` ties them to the commit and the merges.
//!
//! | file | job |
//! | --- | --- |
//! | `name`, `disk/` | the file system |
//! | `edit`, `record`, `manifest`, `segments` | the formats |
//! | `log`, `checkpointer`, `files` | appending and flushing; new manifests; removing what nobody needs |
//! | `sorter`, `cutter` | from any number of edits to segments, in bounded memory |
//! | `recovery` | reading a folder |
//!
//! # Invariants
//!
//! 1. **A commit is in the log before it is seen.** Its record is appended under the commit lock, so the
//!    log has the commits in their order. One that is too large for the log writes a manifest instead.
//! 2. **A manifest names only what is durable.** Its segments, its log and their names are flushed
//!    before the rename that puts it in place.
//! 3. **A log counts only after the one before it.** Each ends with a record that says so, and a flush
//!    takes the earlier ones first. So whatever a crash leaves is a prefix of the commits.
//! 4. **A file is removed only when no manifest that a crash could leave needs it.** Readers that have
//!    mapped it keep its bytes.
//! 5. **After a failure nothing more is committed**, so memory never gets ahead of the folder.

mod checkpointer;
mod cutter;
pub(crate) mod disk;
mod edit;
mod files;
mod log;
mod manifest;
mod name;
mod record;
mod recovery;
mod segments;
mod sorter;
#[cfg(all(test, feature = "serde"))]
mod tests;

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

pub(crate) use checkpointer::Checkpointer;
pub(crate) use cutter::{SegmentConfig, SegmentWriter, stored_load};
pub(crate) use edit::Edit;
pub(crate) use manifest::{Checkpoint, ListedSegment};
pub(crate) use record::PendingRecord;
pub(crate) use recovery::{FolderState, Recovered};
pub(crate) use segments::BackedSegment;
pub(crate) use sorter::{ExternalSorter, RankedEdit, SortedEdits};

use self::disk::{Disk, WriterLock};
use self::files::Files;
use self::log::{Log, LogFile};
use self::name::{LogNumber, Name};
use self::record::LogPosition;
use crate::file::{Expected, FileError};
use crate::limits::{FILE_BYTES, LONGEST_LOG};
use crate::part::Schema;
use crate::segment::{Damage, FileNumber};
use crate::sync::{Mutex, fork, lock};
use crate::{Error, Options};

/// A checkpoint is due once the log, or the files that only the manifest keeps, take this share of the
/// room that the current segments do.
const WASTE_SHARE: u64 = 8;

/// The writer's side of a store.
pub(crate) struct Store {
    schema: Schema,
    expected: Expected,
    disk: Arc<dyn Disk>,
    log: Log,
    files: Files,
    /// The log that the manifest names. Its lock makes one checkpoint run at a time, and comes before
    /// all of the index's.
    first_log: Mutex<LogNumber>,
    /// The length of the log at which a checkpoint is due. Relaxed, as the flag is: they only say when
    /// to make one.
    log_limit: AtomicU64,
    pub(crate) is_checkpoint_started: AtomicBool,
    /// The name under which ranks are saved.
    ranking: Mutex<Option<Arc<str>>>,
    damage: Damage,
    failure: OnceLock<Error>,
    generation: fork::Generation,
    writer_lock: Mutex<Option<WriterLock>>,
}

fn remove_if_there(disk: &dyn Disk, name: Name) -> io::Result<()> {
    match disk.remove(name) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

impl Store {
    /// Takes the folder's lock and reads the store, which is empty if the folder is. Nothing else is
    /// changed before [`Store::resume`].
    pub(crate) fn open(
        disk: Arc<dyn Disk>,
        expected: Expected,
        options: Options,
    ) -> Result<(Self, Recovered), FileError> {
        // First, so that no lock is left in a folder that is not ours.
        recovery::check_is_unused(&*disk)?;
        let writer_lock = disk.lock()?;
        let recovered = match disk.list()?.names.contains(&Name::Manifest) {
            true => Recovered::read(&*disk, expected)?,
            false => Recovered::empty(expected.schema(options)),
        };
        if let Some(name) = options.first_difference(recovered.schema.options) {
            let stored = recovered.schema.options;
            return Err(FileError::OptionsDiffer { name, stored });
        }
        let folder = &recovered.folder;
        let store = Self {
            schema: recovered.schema,
            expected,
            disk,
            log: Log::default(),
            files: Files::new(folder.next_file, folder.files.iter().copied()),
            first_log: Mutex::new(folder.first_log),
            log_limit: AtomicU64::new(0),
            is_checkpoint_started: AtomicBool::new(false),
            ranking: Mutex::default(),
            damage: recovered.damage.clone(),
            failure: OnceLock::new(),
            generation: fork::Generation::now(),
            writer_lock: Mutex::new(Some(writer_lock)),
        };
        Ok((store, recovered))
    }

    /// Removes what a crash has left, and makes the log ready for commits.
    ///
    /// A log that did not end cleanly is never written again: the system may show bytes of it that it
    /// failed to flush. So then what was recovered, which `now` gives, goes to a new manifest.
    pub(crate) fn resume(
        &self,
        folder: &FolderState,
        now: impl FnOnce() -> Checkpoint,
    ) -> io::Result<()> {
        // The last writer may have died between a rename and its flush (invariant 4).
        self.disk.flush_folder()?;
        for name in self.disk.list()?.names {
            let is_needed = match name {
                Name::Lock | Name::Manifest => true,
                Name::Log(log) => (folder.first_log..=folder.last_log).contains(&log),
                Name::Segment(number) => folder.files.iter().any(|&(file, _)| file == number),
                Name::NewManifest | Name::Run(_) => false,
            };
            if !is_needed {
                self.disk.remove(name)?;
            }
        }
        let log = folder.last_log;
        let Some(offset) = folder.clean_len else {
            return self
                .checkpointer()
                .map_err(io::Error::other)?
                .restart_after(log, now());
        };
        let file = LogFile::open(&*self.disk, LogPosition { log, offset })?;
        self.log.restart_in(Some(file));
        self.set_log_limit(folder.manifest_len);
        Ok(())
    }

    /// Fails if the store takes no more writes. It takes no lock.
    #[inline]
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.failure.get().is_none() && self.damage.get().is_none() && !self.is_inherited() {
            true => Ok(()),
            false => Err(self.refusal()),
        }
    }

    #[cold]
    fn refusal(&self) -> Error {
        let (kind, message) = match (self.failure.get(), FileError::of_damage(&self.damage)) {
            (Some(failure), _) => return failure.clone(),
            (None, Some(damage)) => (ErrorKind::InvalidData, damage.to_string()),
            (None, None) => (ErrorKind::Unsupported, "another process opened it".into()),
        };
        Error::Store { kind, message }
    }

    /// Whether this process is a child of `fork`, and so only has a copy of its parent's store. It then
    /// touches no file, and no lock that a thread of the parent may have held.
    #[inline]
    pub(crate) fn is_inherited(&self) -> bool {
        !self.generation.is_now()
    }

    /// Refuses all later writes (invariant 5), and gives the error that they get.
    #[cold]
    pub(crate) fn fail(&self, error: io::Error) -> Error {
        let (kind, message) = (error.kind(), error.to_string());
        (self.failure.get_or_init(|| Error::Store { kind, message })).clone()
    }

    /// Logs a commit, and says whether that has made a checkpoint due. Only under the commit lock.
    #[inline]
    pub(crate) fn append(&self, record: &mut PendingRecord) -> Result<bool, Error> {
        self.check()?;
        let len = self.log.append(record).map_err(|error| self.fail(error))?;
        Ok(len >= self.log_limit.load(Relaxed) && !self.is_checkpoint_started.load(Relaxed))
    }

    /// Makes every commit so far durable.
    pub(crate) fn sync(&self) -> Result<(), Error> {
        if !self.is_inherited() {
            self.log.sync().map_err(|error| self.fail(error))?;
        }
        self.check()
    }

    pub(crate) fn allows_threads(&self) -> bool {
        self.disk.allows_threads()
    }

    /// Whether nothing is left of it once it is dropped.
    pub(crate) fn is_temporary(&self) -> bool {
        self.disk.is_temporary()
    }

    pub(crate) fn ranking(&self) -> Option<Arc<str>> {
        lock(&self.ranking).clone()
    }

    /// No merge or batch may be running, since it would save its old ranks under the new name.
    pub(crate) fn set_ranking(&self, name: Option<Arc<str>>) {
        if !self.is_inherited() {
            *lock(&self.ranking) = name;
        }
    }

    /// Takes note of the files of a version that is being published.
    pub(crate) fn set_current(&self, files: &BTreeSet<FileNumber>) {
        if !self.is_inherited() {
            self.files.set_current(files);
        }
    }

    /// Removes the segment files that nobody needs. One that cannot be removed is left to the next writer.
    pub(crate) fn remove_garbage(&self) {
        if self.is_inherited() {
            return;
        }
        for file in self.files.take_garbage() {
            _ = self.disk.remove(Name::Segment(file));
        }
    }

    /// A short log keeps opening quick and a small folder small. But it may grow as long as the
    /// manifest, so that checkpoints never write more than commits do.
    fn set_log_limit(&self, manifest_len: u64) {
        let share = self.files.sizes().current / WASTE_SHARE;
        let limit = share.clamp(4 * FILE_BYTES as u64, LONGEST_LOG as u64);
        self.log_limit.store(limit.max(manifest_len), Relaxed);
    }

    pub(crate) fn is_checkpoint_due(&self) -> bool {
        let sizes = self.files.sizes();
        self.log_len() >= self.log_limit.load(Relaxed)
            || sizes.replaced > sizes.current / WASTE_SHARE
    }

    /// Whether a checkpoint would free files, or spare whoever opens the store next much of a log.
    pub(crate) fn is_checkpoint_useful(&self) -> bool {
        self.log_len() >= FILE_BYTES as u64 || self.files.sizes().replaced > 0
    }

    fn log_len(&self) -> u64 {
        self.log.end().map_or(0, |end| end.offset)
    }

    /// Waits for any checkpoint that is running. No lock of the index may be held.
    pub(crate) fn checkpointer(&self) -> Result<Checkpointer<'_>, Error> {
        self.check()?;
        let (store, first_log) = (self, lock(&self.first_log));
        // The one before may have failed halfway.
        self.check().map(|()| Checkpointer { store, first_log })
    }

    /// Lets go of the folder. No merge or checkpoint may be running.
    pub(crate) fn close(&self) {
        self.log.restart_in(None);
        self.remove_garbage();
        lock(&self.writer_lock).take();
    }
}
