//! Values that were loaded together lie together: a *page* is one header and the values of several keys.
//!
//! ```text
//! header │ value │ value │ value │ …      a handle is the page's address + 2 × the value's place + 1
//!   └─link─▶ link │ link │ link │ …       allocated when one of the values is first replaced
//! ```
//!
//! The page stands for the first node of all its keys. They were born in one commit, and it counts the
//! values of them all. Each value is dropped by itself, and the page is freed with the last.

use std::alloc::{self, Layout};
use std::collections::HashSet;
use std::mem::{ManuallyDrop, offset_of};
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{Handle, Header, NewValue, Node, NodePtr, ValueType};
use crate::limits::VALUE_PAGE;
use crate::part::Rank;
use crate::sync::{AtomicPtr, audit};
use crate::values::drop_each;

/// It leaves the low bits of a page's address free for a place. No node has an odd address.
const ALIGNMENT: usize = 2 * VALUE_PAGE;

type Links = [AtomicPtr<Header>; VALUE_PAGE];

/// How the values of one type lie in a page.
pub(super) struct PageType {
    layout: Layout,
    /// The offset of the first value, which is the same in a node.
    first: usize,
    value_size: usize,
}

impl PageType {
    pub(super) const fn of<V>() -> Self {
        let Ok(layout) = Layout::new::<Node<[V; VALUE_PAGE]>>().align_to(ALIGNMENT) else {
            panic!("the type is too large");
        };
        Self {
            layout,
            first: offset_of!(Node<V>, value),
            value_size: size_of::<V>(),
        }
    }
}

impl NodePtr {
    /// The place of its value, if that is in a page.
    #[inline]
    pub(super) fn place(self) -> Option<usize> {
        let address = self.0.addr().get();
        (address & 1 == 1).then_some(address % ALIGNMENT / 2)
    }

    /// The address of its node or its page.
    #[inline]
    pub(super) fn start(self) -> *mut Header {
        let offset = self.place().map_or(0, |place| 2 * place + 1);
        self.0.as_ptr().wrapping_byte_sub(offset)
    }

    /// The same page at another `place`.
    #[inline]
    fn at(self, place: usize) -> Self {
        Self(NonNull::new(self.start().wrapping_byte_add(2 * place + 1)).expect("it is odd"))
    }

    /// Where it links, unless its page has no links yet.
    ///
    /// # Safety
    ///
    /// As for [`NodePtr::header`].
    #[inline]
    pub(super) unsafe fn link_word<'a>(self) -> Option<&'a AtomicPtr<Header>> {
        // SAFETY: the caller's promise, and a page keeps its links.
        unsafe {
            let link = &self.header().link;
            match self.place() {
                None => Some(link),
                Some(place) => Some(&link.load(Acquire).cast::<Links>().as_ref()?[place]),
            }
        }
    }

    /// # Safety
    ///
    /// The same, and only under the commit lock, since other keys share the page.
    #[inline]
    pub(super) unsafe fn make_link_word<'a>(self) -> &'a AtomicPtr<Header> {
        // SAFETY: the caller's promise.
        unsafe {
            if self.link_word().is_none() {
                let links: Box<Links> =
                    Box::new(std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())));
                self.header()
                    .link
                    .store(Box::into_raw(links).cast(), Release);
            }
            self.link_word().expect("it has just been made")
        }
    }

    /// Frees the links of its page, and gives the layout of that.
    ///
    /// # Safety
    ///
    /// As for [`NodePtr::deallocate`].
    pub(super) unsafe fn free_links(self) -> Layout {
        // SAFETY: the caller's promise, and the links came from a `Box`.
        unsafe {
            // Relaxed: the last value's count has ordered this after every writer.
            let links = NonNull::new(self.header().link.load(Relaxed).cast::<Links>());
            drop(links.map(|links| Box::from_raw(links.as_ptr())));
            self.header().kind.page.layout
        }
    }

    /// A node or a page that counts no value yet.
    fn allocate(kind: &'static ValueType, layout: Layout) -> Self {
        // SAFETY: either layout starts with a header, and so is not empty.
        let start = NonNull::new(unsafe { alloc::alloc(layout) }.cast::<Header>());
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        // SAFETY: the same.
        unsafe { start.write(Header::new(kind, 0)) };
        audit::written(start.as_ptr());
        Self(start)
    }

    /// Counts a value that is about to be written here, and gives its address.
    ///
    /// # Safety
    ///
    /// No other thread may have the node or its page yet.
    #[inline]
    unsafe fn fill(self) -> *mut u8 {
        // SAFETY: the caller's promise.
        let header = unsafe { self.header() };
        header
            .value_count()
            .store(header.value_count().load(Relaxed) + 1, Relaxed);
        audit::written(self.value_address());
        self.bytes(header.kind)
    }

    #[inline]
    fn bytes(self, kind: &ValueType) -> *mut u8 {
        let offset = kind.page.first + kind.page.value_size * self.place().unwrap_or(0);
        self.start().cast::<u8>().wrapping_add(offset)
    }
}

impl NewValue {
    /// The same value in a node of its own, which it needs if it is to replace another.
    #[inline]
    pub(crate) fn into_own_node(self) -> Self {
        if self.node.place().is_none() {
            return self;
        }
        let (kind, rank) = (self.kind(), self.rank);
        let node = NodePtr::allocate(kind, kind.node);
        // SAFETY: the node is new, and of this type.
        unsafe { self.move_to(node) };
        Self { node, rank }
    }

