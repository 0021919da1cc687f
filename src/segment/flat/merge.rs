//! Makes a structure by merging the sorted vectors of other segments. It gives the same bytes as
//! [sorting](super::sort) does.
//!
//! Each side knows by its forks how much its next entry shares with the entry that was put out last.
//! Whichever shares more comes first, so text is read only when they share the same.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::build::FlatBuilder;
use super::directory::{Directory, DirectoryCell};
use super::sort::JOB;
use super::sources::Sorted;
use super::trie::BLOCK;
use super::vectors::{SPLIT, Vectors};
use crate::cpu::with_wide_instructions;
use crate::part::{Number, StructureKind};
use crate::segment::storage::{Packed, pack, pages};
use crate::triplet::{Code, Fork, Side, TIE};

/// How many entries ahead of the one that is compared texts are prefetched.
const AHEAD: usize = 12;

/// The entries that one source has for one triplet.
struct Share {
    code: Code,
    source: usize,
    entries: Range<usize>,
}

/// The work of one of rayon's jobs, with room for all the entries that its sources have.
struct MergeTask<'j> {
    shares: &'j [Share],
    entries: &'j mut [u8],
    forks: &'j mut [Fork],
}

/// A triplet's vectors, by their lengths.
struct Merged {
    code: Code,
    lens: Vec<usize>,
}

