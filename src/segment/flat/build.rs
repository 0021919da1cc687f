//! Builds the structures of a flat segment: it counts the entries of each triplet, deals them out, and
//! has them [sorted](super::sort).

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Flat;
use super::buckets::Buckets;
use super::directory::{CellCounter, Directory, DirectoryCell};
use super::sources::{self, MergeInput};
use super::text::{Text, TextBuilder};
use super::vectors::Vectors;
use crate::cpu::{prefetch, with_wide_instructions};
use crate::part::{KeyId, Load, Number, Schema, StructureKind, numbers_in};
use crate::segment::Job;
use crate::segment::storage::pages::{self, Transient};
use crate::segment::storage::{Packed, narrow, pack};
use crate::sync::Parallelism;
use crate::triplet::{Filing, Mark, Side, bit};

/// The least weight of a segment whose prefix structure stands for offset 0.
const LARGE: usize = if cfg!(any(test, instruct_loom)) {
    64
} else {
    4 << 20
};
/// The most weight of a key there, on average.
const SHORT_KEY: usize = 16;

/// Which offsets get entries. The prefix structure stands for offset 0 only where that saves much,
/// in a large segment of short keys, since it costs each substring a further seek.
pub(super) fn filing(schema: Schema, load: Load) -> Filing {
    Filing {
        has_prefix: schema.options.prefix
            && load.weight >= LARGE
            && load.weight / SHORT_KEY < load.keys,
        ..schema.filing()
    }
}

impl Flat {
    /// `origins` is empty, or says where each key was among `parts`, whose sorted vectors then serve.
    pub(in crate::segment) fn build(
        keys: TextBuilder,
        load: Load,
        origins: Transient<KeyId>,
        parts: &[Option<&Self>],
        job: Job<'_>,
    ) -> Self {
        let (text, filing) = (keys.finish(), filing(job.schema, load));
        let sources = sources::gather(&text, filing, &origins, parts, job);
        drop(origins);
        Self::of(text, filing, &sources, job)
    }

    pub(super) fn of(text: Text, filing: Filing, sources: &[MergeInput], job: Job<'_>) -> Self {
        let builder = FlatBuilder {
            schema: job.schema,
            filing,
            text: &text,
            sources,
            parallelism: job.parallelism,
            cancelled: job.cancelled,
        };
        let wholes = || {
            job.parallelism.join(
                || builder.whole(Side::End),
                || (builder.whole(Side::Start), Buckets::new(&text)),
            )
        };
        let (shifted, (suffix, (prefix, buckets))) =
            job.parallelism.join(|| builder.shifted(), wholes);
        Self {
            text,
            buckets,
            prefix,
            suffix,
            shifted,
            filing,
        }
    }
}

/// What the steps of one build share.
pub(super) struct FlatBuilder<'b> {
    pub(super) schema: Schema,
    filing: Filing,
    pub(super) text: &'b Text,
    /// If there are any, they have all the entries, sorted.
    pub(super) sources: &'b [MergeInput],
    pub(super) parallelism: Parallelism,
    pub(super) cancelled: &'b AtomicBool,
}

