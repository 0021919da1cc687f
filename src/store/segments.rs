//! A store's segments with their values and ranks, in files or on the heap.
//!
//! A segment's file is an index file of version 2 with that one segment. A segment too small to be
//! worth a file stays on the heap, and the log or the manifest has its keys.

use std::io;
use std::sync::Arc;

use bytes::Bytes;

use super::Store;
use super::name::Name;
use crate::file::indexed::{EachValue, Indexed};
use crate::file::{Expected, FileError, Image};
use crate::part::{Number, Rank, Schema};
use crate::segment::{
    Backing, Damage, FileNumber, HeapCounter, RankArrays, Segment, SegmentPart, Tombstones,
};

/// A segment, and all else that never changes about its keys.
#[derive(Clone)]
pub(crate) struct BackedSegment {
    pub(crate) segment: Segment,
    pub(crate) backing: Arc<dyn Backing>,
    /// In a ranked map.
    pub(crate) ranks: Option<RankArrays>,
}

struct OnHeap {
    bytes: Vec<u8>,
    /// Where each value starts, and where the last ends.
    starts: Vec<usize>,
}

impl Backing for OnHeap {
    fn value(&self, number: Number) -> &[u8] {
        &self.bytes[self.starts[number.index()]..self.starts[number.index() + 1]]
    }

    fn value_len(&self, number: Number) -> usize {
        self.value(number).len()
    }

    fn values_len(&self) -> usize {
        self.bytes.len()
    }

    fn address(&self) -> usize {
        self.starts.as_ptr().addr()
    }

    fn heap(&self) -> usize {
        self.bytes.capacity() + size_of_val(&*self.starts)
    }
}

struct InFile {
    number: FileNumber,
    address: usize,
    file: Indexed,
}

impl Backing for InFile {
    fn value(&self, number: Number) -> &[u8] {
        self.file.encoded_value(number.index())
    }

    fn value_len(&self, number: Number) -> usize {
        self.file.value_range(number.index()).len()
    }

    fn values_len(&self) -> usize {
        self.file.values_len()
    }

    fn address(&self) -> usize {
        self.address
    }

    fn heap(&self) -> usize {
        size_of::<Self>()
    }

    fn file(&self) -> Option<FileNumber> {
        Some(self.number)
    }

    fn ranks_named(&self, name: &str) -> Option<RankArrays> {
        self.file.ranks_named(name, 0)
    }

    fn verify(&self) -> bool {
        self.file.verify_bytes().is_ok()
    }
}

impl BackedSegment {
    /// What never changes of `part`, which is of a store.
    pub(crate) fn of(part: &SegmentPart) -> Self {
        Self {
            segment: part.segment.clone(),
            backing: part.backing.clone().expect("it is of a store"),
            ranks: part.rank_arrays().cloned(),
        }
    }

    pub(crate) fn into_part(self, dead: &Tombstones, heap: &HeapCounter) -> SegmentPart {
        SegmentPart::backed(self.segment, self.backing, self.ranks, dead, heap)
    }

    /// Copies a map's encoded `values` to the heap. `ranks` has one for each key, or none.
    pub(crate) fn on_heap<'v>(
        schema: Schema,
        segment: Segment,
        values: &impl Fn(Number) -> &'v [u8],
        ranks: &[Rank],
    ) -> Self {
        let keys = if schema.has_values {
            segment.load().keys
        } else {
            0
        };
        let (mut bytes, mut starts) = (Vec::new(), Vec::with_capacity(keys + 1));
        starts.push(0);
        for number in (0..keys).map(Number::at) {
            bytes.extend_from_slice(values(number));
            starts.push(bytes.len());
        }
        Self {
            segment,
            backing: Arc::new(OnHeap { bytes, starts }),
            ranks: RankArrays::of(ranks),
        }
    }

    /// The segment in the `bytes` of file `number`, with any ranks that it was written with.
    pub(super) fn mapped(
        number: FileNumber,
        bytes: Bytes,
        schema: Schema,
        expected: Expected,
        damage: &Damage,
    ) -> Result<Self, FileError> {
        let address = bytes.as_ptr().addr();
        let file = Indexed::mapped(bytes, expected, damage.clone())?;
        let ([segment], true) = (&file.segments[..], file.schema == schema) else {
            return Err(FileError::changed("a segment is not of this store"));
        };
        Ok(Self {
            segment: segment.clone(),
            ranks: file.ranks[0].clone(),
            backing: Arc::new(InFile {
                number,
                address,
                file,
            }),
        })
    }
}

impl Store {
    /// As [`BackedSegment::on_heap`], but it writes them all to a new file and maps that. The file is
    /// flushed only if a manifest comes to name it. `ranking` is the name of what made the ranks.
    pub(crate) fn write_segment<'v>(
        &self,
        segment: Segment,
        values: &impl Fn(Number) -> &'v [u8],
        ranks: &[Rank],
        ranking: Option<&str>,
    ) -> io::Result<BackedSegment> {
        let numbers = (0..segment.load().keys).map(Number::at);
        let values =
            |each: EachValue<'_>| numbers.clone().try_for_each(|number| each(values(number)));
        // Unnamed ranks are saved under the empty name, which a later opening never trusts.
        let ranking = (!ranks.is_empty()).then_some(ranking.unwrap_or_default());
        let image = Image::of_segments(
            self.schema,
            &[(segment, RankArrays::of(ranks))],
            ranking,
            values,
        );
        let number = self.files.next_number();
        let name = Name::Segment(number);
        let write = move || {
            image.write(self.disk.create(name)?)?;
            let bytes = self.disk.map(name)?;
            let len = bytes.len() as u64;
            let backed =
                BackedSegment::mapped(number, bytes, self.schema, self.expected, &self.damage);
            let backed = backed.map_err(io::Error::other)?;
            backed.segment.set_own();
            self.files.add(number, len, &backed.backing);
            Ok(backed)
        };
        // What is left of it would keep a full disk full.
        write().inspect_err(|_| _ = self.disk.remove(name))
    }
}
