//! The memory of a large array, and what the system is told about it.
//!
//! An allocator keeps much of what is freed, and merges free segment after segment. So a process would
//! stay several times as large as its index, unless the pages of an array go back when it does.

use std::ops::{Deref, DerefMut};

use bytes::Bytes;

/// A smaller array is not worth a system call.
const LARGE: usize = 128 << 10;

/// A vector whose pages go back to the system when it is dropped.
pub(crate) struct Transient<T>(pub(crate) Vec<T>);

impl<T> Deref for Transient<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T> DerefMut for Transient<T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl AsRef<[u8]> for Transient<u8> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl<T> Drop for Transient<T> {
    fn drop(&mut self) {
        self.0.clear();
        let room = self.0.spare_capacity_mut();
        if size_of_val(room) >= LARGE {
            system::release(room);
        }
    }
}

/// Shares `bytes`, whose pages go back to the system with their last user.
pub(super) fn share(bytes: Vec<u8>) -> Bytes {
    match bytes.into_boxed_slice() {
        large if large.len() >= LARGE => Bytes::from_owner(Transient(large.into_vec())),
        small => small.into(),
    }
}

/// An empty vector with room for `len` items, which are going to be read in no order.
pub(crate) fn with_capacity<T>(len: usize) -> Vec<T> {
    let mut items = Vec::with_capacity(len);
    system::prefer_huge_pages(items.spare_capacity_mut());
    items
}

/// So many zeros, for an array that is going to be read in no order.
pub(crate) fn zeroed(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    system::prefer_huge_pages(&mut bytes);
    bytes
}

#[cfg(all(target_os = "linux", not(miri)))]
mod system {
    use rustix::mm::{Advice, madvise};

    const HUGE_PAGE: usize = 2 << 20;

    /// Gives back the whole pages of `room`, which read as anything afterwards.
    pub(super) fn release<T>(room: &mut [std::mem::MaybeUninit<T>]) {
        // SAFETY: this only changes bytes, and any are valid there.
        unsafe { advise(room, rustix::param::page_size(), Advice::LinuxDontNeed) }
    }

    /// A search of a large array waits as long for the page tables as for the array, unless its pages
    /// are huge.
    pub(super) fn prefer_huge_pages<T>(items: &mut [T]) {
        // SAFETY: this changes no byte.
        unsafe { advise(items, HUGE_PAGE, Advice::LinuxHugepage) }
    }

    /// Gives `advice` for the whole pages of `items`. If the system refuses, nothing is lost.
    ///
    /// # Safety
    ///
    /// What the advice does to the items must leave them valid.
    unsafe fn advise<T>(items: &mut [T], page: usize, advice: Advice) {
        let skipped = items.as_ptr().addr().wrapping_neg() % page;
        let len = size_of_val(items).saturating_sub(skipped) / page * page;
        if len > 0 {
            // SAFETY: the range lies within `items`, which are borrowed exclusively.
            _ = unsafe { madvise(items.as_mut_ptr().byte_add(skipped).cast(), len, advice) };
        }
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod system {
    pub(super) fn release<T>(_: &mut [T]) {}

    pub(super) fn prefer_huge_pages<T>(_: &mut [T]) {}
}
