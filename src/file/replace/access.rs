//! Gives a new file the access of the one that it replaces, or less where that cannot be done.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// Gives `file` the owner, group, mode and ACL of the file at `path`, which `old` describes.
#[cfg(unix)]
pub(super) fn inherit(file: &File, path: &Path, old: &Metadata) -> io::Result<()> {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    const SET_USER: u32 = 0o4000;
    const SET_GROUP: u32 = 0o2000;
    const GROUP_AND_OTHERS: u32 = 0o077;

    // Only a member may hand a file to a group, and only root to another user. Anyone else may
    // still replace the file, and then owns it.
    let _ = fchown(file, None, Some(old.gid()));
    let _ = fchown(file, Some(old.uid()), None);
    let new = file.metadata()?;
    let same_group = new.gid() == old.gid();

    let mut mode = old.mode();
    if new.uid() != old.uid() {
        mode &= !SET_USER;
    }
    if !same_group {
        // People have moved between the group and the others, so each keeps what both had.
        let common = mode & (mode >> 3) & 0o7;
        mode = mode & !(SET_GROUP | GROUP_AND_OTHERS) | common << 3 | common;
    }
    if !copy_acl(path, file, same_group) {
        // Under an ACL the group's bits are a mask, and the others' may have exceptions.
        mode &= !GROUP_AND_OTHERS;
    }
    file.set_permissions(Permissions::from_mode(mode))
}

#[cfg(not(unix))]
pub(super) fn inherit(file: &File, _: &Path, old: &Metadata) -> io::Result<()> {
    file.set_permissions(old.permissions())
}

/// Whether `to` could be given the ACL of `from`, or like it left with none. An ACL speaks of the
/// file's group, so it is copied only within the `same_group`.
#[cfg(target_os = "linux")]
fn copy_acl(from: &Path, to: &File, same_group: bool) -> bool {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;

    const ACL: &str = "system.posix_acl_access";
    const MAX_ATTRIBUTE_LEN: usize = 64 << 10;

    let mut acl = vec![0; MAX_ATTRIBUTE_LEN];
    match getxattr(from, ACL, &mut acl[..]) {
        Ok(len) => same_group && fsetxattr(to, ACL, &acl[..len], XattrFlags::empty()).is_ok(),
        // The new file may have been born with its directory's.
        Err(Errno::NODATA) => matches!(fremovexattr(to, ACL), Ok(()) | Err(Errno::NODATA)),
        Err(error) => error == Errno::NOTSUP,
    }
}

#[cfg(all(unix, not(target_os = "linux")))]
fn copy_acl(_: &Path, _: &File, _: bool) -> bool {
    true
}
