//! Builds the cells of a small segment from its runs. No entry is sorted or kept: one pass counts the
//! entries of each container, and a second writes them where they belong.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::cells::{CELL, GramIndex, KeyChunk, PIECE, REACH};
use super::decoder::Decoder;
use super::grams::{CellIndex, Grams};
use super::keys::{Keys, LONG_KEY};
use super::list::{ListWriter, PADDING, Size};
use crate::part::{Load, Number};
use crate::segment::Job;
use crate::segment::storage::Array;
use crate::triplet::{Code, Mark, Side, bit, can_start};

/// A segment has this many cells for the square root of its weight. More would make rare grams quicker.
const CELLS_PER_ROOT: usize = 4;
/// The gram's length is chosen from the first bytes of about this many runs.
const SAMPLED_RUNS: usize = 64;

pub(super) fn build(keys: &Keys, load: Load, job: Job<'_>) -> GramIndex {
    let (runs, is_text) = (keys.run_count(), job.schema.is_text);
    let has_lists = job.schema.has_block_lists();
    let sampled = (0..runs)
        .step_by(runs.div_ceil(SAMPLED_RUNS))
        .filter(|_| has_lists);
    let bodies = sampled.filter_map(|index| Some(keys.run(index)?.0.body()));
    let grams = Grams {
        len: Grams::len_for(bodies.map(|body| &body[..body.len().min(PIECE)]), is_text),
        cells: CELLS_PER_ROOT * load.weight.isqrt(),
        is_text,
    };
    let pieces = Vec::from_iter((0..runs).filter(|_| has_lists).flat_map(|run| {
        let len = keys.run(run).map_or(0, |(run, _)| run.entry.len());
        let starts = (0..if len > LONG_KEY { len } else { 0 }).step_by(PIECE);
        starts.map(move |start| KeyChunk {
            run,
            bytes: start..start + PIECE,
        })
    }));
    let filer = Filer {
        keys,
        grams,
        pieces: &pieces,
        job,
    };
    let blocks = if has_lists { runs + pieces.len() } else { 0 };
    let tallies = filer.in_halves(|half| {
        let words = filer.words(half.of(load.keys));
        (words, filer.count(half.of(blocks)))
    });
    let [(mut words, early), (late_words, late)] = tallies;
    for (all, own) in words.iter_mut().zip(late_words) {
        (all.positions, all.marks) = (all.positions | own.positions, all.marks | own.marks);
    }
    let entries = Vec::from_iter(early.iter().zip(late).map(|(early, late)| early + late));
    let (offsets, lists) = filer.write(&entries, &early, blocks);
    let rows = Array::aligned(CELL * grams.cells, |bytes| {
        for (cell, row) in bytes.as_chunks_mut::<CELL>().0.iter_mut().enumerate() {
            let container = u64::from(entries[cell]) << 32 | u64::from(offsets[cell]);
            let fields = [words[cell].positions, words[cell].marks, container];
            row.copy_from_slice(fields.map(u64::to_le_bytes).as_flattened());
        }
    });
    let pieces = pieces
        .iter()
        .flat_map(|piece| [piece.run as u32, piece.bytes.start as u32]);
    GramIndex {
        grams,
        rows,
        lists: lists.into(),
        alphabet: alphabet(keys).into(),
        pieces: Array::of_u32s(Vec::from_iter(pieces).into_iter()),
    }
}

fn alphabet(keys: &Keys) -> Vec<u8> {
    let mut has = [0; 256];
    for (run, _) in (0..keys.run_count()).filter_map(|index| keys.run(index)) {
        run.body()
            .iter()
            .for_each(|&byte| has[usize::from(byte)] = 1);
    }
    Vec::from_iter(
        has.chunks(8)
            .map(|bits| bits.iter().rfold(0, |byte, bit| byte << 1 | bit)),
    )
}

#[derive(Clone, Copy, Default)]
struct Words {
    positions: u64,
    marks: u64,
}

struct Filer<'f> {
    keys: &'f Keys,
    grams: Grams,
    pieces: &'f [KeyChunk],
    job: Job<'f>,
}

