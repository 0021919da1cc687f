//! Sorts more edits than memory holds: each bufferful becomes a sorted run in a file, and the runs are
//! merged as they are read.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io::{self, BufWriter, Write};

use bytes::Bytes;

use super::Store;
use super::edit::Edit;
use super::name::Name;
use crate::file::take_array;
use crate::limits::{PARALLEL_WEIGHT, SORTER_BYTES};
use crate::part::{Load, Rank, Schema, sorted_order};
use crate::sync::Parallelism;
use crate::triplet::Side;

/// The heap that sorting takes for each edit, beside its bytes.
const BYTES_PER_EDIT: usize = 32;

/// An edit, with the rank of its value.
#[derive(Clone, Copy)]
pub(crate) struct RankedEdit<'b> {
    pub(crate) edit: Edit<'b>,
    pub(crate) rank: Rank,
}

impl<'b> RankedEdit<'b> {
    #[inline]
    fn push_to(self, out: &mut Vec<u8>) {
        self.edit.push_to(out);
        if let Some([_, ..]) = self.edit.value {
            out.extend(self.rank.0.to_le_bytes());
        }
    }

    #[inline]
    fn take(rest: &mut &'b [u8]) -> Option<Self> {
        let edit = Edit::take(rest)?;
        let rank = match edit.value {
            Some([_, ..]) => Rank(u64::from_le_bytes(take_array(rest)?)),
            _ => Rank::default(),
        };
        Some(Self { edit, rank })
    }
}

/// Edits in the order in which they were asked for. Of those with one key, the last stands.
pub(crate) struct ExternalSorter {
    side: Side,
    buffer: Vec<u8>,
    /// Where each edit starts in `buffer`.
    starts: Vec<usize>,
    /// The oldest first.
    runs: Vec<Bytes>,
    put: Load,
    len: usize,
}

impl ExternalSorter {
    pub(crate) fn new(schema: Schema) -> Self {
        Self {
            side: schema.stored_side(),
            buffer: Vec::new(),
            starts: Vec::new(),
            runs: Vec::new(),
            put: Load::default(),
            len: 0,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, edit: Edit<'_>, rank: Rank) {
        if edit.value.is_some() {
            self.put = self.put + Load::of(edit.key);
        }
        self.len += 1;
        self.starts.push(self.buffer.len());
        RankedEdit { edit, rank }.push_to(&mut self.buffer);
    }

    /// Moves the buffer to a file of `store`, if it is full.
    #[inline]
    pub(crate) fn spill_if_full(&mut self, store: &Store) -> io::Result<()> {
        match self.buffer.len() + BYTES_PER_EDIT * self.starts.len() >= SORTER_BYTES {
            true => self.spill(store),
            false => Ok(()),
        }
    }

    /// The file loses its name once it is mapped, so its room comes back whatever ends the batch.
    #[cold]
    fn spill(&mut self, store: &Store) -> io::Result<()> {
        let (disk, name) = (&*store.disk, Name::Run(store.files.next_number()));
        let write = || {
            let mut file = BufWriter::with_capacity(64 << 10, disk.create(name)?);
            self.standing().try_for_each(|edit| file.write_all(edit))?;
            file.flush()?;
            // A write that fails late would otherwise show only as wrong bytes in the mapping.
            disk.flusher(name)?()?;
            disk.map(name)
        };
        let run = write();
        // Where a mapped file cannot be removed, the next writer does it.
        _ = disk.remove(name);
        self.runs.push(run?);
        self.buffer.clear();
        self.starts.clear();
        Ok(())
    }

    /// The bytes of each edit in the buffer that stands, in the order of the keys.
    fn standing(&self) -> impl Iterator<Item = &[u8]> {
        let bytes = |at: usize| {
            let end = self.starts.get(at + 1).copied();
            &self.buffer[self.starts[at]..end.unwrap_or(self.buffer.len())]
        };
        let key = move |at| Edit::take(&mut bytes(at)).expect("it was pushed").key;
        let parallelism = Parallelism::for_work(self.buffer.len(), PARALLEL_WEIGHT);
        let mut order =
            (sorted_order(self.starts.len(), key, self.side, parallelism).into_iter()).peekable();
        std::iter::from_fn(move || {
            let mut at = order.next()?;
            while let Some(later) = order.next_if(|&next| key(next) == key(at)) {
                at = later;
            }
            Some(bytes(at))
        })
    }

    pub(crate) fn finish(mut self) -> SortedEdits {
        let mut last = Vec::with_capacity(self.buffer.len());
        self.standing()
            .for_each(|edit| last.extend_from_slice(edit));
        self.runs.push(last.into());
        let Self {
            side,
            runs,
            put,
            len,
            ..
        } = self;
        SortedEdits {
            side,
            runs,
            put,
            len,
        }
    }
}

pub(crate) struct SortedEdits {
    side: Side,
    runs: Vec<Bytes>,
    put: Load,
    len: usize,
}

/// The next edit of one run. The greatest has the lowest key, and of equals is the latest.
struct Head<'b> {
    next: RankedEdit<'b>,
    rest: &'b [u8],
    run: usize,
    side: Side,
}

impl Ord for Head<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let by_key = self.side.compare(other.next.edit.key, self.next.edit.key);
        by_key.then(self.run.cmp(&other.run))
    }
}

impl PartialOrd for Head<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Head<'_> {}

impl SortedEdits {
    /// How many edits there are at most.
    pub(crate) fn most(&self) -> usize {
        self.len
    }

    /// About how many bytes its edits have.
    pub(crate) fn bytes(&self) -> usize {
        self.runs.iter().map(Bytes::len).sum()
    }

    /// The most load that the keys which it puts can have.
    pub(crate) fn most_load(&self) -> Load {
        self.put
    }

    /// The edit that stands for each key, in the order in which segments store keys.
    pub(crate) fn iter(&self) -> impl Iterator<Item = RankedEdit<'_>> {
        let heads = self.runs.iter().enumerate().filter_map(|(run, bytes)| {
            let mut rest = &bytes[..];
            Some(Head {
                next: RankedEdit::take(&mut rest)?,
                rest,
                run,
                side: self.side,
            })
        });
        let mut heads: BinaryHeap<_> = heads.collect();
        std::iter::from_fn(move || {
            let standing = heads.peek()?.next;
            while let Some(mut head) = heads.peek_mut()
                && head.next.edit.key == standing.edit.key
            {
                match RankedEdit::take(&mut head.rest) {
                    Some(next) => head.next = next,
                    None => _ = PeekMut::pop(head),
                }
            }
            Some(standing)
        })
    }
}
