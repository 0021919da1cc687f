//! Sorts each triplet's entries into its vectors, and finds their forks on the way.
//!
//! The windows of a vector are copied out once. Each round then packs into one integer an entry's
//! index and as many bits as fit from where the windows first differ, sorts those, and leaves the
//! entries that still tie to a further round.

use std::hint::select_unpredictable;
use std::sync::atomic::Ordering::Relaxed;

use super::build::FlatBuilder;
use super::directory::DirectoryCell;
use super::text::Text;
use super::trie::BLOCK;
use super::vectors::{GROUP, SPLIT, Vectors};
use crate::cpu::with_wide_instructions;
use crate::part::{Number, StructureKind};
use crate::segment::storage::{Array, Packed, pack, pages, unpack};
use crate::triplet::{DEPTH, Fork, Side, TIE, Window};

/// About how many entries one of rayon's jobs sorts.
pub(super) const JOB: usize = if cfg!(test) { 64 } else { 1 << 15 };
/// How many entries ahead of the one that is read texts are prefetched.
const AHEAD: usize = 16;

/// Some cells that lie side by side, with their entries and forks.
struct SortTask<'j> {
    cells: &'j [DirectoryCell],
    entries: &'j mut [u8],
    forks: &'j mut [Fork],
}

impl FlatBuilder<'_> {
    /// The vectors, without their directory, of `entries` that have been dealt to their `cells`.
    pub(super) fn sort(
        &self,
        structure: StructureKind,
        cells: &[DirectoryCell],
        mut entries: Vec<u8>,
        width: usize,
    ) -> Vectors {
        let count = cells.last().map_or(0, |cell| cell.entries.end);
        let mut forks = pages::zeroed(count + BLOCK);
        let (mut entries_left, mut forks_left) = (&mut entries[..], &mut forks[..]);
        let jobs = cells
            .chunk_by(|a, b| a.entries.start / JOB == b.entries.start / JOB)
            .map(|cells| {
                let len = cells.iter().map(|cell| cell.entries.len()).sum();
                SortTask {
                    cells,
                    entries: entries_left
                        .split_off_mut(..width * len)
                        .expect("they were counted"),
                    forks: forks_left.split_off_mut(..len).expect("they were counted"),
                }
            });
        let bounds = self
            .parallelism
            .map(jobs.collect(), |job| self.sort_job(structure, width, job));

        let array = entries.into();
        self.finish(structure, Packed { array, width }, forks, &bounds.concat())
    }

    /// The vectors, without their directory, of sorted `entries`. `bounds` has those of the vectors of
    /// each triplet that is split.
    pub(super) fn finish(
        &self,
        structure: StructureKind,
        entries: Packed,
        forks: Vec<Fork>,
        bounds: &[u32],
    ) -> Vectors {
        let (count, row) = (forks.len() - BLOCK, self.schema.options.shifts + 1);
        let mut splits = Vec::new();
        for bounds in bounds.chunks(row) {
            splits.resize(bounds[0] as usize / SPLIT * row, 0);
            splits.extend(bounds);
        }
        let mut vectors = Vectors {
            entries,
            forks: forks.into(),
            splits: Array::of_u32s(splits.into_iter()),
            split: SPLIT,
            ..Vectors::default()
        };
        let head = |block| {
            self.text
                .window(structure, vectors.entry(BLOCK * block + BLOCK - 1))
                .head()
        };
        vectors.heads = Array::of_u64s((0..count / BLOCK).map(head));
        let top = |group| vectors.heads.u64(GROUP * group + GROUP - 1);
        vectors.tops = Array::of_u64s((0..count / BLOCK / GROUP).map(top));
        vectors
    }

    /// Returns the bounds of the vectors of each cell that it splits.
    fn sort_job(&self, structure: StructureKind, width: usize, job: SortTask<'_>) -> Vec<u32> {
        let (mut bounds, shifts) = (Vec::new(), self.schema.options.shifts);
        let base = job.cells[0].entries.start;
        let mut entries: Vec<u32> = (base as u32..).take(job.forks.len()).collect();
        if width > 0 {
            unpack(job.entries, width, &mut entries);
        }
        let mut sorter = WindowSorter {
            builder: self,
            structure,
            windows: Vec::new(),
            items: Vec::new(),
        };
        for cell in job
            .cells
            .iter()
            .take_while(|_| !self.cancelled.load(Relaxed))
        {
            let (start, len) = (cell.entries.start - base, cell.entries.len());
            if structure != StructureKind::Shifted || len < SPLIT || shifts == 1 {
                sorter.sort(&mut entries[start..], &mut job.forks[start..][..len]);
                continue;
            }
            let mut start = start;
            bounds.push((base + start) as u32);
            for len in self.deal_by_shift(&mut entries[start..][..len]) {
                sorter.sort(&mut entries[start..], &mut job.forks[start..][..len]);
                start += len;
                bounds.push((base + start) as u32);
            }
        }
        if width > 0 {
            pack(&entries, width, job.entries);
        }
        bounds
    }

    /// Groups `addresses` by their shifted structures, and gives how many each has.
    fn deal_by_shift(&self, addresses: &mut [u32]) -> Vec<usize> {
        let shifts = self.schema.options.shifts;
        let shift_of = |&address: &u32| {
            let start = self.text.span(self.text.number(address as usize)).start;
            ((address as usize - start) & (shifts - 1)) as u8
        };
        let dealt: Vec<(u32, u8)> = addresses
            .iter()
            .map(|address| (*address, shift_of(address)))
            .collect();
        let mut lens = vec![0; shifts];
        dealt
            .iter()
            .for_each(|&(_, shift)| lens[usize::from(shift)] += 1);
        let mut next: Vec<usize> = (0..shifts)
            .map(|shift| lens[..shift].iter().sum())
            .collect();
        for (address, shift) in dealt {
            addresses[next[usize::from(shift)]] = address;
            next[usize::from(shift)] += 1;
        }
        lens
    }
}

