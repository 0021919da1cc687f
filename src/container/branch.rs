//! A branch of a tree: one allocation with fixed separators and replaceable children.
//!
//! ```text
//! [header] [heads] [children] [shared words] [tail words] [ends of the tails]
//! ```
//!
//! The words that all separators start with are stored once. The next word of each is its *head*,
//! which settles most comparisons. What remains of a separator is its *tail*: further words and
//! then the rank, or nothing.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::slice;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::order::{Probe, Separator};
use crate::sync::{AtomicPtr, Retired, audit, prefetch};

/// The most cache lines of a branch's tails that are asked for when a head ties.
const MOST_TAIL_LINES: usize = 16;

/// What the lowest branches of a tree point to.
pub(crate) trait Child {
    type Ref<'p>: Copy;
    /// The most children of a branch.
    const FANOUT: usize;

    fn into_raw(self) -> NonNull<()>;

    /// # Safety
    ///
    /// `raw` must come from [`Child::into_raw`] and stay valid for `'p`.
    unsafe fn borrow<'p>(raw: NonNull<()>) -> Self::Ref<'p>;

    /// Frees the child and all that it leads to.
    ///
    /// # Safety
    ///
    /// `raw` must come from [`Child::into_raw`], and no one may use it again.
    unsafe fn free(raw: NonNull<()>);
}

/// A child or a lower branch, with the place where its range starts.
pub(super) struct Piece {
    pub(super) start: Separator,
    pub(super) node: NonNull<()>,
}

#[repr(C, align(8))]
pub(crate) struct Header {
    /// For arc-swap, which may take a reference of its own while a root is being replaced.
    references: std::sync::atomic::AtomicU32,
    children: u16,
    height: u16,
    shared_words: u32,
    tail_words: u32,
}

/// The offsets of a branch's arrays.
struct Offsets {
    children: usize,
    words: usize,
    ends: usize,
    size: usize,
}

impl Header {
    #[inline]
    fn separators(&self) -> usize {
        usize::from(self.children) - 1
    }

    #[inline]
    fn offsets(&self) -> Offsets {
        let children = size_of::<Self>() + 8 * self.separators();
        let slots = size_of::<AtomicPtr<()>>() * usize::from(self.children);
        let words = children + slots.next_multiple_of(8);
        let ends = words + 8 * (self.shared_words as usize + self.tail_words as usize);
        let size = ends
            + if self.tail_words > 0 {
                4 * self.separators()
            } else {
                0
            };
        Offsets {
            children,
            words,
            ends,
            size,
        }
    }

    fn layout(&self) -> Layout {
        Layout::from_size_align(self.offsets().size, align_of::<Self>())
            .expect("a branch is far smaller than `isize::MAX`")
    }
}

/// A branch that stays valid for `'p`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Branch<'p> {
    header: NonNull<Header>,
    valid: PhantomData<&'p Header>,
}

// SAFETY: a branch is a shared reference to atomics and to words that do not change.
unsafe impl Send for Branch<'_> {}

impl<'p> Branch<'p> {
    /// The cache lines that the heads and the pointers of so many children may touch.
    #[inline]
    pub(crate) fn lines(children: usize) -> usize {
        (size_of::<Header>() + 16 * children).div_ceil(64) + 1
    }

    /// # Safety
    ///
    /// `raw` must point to a branch that stays valid for `'p`.
    #[inline]
    pub(crate) unsafe fn from_raw(raw: *mut Header) -> Self {
        Self {
            // SAFETY: it points to a branch, so it is not null.
            header: unsafe { NonNull::new_unchecked(raw) },
            valid: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn as_raw(self) -> *mut Header {
        self.header.as_ptr()
    }

    #[inline]
    fn header(self) -> &'p Header {
        audit::read(self.as_raw());
        // SAFETY: `OwnedBranch::new` wrote it, and it is valid for `'p`.
        unsafe { self.header.as_ref() }
    }

    /// # Safety
    ///
    /// `OwnedBranch::new` must have written `len` values of `T` at `offset`.
    #[inline]
    unsafe fn array<T>(self, offset: usize, len: usize) -> &'p [T] {
        // SAFETY: the caller's promise.
        unsafe { slice::from_raw_parts(self.header.byte_add(offset).cast().as_ptr(), len) }
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.header().children.into()
    }

    /// How many levels of branches are below this one.
    #[inline]
    pub(crate) fn height(self) -> usize {
        self.header().height.into()
    }

