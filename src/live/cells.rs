//! The concurrent map from a triplet to its cell: two words of bits, and a container.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::container::Container;
use super::pool::{Id, Pool};
use crate::cpu::prefetch;
use crate::part::Stamp;
use crate::sync::{AtomicU32, AtomicU64, Counts};
use crate::triplet::{Code, Mark, bit};

pub(super) struct Cell {
    // Relaxed: both are stored before the bucket leads here.
    code: AtomicU32,
    next: AtomicU32,
    position: AtomicU64,
    mark: AtomicU64,
    pub(super) container: Container,
}

impl Default for Cell {
    fn default() -> Self {
        Self {
            code: AtomicU32::new(Code::END.0),
            next: AtomicU32::new(0),
            position: AtomicU64::new(0),
            mark: AtomicU64::new(0),
            container: Container::default(),
        }
    }
}

impl Cell {
    #[inline]
    pub(super) fn code(&self) -> Code {
        Code(self.code.load(Relaxed))
    }

    #[inline]
    pub(super) fn position_word(&self) -> u64 {
        self.position.load(Acquire)
    }

    #[inline]
    pub(super) fn mark_word(&self) -> u64 {
        self.mark.load(Acquire)
    }

    #[inline]
    pub(super) fn set_position(&self, bits: u64) {
        if !self.position_word() & bits != 0 {
            self.position.fetch_or(bits, Release);
        }
    }
}

pub(super) struct CellMap {
    buckets: Box<[AtomicU32]>,
    cells: Pool<Cell>,
    /// How many keys each mark bit stands for. A mark changes only under its count's lock.
    marked: Counts,
    /// The latest death that has cleared a mark. Readers from before it do not trust marks.
    cleared: AtomicU64,
}

impl CellMap {
    pub(super) fn new(buckets: usize, capacity: usize) -> Self {
        Self {
            buckets: (0..buckets).map(|_| AtomicU32::new(0)).collect(),
            cells: Pool::new(capacity),
            marked: Counts::new(),
            cleared: AtomicU64::new(0),
        }
    }

    /// Whether the chains are as long as they should get.
    #[inline]
    pub(super) fn is_crowded(&self) -> bool {
        self.cells.len() > 2 * self.buckets.len()
    }

    #[inline]
    fn bucket(&self, code: Code) -> &AtomicU32 {
        &self.buckets[((u64::from(code.hash()) * self.buckets.len() as u64) >> 32) as usize]
    }

    /// Asks for the cell that `code` most likely has.
    #[inline]
    pub(super) fn prefetch(&self, code: Code) {
        if let Some(first) = Id::new(self.bucket(code).load(Acquire)) {
            prefetch(self.cells.get(first));
        }
    }

    #[inline]
    fn find_from(&self, mut next: u32, code: Code) -> Option<&Cell> {
        loop {
            let cell = self.cells.get(Id::new(next)?);
            if cell.code() == code {
                return Some(cell);
            }
            next = cell.next.load(Relaxed);
        }
    }

    #[inline]
    pub(super) fn get(&self, code: Code) -> Option<&Cell> {
        self.find_from(self.bucket(code).load(Acquire), code)
    }

    #[inline]
    pub(super) fn get_or_add(&self, code: Code) -> &Cell {
        let first = self.bucket(code).load(Acquire);
        self.find_from(first, code)
            .unwrap_or_else(|| self.add(code, first))
    }

    /// If another writer adds the same triplet first, the new cell stays empty and unreachable.
    fn add(&self, code: Code, mut first: u32) -> &Cell {
        let (id, cell) = self.cells.add();
        cell.code.store(code.0, Relaxed);
        loop {
            cell.next.store(first, Relaxed);
            match self
                .bucket(code)
                .compare_exchange(first, id.get(), AcqRel, Acquire)
            {
                Ok(_) => return cell,
                Err(now) => first = now,
            }
            if let Some(earlier) = self.find_from(first, code) {
                return earlier;
            }
        }
    }

    /// Sets the mark of a key that is about to appear.
    #[inline]
    pub(super) fn add_mark(&self, mark: Mark) {
        let cell = self.get_or_add(mark.code);
        self.marked.update(mark.id(), |count| {
            if *count == 0 {
                cell.mark.fetch_or(bit(mark.position), Release);
            }
            *count += 1;
        });
    }

    /// Clears the mark of a key that died at `stamp`, if no other key needs it.
    #[inline]
    pub(super) fn remove_mark(&self, mark: Mark, stamp: Stamp) {
        self.marked.update(mark.id(), |count| {
            // Any of the keys behind the mark may be the last to have died, not just this one.
            self.cleared.fetch_max(stamp.0, Relaxed);
            *count -= 1;
            if let Some(cell) = self.get(mark.code).filter(|_| *count == 0) {
                cell.mark.fetch_and(!bit(mark.position), Release);
            }
        });
    }

    /// The marks that a reader at `stamp` can rely on.
    #[inline]
    pub(super) fn mark_word(&self, code: Code, stamp: Stamp) -> u64 {
        let Some(word) = self.get(code).map(Cell::mark_word) else {
            return 0;
        };
        // Relaxed: a cleared bit that was acquired above orders this after the stamp's store.
        match self.cleared.load(Relaxed) <= stamp.0 {
            true => word,
            false => u64::MAX,
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().map(|(_, cell)| cell)
    }

    pub(super) fn heap(&self) -> usize {
        size_of_val(&*self.buckets) + self.cells.heap() + self.marked.heap()
    }
}