struct WindowSorter<'s> {
    builder: &'s FlatBuilder<'s>,
    structure: StructureKind,
    windows: Vec<Window>,
    items: Vec<u64>,
}

impl WindowSorter<'_> {
    /// Sorts as many of `entries` as there are `forks`. The others are those of the next vectors.
    #[inline]
    fn sort(&mut self, entries: &mut [u32], forks: &mut [Fork]) {
        let (text, structure, len) = (self.builder.text, self.structure, forks.len());
        if len < 2 {
            return;
        }
        self.windows
            .resize(len.max(self.windows.len()), Window([0; 4]));
        let windows = &mut self.windows[..len];
        let differences = with_wide_instructions(
            #[inline(always)]
            || match structure {
                StructureKind::Shifted => {
                    copy_windows(text, StructureKind::Shifted, entries, windows)
                }
                _ => copy_windows(text, structure, entries, windows),
            },
        );
        if structure == StructureKind::PREFIX {
            for (fork, pair) in forks[1..].iter_mut().zip(windows.windows(2)) {
                *fork = pair[0].xor(pair[1]).first_bit();
            }
            return;
        }
        self.items.clear();
        self.items.extend(0..len as u64);
        let index = (len as u64).next_power_of_two() - 1;
        sort_from(
            differences.first_bit(),
            &mut self.items,
            forks,
            windows,
            index,
        );
        self.items
            .iter_mut()
            .for_each(|item| *item = entries[(*item & index) as usize].into());
        entries
            .iter_mut()
            .zip(&self.items)
            .for_each(|(entry, &item)| *entry = item as u32);
        if structure == StructureKind::SUFFIX {
            let key = |number: &u32| text.key(Number(*number));
            let mut start = 0;
            for ties in forks.chunk_by(|_, &next| next == TIE) {
                entries[start..][..ties.len()]
                    .sort_unstable_by(|a, b| Side::End.compare(key(a), key(b)));
                start += ties.len();
            }
        }
    }
}

/// Fills `windows` with those of the first `entries`, and gives the bits in which any differ.
#[inline(always)]
fn copy_windows(
    text: &Text,
    structure: StructureKind,
    entries: &[u32],
    windows: &mut [Window],
) -> Window {
    let first = text.window(structure, entries[0] as usize);
    let mut differences = Window([0; 4]);
    for (at, (window, &entry)) in windows.iter_mut().zip(entries).enumerate() {
        match (structure, entries.get(at + AHEAD)) {
            (StructureKind::Shifted, Some(&ahead)) => text.prefetch_from(ahead as usize, DEPTH),
            (StructureKind::SUFFIX, Some(&ahead)) => text
                .bytes
                .prefetch(text.span(Number(ahead)).end.wrapping_sub(1)),
            _ => {}
        }
        *window = text.window(structure, entry as usize);
        differences = differences.or(window.xor(first));
    }
    differences
}

/// Sorts `items` by the windows that their `index` bits name, and sets all `forks` but the first.
#[inline(always)]
fn refine(items: &mut [u64], forks: &mut [Fork], windows: &[Window], index: u64) {
    let window = |item: u64| &windows[(item & index) as usize];
    let first = *window(items[0]);
    if let [a, b] = items {
        forks[1] = first.xor(*window(*b)).first_bit();
        let is_swapped = forks[1] != TIE && first.has_bit(forks[1]);
        (*a, *b) = select_unpredictable(is_swapped, (*b, *a), (*a, *b));
        return;
    }
    let differences = items[1..]
        .iter()
        .fold(Window([0; 4]), |all, &item| all.or(window(item).xor(first)));
    sort_from(differences.first_bit(), items, forks, windows, index);
}

/// [`refine`] for windows that first differ at `depth`.
#[inline(always)]
fn sort_from(depth: Fork, items: &mut [u64], forks: &mut [Fork], windows: &[Window], index: u64) {
    match depth {
        TIE => forks[1..].fill(TIE),
        _ => round(depth, items, forks, windows, index),
    }
}

#[inline(never)]
fn round(depth: Fork, items: &mut [u64], forks: &mut [Fork], windows: &[Window], index: u64) {
    with_wide_instructions(
        #[inline(always)]
        move || {
            let window = |item: u64| &windows[(item & index) as usize];
            for item in &mut *items {
                *item = window(*item).bits_from(depth) & !index | *item & index;
            }
            items.sort_unstable();
            for (fork, pair) in forks[1..].iter_mut().zip(items.windows(2)) {
                let differs = pair[0] ^ pair[1];
                *fork = select_unpredictable(
                    differs > index,
                    depth.wrapping_add(differs.leading_zeros() as Fork),
                    TIE,
                );
            }
            let mut at = 1;
            while let Some(tie) = forks
                .get(at..)
                .and_then(|rest| rest.iter().position(|&fork| fork == TIE))
            {
                let start = at + tie - 1;
                let end = start
                    + 2
                    + forks[start + 2..]
                        .iter()
                        .take_while(|&&fork| fork == TIE)
                        .count();
                refine(
                    &mut items[start..end],
                    &mut forks[start..end],
                    windows,
                    index,
                );
                at = end + 1;
            }
        },
    );
}
