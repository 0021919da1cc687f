//! The steps by which a new manifest and a new log take the place of the old ones.

use std::collections::BTreeSet;
use std::io;

use super::Store;
use super::log::LogFile;
use super::manifest::{Checkpoint, Manifest};
use super::name::{LogNumber, Name};
use crate::segment::FileNumber;
use crate::sync::MutexGuard;

/// The right to write a manifest, which one thread has at a time.
pub(crate) struct Checkpointer<'s> {
    pub(super) store: &'s Store,
    pub(super) first_log: MutexGuard<'s, LogNumber>,
}

/// The instant of a checkpoint, at which the log was changed.
pub(crate) struct LogChange {
    next: LogNumber,
    unflushed: Vec<FileNumber>,
    /// Closing it takes system calls, which are better made without the commit lock.
    _left: LogFile,
}

impl Checkpointer<'_> {
    fn present_log(&self) -> LogNumber {
        self.store.log.end().expect("the store is open").log
    }

    /// The first step of a checkpoint beside writers. It needs no lock.
    pub(crate) fn prepare_log(&self) -> io::Result<LogFile> {
        let next = LogFile::create(&*self.store.disk, self.present_log().next())?;
        self.store.disk.flush_folder().map(|()| next)
    }

    /// The second step, under the commit lock: later commits go to `next`, and the `files` of this
    /// instant are kept.
    pub(crate) fn change_log(
        &self,
        next: LogFile,
        files: &BTreeSet<FileNumber>,
    ) -> io::Result<LogChange> {
        Ok(LogChange {
            next: next.number(),
            _left: self.store.log.continue_in(next)?,
            unflushed: self.store.files.list(files),
        })
    }

    /// The last step, with what the index held at that instant. It needs no lock.
    pub(crate) fn finish(&mut self, change: LogChange, checkpoint: Checkpoint) -> io::Result<()> {
        self.install(change.next, &change.unflushed, checkpoint)?;
        self.store.log.forget_earlier();
        Ok(())
    }

    /// Makes `checkpoint` all that the store holds, durably. No commit may run meanwhile.
    pub(crate) fn restart(&mut self, checkpoint: Checkpoint) -> io::Result<()> {
        self.restart_after(self.present_log(), checkpoint)
    }

    pub(super) fn restart_after(
        &mut self,
        last: LogNumber,
        checkpoint: Checkpoint,
    ) -> io::Result<()> {
        let next = LogFile::create(&*self.store.disk, last.next())?;
        let unflushed = self.store.files.list(&checkpoint.files());
        self.install(next.number(), &unflushed, checkpoint)?;
        self.store.log.restart_in(Some(next));
        Ok(())
    }

    /// Puts a new manifest in place (invariant 2), and removes the logs before `log`.
    fn install(
        &mut self,
        log: LogNumber,
        unflushed: &[FileNumber],
        mut checkpoint: Checkpoint,
    ) -> io::Result<()> {
        let (store, disk, listed) = (self.store, &*self.store.disk, checkpoint.files());
        checkpoint.segments.sort_by_key(|listed| listed.file);
        let manifest = Manifest {
            schema: store.schema,
            log,
            next_file: store.files.next_number(),
            checkpoint,
        };
        let bytes = manifest.to_bytes();
        disk.create(Name::NewManifest)?.write_all(&bytes)?;
        let segments = unflushed.iter().copied().map(Name::Segment);
        for name in segments.chain([Name::NewManifest]) {
            disk.flusher(name)?()?;
        }
        disk.flush_folder()?;
        disk.rename(Name::NewManifest, Name::Manifest)?;
        disk.flush_folder()?;

        store.files.set_listed(&listed);
        store.set_log_limit(bytes.len() as u64);
        while *self.first_log != log {
            // One that stays is left to the next writer.
            _ = disk.remove(Name::Log(*self.first_log));
            *self.first_log = self.first_log.next();
        }
        Ok(())
    }
}
