//! The end of the log: appending commits, and flushing them for all the threads that ask.

use std::io::{self, Write};
use std::mem;

use super::disk::{Disk, Flush};
use super::name::{LogNumber, Name};
use super::record::{LogPosition, PendingRecord};
use crate::sync::{Condvar, Mutex, lock};

/// One log, open for appending.
pub(crate) struct LogFile {
    end: LogPosition,
    appender: Box<dyn Write + Send>,
    flush: Flush,
}

impl LogFile {
    /// Starts an empty one, in the place of any that a crash has left.
    pub(super) fn create(disk: &dyn Disk, log: LogNumber) -> io::Result<Self> {
        super::remove_if_there(disk, Name::Log(log))?;
        disk.create(Name::Log(log))?;
        Self::open(disk, LogPosition { log, offset: 0 })
    }

    pub(super) fn open(disk: &dyn Disk, end: LogPosition) -> io::Result<Self> {
        Ok(Self {
            end,
            appender: disk.append(Name::Log(end.log), end.offset)?,
            flush: disk.flusher(Name::Log(end.log))?,
        })
    }

    pub(super) fn number(&self) -> LogNumber {
        self.end.log
    }
}

#[derive(Default)]
struct LogState {
    /// `None` while the store is being opened, and once it is closed.
    file: Option<LogFile>,
    /// Earlier logs that no flush and no manifest has made durable yet.
    earlier: Vec<Flush>,
    /// How many commits have been appended, and how many of those are durable.
    commits: u64,
    durable: u64,
    is_flushing: bool,
    /// Once a write has failed nothing may follow it. Once a flush has failed no later one can be
    /// believed, since the system may have dropped the pages.
    failure: Option<(io::ErrorKind, String)>,
}

impl LogState {
    fn check(&self) -> io::Result<()> {
        match &self.failure {
            None => Ok(()),
            Some((kind, message)) => Err(io::Error::new(*kind, message.as_str())),
        }
    }

    fn note(&mut self, outcome: io::Result<()>) -> io::Result<()> {
        outcome.inspect_err(|error| self.failure = Some((error.kind(), error.to_string())))
    }

    fn file(&mut self) -> &mut LogFile {
        self.file.as_mut().expect("the store is open")
    }

    /// Gives the length of the log after it.
    #[inline]
    fn append(&mut self, record: &mut PendingRecord) -> io::Result<u64> {
        self.check()?;
        let file = self.file();
        let bytes = record.bytes_at(file.end);
        let written = file.appender.write_all(bytes);
        file.end.offset += bytes.len() as u64;
        let len = file.end.offset;
        self.note(written).map(|()| len)
    }
}

#[derive(Default)]
pub(super) struct Log {
    state: Mutex<LogState>,
    flush_ended: Condvar,
}

impl Log {
    /// Appends a commit, and gives the length of the present log.
    #[inline]
    pub(super) fn append(&self, record: &mut PendingRecord) -> io::Result<u64> {
        let mut state = lock(&self.state);
        let len = state.append(record)?;
        state.commits += 1;
        Ok(len)
    }

    pub(super) fn end(&self) -> Option<LogPosition> {
        lock(&self.state).file.as_ref().map(|file| file.end)
    }

    /// Makes every commit so far durable.
    ///
    /// One thread flushes at a time, with the lock released. Those that come meanwhile wait, and the
    /// first of them to wake flushes for them all.
    pub(super) fn sync(&self) -> io::Result<()> {
        let mut state = lock(&self.state);
        let needed = state.commits;
        while state.is_flushing && state.durable < needed {
            state = (self.flush_ended.wait(state)).unwrap_or_else(|poison| poison.into_inner());
        }
        if state.durable >= needed {
            return Ok(());
        }
        state.check()?;
        let (commits, end) = (state.commits, state.file().end);
        let mut files = mem::take(&mut state.earlier);
        files.push(state.file().flush.clone());
        state.is_flushing = true;
        drop(state);

        let flushed = files.iter().try_for_each(|flush| flush());

        let mut state = lock(&self.state);
        state.is_flushing = false;
        self.flush_ended.notify_all();
        state.note(flushed)?;
        state.durable = state.durable.max(commits);
        if state.file().end.log == end.log {
            // The commits are durable even if this fails, and the next write will tell.
            _ = state.append(&mut PendingRecord::synced(end.offset));
        }
        Ok(())
    }

    /// Goes on in `next`, whose name must be durable. It gives the file that it has left.
    pub(super) fn continue_in(&self, next: LogFile) -> io::Result<LogFile> {
        let mut state = lock(&self.state);
        state.append(&mut PendingRecord::continued())?;
        let left = mem::replace(state.file(), next);
        state.earlier.push(left.flush.clone());
        Ok(left)
    }

    /// Takes note that a manifest has made all the earlier logs needless.
    pub(super) fn forget_earlier(&self) {
        lock(&self.state).earlier.clear();
    }

    /// Starts afresh in `next`, or closes. A manifest must have every commit so far.
    pub(super) fn restart_in(&self, next: Option<LogFile>) {
        let mut state = lock(&self.state);
        (state.file, state.durable) = (next, state.commits);
        state.earlier.clear();
    }
}
