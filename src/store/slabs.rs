//! Hands out slots of the key store: size classes, free lists and the memory behind them.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::Address;
use crate::sync::limits::PAGES;

/// The addresses that one entry of the page table covers.
pub(super) const PAGE: usize = 1 << 16;
const SMALLEST_SLAB: usize = 256;

/// The size of a slot: steps of the alignment up to 128 bytes, then eight steps to a doubling.
#[derive(Clone, Copy)]
pub(super) struct SizeClass(usize);

impl SizeClass {
    pub(super) fn holding(bytes: usize, align: usize) -> Self {
        let step = if bytes <= 128 {
            align
        } else {
            1 << (bytes.ilog2() - 3)
        };
        Self(bytes.next_multiple_of(step))
    }

    pub(super) fn size(self) -> usize {
        self.0
    }

    fn index(self) -> usize {
        if self.0 <= 128 {
            return self.0 / 4;
        }
        let doublings = self.0.ilog2() as usize - 7;
        24 + 8 * doublings + (self.0 >> (doublings + 4))
    }

    /// The addresses that a slot uses up, with its share of what its pages leave over.
    pub(super) fn footprint(self) -> usize {
        match PAGE / self.0 {
            0 => self.0.next_multiple_of(PAGE),
            slots => PAGE.div_ceil(slots),
        }
    }
}

/// One allocation, cut into slots of one size. It takes one page, or more for a single large slot.
pub(super) struct Slab {
    pub(super) memory: NonNull<u8>,
    pub(super) first: Address,
    pub(super) bytes: usize,
}

// SAFETY: a slab owns its memory, like a `Box<[u8]>`.
unsafe impl Send for Slab {}

impl Slab {
    fn layout(bytes: usize) -> Layout {
        Layout::from_size_align(bytes, 8).expect("a slab is far smaller than `isize::MAX`")
    }

    fn new(first: Address, bytes: usize) -> Self {
        let layout = Self::layout(bytes);
        // SAFETY: a slab holds at least one slot, so the size is not zero.
        let memory = NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| alloc::handle_alloc_error(layout));
        Self {
            memory,
            first,
            bytes,
        }
    }
}

impl Drop for Slab {
    fn drop(&mut self) {
        // SAFETY: `new` allocated this with the same layout.
        unsafe { alloc::dealloc(self.memory.as_ptr(), Self::layout(self.bytes)) }
    }
}

#[derive(Default)]
struct Class {
    free: Vec<Address>,
    /// The first slot of the newest slab that was never used, and how many such there are.
    fresh: Address,
    fresh_slots: usize,
    allocated: usize,
}

#[derive(Default)]
pub(super) struct Slabs {
    classes: Vec<Class>,
    slabs: Vec<Slab>,
    pages_used: usize,
}

impl Slabs {
    /// A slot of `class`, or `None` when the addresses have run out. `map` sees each new slab.
    pub(super) fn take(&mut self, class: SizeClass, map: impl FnOnce(&Slab)) -> Option<Address> {
        if self.classes.len() <= class.index() {
            self.classes.resize_with(class.index() + 1, Class::default);
        }
        let state = &mut self.classes[class.index()];
        if let Some(slot) = state.free.pop() {
            return Some(slot);
        }
        if state.fresh_slots == 0 {
            // Slabs grow with their class, so that a small index stays small.
            let wanted = (state.allocated / 2).clamp(SMALLEST_SLAB, PAGE);
            let slots = (wanted / class.size()).max(1);
            let bytes = slots * class.size();
            if self.pages_used + bytes.div_ceil(PAGE) > PAGES {
                return None;
            }
            let slab = Slab::new(Address((self.pages_used * PAGE) as u32), bytes);
            self.pages_used += bytes.div_ceil(PAGE);
            (state.fresh, state.fresh_slots) = (slab.first, slots);
            state.allocated += bytes;
            map(&slab);
            self.slabs.push(slab);
        }
        let slot = state.fresh;
        state.fresh_slots -= 1;
        state.fresh = Address(slot.0.wrapping_add(class.size() as u32));
        Some(slot)
    }

    pub(super) fn give_back(&mut self, class: SizeClass, slot: Address) {
        self.classes[class.index()].free.push(slot);
    }

    /// The heap of the lists here, without the slabs' own memory.
    pub(super) fn overhead(&self) -> usize {
        let free: usize = self.classes.iter().map(|class| class.free.capacity()).sum();
        free * size_of::<Address>()
            + self.classes.capacity() * size_of::<Class>()
            + self.slabs.capacity() * size_of::<Slab>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_size_has_an_index_of_its_own_and_wastes_at_most_an_eighth() {
        let mut last = SizeClass::holding(4, 4);
        for bytes in 4..300_000 {
            let class = SizeClass::holding(bytes, 4);
            assert!((bytes..=bytes + (bytes / 8).max(3)).contains(&class.size()));
            assert_eq!(class.index() - last.index(), usize::from(class.0 > last.0));
            last = class;
        }
    }
}