    #[inline]
    fn heads(self) -> &'p [u64] {
        // SAFETY: the heads follow the header.
        unsafe { self.array(size_of::<Header>(), self.header().separators()) }
    }

    #[inline]
    fn slots(self) -> &'p [AtomicPtr<()>] {
        // SAFETY: `offsets` is where the children were written.
        unsafe { self.array(self.header().offsets().children, self.len()) }
    }

    #[inline]
    fn shared(self) -> &'p [u64] {
        let header = self.header();
        // SAFETY: the shared words come first among the words.
        unsafe { self.array(header.offsets().words, header.shared_words as usize) }
    }

    fn tail(self, separator: usize) -> &'p [u64] {
        let header = self.header();
        if header.tail_words == 0 {
            return &[];
        }
        let offsets = header.offsets();
        let tails_at = offsets.words + 8 * header.shared_words as usize;
        // SAFETY: a branch with tails has them after the shared words, and an end for each.
        let (tails, ends): (&[u64], &[u32]) = unsafe {
            (
                self.array(tails_at, header.tail_words as usize),
                self.array(offsets.ends, header.separators()),
            )
        };
        let start = separator.checked_sub(1).map_or(0, |before| ends[before]);
        &tails[start as usize..ends[separator] as usize]
    }

    #[inline]
    pub(super) fn node(self, index: usize) -> NonNull<()> {
        // SAFETY: only `NonNull` pointers are ever stored.
        unsafe { NonNull::new_unchecked(self.slots()[index].load(Acquire)) }
    }

    /// Publishes a node with the same range as the one that it replaces (invariant 4).
    pub(super) fn set_node(self, index: usize, node: NonNull<()>) {
        self.slots()[index].store(node.as_ptr(), Release);
    }

    /// The branch below this one at `index`.
    #[inline]
    pub(super) fn lower(self, index: usize) -> Self {
        assert!(self.height() > 0);
        // SAFETY: above the lowest level nodes are branches, and invariant 1 keeps them for `'p`.
        unsafe { Self::from_raw(self.node(index).cast().as_ptr()) }
    }

    /// The child whose range holds `probe`.
    #[inline(always)]
    pub(super) fn route(self, probe: &Probe<'_>) -> usize {
        let (shared, heads) = (self.shared(), self.heads());
        for (index, word) in shared.iter().enumerate() {
            if probe.word(index) != *word {
                return if probe.word(index) < *word {
                    0
                } else {
                    heads.len()
                };
            }
        }
        let head = probe.word(shared.len());
        let after = heads.partition_point(|&other| other <= head);
        if self.header().tail_words == 0 || after == 0 || heads[after - 1] != head {
            return after;
        }
        self.route_tie(probe, after)
    }

    /// [`Branch::route`] for a probe that equals the last head before `after`.
    #[inline(never)]
    fn route_tie(self, probe: &Probe<'_>, after: usize) -> usize {
        let (shared, heads) = (self.shared(), self.heads());
        let head = heads[after - 1];
        // All tails at once, or finding where one ends and reading it would each wait for memory.
        let Offsets { words, size, .. } = self.header().offsets();
        prefetch(
            self.as_raw().wrapping_byte_add(words),
            ((size - words) / 64 + 2).min(MOST_TAIL_LINES),
        );
        let (mut low, mut high) = (heads.partition_point(|&other| other < head), after);
        while low < high {
            let middle = low.midpoint(high);
            if tail_is_after(self.tail(middle), probe, shared.len() + 1) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        low
    }

    /// Where the range of the child at `index` starts. The first child's start is not known here.
    pub(crate) fn start_of(self, index: usize) -> Separator {
        let mut start = Separator::default();
        if let Some(separator) = index.checked_sub(1) {
            start.words.extend_from_slice(self.shared());
            start.words.push(self.heads()[separator]);
            if let Some((&rank, words)) = self.tail(separator).split_last() {
                start.words.extend_from_slice(words);
                start.rank = rank as u32;
            }
        }
        start
    }

    /// The first word of the first separator, if there is more than one child.
    #[inline]
    pub(crate) fn first_word(self) -> Option<u64> {
        self.shared().first().or(self.heads().first()).copied()
    }

    pub(super) fn pieces(self) -> Vec<Piece> {
        let piece = |index| Piece {
            start: self.start_of(index),
            node: self.node(index),
        };
        (0..self.len()).map(piece).collect()
    }

    pub(crate) fn heap(self) -> usize {
        self.header().offsets().size
    }

    /// Takes over the reference that the branch's parent had.
    ///
    /// # Safety
    ///
    /// That reference must be taken once, and be unlinked before it is dropped.
    pub(crate) unsafe fn into_owned(self) -> OwnedBranch {
        OwnedBranch(self.header)
    }
}

/// Whether a separator that equals `probe` in its first `from` words is after it.
fn tail_is_after(tail: &[u64], probe: &Probe<'_>, from: usize) -> bool {
    let Some((&rank, words)) = tail.split_last() else {
        return false;
    };
    for (index, &word) in (from..).zip(words) {
        if word != probe.word(index) {
            return word > probe.word(index);
        }
    }
    rank > probe.key.rank.into()
        && (from + words.len()..probe.words()).all(|at| probe.word(at) == 0)
}