    fn kind(&self) -> &'static ValueType {
        // SAFETY: `self` keeps the node.
        unsafe { self.node.header() }.kind
    }

    /// # Safety
    ///
    /// `room` must be empty, of this type, and unknown to other threads.
    unsafe fn move_to(self, room: NodePtr) {
        let (kind, node) = (self.kind(), ManuallyDrop::new(self).node);
        audit::freed(node.value_address());
        // SAFETY: the caller's promise, and `self` owned the value.
        unsafe {
            ptr::copy_nonoverlapping(node.bytes(kind), room.fill(), kind.page.value_size);
            node.release();
        }
    }
}

/// New values of one type, in pages. It gives them out in the order in which it took them.
pub(crate) struct ValuePages {
    kind: &'static ValueType,
    pages: Vec<NodePtr>,
    /// In a ranked map.
    ranks: Vec<Rank>,
    /// The values that it still has.
    left: std::ops::Range<usize>,
}

impl ValuePages {
    /// It has room for about `count` values, and their ranks if it `is_ranked`.
    pub(crate) fn new(kind: &'static ValueType, count: usize, is_ranked: bool) -> Self {
        Self {
            kind,
            pages: Vec::with_capacity(count.div_ceil(VALUE_PAGE)),
            ranks: Vec::with_capacity(if is_ranked { count } else { 0 }),
            left: 0..0,
        }
    }

    /// The next empty place, which the caller must fill.
    #[inline]
    fn room(&mut self) -> NodePtr {
        let index = self.left.end;
        assert_eq!(
            self.left.start, 0,
            "a page that has given values out may be freed"
        );
        if index.is_multiple_of(VALUE_PAGE) {
            self.pages
                .push(NodePtr::allocate(self.kind, self.kind.page.layout));
        }
        self.left.end += 1;
        self.pages[index / VALUE_PAGE].at(index % VALUE_PAGE)
    }

    /// # Safety
    ///
    /// It must have been made for `V`.
    #[inline]
    pub(crate) unsafe fn push<V>(&mut self, value: V, rank: Option<Rank>) {
        self.ranks.extend(rank);
        // SAFETY: the caller's promise, and the page is still ours alone.
        unsafe { self.room().fill().cast::<V>().write(value) };
    }

    /// Moves a value here from its node, without its rank.
    ///
    /// # Safety
    ///
    /// It must have been made for the type of `value`.
    pub(crate) unsafe fn push_node(&mut self, value: NewValue) {
        // SAFETY: as in `push`.
        unsafe { value.move_to(self.room()) };
    }
}

impl Iterator for ValuePages {
    type Item = NewValue;

    #[inline]
    fn next(&mut self) -> Option<NewValue> {
        let index = self.left.next()?;
        Some(NewValue {
            node: self.pages[index / VALUE_PAGE].at(index % VALUE_PAGE),
            rank: self.ranks.get(index).copied().unwrap_or_default(),
        })
    }
}

impl Drop for ValuePages {
    fn drop(&mut self) {
        drop_each(self.by_ref());
    }
}

/// The handles of values that fill their pages in order, as a handle for each page. It follows none.
#[derive(Default)]
pub(crate) struct PagedHandles {
    pages: Vec<NodePtr>,
    /// The places that have handles, counted from the start of the first page.
    places: std::ops::Range<usize>,
}

impl PagedHandles {
    /// Takes `handle` if it is the next in that order, and says whether it was.
    #[inline]
    pub(crate) fn push(&mut self, handle: Option<Handle>) -> bool {
        let Some((node, place)) = handle.and_then(|Handle(node)| Some((node, node.place()?)))
        else {
            return false;
        };
        if self.pages.is_empty() {
            (self.pages, self.places) = (vec![node], place..place);
        } else if place == 0 && self.places.end.is_multiple_of(VALUE_PAGE) {
            self.pages.push(node);
        }
        let page = self.pages.get(self.places.end / VALUE_PAGE);
        let is_next = page.is_some_and(|page| page.at(self.places.end % VALUE_PAGE) == node);
        self.places.end += usize::from(is_next);
        is_next
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<Handle> {
        let index = self.places.clone().nth(index)?;
        Some(Handle(
            self.pages[index / VALUE_PAGE].at(index % VALUE_PAGE),
        ))
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.pages.shrink_to_fit();
    }

    pub(crate) fn heap(&self) -> usize {
        self.pages.capacity() * size_of::<NodePtr>()
    }
}

/// Adds up the heap of some keys' values, apart from what those own themselves.
#[derive(Default)]
pub(crate) struct HeapOfValues {
    pub(crate) bytes: usize,
    pages: HashSet<*mut Header, foldhash::fast::RandomState>,
}

impl HeapOfValues {
    /// Counts the first node or the page of a key, and one replacement if it has any.
    ///
    /// # Safety
    ///
    /// The handle must be resolved, and its key present at an instant that is announced.
    pub(crate) unsafe fn add(&mut self, kind: &ValueType, Handle(first): Handle) {
        // SAFETY: the caller's promise.
        let (has_links, is_replaced) =
            unsafe { (first.link_word().is_some(), first.link().is_some()) };
        self.bytes += kind.heap() * usize::from(is_replaced);
        if first.place().is_none() {
            self.bytes += kind.heap();
        } else if self.pages.insert(first.start()) {
            self.bytes += kind.page.layout.size() + size_of::<Links>() * usize::from(has_links);
        }
    }
}
