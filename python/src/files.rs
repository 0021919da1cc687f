//! Reading an index from a file, a pipe or bytes, and saving one so that Ctrl-C leaves the old file.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process;
use std::sync::atomic::{AtomicU64, Ordering};

use instruct_index::{FileError, Map, Set};
use pyo3::prelude::*;

use crate::collection::{Collection, Kind};
use crate::errors::{self, file_error};
use crate::key::PyKey;
use crate::value::Value;

/// Where a stored index comes from.
enum Source<'a> {
    Load(&'a Path),
    Open(&'a Path),
    Stream(&'a mut dyn Read),
}

impl Source<'_> {
    fn set<K: PyKey + ?Sized>(self) -> Result<Set<K>, FileError> {
        match self {
            Self::Load(path) => Set::load(path),
            // SAFETY: Python has no `unsafe`, so the promise not to change the file passes to the
            // user in the docstring of `open`, as it does for Python's own `mmap`.
            Self::Open(path) => unsafe { Set::open(path) },
            Self::Stream(stream) => Set::read_from(stream),
        }
    }

    fn map<K: PyKey + ?Sized>(self) -> Result<Map<K, Value>, FileError> {
        match self {
            Self::Load(path) => Map::load(path),
            // SAFETY: as for a set.
            Self::Open(path) => unsafe { Map::open(path) },
            Self::Stream(stream) => Map::read_from(stream),
        }
    }

    fn read(self, kind: &Kind, is_text: bool) -> Result<Collection, FileError> {
        Ok(match (kind.is_map, is_text) {
            (false, true) => Collection::TextSet(self.set()?),
            (false, false) => Collection::ByteSet(self.set()?),
            (true, true) => Collection::TextMap(kind.ranked(self.map()?)),
            (true, false) => Collection::ByteMap(kind.ranked(self.map()?)),
        })
    }
}

/// Tries `read` for `str` keys, and then for bytes if those are what the file has.
pub fn with_either_key_type(
    mut read: impl FnMut(bool) -> Result<Collection, FileError>,
) -> Result<Collection, FileError> {
    match read(true) {
        Err(FileError::WrongKeyType { .. }) => read(false),
        text => text,
    }
}

/// Reads one index from a stream, which can be read only once.
pub fn read_stream(kind: &Kind, mut stream: impl Read) -> Result<Collection, FileError> {
    /// The library refuses the wrong type of key from this many bytes, so they are kept.
    const HEADER_LEN: u64 = 40;
    let mut header = Vec::new();
    stream.by_ref().take(HEADER_LEN).read_to_end(&mut header)?;
    with_either_key_type(|is_text| {
        Source::Stream(&mut header.as_slice().chain(&mut stream)).read(kind, is_text)
    })
}

/// Loads the index at `path`, or opens it in place if `is_mapped` and it is a regular file.
pub fn read_path(kind: &Kind, path: &Path, is_mapped: bool) -> PyResult<Collection> {
    let named = |error| file_error(error, Some(path));
    if fs::metadata(path).map_or(true, |file| file.is_file()) {
        let source = || {
            if is_mapped {
                Source::Open(path)
            } else {
                Source::Load(path)
            }
        };
        return with_either_key_type(|is_text| source().read(kind, is_text)).map_err(named);
    }
    let failed = |error: io::Error| named(error.into());
    let pipe = File::open(path).map_err(failed)?;
    let collection = read_stream(kind, &pipe).map_err(named)?;
    if pipe.take(1).read_to_end(&mut Vec::new()).map_err(failed)? > 0 {
        let message = format!("{}: other data follows the index", path.display());
        return Err(errors::FileError::new_err(message));
    }
    Ok(collection)
}

/// A folder beside the target of a save, in which the library saves instead.
///
/// An abandoned save runs on, and would replace the target after the call has raised. This way the
/// caller makes that last step, and dropping the folder makes an abandoned save fail.
pub struct StagedSave {
    folder: PathBuf,
    target: PathBuf,
}

impl StagedSave {
    /// `None` if anything is unusual about `path`. The library then saves there directly, and either
    /// deals with it or gives the right error.
    pub fn new(path: &Path) -> Option<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);

        let is_new =
            fs::symlink_metadata(path).is_err_and(|own| own.kind() == io::ErrorKind::NotFound);
        let target = match is_new {
            true => std::path::absolute(path).ok()?,
            false => fs::canonicalize(path)
                .ok()
                .filter(|target| target.is_file())?,
        };
        // Relaxed: the number only has to differ from the others.
        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        let folder =
            (target.parent()?).join(format!(".instruct-{}-save-{number}.tmp", process::id()));
        fs::create_dir(&folder).ok()?;
        let staged = Self { folder, target };
        if !is_new {
            // The library hands the permissions of the file that it replaces on to the new one.
            fs::hard_link(&staged.target, staged.path()).ok()?;
        }
        Some(staged)
    }

    /// Where to save.
    pub fn path(&self) -> PathBuf {
        self.folder.join("index")
    }

    /// Puts the saved file in the place of the target, durably where folders can be synced.
    pub fn publish(self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        fs::rename(self.path(), &self.target)?;
        let Some(parent) = self.target.parent().filter(|_| cfg!(unix)) else {
            return Ok(());
        };
        match File::open(parent).and_then(|parent| parent.sync_all()) {
            Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
                Ok(())
            }
            synced => synced,
        }
    }
}

impl Drop for StagedSave {
    fn drop(&mut self) {
        // An abandoned save may create its one file just as the folder is being emptied.
        _ = fs::remove_dir_all(&self.folder).or_else(|_| fs::remove_dir_all(&self.folder));
    }
}