impl FlatBuilder<'_> {
    /// The shifted or the suffix structure. `cells` have its bits, and need no entries.
    pub(super) fn merge(
        &self,
        structure: StructureKind,
        cells: Vec<DirectoryCell>,
        width: usize,
    ) -> Vectors {
        let mut shares = Vec::new();
        for (source, own) in self.sources.iter().enumerate() {
            let cells = own
                .flat
                .directory(structure)
                .iter()
                .filter(|cell| !cell.entries.is_empty());
            shares.extend(cells.map(|DirectoryCell { code, entries, .. }| Share {
                code,
                source,
                entries,
            }));
        }
        shares.sort_by_key(|share| share.code);
        let total = |shares: &[Share]| shares.iter().map(|own| own.entries.len()).sum::<usize>();
        let mut entries = pages::zeroed(width * total(&shares) + Packed::PADDING);
        let mut forks = pages::zeroed(total(&shares) + BLOCK);
        let (mut entries_left, mut forks_left, mut gathered) =
            (&mut entries[..], &mut forks[..], 0);
        let mut jobs = Vec::new();
        let mut first = 0;
        for (at, share) in shares.iter().enumerate() {
            gathered += share.entries.len();
            if shares
                .get(at + 1)
                .is_none_or(|next| gathered >= JOB && next.code != share.code)
            {
                jobs.push(MergeTask {
                    shares: &shares[first..=at],
                    entries: entries_left
                        .split_off_mut(..width * gathered)
                        .expect("they were counted"),
                    forks: forks_left
                        .split_off_mut(..gathered)
                        .expect("they were counted"),
                });
                (first, gathered) = (at + 1, 0);
            }
        }
        let done = (self.parallelism).map(jobs, |job| {
            (job.forks.len(), self.merge_job(structure, width, job))
        });

        // A job leaves a gap for the entries that it has dropped.
        let (mut from, mut count, mut bounds, mut filled) = (0, 0, Vec::new(), Vec::new());
        for (room, triplets) in done {
            let start = count;
            for Merged { code, lens } in triplets {
                let first = count;
                bounds.extend((lens.len() > 1).then_some(count as u32));
                for len in &lens {
                    count += len;
                    bounds.extend((lens.len() > 1).then_some(count as u32));
                }
                let (entries, word) = (first..count, 0);
                filled.push(DirectoryCell {
                    code,
                    entries,
                    word,
                });
            }
            entries.copy_within(width * from..width * (from + count - start), width * start);
            forks.copy_within(from..from + count - start, start);
            from += room;
        }
        entries.truncate(width * count);
        entries.extend([0; Packed::PADDING]);
        forks.truncate(count);
        forks.extend([0; BLOCK]);
        Vectors {
            directory: Directory::new(&unite(filled, cells)),
            ..self.finish(
                structure,
                Packed {
                    array: entries.into(),
                    width,
                },
                forks,
                &bounds,
            )
        }
    }

    fn merge_job(&self, structure: StructureKind, width: usize, job: MergeTask<'_>) -> Vec<Merged> {
        let (mut merged, mut written) = (Vec::new(), 0);
        let [mut all, mut own, mut spare]: [Sorted; 3] = Default::default();
        let triplets = job.shares.chunk_by(|a, b| a.code == b.code);
        for shares in triplets.take_while(|_| !self.cancelled.load(Relaxed)) {
            let shifts = if structure == StructureKind::Shifted {
                self.schema.options.shifts
            } else {
                1
            };
            let is_split = |share: &Share| {
                shifts > 1 && share.entries.len() >= self.sources[share.source].flat.shifted.split
            };
            let mut lens = Vec::new();
            // The entries of one shift, or of all.
            let mut merge_vector = |shift: Option<usize>, all: &mut Sorted| {
                all.entries.clear();
                all.forks.clear();
                for share in shares {
                    let source = &self.sources[share.source];
                    let vector = |shift| source.flat.shifted.vector(&share.entries, shift, shifts);
                    let mut add = |entries: Range<usize>, only_shift: Option<usize>| {
                        source.read(structure, entries, only_shift, &mut own);
                        self.add(structure, all, &mut own, &mut spare);
                    };
                    match (is_split(share), shift) {
                        (false, _) => add(share.entries.clone(), shift),
                        (true, Some(shift)) => add(vector(shift), None),
                        (true, None) => (0..shifts).for_each(|shift| add(vector(shift), None)),
                    }
                }
            };
            let mut write = |all: &Sorted, at: usize| {
                // Only the vectors of a forged file overlap, and so have more than there is room for.
                let len = all.forks.len().min(job.forks.len() - at);
                pack(&all.entries[..len], width, &mut job.entries[width * at..]);
                job.forks[at..at + len].copy_from_slice(&all.forks[..len]);
                len
            };
            if shifts > 1 && shares.iter().map(|own| own.entries.len()).sum::<usize>() >= SPLIT {
                for shift in 0..shifts {
                    merge_vector(Some(shift), &mut all);
                    lens.push(write(&all, written + lens.iter().sum::<usize>()));
                }
            }
            // Without those of dead keys, the entries may be too few to be split after all.
            if lens.iter().sum::<usize>() < SPLIT {
                merge_vector(None, &mut all);
                lens = vec![write(&all, written)];
            }
            written += lens.iter().sum::<usize>();
            let code = shares[0].code;
            merged.extend((lens != [0]).then_some(Merged { code, lens }));
        }
        merged
    }

    /// Merges `own` into `all`. The contents of `own` and `spare` are lost.
    fn add(
        &self,
        structure: StructureKind,
        all: &mut Sorted,
        own: &mut Sorted,
        spare: &mut Sorted,
    ) {
        if all.entries.is_empty() {
            return std::mem::swap(all, own);
        }
        with_wide_instructions(
            #[inline(always)]
            || match structure {
                StructureKind::Shifted => self.merge_two(StructureKind::Shifted, [all, own], spare),
                _ => self.merge_two(StructureKind::SUFFIX, [all, own], spare),
            },
        );
        std::mem::swap(all, spare);
    }

    #[inline(always)]
    fn merge_two(&self, structure: StructureKind, [a, b]: [&Sorted; 2], out: &mut Sorted) {
        let (text, len) = (self.text, a.entries.len() + b.entries.len());
        out.entries.resize(len, 0);
        out.forks.resize(len, 0);
        let prefetch = |side: &Sorted, at: usize| match (structure, side.entries.get(at)) {
            (StructureKind::Shifted, Some(&address)) => text.prefetch_window(address as usize),
            (_, Some(&number)) => text
                .bytes
                .prefetch(text.span(Number(number)).end.wrapping_sub(4)),
            (_, None) => {}
        };
        for at in 0..AHEAD {
            prefetch(a, at);
            prefetch(b, at);
        }
        // For each side, its next entry and the fork between that and the last one put out.
        let ([mut in_a, mut in_b], [mut fork_a, mut fork_b]) = ([0; 2], [0; 2]);
        while let (Some(&x), Some(&y)) = (a.entries.get(in_a), b.entries.get(in_b)) {
            let (fork, mut a_is_first) = (Fork::max(fork_a, fork_b), fork_a > fork_b);
            if fork_a == fork_b {
                let window = text.window(structure, x as usize);
                let between = window.xor(text.window(structure, y as usize)).first_bit();
                a_is_first = match between {
                    TIE if structure == StructureKind::Shifted => x < y,
                    TIE => Side::End
                        .compare(text.key(Number(x)), text.key(Number(y)))
                        .is_lt(),
                    _ => !window.has_bit(between),
                };
                [fork_a, fork_b] = [between; 2];
            }
            out.forks[in_a + in_b] = fork;
            if a_is_first {
                out.entries[in_a + in_b] = x;
                in_a += 1;
                fork_a = a.forks.get(in_a).copied().unwrap_or(0);
                prefetch(a, in_a + AHEAD);
            } else {
                out.entries[in_a + in_b] = y;
                in_b += 1;
                fork_b = b.forks.get(in_b).copied().unwrap_or(0);
                prefetch(b, in_b + AHEAD);
            }
        }
        let (rest, from, fork) = if in_a < a.entries.len() {
            (a, in_a, fork_a)
        } else {
            (b, in_b, fork_b)
        };
        out.entries[in_a + in_b..].copy_from_slice(&rest.entries[from..]);
        out.forks[in_a + in_b..].copy_from_slice(&rest.forks[from..]);
        out.forks
            .get_mut(in_a + in_b)
            .into_iter()
            .for_each(|first| *first = fork);
    }
}

/// One cell for each triplet of those that are `filled` with entries and those that have `bits`.
fn unite(mut filled: Vec<DirectoryCell>, bits: Vec<DirectoryCell>) -> Vec<DirectoryCell> {
    filled.extend(
        bits.into_iter()
            .filter(|cell| cell.word != 0)
            .map(|cell| DirectoryCell {
                entries: 0..0,
                ..cell
            }),
    );
    // The sort is stable, so the cell with a triplet's entries stays first.
    filled.sort_by_key(|cell| cell.code);
    filled.dedup_by(|later, first| {
        let is_same = later.code == first.code;
        first.word |= later.word * u64::from(is_same);
        is_same
    });
    let mut end = 0;
    for cell in &mut filled {
        cell.entries = end..end + cell.entries.len();
        end = cell.entries.end;
    }
    filled
}
