//! A structure: a directory that leads from each triplet to its container, in order.
//!
//! The prefix structure, the suffix structure and each shifted structure is one of these. They
//! differ only in the [`Codec`](crate::container::Codec) that their callers pass.

mod build;
mod cursor;
mod edit;
mod offsets;
mod sort;

use std::sync::atomic::Ordering::{Acquire, Release};

pub(crate) use build::sorted_distinct;
pub(crate) use cursor::{Cursor, Seek};
pub(crate) use edit::Change;
pub(crate) use offsets::Filing;
pub(crate) use sort::Sorter;

use crate::container::{
    Branch, BranchHeader, Container, OwnedLeaf, Path, Row, branch_heap, free_below,
};
use crate::stats::ContainerStats;
use crate::sync::{AtomicPtr, AtomicU64, Mutex};

/// A number that changes whenever a branch of a structure is replaced.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Shape(u64);

pub(crate) struct Structure {
    directory: AtomicPtr<BranchHeader>,
    /// Raised after each change of a branch, under the lock of each container concerned.
    shape: AtomicU64,
    /// Taken after a container's lock. Its holder only ever tries for another.
    directory_writer: Mutex<()>,
}

impl Structure {
    pub(crate) fn empty() -> Self {
        Self::over(Row::of(Container::new(
            Row::of(OwnedLeaf::sorted(0, &[])),
            0,
        )))
    }

    fn over(containers: Row<Box<Container>>) -> Self {
        Self {
            directory: AtomicPtr::new(containers.into_tree().leak().as_ptr()),
            shape: AtomicU64::new(0),
            directory_writer: Mutex::new(()),
        }
    }

    #[inline]
    fn directory(&self) -> Path<'_, Box<Container>> {
        // SAFETY: the root is of a tree of containers. One that is replaced is retired, so it
        // outlives the pin that this borrow is under (invariant 1).
        unsafe { Path::new(Branch::from_raw(self.directory.load(Acquire))) }
    }

    /// Acquire: whoever sees a shape also sees the branches that were published before it.
    #[inline]
    fn shape(&self) -> Shape {
        Shape(self.shape.load(Acquire))
    }

    fn reshaped(&self) {
        self.shape.fetch_add(1, Release);
    }

    /// Adds this structure's containers to `stats`, and returns its heap.
    pub(crate) fn measure(&self, stats: &mut ContainerStats) -> usize {
        let mut heap = branch_heap(self.directory().root());
        for container in self.directory().children() {
            let len = container.len();
            heap += container.heap();
            stats.containers += usize::from(len > 0);
            stats.entries += len;
            stats.largest = stats.largest.max(len);
        }
        heap
    }
}

impl Drop for Structure {
    fn drop(&mut self) {
        let root = self.directory().root();
        // SAFETY: `&mut self` shows that no one uses the tree, and it owns one reference to its root.
        unsafe {
            free_below::<Box<Container>>(root);
            drop(root.into_owned());
        }
    }
}
