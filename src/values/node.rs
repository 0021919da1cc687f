//! The values of one key: the first, and a chain of those that replaced it, newest first.
//!
//! ```text
//! handle ──▶ first value ──link──▶ newest ──link──▶ older ──link──▶ …
//!                        ◀──back──        ◀──back──
//! ```
//!
//! A value that nobody needs is unlinked and freed. The first node is what handles point to, so it
//! stays allocated until all the values of its key have been dropped.
//!
//! A first value that came in a bulk load has no node of its own, but shares a [`page`].

pub(super) mod page;
pub(super) mod stored;

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, offset_of};
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use self::page::PageType;
use crate::part::{Rank, Stamp};
use crate::sync::{AtomicPtr, AtomicU64, audit};

/// What the engine knows of a map's value type.
pub(crate) struct ValueType {
    drop_value: unsafe fn(NodePtr),
    node: Layout,
    page: PageType,
    pub(super) needs_drop: bool,
}

impl ValueType {
    pub(crate) const fn of<V>() -> &'static Self {
        unsafe fn drop_value<V>(node: NodePtr) {
            // SAFETY: the caller passes a node of this type whose value no one reads any more.
            unsafe { ptr::drop_in_place(node.value::<V>()) }
        }
        &const {
            Self {
                drop_value: drop_value::<V>,
                node: Layout::new::<Node<V>>(),
                page: PageType::of::<V>(),
                needs_drop: std::mem::needs_drop::<V>(),
            }
        }
    }

    /// The heap that one value takes, apart from what it owns itself.
    pub(crate) fn heap(&self) -> usize {
        self.node.size()
    }
}

#[repr(C)]
struct Node<V> {
    header: Header,
    value: V,
}

struct Header {
    /// Stored in the commit that publishes the node.
    born: AtomicU64,
    /// In a key's first node, its newest replacement. In a replacement, the next older one. In a
    /// page, a link for each of its keys.
    link: AtomicPtr<Header>,
    /// In a key's first node or a page, how many values have not been dropped. In a replacement, the
    /// address of the node that links to it. A node needs only one of the two, so they share a word.
    count_or_back: AtomicU64,
    kind: &'static ValueType,
}

/// A node that is allocated, or a place in a page that is. Each use says what keeps it so.
#[derive(Clone, Copy, PartialEq, Eq)]
struct NodePtr(NonNull<Header>);

// SAFETY: a header is atomics, and a map reaches the value on another thread only if its type
// allows that: see the markers of `Map` and `MapSnapshot`.
unsafe impl Send for NodePtr {}
// SAFETY: as for `Send`.
unsafe impl Sync for NodePtr {}

impl NodePtr {
    /// # Safety
    ///
    /// The node must stay allocated for `'a`.
    #[inline]
    unsafe fn header<'a>(self) -> &'a Header {
        audit::read(self.start());
        // SAFETY: the caller's promise.
        unsafe { &*self.start() }
    }

    /// Where its value lies, if that is a `V`.
    #[inline]
    fn value<V>(self) -> *mut V {
        // Values lie at the same offset in a node and in a page.
        let first = self.start().wrapping_byte_add(offset_of!(Node<V>, value));
        first.cast::<V>().wrapping_add(self.place().unwrap_or(0))
    }

    /// The node that it links to.
    ///
    /// # Safety
    ///
    /// As for [`NodePtr::header`].
    #[inline]
    unsafe fn link(self) -> Option<Self> {
        // SAFETY: the caller's promise.
        NonNull::new(unsafe { self.link_word() }?.load(Acquire)).map(Self)
    }

    /// Stands for the value in loom's audit, as the node's address does for the header.
    #[inline]
    fn value_address(self) -> *const u8 {
        self.0.as_ptr().cast::<u8>().wrapping_add(1)
    }

    /// # Safety
    ///
    /// No one may read the value again, and this is done once.
    unsafe fn drop_value(self) {
        audit::freed(self.value_address());
        // SAFETY: `kind` was made for this node, and the caller vouches for the rest.
        unsafe { (self.header().kind.drop_value)(self) }
    }

    /// # Safety
    ///
    /// No one may reach the node again, and this is done once.
    unsafe fn deallocate(self) {
        // SAFETY: it was allocated with this layout, and the caller vouches for the rest.
        unsafe {
            let layout = match self.place() {
                None => self.header().kind.node,
                Some(_) => self.free_links(),
            };
            audit::freed(self.start());
            alloc::dealloc(self.start().cast(), layout);
        }
    }

    /// Stops counting one value of this first node or its page, and frees that with the last.
    ///
    /// # Safety
    ///
    /// That value must have been dropped or moved out, and this is done once for it.
    #[inline]
    unsafe fn release(self) {
        // SAFETY: the value has kept the node until here. After the last value no instant has its keys.
        unsafe {
            if self.header().value_count().fetch_sub(1, AcqRel) == 1 {
                self.deallocate();
            }
        }
    }
}

