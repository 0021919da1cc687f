//! What a writer does to a live part. It holds the lock of the key, and has reserved room for it.

use std::cmp::Ordering;
use std::sync::atomic::Ordering::Relaxed;

use super::cells::Cell;
use super::container::{Entry, Vector};
use super::pool::Id;
use super::records::Life;
use super::{Live, Structures};
use crate::limits::{APPENDING_TAIL, SORTED_TAIL};
use crate::options::ContainerKind;
use crate::part::{KeyHash, Load, Stamp};
use crate::sync::most_threads;
use crate::triplet::{Code, Mark, Side, bit};

/// How many of a key's entries overlap their cache misses.
const GROUP: usize = 32;

/// An offset of a key on its way into the part.
#[derive(Clone, Copy)]
struct Filed {
    code: Code,
    /// Its position bit, if it has one.
    position: u64,
    entry: Option<Entry>,
}

impl Live {
    /// Files `key`, and returns the life that a commit then has to begin.
    #[inline]
    pub(crate) fn file(&self, key: &[u8], hash: KeyHash) -> &Life {
        let life = match self.records.find(key, hash) {
            Some(record) => self.records.add_life(record),
            None => {
                let (record, life) = self.records.add(key, hash);
                (self.structures.iter()).for_each(|own| self.file_entries(own, key, record));
                life
            }
        };
        if let Some((mark, own)) = Mark::of(key).zip(self.structures.as_ref()) {
            own.cells.add_mark(mark);
        }
        life
    }

    /// Clears the mark of a key whose death at `stamp` is committed.
    #[inline]
    pub(crate) fn unmark(&self, key: &[u8], stamp: Stamp) {
        self.removed.fetch_add(Self::pack(Load::of(key)), Relaxed);
        if let Some((mark, own)) = Mark::of(key).zip(self.structures.as_ref()) {
            own.cells.remove_mark(mark, stamp);
        }
    }

    fn file_entries(&self, structures: &Structures, key: &[u8], record: Id) {
        structures.grams.iter().for_each(|grams| grams.add(key));
        let filing = self.schema.filing();
        let nothing = Filed {
            code: Code::END,
            position: 0,
            entry: None,
        };
        let (mut group, mut len) = ([nothing; GROUP], 0);
        for side in [Side::Start, Side::End] {
            if self.schema.options.has_side(side) {
                group[len].code = side.code(key);
                group[len].entry = Some(Entry::new(
                    Vector::whole(side),
                    side.word(key, 3),
                    record,
                    0,
                ));
                len += 1;
            }
        }
        filing.for_each_offset(
            key,
            #[inline(always)]
            |at, has_entry| {
                let shift = at & filing.shifts.wrapping_sub(1);
                group[len % GROUP] = Filed {
                    code: Code::of(&key[at..]),
                    position: if at + 3 <= key.len() { bit(at) } else { 0 },
                    entry: has_entry
                        .then(|| Entry::shifted(shift, Side::Start.word(key, at + 3), record, at)),
                };
                len += 1;
                if len == GROUP {
                    self.file_group(structures, &group[..std::mem::take(&mut len)]);
                }
            },
        );
        self.file_group(structures, &group[..len]);
    }

    /// Each loop prefetches what the next one reads.
    fn file_group(&self, structures: &Structures, group: &[Filed]) {
        group
            .iter()
            .for_each(|filed| structures.cells.prefetch(filed.code));
        let mut cells = [None; GROUP];
        for (filed, own) in group.iter().zip(&mut cells) {
            let cell = own.insert(structures.cells.get_or_add(filed.code));
            cell.set_position(filed.position);
            if filed.entry.is_some() {
                cell.container.prefetch(&structures.blocks);
            }
        }
        let limit = self.tail_limit();
        for (filed, cell) in group.iter().zip(cells) {
            if let Some((entry, cell)) = filed.entry.zip(cell) {
                self.append(structures, cell, entry, limit);
            }
        }
    }

    #[inline]
    fn append(&self, structures: &Structures, cell: &Cell, entry: Entry, limit: u16) {
        let mut appender = cell.container.lock();
        appender.push(entry, &structures.blocks, limit, |a, b| self.compare(a, b));
        // Under the container's lock, so that no writer commits a key that cannot be walked to.
        if let Some(side) = entry.side()
            && !std::mem::replace(&mut appender.writer.is_listed[side as usize], true)
        {
            let mut directory = structures.directories[side as usize].lock();
            directory.push(listing(cell.code()), &structures.blocks, limit, |a, b| {
                a.cmp(&b)
            });
        }
    }

    /// The order of two entries of one container.
    #[inline]
    pub(super) fn compare(&self, a: Entry, b: Entry) -> Ordering {
        let key = |entry: Entry| self.records.get(entry.record()).key();
        let by_key = || {
            a.side()
                .map_or(Ordering::Equal, |side| side.compare(key(a), key(b)))
        };
        a.rough_order().cmp(&b.rough_order()).then_with(by_key)
    }

    /// A swap costs a step for each thread that has used an index at one time, so where those were
    /// many, tails grow longer and swaps rarer.
    #[inline]
    fn tail_limit(&self) -> u16 {
        let usual = match self.schema.options.containers {
            ContainerKind::Sorted => SORTED_TAIL,
            ContainerKind::Appending => APPENDING_TAIL,
        };
        usual.max(SORTED_TAIL * most_threads() / 32).min(1 << 15) as u16
    }
}

/// The entry of a directory for the container of `code`.
#[inline]
pub(super) fn listing(code: Code) -> Entry {
    Entry(u64::from(code.0) << 32)
}

#[inline]
pub(super) fn listed(entry: Entry) -> Code {
    Code((entry.0 >> 32) as u32)
}
