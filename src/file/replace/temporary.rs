//! Temporary files, and how those of a killed process are found.
//!
//! A writer locks its file for as long as that has its temporary name. The system releases the lock when
//! the process dies, so a file whose lock can be taken has been abandoned.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

const PREFIX: &str = ".instruct-";
const SUFFIX: &str = ".tmp";
/// How many entries of directories a save reads at most, on average.
const ENTRIES_PER_SAVE: usize = 1024;

/// A locked file that is removed on drop, unless it has been renamed.
pub(super) struct Temporary {
    pub(super) file: File,
    path: Option<PathBuf>,
}

impl Temporary {
    /// A `private` file is for its owner alone, since the one that it will replace may be.
    pub(super) fn create(directory: &Path, private: bool) -> io::Result<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);

        let mut options = OpenOptions::new();
        options.read(true).write(true).create_new(true);
        if private {
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        loop {
            // Relaxed: the number only has to differ from the others.
            let number = NEXT.fetch_add(1, Relaxed);
            let path = directory.join(format!("{PREFIX}{}-{number}{SUFFIX}", process::id()));
            let file = match options.open(&path) {
                // A process in another container has our id.
                Err(error) if error.kind() == ErrorKind::AlreadyExists => continue,
                file => file?,
            };
            // Until it is locked another save may take it for abandoned. Where there are no locks, none does.
            if !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
                && !has_lost_its_name(&file)
            {
                let path = Some(path);
                return Ok(Self { file, path });
            }
        }
    }

    pub(super) fn rename(mut self, target: &Path) -> io::Result<()> {
        fs::rename(self.path.as_ref().expect("it is renamed once"), target)?;
        self.path = None;
        // A child of `fork` would keep the lock otherwise.
        _ = self.file.unlock();
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if let Some(path) = &self.path {
            // The error that brought us here is the one to report.
            _ = fs::remove_file(path);
        }
    }
}

/// A file in `directory` that is gone once it is closed and no longer mapped.
pub(crate) fn unnamed_file(directory: &Path) -> io::Result<File> {
    Temporary::create(directory, true)?.file.try_clone()
}

#[cfg(unix)]
fn has_lost_its_name(file: &File) -> bool {
    file.metadata()
        .is_ok_and(|own| std::os::unix::fs::MetadataExt::nlink(&own) == 0)
}

#[cfg(not(unix))]
fn has_lost_its_name(_: &File) -> bool {
    false
}

fn is_temporary(name: &str) -> bool {
    let numbers = || {
        name.strip_prefix(PREFIX)?
            .strip_suffix(SUFFIX)?
            .split_once('-')
    };
    numbers()
        .is_some_and(|(process, own)| process.parse::<u32>().is_ok() && own.parse::<u64>().is_ok())
}

/// Removes the temporary files of dead writers, as far as it may. After a large directory, some calls do
/// nothing.
pub(super) fn remove_abandoned(directory: &Path) {
    static TO_SKIP: AtomicUsize = AtomicUsize::new(0);

    if TO_SKIP
        .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1))
        .is_ok()
    {
        return;
    }
    let mut entries = 0;
    for entry in fs::read_dir(directory)
        .into_iter()
        .flatten()
        .map_while(Result::ok)
    {
        entries += 1;
        if entry.file_name().to_str().is_some_and(is_temporary)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            // On NFS only a file that is open for writing can be locked.
            && let Ok(file) = File::options().write(true).open(entry.path()).or_else(|_| File::open(entry.path()))
            && file.try_lock().is_ok()
        {
            _ = fs::remove_file(entry.path());
        }
    }
    TO_SKIP.store(entries / ENTRIES_PER_SAVE, Relaxed);
}
