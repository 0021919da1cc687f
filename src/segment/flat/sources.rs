//! The segments from which a merge takes sorted vectors, and what becomes of their entries.

use std::ops::Range;

use super::Flat;
use super::text::{Text, TextBuilder};
use crate::cpu::{prefetch, with_wide_instructions};
use crate::part::{KeyId, Load, Number, StructureKind};
use crate::segment::Job;
use crate::segment::storage::fill;
use crate::segment::storage::pages::{self, Transient};
use crate::triplet::{DEPTH, Filing, Fork, TIE};

/// Stands for the number and the address of a key that the new segment does not take from a source.
const GONE: u32 = u32::MAX;
/// How many entries overlap their cache misses.
const GROUP: usize = 64;

/// A sorted vector of the new segment's entries, with their forks.
#[derive(Default)]
pub(super) struct Sorted {
    pub(super) entries: Vec<u32>,
    pub(super) forks: Vec<Fork>,
}

pub(super) struct MergeInput {
    pub(super) flat: Flat,
    /// The new number of each of its keys.
    numbers: Transient<u32>,
    moves: Transient<Move>,
    /// Whether it has entries for offset 0, and the new segment has none.
    has_extra_entries: bool,
    /// Whether the new segment takes all its keys.
    pub(super) is_whole: bool,
}

/// The address of a key in a source, and in the new segment.
#[derive(Clone, Copy)]
struct Move {
    from: u32,
    to: u32,
}

impl MergeInput {
    fn new(flat: &Flat, filing: Filing) -> Self {
        let keys = flat.text.keys();
        let mut moves = pages::with_capacity(keys);
        moves.resize(
            keys * usize::from(filing.shifts > 0),
            Move { from: 0, to: GONE },
        );
        Self {
            numbers: Transient(vec![GONE; keys]),
            moves: Transient(moves),
            has_extra_entries: filing.has_prefix && !flat.filing.has_prefix,
            is_whole: false,
            flat: flat.clone(),
        }
    }

    fn record_move(&mut self, old: Number, new: Number, text: &Text) {
        self.numbers[old.index()] = new.0;
        if let Some(own) = self.moves.get_mut(old.index()) {
            (own.from, own.to) = (
                self.flat.text.span(old).start as u32,
                text.span(new).start as u32,
            );
        }
    }

    /// Fills `out` with what one of its vectors becomes, or with that vector's entries of one shift.
    pub(super) fn read(
        &self,
        structure: StructureKind,
        vector: Range<usize>,
        only_shift: Option<usize>,
        out: &mut Sorted,
    ) {
        let vectors = self.flat.vectors(structure);
        let forks = vectors.forks.slice(vector.clone());
        out.entries.resize(forks.len(), 0);
        out.forks.resize(forks.len(), 0);
        fill(&mut out.entries, vectors.entries.numbers(vector));
        match structure {
            StructureKind::Shifted => with_wide_instructions(
                #[inline(always)]
                || self.move_addresses(&mut out.entries, only_shift),
            ),
            StructureKind::Whole(_) => {
                for entry in &mut out.entries {
                    *entry = self.numbers.get(*entry as usize).copied().unwrap_or(GONE);
                }
            }
        }
        // The new fork of a kept entry is the least of its own fork and those of the entries
        // dropped since the last kept one.
        let (mut kept, mut least) = (0, 0);
        for (at, &fork) in forks.iter().enumerate() {
            let entry = out.entries[at];
            least = least.min(fork);
            (out.entries[kept], out.forks[kept]) = (entry, least);
            least |= TIE * Fork::from(entry != GONE);
            kept += usize::from(entry != GONE);
        }
        out.entries.truncate(kept);
        out.forks.truncate(kept);
    }

    /// Turns each address into the new one, or into [`GONE`]. Each loop prefetches what the next reads.
    #[inline(always)]
    fn move_addresses(&self, addresses: &mut [u32], only_shift: Option<usize>) {
        let (text, least_offset) = (&self.flat.text, u32::from(self.has_extra_entries));
        let (mask, shift) = only_shift.map_or((0, 0), |own| {
            (self.flat.filing.shifts as u32 - 1, own as u32)
        });
        let mut numbers = [0; GROUP];
        for group in addresses.chunks_mut(GROUP) {
            for &address in &*group {
                text.prefetch_number(address as usize);
            }
            for (number, &address) in numbers.iter_mut().zip(&*group) {
                *number = text.number(address as usize).index();
                prefetch(self.moves.as_ptr().wrapping_add(*number));
            }
            for (address, &number) in group.iter_mut().zip(&numbers) {
                let Move { from, to } = self
                    .moves
                    .get(number)
                    .copied()
                    .unwrap_or(Move { from: 0, to: GONE });
                let offset = address.wrapping_sub(from);
                let is_kept = (to != GONE) & (offset >= least_offset) & (offset & mask == shift);
                *address = to.wrapping_add(offset) | (GONE * u32::from(!is_kept));
            }
        }
    }
}

/// Sources that together have the entries of every key of `text`, the smallest first. `origins` says
/// where each key was among `parts`. Those that cannot bring their entries along are built into one
/// more source. There are none if that would be most of the work.
pub(super) fn gather(
    text: &Text,
    filing: Filing,
    origins: &[KeyId],
    parts: &[Option<&Flat>],
    job: Job<'_>,
) -> Vec<MergeInput> {
    let mut taken = vec![0; parts.len()];
    for origin in origins {
        taken
            .get_mut(origin.part.0 as usize)
            .into_iter()
            .for_each(|own| *own += 1);
    }
    let source = |(flat, &taken): (&Option<&Flat>, &usize)| {
        let flat = flat.filter(|flat| 3 * taken > flat.text.keys())?;
        (filing.has_prefix || !flat.filing.has_prefix).then(|| MergeInput::new(flat, filing))
    };
    let mut sources = Vec::from_iter(parts.iter().zip(&taken).map(source));
    if sources.iter().all(Option::is_none) {
        return Vec::new();
    }
    let (mut fresh, mut load) = (Vec::new(), Load::default());
    for (origin, number) in origins.iter().zip((0..).map(Number)) {
        let key = text.key(number);
        // Which repeats have entries depends on whether offset 0 has one.
        let starts_repeating = || key.get(..DEPTH).is_some_and(Filing::may_stand_for_repeats);
        match sources.get_mut(origin.part.0 as usize) {
            Some(Some(source)) if !(source.has_extra_entries && starts_repeating()) => {
                source.record_move(origin.number, number, text);
            }
            _ => {
                fresh.push(number);
                load = load + Load::of(key);
            }
        }
    }
    if 2 * load.bytes() > text.len() {
        return Vec::new();
    }
    if !fresh.is_empty() {
        let mut keys = TextBuilder::with_room_for(load);
        fresh.iter().for_each(|&number| keys.push(text.key(number)));
        let mut source = MergeInput::new(&Flat::of(keys.finish(), filing, &[], job), filing);
        (fresh.iter().zip(0..)).for_each(|(&new, old)| source.record_move(Number(old), new, text));
        sources.push(Some(source));
    }
    let mut sources = Vec::from_iter(sources.into_iter().flatten());
    for source in &mut sources {
        source.is_whole = !source.numbers.contains(&GONE);
    }
    sources.sort_by_key(|source| source.flat.text.len());
    sources
}