impl Header {
    /// That of a first node or a page with this many `values`.
    fn new(kind: &'static ValueType, values: u64) -> Self {
        Self {
            born: AtomicU64::new(0),
            link: AtomicPtr::new(ptr::null_mut()),
            count_or_back: AtomicU64::new(values),
            kind,
        }
    }

    #[inline]
    fn born(&self) -> Stamp {
        // Relaxed: it is stored before the link or the clock that leads here.
        Stamp(self.born.load(Relaxed))
    }

    /// Only in a key's first node, or a page.
    #[inline]
    fn value_count(&self) -> &AtomicU64 {
        &self.count_or_back
    }

    /// Only in a replacement. Relaxed: its key's writers store it until it is retired, and the
    /// collector uses it after that, each under a lock.
    #[inline]
    fn back(&self) -> NodePtr {
        let back = ptr::with_exposed_provenance_mut(self.count_or_back.load(Relaxed) as usize);
        NodePtr(NonNull::new(back).expect("a replacement is linked"))
    }

    #[inline]
    fn set_back(&self, back: NodePtr) {
        let address = back.0.expose_provenance().get();
        self.count_or_back.store(address as u64, Relaxed);
    }
}

/// Runs its closure when dropped, so also after a panic in the user's `Drop`.
struct ScopeGuard<F: FnMut()>(F);

impl<F: FnMut()> Drop for ScopeGuard<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// A value that is in no index yet. Dropping it runs the user's code.
pub(crate) struct NewValue {
    node: NodePtr,
    rank: Rank,
}

impl NewValue {
    pub(crate) fn new<V>(value: V, rank: Rank) -> Self {
        let header = Header::new(ValueType::of::<V>(), 1);
        let node = NodePtr(NonNull::from(Box::leak(Box::new(Node { header, value }))).cast());
        audit::written(node.start());
        audit::written(node.value_address());
        Self { node, rank }
    }

    #[inline]
    pub(crate) fn rank(&self) -> Rank {
        self.rank
    }

    /// A handle that leads to it, for as long as it is kept.
    #[inline]
    pub(crate) fn lend(&self) -> Handle {
        Handle(self.node)
    }

    /// Makes this the first value of a key that is born at `stamp`. The values of one page must all be
    /// given the same.
    #[inline]
    pub(crate) fn into_handle(self, stamp: Stamp) -> Handle {
        let node = ManuallyDrop::new(self).node;
        // SAFETY: `self` kept the node.
        unsafe { node.header() }.born.store(stamp.0, Relaxed);
        Handle(node)
    }
}

impl Drop for NewValue {
    fn drop(&mut self) {
        // SAFETY: no one else has seen the value.
        let _free = ScopeGuard(|| unsafe { self.node.release() });
        // SAFETY: the same.
        unsafe { self.node.drop_value() }
    }
}

/// Leads to the values of one key. It may dangle once the key is dead, and is then only copied.
///
/// One that a part gives must be [resolved](Handle::resolve) before any other method is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Handle(NodePtr);

impl Handle {
    /// The key's value at `stamp`.
    ///
    /// # Safety
    ///
    /// The key must be present at `stamp`, which must be announced for `'r`.
    #[inline]
    pub(crate) unsafe fn value_at<'r>(self, stamp: Stamp) -> Value<'r> {
        // SAFETY: the value that `stamp` needs is not dropped, and keeps the first node.
        let newest = || unsafe { self.0.link() };
        let mut node = self.0;
        if newest().is_some() {
            let _pin = crossbeam_epoch::pin();
            let mut next = newest();
            while let Some(candidate) = next {
                // SAFETY: it is the needed node, or a later one. A later one is freed through the
                // pinned epoch while an earlier instant is announced.
                unsafe {
                    if candidate.header().born() <= stamp {
                        node = candidate;
                        break;
                    }
                    next = candidate.link();
                }
            }
        }
        Value {
            handle: self,
            node,
            valid: PhantomData,
        }
    }

    /// The key's present value, as if it died at `died`.
    ///
    /// # Safety
    ///
    /// The key must be present, and no other thread able to write it. The result may be given to
    /// the collector only once `died` is committed and ends the value.
    #[inline]
    pub(crate) unsafe fn retire(self, died: Stamp) -> Retired {
        // SAFETY: the present value is not retired, and keeps the first node.
        let node = unsafe { self.0.link() }.unwrap_or(self.0);
        Retired {
            first: self.0,
            node,
            // SAFETY: the same.
            born: unsafe { node.header() }.born(),
            died,
        }
    }

    /// Names the key's present value.
    ///
    /// # Safety
    ///
    /// The key must be present, and no other thread able to write it.
    #[inline]
    pub(crate) unsafe fn identity(self) -> Identity {
        // SAFETY: the caller's promise, and the result is only read.
        Identity(self, unsafe { self.retire(Stamp::NEVER) }.born)
    }

