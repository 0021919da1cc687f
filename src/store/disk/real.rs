//! A folder of the operating system.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process;
use std::sync::Arc;

use bytes::Bytes;

use super::{Disk, Flush, Listing, Name, WriterLock};
use crate::FileError;
use crate::file::sync_directory;

/// What the system itself puts in a folder that its user takes to be empty.
const SYSTEM_FILES: [&str; 2] = ["lost+found", ".DS_Store"];

/// The path is absolute, since the process may change its directory.
pub(crate) struct RealDisk(PathBuf);

impl RealDisk {
    pub(crate) fn at(folder: &Path) -> io::Result<Self> {
        std::path::absolute(folder).map(Self)
    }

    /// Makes the folder and those above it, durably, unless they are there.
    pub(crate) fn made_at(folder: &Path) -> io::Result<Self> {
        let disk = Self::at(folder)?;
        let missing = disk.0.ancestors().take_while(|path| !path.exists()).count();
        if missing > 0 {
            fs::create_dir_all(&disk.0)?;
        }
        (disk.0.ancestors().skip(1).take(missing)).try_for_each(sync_directory)?;
        Ok(disk)
    }

    fn path(&self, name: Name) -> PathBuf {
        self.0.join(name.to_string())
    }

    fn open_to_write(&self, name: Name) -> io::Result<File> {
        (OpenOptions::new().read(true).write(true)).open(self.path(name))
    }
}

struct LockedFile {
    file: File,
    process: u32,
}

/// Closing would not release the lock while a child of `fork` has the file open too.
impl Drop for LockedFile {
    fn drop(&mut self) {
        if self.process == process::id() {
            _ = self.file.unlock();
        }
    }
}

impl Disk for RealDisk {
    fn list(&self) -> io::Result<Listing> {
        let mut listing = Listing::default();
        for entry in fs::read_dir(&self.0)? {
            let name = entry?.file_name();
            match name.to_str().and_then(Name::parse) {
                Some(name) => listing.names.push(name),
                None => listing.has_others |= !SYSTEM_FILES.iter().any(|&own| name == own),
            }
        }
        Ok(listing)
    }

    fn lock(&self) -> Result<WriterLock, FileError> {
        let mut options = OpenOptions::new();
        let file =
            (options.write(true).create(true).truncate(false)).open(self.path(Name::Lock))?;
        let process = process::id();
        match file.try_lock() {
            Ok(()) => Ok(Box::new(LockedFile { file, process })),
            Err(TryLockError::WouldBlock) => Err(FileError::Locked {}),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    fn read(&self, name: Name) -> io::Result<Vec<u8>> {
        fs::read(self.path(name))
    }

    fn map(&self, name: Name) -> io::Result<Bytes> {
        let file = File::open(self.path(name))?;
        // SAFETY: the folder belongs to the store, which never writes to such a file again or cuts it.
        unsafe { memmap2::Mmap::map(&file) }.map(Bytes::from_owner)
    }

    fn create(&self, name: Name) -> io::Result<Box<dyn Write + Send>> {
        Ok(Box::new(File::create_new(self.path(name))?))
    }

    fn append(&self, name: Name, at: u64) -> io::Result<Box<dyn Write + Send>> {
        let mut file = self.open_to_write(name)?;
        #[cfg(target_os = "linux")]
        if super::mapped_tail::is_safe_on(&file) {
            return Ok(Box::new(super::mapped_tail::MappedTail::new(file, at)));
        }
        file.seek(SeekFrom::Start(at))?;
        Ok(Box::new(file))
    }

    fn flusher(&self, name: Name) -> io::Result<Flush> {
        let file = self.open_to_write(name)?;
        Ok(Arc::new(move || file.sync_data()))
    }

    fn rename(&self, from: Name, to: Name) -> io::Result<()> {
        fs::rename(self.path(from), self.path(to))
    }

    fn remove(&self, name: Name) -> io::Result<()> {
        fs::remove_file(self.path(name))
    }

    fn flush_folder(&self) -> io::Result<()> {
        sync_directory(&self.0)
    }
}
