//! Containers: the sorted entries of one triplet.
//!
//! A container is a sorted vector cut into bounded leaves under a tree, whose root is replaced
//! through arc-swap. One with several leaves holds a single triplet. Neighbouring triplets too
//! rare to fill a leaf share a container of one leaf, so that a rare triplet costs bytes.

mod branch;
mod closest;
mod codec;
mod entries;
mod front_coded;
mod leaf;
mod order;
mod references;
mod tree;

use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub(crate) use branch::{Branch, Child, Header as BranchHeader, OwnedBranch};
pub(crate) use codec::{Codec, Entry};
pub(crate) use entries::{Sorted, SortedReferences};
pub(crate) use front_coded::FrontCoded;
pub(crate) use leaf::{Leaf, OwnedLeaf, Spot};
pub(crate) use order::{
    DEPTH, Distinction, Probe, Separator, SortKey, TIE, Text, successor, triplet_of,
};
pub(crate) use references::{Reading, References, Referents};
pub(crate) use tree::{Path, Row, branch_heap, even_runs, free_below};

use crate::sync::limits::DIRECTORY_FANOUT;
use crate::sync::{Mutex, MutexGuard, Retired, Swap, Trash, audit, lock};

pub(crate) struct Container {
    root: Swap<OwnedBranch>,
    writer: Mutex<()>,
    /// How many entries there are. Readers use it only to estimate.
    len: AtomicU32,
}

/// The right to change a container, or to replace it in the directory.
pub(crate) struct Locked<'p> {
    pub(crate) container: &'p Container,
    _writer: MutexGuard<'p, ()>,
}

impl Container {
    pub(crate) fn new(leaves: Row<OwnedLeaf>, len: usize) -> Box<Self> {
        let container = Box::new(Self {
            root: Swap::new(leaves.into_tree()),
            writer: Mutex::new(()),
            len: AtomicU32::new(len as u32),
        });
        audit::written(&raw const *container);
        container
    }

    /// A path that starts at the present root.
    #[inline]
    pub(crate) fn path(&self) -> Path<'_, OwnedLeaf> {
        audit::read(self);
        // SAFETY: the root is of a tree of leaves. One that is replaced is retired, so it outlives
        // the pin that this borrow is under (invariant 1).
        unsafe { Path::new(Branch::from_raw(self.root.load())) }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Relaxed) as usize
    }

    pub(crate) fn lock(&self) -> Locked<'_> {
        Locked {
            container: self,
            _writer: lock(&self.writer),
        }
    }

    pub(crate) fn try_lock(&self) -> Option<Locked<'_>> {
        Some(Locked {
            container: self,
            _writer: self.writer.try_lock().ok()?,
        })
    }

    pub(crate) fn heap(&self) -> usize {
        let leaves: usize = self.path().children().map(Leaf::heap).sum();
        size_of::<Self>() + branch_heap(self.path().root()) + leaves
    }
}

impl Locked<'_> {
    pub(crate) fn add_to_len(&self, change: i32) {
        // Relaxed: the lock orders the writers, and readers only estimate.
        let len = &self.container.len;
        len.store(len.load(Relaxed).wrapping_add_signed(change), Relaxed);
    }

    pub(crate) fn replace_root(&self, root: OwnedBranch, trash: &mut Trash) {
        trash.push(self.container.root.swap(root).retire());
    }
}

/// Retires a container of one leaf with its root, but not the leaf.
///
/// # Safety
///
/// `raw` must be a child of the directory that is retired once, and unlinked by the end of the write.
pub(crate) unsafe fn retire_container(raw: NonNull<()>) -> Retired {
    // SAFETY: the caller's promise, and a child of the directory is a leaked `Box<Container>`.
    unsafe { Retired::boxed(raw.cast::<Container>(), size_of::<Container>()) }
}

impl Child for Box<Container> {
    type Ref<'p> = &'p Container;
    const FANOUT: usize = DIRECTORY_FANOUT;

    fn into_raw(self) -> NonNull<()> {
        NonNull::from(Box::leak(self)).cast()
    }

    #[inline]
    unsafe fn borrow<'p>(raw: NonNull<()>) -> &'p Container {
        // SAFETY: the caller's promise.
        unsafe { raw.cast().as_ref() }
    }

    unsafe fn free(raw: NonNull<()>) {
        // SAFETY: the caller gives up the container, and so its tree of leaves.
        unsafe {
            free_below::<OwnedLeaf>(Self::borrow(raw).path().root());
            Retired::free_all([retire_container(raw)]);
        }
    }
}