impl FlatBuilder<'_> {
    /// The keys with their numbers. They end early if the build is cancelled.
    fn keys(&self) -> impl Iterator<Item = (Number, &[u8])> {
        let numbers = (0..self.text.keys()).take_while(|_| !self.cancelled.load(Relaxed));
        numbers.map(|index| (Number::at(index), self.text.key(Number::at(index))))
    }

    /// The cells of all sources, unless some have bits of keys that are left out.
    fn cells_of_sources(&self, structure: StructureKind) -> Option<Vec<DirectoryCell>> {
        let cells = self
            .sources
            .iter()
            .flat_map(|own| own.flat.directory(structure).iter());
        (self.sources.iter().all(|own| own.is_whole)).then(|| cells.collect())
    }

    /// The prefix or the suffix structure. The second has the mark bits.
    fn whole(&self, side: Side) -> Vectors {
        let is_on = self.schema.options.has_side(side);
        if !is_on && side == Side::Start {
            return Vectors::default();
        }
        let merges = is_on && side == Side::End && !self.sources.is_empty();
        let merge = |cells| {
            self.merge(
                StructureKind::SUFFIX,
                cells,
                Packed::width_for(self.text.keys()),
            )
        };
        if merges && let Some(cells) = self.cells_of_sources(StructureKind::SUFFIX) {
            return merge(cells);
        }
        let mut counter = CellCounter::new();
        for (_, key) in self.keys() {
            let mark = Mark::of(key).filter(|_| side == Side::End);
            if is_on || mark.is_some() {
                counter.add(
                    side.code(key),
                    is_on,
                    mark.map_or(0, |mark| bit(mark.position)),
                );
            }
        }
        let cells = counter.cells();
        if merges {
            return merge(cells);
        }
        let directory = Directory::new(&cells);
        if !is_on {
            return Vectors {
                directory,
                ..Vectors::default()
            };
        }
        let width = if side == Side::End {
            Packed::width_for(self.text.keys())
        } else {
            0
        };
        let mut entries = pages::zeroed(width * self.text.keys() + Packed::PADDING);
        if side == Side::End {
            for (number, key) in self.keys() {
                pack(
                    &[number.0],
                    width,
                    &mut entries[width * counter.next_entry(side.code(key))..],
                );
            }
        }
        drop(counter);
        Vectors {
            directory,
            ..self.sort(StructureKind::Whole(side), &cells, entries, width)
        }
    }

    /// The shifted structures, which have the position bits.
    fn shifted(&self) -> Vectors {
        let filing = self.filing;
        let mut counter = CellCounter::new();
        if filing.shifts == 0 {
            self.count_positions(&mut counter);
            return Vectors {
                directory: Directory::new(&counter.cells()),
                ..Vectors::default()
            };
        }
        let width = Packed::width_for(self.text.len());
        if !self.sources.is_empty() {
            let cells = self
                .cells_of_sources(StructureKind::Shifted)
                .unwrap_or_else(|| {
                    self.count_positions(&mut counter);
                    counter.cells()
                });
            return self.merge(StructureKind::Shifted, cells, width);
        }
        // A bit for each address that has an entry.
        let mut filed = vec![0; self.text.len() / 64 + 1];
        with_wide_instructions(
            #[inline(always)]
            || self.count_entries(&mut counter, &mut filed),
        );
        let cells = counter.cells();
        let count = cells.last().map_or(0, |cell| cell.entries.end);
        let mut entries = pages::zeroed(width * count + Packed::PADDING);
        match width {
            2 => self.deal::<2>(&mut counter, &filed, &mut entries),
            3 => self.deal::<3>(&mut counter, &filed, &mut entries),
            _ => self.deal::<4>(&mut counter, &filed, &mut entries),
        }
        drop((counter, filed));
        let vectors = self.sort(StructureKind::Shifted, &cells, entries, width);
        Vectors {
            directory: Directory::new(&cells),
            ..vectors
        }
    }

    #[inline(always)]
    fn count_entries(&self, counter: &mut CellCounter, filed: &mut [u64]) {
        for (number, key) in self.keys() {
            let start = self.text.span(number).start;
            self.filing.for_each_offset(
                key,
                #[inline(always)]
                |at, has_entry| {
                    let is_triplet = at + 3 <= key.len();
                    let code = self.text.code(start + at, key.len() - at);
                    counter.add(code, has_entry, u64::from(is_triplet) << (at % 64));
                    filed[(start + at) / 64] |= u64::from(has_entry) << ((start + at) % 64);
                },
            );
        }
    }

    /// Puts each of the `filed` addresses among the entries of its triplet. Their places are found
    /// a word at a time, and prefetched before they are written.
    fn deal<const WIDTH: usize>(
        &self,
        counter: &mut CellCounter,
        filed: &[u64],
        entries: &mut [u8],
    ) {
        let (entries, _) = entries.as_chunks_mut::<WIDTH>();
        let mut places = [0; 64];
        for (word, &bits) in filed
            .iter()
            .enumerate()
            .take_while(|_| !self.cancelled.load(Relaxed))
        {
            for (place, address) in places.iter_mut().zip(numbers_in(word, bits)) {
                let left = match self.filing.has_suffix {
                    true => 3,
                    false => self.text.left(address.index()),
                };
                *place = counter.next_entry(self.text.code(address.index(), left));
                prefetch(entries.as_ptr().wrapping_add(*place));
            }
            for (&place, address) in places.iter().zip(numbers_in(word, bits)) {
                entries[place] = narrow(address.0);
            }
        }
    }

    /// Sets the position bits alone, for which what a key shares with the one before can be skipped.
    fn count_positions(&self, counter: &mut CellCounter) {
        let mut previous: &[u8] = &[];
        for (_, key) in self.keys() {
            let known = Side::Start.shared_len(key, previous);
            counter.add_positions(key, known, self.schema.is_text);
            previous = key;
        }
    }
}