/// A counted reference to a branch. It does not own the children.
pub(crate) struct OwnedBranch(NonNull<Header>);

// SAFETY: like an `Arc` of atomics and plain words.
unsafe impl Send for OwnedBranch {}
// SAFETY: as for `Send`.
unsafe impl Sync for OwnedBranch {}

impl OwnedBranch {
    /// A branch over `pieces`, of which there must be at least one. The first start is not kept.
    pub(super) fn new(height: usize, pieces: &[Piece]) -> Self {
        let starts = || pieces[1..].iter().map(|piece| &piece.start);
        let mut words: Vec<u64> = Vec::new();
        if let (Some(first), Some(last)) = (starts().next(), starts().next_back()) {
            let before_last_word = first.words.len().max(last.words.len()).saturating_sub(1);
            let shared = (0..before_last_word).take_while(|&at| first.word(at) == last.word(at));
            words.extend(shared.map(|at| first.word(at)));
        }
        let shared = words.len();
        let mut ends: Vec<u32> = Vec::with_capacity(pieces.len() - 1);
        for start in starts() {
            let rest = start.words.get(shared + 1..).unwrap_or_default();
            if start.rank != 0 || !rest.is_empty() {
                words.extend(rest.iter().copied().chain([start.rank.into()]));
            }
            ends.push((words.len() - shared) as u32);
        }
        let header = Header {
            references: 1.into(),
            children: pieces.len() as u16,
            height: height as u16,
            shared_words: shared as u32,
            tail_words: (words.len() - shared) as u32,
        };
        if header.tail_words == 0 {
            ends.clear();
        }
        let (layout, offsets) = (header.layout(), header.offsets());
        // SAFETY: the layout is not empty, and `offsets` gives each array aligned room of its own.
        unsafe {
            let base = NonNull::new(alloc::alloc(layout))
                .unwrap_or_else(|| alloc::handle_alloc_error(layout));
            base.cast().write(header);
            fill(
                base.add(size_of::<Header>()),
                starts().map(|start| start.word(shared)),
            );
            let slots = pieces
                .iter()
                .map(|piece| AtomicPtr::new(piece.node.as_ptr()));
            fill(base.add(offsets.children), slots);
            fill(base.add(offsets.words), words);
            fill(base.add(offsets.ends), ends);
            audit::written(base.as_ptr());
            Self(base.cast())
        }
    }

    pub(crate) fn leak(self) -> NonNull<Header> {
        ManuallyDrop::new(self).0
    }

    /// Drops this reference once the readers that are running have finished.
    pub(crate) fn retire(self) -> Retired {
        unsafe fn release(raw: NonNull<()>) {
            drop(OwnedBranch(raw.cast()));
        }
        let bytes = self.header().offsets().size;
        // SAFETY: `release` drops the one reference that `leak` gave up.
        unsafe { Retired::new(self.leak().cast(), release, bytes) }
    }

    fn header(&self) -> &Header {
        // SAFETY: this reference keeps the branch alive.
        unsafe { self.0.as_ref() }
    }
}

/// # Safety
///
/// `start` must be aligned for `T` and have room for all `items`.
unsafe fn fill<T>(start: NonNull<u8>, items: impl IntoIterator<Item = T>) {
    for (index, item) in items.into_iter().enumerate() {
        // SAFETY: the caller's promise.
        unsafe { start.cast::<T>().add(index).write(item) };
    }
}

impl Clone for OwnedBranch {
    fn clone(&self) -> Self {
        // Relaxed: as in `Arc`, the reference that is cloned already orders the new one.
        self.header().references.fetch_add(1, Relaxed);
        Self(self.0)
    }
}

impl Drop for OwnedBranch {
    fn drop(&mut self) {
        if self.header().references.fetch_sub(1, AcqRel) == 1 {
            let layout = self.header().layout();
            audit::freed(self.0.as_ptr());
            // SAFETY: this was the last reference, and `new` used the same layout.
            unsafe { alloc::dealloc(self.0.as_ptr().cast(), layout) };
        }
    }
}

// SAFETY: the pointer is the branch's fixed address, and `Clone` and `Drop` count as `Arc`'s do.
unsafe impl arc_swap::RefCnt for OwnedBranch {
    type Base = Header;

    fn into_ptr(me: Self) -> *mut Header {
        me.leak().as_ptr()
    }

    fn as_ptr(me: &Self) -> *mut Header {
        me.0.as_ptr()
    }

    unsafe fn from_ptr(pointer: *const Header) -> Self {
        // SAFETY: arc-swap gives back only what `into_ptr` or `as_ptr` gave it.
        Self(unsafe { NonNull::new_unchecked(pointer.cast_mut()) })
    }
}
