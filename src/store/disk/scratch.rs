//! Files that have no name on the disk, so that their room comes back however the process ends.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use super::{Disk, Flush, Listing, Name, WriterLock};
use crate::FileError;
use crate::file::unnamed_file;

/// Nobody will ever recover this store, so only its segments and runs are written at all.
pub(crate) struct ScratchDisk {
    folder: PathBuf,
    /// The files that are being written. A mapping keeps its file by itself.
    open: Mutex<BTreeMap<Name, Arc<File>>>,
}

impl ScratchDisk {
    /// Fails unless files can be made in `folder`.
    pub(crate) fn at(folder: &Path) -> io::Result<Self> {
        let (folder, open) = (std::path::absolute(folder)?, Mutex::default());
        unnamed_file(&folder).map(|_| Self { folder, open })
    }

    fn open(&self) -> MutexGuard<'_, BTreeMap<Name, Arc<File>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Disk for ScratchDisk {
    fn list(&self) -> io::Result<Listing> {
        Ok(Listing::default())
    }

    fn lock(&self) -> Result<WriterLock, FileError> {
        Ok(Box::new(()))
    }

    fn read(&self, _: Name) -> io::Result<Vec<u8>> {
        Err(ErrorKind::NotFound.into())
    }

    fn map(&self, name: Name) -> io::Result<Bytes> {
        let file = self.open().remove(&name).ok_or(ErrorKind::NotFound)?;
        // SAFETY: the file has no name, and this is the last of its handles that anyone uses.
        unsafe { memmap2::Mmap::map(&*file) }.map(Bytes::from_owner)
    }

    fn create(&self, name: Name) -> io::Result<Box<dyn Write + Send>> {
        if !matches!(name, Name::Segment(_) | Name::Run(_)) {
            return Ok(Box::new(io::sink()));
        }
        let file = Arc::new(unnamed_file(&self.folder)?);
        self.open().insert(name, Arc::clone(&file));
        Ok(Box::new(file))
    }

    fn append(&self, _: Name, _: u64) -> io::Result<Box<dyn Write + Send>> {
        Ok(Box::new(io::sink()))
    }

    fn flusher(&self, name: Name) -> io::Result<Flush> {
        let file = self.open().get(&name).cloned();
        Ok(Arc::new(move || {
            file.as_deref().map_or(Ok(()), File::sync_data)
        }))
    }

    fn rename(&self, _: Name, _: Name) -> io::Result<()> {
        Ok(())
    }

    fn remove(&self, name: Name) -> io::Result<()> {
        self.open().remove(&name);
        Ok(())
    }

    fn flush_folder(&self) -> io::Result<()> {
        Ok(())
    }

    fn is_temporary(&self) -> bool {
        true
    }
}
