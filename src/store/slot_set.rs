//! A set of a store's slots, a bit each. It lists their records in the order of memory.

use std::iter;
use std::ops::{ControlFlow, Range};

use super::{Address, Record, Store};

pub(crate) struct SlotSet<'p> {
    store: &'p Store,
    /// Each slab's slots start a new word.
    words: Vec<u64>,
}

impl<'p> SlotSet<'p> {
    pub(crate) fn new(store: &'p Store) -> Self {
        Self {
            store,
            words: vec![0; store.slots() / 64],
        }
    }

    /// Adds the slots that `addresses` lead into.
    #[inline]
    pub(crate) fn extend(&mut self, addresses: impl Iterator<Item = Address>) {
        for address in addresses {
            let page = self.store.page_of(address);
            let number = (page.first_number + page.slots_before(address)) as usize;
            if self.words.len() <= number / 64 {
                self.grow(number / 64 + 1);
            }
            self.words[number / 64] |= 1 << (number % 64);
        }
    }

    /// Makes room for slabs that writers have added since the set was made.
    #[cold]
    fn grow(&mut self, words: usize) {
        self.words.resize(words.max(self.words.len()), 0);
    }

    pub(crate) fn union(mut self, other: Self) -> Self {
        self.grow(other.words.len());
        iter::zip(&mut self.words, other.words).for_each(|(word, other)| *word |= other);
        self
    }

    /// The pages that the slots are on.
    pub(crate) fn pages(&self) -> Range<usize> {
        0..(0..).map_while(|page| self.store.page(page)).count()
    }

    /// Calls `each` with the record of each slot on `pages`, until it breaks.
    #[inline]
    pub(crate) fn try_for_each<B>(
        &self,
        pages: Range<usize>,
        mut each: impl FnMut(Record<'p>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let first_word = |index: usize| {
            let page = self.store.page(index);
            let word = page.map_or(usize::MAX, |page| page.first_number as usize / 64);
            word.min(self.words.len())
        };
        for (index, page) in pages.map_while(|index| Some((index, self.store.page(index)?))) {
            let words = &self.words[first_word(index)..first_word(index + 1)];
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