impl Filer<'_> {
    /// The bits that the keys with these `numbers` set.
    fn words(&self, numbers: Range<usize>) -> Vec<Words> {
        let (grams, mut words) = (self.grams, vec![Words::default(); self.grams.cells]);
        let mut decoder = Decoder::new(self.keys);
        for number in numbers.take_while(|_| !self.job.cancelled.load(Relaxed)) {
            decoder.move_to(Number::at(number));
            // The key before has set the bits of the start that they share.
            let known = if self.keys.side == Side::Start {
                decoder.shared()
            } else {
                0
            };
            let (key, first) = (decoder.key(), known.saturating_sub(2));
            for (triplet, at) in key[first..].windows(3).zip(first..) {
                let bits = bit(at) * u64::from(can_start(triplet[0], grams.is_text));
                words[grams.cell_of_triplet(Code::of(triplet)).0 as usize].positions |= bits;
            }
            if let Some(mark) = Mark::of(key) {
                words[grams.cell_of_triplet(mark.code).0 as usize].marks |= bit(mark.position);
            }
        }
        words
    }

    /// Calls `each` with every one of `blocks` in turn, and the cells whose containers list it.
    fn for_each_block(&self, blocks: Range<usize>, mut each: impl FnMut(usize, &[u32])) {
        let (grams, options) = (self.grams, self.job.schema.options);
        let mut last_block = vec![u32::MAX; grams.cells];
        let (mut cells, mut buffer) = (vec![0; grams.cells + 1], Vec::new());
        for block in blocks.take_while(|_| !self.job.cancelled.load(Relaxed)) {
            let mut len = 0;
            let mut file = |text: &[u8], ends_key: bool| {
                if options.substring || ends_key {
                    let from = if options.substring {
                        0
                    } else {
                        grams.suffix_start(text)
                    };
                    // A cell is always written down, and counts only if it is new. That needs no branch.
                    grams.for_each(
                        &text[from..],
                        ends_key && options.suffix,
                        |CellIndex(cell)| {
                            cells[len] = cell;
                            let last =
                                std::mem::replace(&mut last_block[cell as usize], block as u32);
                            len += usize::from(last != block as u32);
                        },
                    );
                }
            };
            match block.checked_sub(self.keys.run_count()) {
                None => {
                    let run = self.keys.run(block).map(|(run, _)| run);
                    let mut run = run.filter(|run| run.entry.len() <= LONG_KEY);
                    while let Some(own) = &mut run {
                        own.expand(&mut buffer);
                        let key = &buffer[..own.entry.len()];
                        let new = if options.substring {
                            grams.reaching(key, own.entry.shared)
                        } else {
                            0
                        };
                        file(&key[new..], true);
                        if !own.advance() {
                            break;
                        }
                    }
                }
                Some(piece) => {
                    let KeyChunk { run, bytes } = &self.pieces[piece];
                    let key = self.keys.run(*run).map_or(&[][..], |(run, _)| run.added());
                    // A character that the piece's end cuts belongs to the next piece.
                    let end = bytes.end.min(key.len());
                    file(
                        &key[bytes.start.saturating_sub(REACH)..end],
                        end == key.len(),
                    );
                }
            }
            each(block, &cells[..len]);
        }
    }

    /// How many of `blocks` each container lists.
    fn count(&self, blocks: Range<usize>) -> Vec<u32> {
        let mut entries = vec![0; self.grams.cells];
        self.for_each_block(blocks, |_, cells| {
            cells.iter().for_each(|&cell| entries[cell as usize] += 1)
        });
        entries
    }

    /// The offset of each container, and the bytes of all. Each has this many `entries`, of which the
    /// `early` ones are in the first half of the blocks.
    fn write(&self, entries: &[u32], early: &[u32], blocks: usize) -> (Vec<u32>, Vec<u8>) {
        let sizes = || {
            entries.iter().map(|&entries| Size {
                entries: entries as usize,
                blocks,
            })
        };
        let mut end = 0;
        let offsets = Vec::from_iter(sizes().map(|size| {
            end += size.bytes();
            (end - size.bytes()) as u32
        }));
        // Two halves may meet inside a byte, so each has its own copy.
        let [mut all, late] = self.in_halves(|half| {
            let writer = |((size, &offset), &early): ((Size, &u32), &u32)| {
                ListWriter::new(
                    offset as usize,
                    size,
                    if half == Half::First {
                        0
                    } else {
                        early as usize
                    },
                )
            };
            let mut writers = Vec::from_iter(sizes().zip(&offsets).zip(early).map(writer));
            let mut bytes = vec![0; if end > 0 { end + PADDING } else { 0 }];
            self.for_each_block(half.of(blocks), |block, cells| {
                (cells.iter()).for_each(|&cell| writers[cell as usize].push(block, &mut bytes))
            });
            bytes
        });
        all.iter_mut()
            .zip(late)
            .for_each(|(all, late)| *all |= late);
        (offsets, all)
    }

    fn in_halves<R: Send>(&self, work: impl Fn(Half) -> R + Sync) -> [R; 2] {
        (self.job.parallelism)
            .join(|| work(Half::First), || work(Half::Second))
            .into()
    }
}

/// One of two jobs. More would each need a copy of all the containers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Half {
    First,
    Second,
}

impl Half {
    fn of(self, count: usize) -> Range<usize> {
        match self {
            Self::First => 0..count / 2,
            Self::Second => count / 2..count,
        }
    }
}
