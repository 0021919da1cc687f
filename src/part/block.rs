//! Keys with neighbouring numbers, in a tree by which a search passes over many at once.

use std::ops::Range;

/// How many blocks make one of the next level.
pub(crate) const FANOUT: usize = if cfg!(any(test, instruct_loom)) { 2 } else { 8 };

/// At level 0 a block is one key. Above, it is [`FANOUT`] blocks of the level below, which are *siblings*.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) level: usize,
    /// Its place among the blocks of its level.
    pub(crate) index: usize,
}

impl Block {
    /// The block of `level` that has the key with this number.
    #[inline]
    pub(crate) fn holding(number: usize, level: usize) -> Self {
        let index = number >> (level * FANOUT.ilog2() as usize);
        Self { level, index }
    }

    #[inline]
    pub(crate) fn numbers(self) -> Range<usize> {
        let shift = self.level * FANOUT.ilog2() as usize;
        self.index << shift..(self.index + 1) << shift
    }

    /// Its sibling with this place among them all.
    #[inline]
    pub(crate) fn sibling(self, place: usize) -> Self {
        let index = self.index - self.index % FANOUT + place;
        Self { index, ..self }
    }

    #[inline]
    pub(crate) fn first_child(self) -> Option<Self> {
        Some(Self {
            level: self.level.checked_sub(1)?,
            index: self.index * FANOUT,
        })
    }
}
