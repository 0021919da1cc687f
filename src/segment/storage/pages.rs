//! The memory of a large array, and what the system is told about it.
//!
//! An allocator keeps much of what is freed, and merges free segment after segment. So a process would
//! stay several times as large as its index, unless the pages of an array go back when it does.

use bytes::Bytes;

/// A smaller array is not worth a system call.
const LARGE: usize = 128 << 10;

struct Pages(Box<[u8]>);

impl AsRef<[u8]> for Pages {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        system::release(&mut self.0);
    }
}

/// Shares `bytes`, whose pages go back to the system with their last user.
pub(super) fn share(bytes: Vec<u8>) -> Bytes {
    match bytes.into_boxed_slice() {
        large if large.len() >= LARGE => Bytes::from_owner(Pages(large)),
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

    /// Gives back the whole pages of `bytes`, which read as anything afterwards.
    pub(super) fn release(bytes: &mut [u8]) {
        // SAFETY: this only changes bytes, and any are valid.
        unsafe { advise(bytes, rustix::param::page_size(), Advice::LinuxDontNeed) }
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
    pub(super) fn release(_: &mut [u8]) {}

    pub(super) fn prefer_huge_pages<T>(_: &mut [T]) {}
}
