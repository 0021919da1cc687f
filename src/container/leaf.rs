//! A leaf: one allocation that never changes, holding a bounded run of entries.
//!
//! A sorted leaf is a header and a body in one of the two encodings. An appending container puts
//! links in front of it, each a header, a pointer to the older leaf, and one entry.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::{iter, slice};

use smallvec::SmallVec;

use super::branch::Child;
use crate::sync::limits::CONTAINER_FANOUT;
use crate::sync::{Retired, audit};

/// The body of a leaf while it is being made.
pub(crate) type Body = SmallVec<[u8; 384]>;

/// A body as pieces to be copied one after another.
pub(crate) type Parts<'a> = &'a [&'a [u8]];

/// Where a probe belongs in a leaf.
#[derive(Clone, Copy, Default)]
pub(crate) struct Spot {
    /// The first entry that is not before the probe.
    pub(crate) at: usize,
    /// How much the probe shares with the entries on either side, in the encoding's unit.
    pub(crate) before: usize,
    pub(crate) after: usize,
}

#[repr(C, align(8))]
struct Header {
    bytes: u32,
    /// How many entries there are, here and in all older leaves.
    entries: u16,
    /// How many links there are before the sorted leaf, this one included.
    links: u16,
}

impl Header {
    #[inline]
    fn body_offset(&self) -> usize {
        size_of::<Self>()
            + if self.links > 0 {
                size_of::<NonNull<Self>>()
            } else {
                0
            }
    }

    fn layout(&self) -> Layout {
        Layout::from_size_align(self.body_offset() + self.bytes as usize, align_of::<Self>())
            .expect("a leaf is far smaller than `isize::MAX`")
    }
}

/// A leaf that stays valid for `'p`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Leaf<'p> {
    header: NonNull<Header>,
    valid: PhantomData<&'p [u8]>,
}

// SAFETY: a leaf is a shared reference to memory that does not change.
unsafe impl Send for Leaf<'_> {}

impl<'p> Leaf<'p> {
    #[inline]
    fn header(self) -> &'p Header {
        audit::read(self.header.as_ptr());
        // SAFETY: `OwnedLeaf::allocate` wrote it, and it is valid for `'p`.
        unsafe { self.header.as_ref() }
    }

    #[inline]
    pub(crate) fn entries(self) -> usize {
        self.header().entries.into()
    }

    #[inline]
    pub(crate) fn links(self) -> usize {
        self.header().links.into()
    }

    /// The encoded entries of a sorted leaf, or the one entry of a link.
    #[inline]
    pub(crate) fn body(self) -> &'p [u8] {
        let header = self.header();
        // SAFETY: `OwnedLeaf::allocate` copied that many bytes to that offset.
        unsafe {
            let start = self.header.cast::<u8>().add(header.body_offset());
            slice::from_raw_parts(start.as_ptr(), header.bytes as usize)
        }
    }

    fn older(self) -> Option<Self> {
        (self.links() > 0).then(|| Self {
            // SAFETY: a link has a pointer after its header, and keeps that leaf alive.
            header: unsafe { self.header.add(1).cast().read() },
            valid: PhantomData,
        })
    }

    /// The links from the newest, then the sorted leaf.
    pub(crate) fn chain(self) -> impl Iterator<Item = Self> {
        iter::successors(Some(self), |leaf| leaf.older())
    }

    pub(crate) fn heap(self) -> usize {
        self.chain().map(|leaf| leaf.header().layout().size()).sum()
    }

    /// Retires the leaf with all its older ones.
    ///
    /// # Safety
    ///
    /// It must be retired once, and be unlinked by the end of the write.
    pub(crate) unsafe fn retire(self) -> Retired {
        // SAFETY: the caller's promise.
        unsafe { Retired::new(self.header.cast(), OwnedLeaf::free, self.heap()) }
    }
}

/// A leaf that is on its way into a tree. Dropping this leaks it.
#[must_use]
pub(crate) struct OwnedLeaf(NonNull<Header>);

// SAFETY: it owns plain bytes.
unsafe impl Send for OwnedLeaf {}

impl OwnedLeaf {
    pub(crate) fn sorted(entries: usize, body: &[u8]) -> Self {
        Self::joined(entries, &[body])
    }

    /// A sorted leaf whose body is `parts`.
    #[inline]
    pub(crate) fn joined(entries: usize, parts: Parts<'_>) -> Self {
        Self::allocate(entries, None, parts)
    }

    /// A link that adds `entry` to `older` and takes over its memory.
    pub(crate) fn link(older: Leaf<'_>, entry: &[u8]) -> Self {
        Self::allocate(older.entries() + 1, Some(older), &[entry])
    }

    /// Takes over `leaf` from a tree that is being retired without it.
    pub(crate) fn adopt(leaf: Leaf<'_>) -> Self {
        Self(leaf.header)
    }

    #[inline]
    fn allocate(entries: usize, older: Option<Leaf<'_>>, parts: Parts<'_>) -> Self {
        let bytes: usize = parts.iter().map(|part| part.len()).sum();
        let header = Header {
            bytes: u32::try_from(bytes).expect("a full leaf of the longest keys is 2 GiB"),
            entries: entries as u16,
            links: older.map_or(0, |older| older.links() as u16 + 1),
        };
        let (layout, offset) = (header.layout(), header.body_offset());
        // SAFETY: the layout is not empty, and has room for the header, the pointer and all parts.
        unsafe {
            let start = NonNull::new(alloc::alloc(layout))
                .unwrap_or_else(|| alloc::handle_alloc_error(layout));
            let pointer = start.cast::<Header>();
            pointer.write(header);
            if let Some(older) = older {
                pointer.add(1).cast().write(older.header);
            }
            let mut at = start.add(offset).as_ptr();
            for part in parts {
                at.copy_from_nonoverlapping(part.as_ptr(), part.len());
                at = at.add(part.len());
            }
            audit::written(pointer.as_ptr());
            Self(pointer)
        }
    }
}

impl Child for OwnedLeaf {
    type Ref<'p> = Leaf<'p>;
    const FANOUT: usize = CONTAINER_FANOUT;

    fn into_raw(self) -> NonNull<()> {
        self.0.cast()
    }

    #[inline]
    unsafe fn borrow<'p>(raw: NonNull<()>) -> Leaf<'p> {
        Leaf {
            header: raw.cast(),
            valid: PhantomData,
        }
    }

    unsafe fn free(raw: NonNull<()>) {
        // SAFETY: the caller owns the chain, and `chain` reads a link before yielding it.
        for leaf in unsafe { Self::borrow(raw) }.chain() {
            let layout = leaf.header().layout();
            audit::freed(leaf.header.as_ptr());
            // SAFETY: `allocate` used the same layout.
            unsafe { alloc::dealloc(leaf.header.as_ptr().cast(), layout) };
        }
    }
}
