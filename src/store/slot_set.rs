//! A set of a store's slots, a bit each. It lists their records in the order of memory.

use std::iter;
use std::ops::{ControlFlow, Range};

use super::{Address, Extent, PAGE, Page, Record, Store, record};

/// What turns an address on one page into the number of its slot's bit.
#[derive(Clone, Copy)]
struct Numbering {
    reciprocal: u32,
    /// The bit of the slab's first slot, which starts a word.
    first: u32,
}

pub(crate) struct SlotSet<'p> {
    store: &'p Store,
    /// One for each page that the store had when it was last looked at.
    pages: Vec<Numbering>,
    words: Vec<u64>,
}

impl<'p> SlotSet<'p> {
    pub(crate) fn new(store: &'p Store) -> Self {
        let mut set = Self {
            store,
            pages: Vec::new(),
            words: Vec::new(),
        };
        set.grow();
        set
    }

    /// Makes room for the slabs that have been added since the last call.
    #[cold]
    fn grow(&mut self) {
        let mut words = self.words.len();
        while let Some(page) = self.store.page(self.pages.len()) {
            // A slab of several pages has one slot, and so one word.
            if page.first.0 as usize / PAGE == self.pages.len() {
                words += (page.slots as usize).div_ceil(64);
            }
            self.pages.push(Numbering {
                reciprocal: page.reciprocal,
                first: 64 * words as u32 - page.slots.next_multiple_of(64),
            });
        }
        self.words.resize(words, 0);
    }

    /// Adds the slots that `addresses` lead into.
    #[inline]
    pub(crate) fn extend(&mut self, addresses: impl Iterator<Item = Address>) {
        let (mut pages, mut words) = (&self.pages[..], &mut self.words[..]);
        for Address(address) in addresses {
            let page = match pages.get(address as usize / PAGE) {
                Some(page) => page,
                None => {
                    self.grow();
                    (pages, words) = (&self.pages, &mut self.words);
                    &pages[address as usize / PAGE]
                }
            };
            let slot = Page::slots_within(address % PAGE as u32, page.reciprocal);
            let bit = (page.first + slot) as usize;
            words[bit / 64] |= 1 << (bit % 64);
        }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        let (mut larger, smaller) = match self.pages.len() >= other.pages.len() {
            true => (self, other),
            false => (other, self),
        };
        iter::zip(&mut larger.words, smaller.words).for_each(|(word, other)| *word |= other);
        larger
    }

    /// The pages that the slots are on.
    pub(crate) fn pages(&self) -> Range<usize> {
        0..self.pages.len()
    }

    /// The slabs that end on `pages`, each with the words for its slots.
    #[inline]
    fn words_on(&self, pages: Range<usize>) -> impl Iterator<Item = (&'p Page, &[u64])> {
        let first_word = |index: usize| {
            let page = self.pages.get(index);
            page.map_or(self.words.len(), |page| page.first as usize / 64)
        };
        pages.map_while(move |index| {
            let words = &self.words[first_word(index)..first_word(index + 1)];
            Some((self.store.page(index)?, words))
        })
    }

    /// The most that the keys of the slots on `pages` take, found without reading them.
    pub(crate) fn extent(&self, pages: Range<usize>) -> Extent {
        let mut extent = Extent::default();
        for (page, words) in self.words_on(pages) {
            let slots: usize = words.iter().map(|word| word.count_ones() as usize).sum();
            extent.keys += slots;
            extent.bytes += slots * (page.slot_size as usize - record::size_for(0));
        }
        extent
    }

    /// Calls `each` with the record of each slot on `pages`, until it breaks.
    #[inline]
    pub(crate) fn try_for_each(
        &self,
        pages: Range<usize>,
        mut each: impl FnMut(Record<'p>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for (page, words) in self.words_on(pages) {
            for (base, &(mut word)) in (0..).step_by(64).zip(words) {
                while word != 0 {
                    // SAFETY: only `extend` sets bits, each for a slot of this page's slab.
                    each(unsafe { page.record(base + word.trailing_zeros()) })?;
                    word &= word - 1;
                }
            }
        }
        ControlFlow::Continue(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::KeyHash;

    #[test]
    fn it_takes_slots_of_any_size_also_from_slabs_newer_than_itself() {
        let store = Store::new(None);
        let mut set = SlotSet::new(&store);
        let lens = [3, 3 * PAGE, 3, 700, 0, PAGE - 8, 40, 700];
        for (index, len) in lens.into_iter().cycle().take(200).enumerate() {
            let slot = store.add(&vec![0; len], KeyHash::default(), None).unwrap();
            if index % 3 == 0 {
                set.extend([slot, slot.plus(len.saturating_sub(1))].into_iter());
            }
        }
        let mut expected: Vec<_> = lens.into_iter().cycle().take(200).step_by(3).collect();
        let mut found = Vec::new();
        for page in set.pages() {
            _ = set.try_for_each(page..page + 1, |record| {
                found.push(record.key().len());
                ControlFlow::Continue(())
            });
        }
        expected.sort_unstable();
        found.sort_unstable();
        assert_eq!(found, expected);
        let extent = set.extent(set.pages());
        assert!(extent.keys == found.len() && extent.bytes >= found.iter().sum());
    }
}
