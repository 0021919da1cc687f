//! Replacing a file so that a crash at any point leaves the old one or the new one, whole.

mod access;
mod temporary;

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub(crate) use temporary::unnamed_file;

use self::temporary::Temporary;

/// The most symbolic links to follow, which is as many as Linux does.
const MAX_LINKS: usize = 40;

/// Has `write` fill a new file beside `path`, syncs it, and renames it to `path`.
pub(super) fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let old = metadata_of_old(path)?;
    let target = follow_links(path)?;
    if let Some(old) = &old {
        check_is_named(path, old, &target)?;
    }
    let directory = match target.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    };
    temporary::remove_abandoned(directory);
    let temporary = Temporary::create(directory, old.is_some())?;
    write(&temporary.file)?;
    if let Some(old) = old {
        access::inherit(&temporary.file, &target, &old)?;
    }
    temporary.file.sync_all()?;
    temporary.rename(&target)?;
    sync_directory(directory)
}

/// The metadata of the file to replace, if there is one. Anything but a regular file is an error.
fn metadata_of_old(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::metadata(path) {
        Ok(old) if old.is_file() => Ok(Some(old)),
        Ok(old) if old.is_dir() => Err(ErrorKind::IsADirectory.into()),
        // A rename would put a plain file in the place of the device, pipe or socket.
        Ok(_) => Err(io::Error::new(
            ErrorKind::InvalidInput,
            "not a regular file",
        )),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// Unlike `fs::canonicalize`, this also follows a link to a file that is not there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        let destination = fs::read_link(&path)?;
        path.pop();
        path.push(destination);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Fails if `path` leads to the file `old`, and yet `target`, where its links say that it leads, is
/// not that file. `/dev/fd/N` is such a path once its file is deleted.
fn check_is_named(path: &Path, old: &Metadata, target: &Path) -> io::Result<()> {
    let is_old = |path| fs::metadata(path).is_ok_and(|file| is_same_file(&file, old));
    // `path` is asked again, since another save may have replaced the file meanwhile.
    if path != target && !is_old(target) && is_old(path) {
        return Err(io::Error::new(
            ErrorKind::InvalidInput,
            "an open file that has no name cannot be replaced",
        ));
    }
    Ok(())
}

/// The time of creation tells a file from a later one that was given the same inode.
#[cfg(unix)]
fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |file: &Metadata| (file.dev(), file.ino(), file.created().ok());
    identity(a) == identity(b)
}

/// Only Unix has links, such as `/dev/fd/N`, that can lead somewhere other than where they say.
#[cfg(not(unix))]
fn is_same_file(_: &Metadata, _: &Metadata) -> bool {
    true
}

/// Makes the rename durable. Only Unix can sync a directory, not on every file system, and not one
/// that the process may write but not read.
pub(crate) fn sync_directory(directory: &Path) -> io::Result<()> {
    if !cfg!(unix) {
        return Ok(());
    }
    File::open(directory)
        .and_then(|directory| directory.sync_all())
        .or_else(|error| match error.kind() {
            ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::PermissionDenied => {
                Ok(())
            }
            _ => Err(error),
        })
}