    /// Gives the key `value` from `stamp` on, and returns the one that this ends.
    ///
    /// # Safety
    ///
    /// As for [`Handle::retire`], and only under the commit lock.
    #[inline]
    pub(crate) unsafe fn replace(self, value: NewValue, stamp: Stamp) -> Retired {
        let new = value.into_own_node().into_handle(stamp).0;
        // SAFETY: the caller's promise keeps the key's nodes, and the new node is still ours.
        let (old, first, link, header, replaced) = unsafe {
            let old = self.retire(stamp);
            let replaced = (old.node != self.0).then(|| old.node.header());
            (
                old,
                self.0.header(),
                self.0.make_link_word(),
                new.header(),
                replaced,
            )
        };
        // Relaxed: the present value keeps the count above zero.
        first.value_count().fetch_add(1, Relaxed);
        replaced.inspect(|replaced| replaced.set_back(new));
        header.set_back(self.0);
        header.link.store(link.load(Relaxed), Relaxed);
        link.store(new.0.as_ptr(), Release);
        old
    }
}

/// A place for a handle that is filled in the commit that makes its key appear.
pub(crate) struct SharedHandle(AtomicPtr<Header>);

impl Default for SharedHandle {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

// Relaxed: only those whose stamp has that commit read it, and the clock orders them after.
impl SharedHandle {
    #[inline]
    pub(crate) fn set(&self, handle: Handle) {
        self.0.store(handle.0.0.as_ptr(), Relaxed);
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<Handle> {
        NonNull::new(self.0.load(Relaxed)).map(|header| Handle(NodePtr(header)))
    }
}

/// Tells one value from all others, also after it has been freed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity(Handle, Stamp);

/// A value that is not dropped during `'r`.
#[derive(Clone, Copy)]
pub(crate) struct Value<'r> {
    handle: Handle,
    node: NodePtr,
    valid: PhantomData<&'r ()>,
}

impl<'r> Value<'r> {
    /// `None` for a value of a file that is damaged. It may decode one, so no lock may be held.
    ///
    /// # Safety
    ///
    /// The value must be a `V`.
    #[inline]
    pub(crate) unsafe fn get<V>(self) -> Option<&'r V> {
        // SAFETY: `'r` keeps the value.
        let node = unsafe { self.node.filled() }?;
        audit::read(node.value_address());
        // SAFETY: the caller vouches for the type, and `'r` for the lifetime.
        Some(unsafe { &*node.value() })
    }

    #[inline]
    pub(crate) fn identity(self) -> Identity {
        // SAFETY: `'r` keeps the node.
        Identity(self.handle, unsafe { self.node.header() }.born())
    }
}

/// A value that has died. It stays until this is given to the collector.
pub(crate) struct Retired {
    first: NodePtr,
    node: NodePtr,
    pub(super) born: Stamp,
    pub(super) died: Stamp,
}

impl Retired {
    #[inline]
    pub(crate) fn value(&self) -> Value<'_> {
        Value {
            handle: Handle(self.first),
            node: self.node,
            valid: PhantomData,
        }
    }

    /// Takes the value out of its chain. `is_passed` says whether an instant before its birth is
    /// announced, since such a reader walks through it.
    ///
    /// # Safety
    ///
    /// No announced instant may need the value, and only one thread may be unlinking.
    pub(super) unsafe fn unlink(self, is_passed: bool) -> Unlinked {
        if self.node != self.first {
            // SAFETY: this value keeps the first node, and a linked node stays until it is unlinked.
            let (own, newer, older) = unsafe {
                let own = self.node.header();
                let older = self.node.link().map(|older| older.header());
                (own, own.back().link_word().expect("it has linked"), older)
            };
            // A writer stores only the first node's link and the newest one's way back, and only
            // while the newest is not retired.
            newer.store(own.link.load(Relaxed), Release);
            older.inspect(|older| older.set_back(own.back()));
        }
        Unlinked {
            first: self.first,
            node: self.node,
            is_passed,
        }
    }
}

/// A value that no one can read. Dropping it runs the user's code.
pub(super) struct Unlinked {
    first: NodePtr,
    node: NodePtr,
    is_passed: bool,
}

impl Drop for Unlinked {
    fn drop(&mut self) {
        let Self { first, node, .. } = *self;
        let _free = ScopeGuard(|| {
            if node != first && self.is_passed {
                // SAFETY: the node is unlinked, and those who walk the chain are pinned.
                crossbeam_epoch::pin().defer(move || unsafe { node.deallocate() });
            } else if node != first {
                // SAFETY: every reader stops at a newer node.
                unsafe { node.deallocate() };
            }
            // SAFETY: the value has just been dropped.
            unsafe { first.release() };
        });
        // SAFETY: `unlink` demands that no reader needs the value.
        unsafe { node.drop_value() }
    }
}
