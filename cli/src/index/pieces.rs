//! Sequences as keys. A long one is cut into pieces that overlap, so that it has no limit and
//! costs what short ones do. Saved indexes depend on these sizes and on the form of a piece.

use std::ops::Range;

use anyhow::Result;
use instruct_index::{Map, Options, Query};

use super::storage::{Details, Entries, all_but_description, map_of};
use crate::data::Collection;

/// A sequence of up to this many bases is one key.
const WHOLE: usize = 32 << 10;
/// How far apart the pieces of a longer one start.
pub const STEP: usize = 8 << 10;
/// How many bases a piece has beyond the start of the next.
pub const OVERLAP: usize = 256;

/// A key of the form `#STEPS RECORD LEN BASES`. No sequence has a `#`, a digit or a space.
pub struct Piece<'k> {
    /// Its offset in the sequence.
    pub start: usize,
    /// The ordinal of its record.
    record: u64,
    /// The length of the whole sequence.
    pub len: usize,
    pub bases: &'k [u8],
}

impl<'k> Piece<'k> {
    /// The piece that `key` holds, or `None` if it is a whole sequence.
    pub fn parse(key: &'k str) -> Option<Self> {
        let mut fields = key.strip_prefix('#')?.splitn(4, ' ');
        Some(Self {
            start: fields
                .next()?
                .parse::<u32>()
                .map(|step| step as usize * STEP)
                .ok()?,
            record: fields.next()?.parse().ok()?,
            len: fields.next()?.parse().ok()?,
            bases: fields.next()?.as_bytes(),
        })
    }

    /// The first piece of each long sequence.
    pub fn firsts() -> Query<str> {
        Query::prefix("#0 ")
    }

    /// As much of `range` as the sequence of this piece has.
    pub fn read(&self, map: &Map<str, Details>, range: Range<usize>) -> Vec<u8> {
        let end = range.end.min(self.len);
        let mut bases = Vec::new();
        let mut at = range.start;
        while at < end {
            let query = Query::prefix(&*tag(at / STEP, self.record)).limit(1);
            map.for_each(&query, |key, _| {
                let there = Piece::parse(key).and_then(|piece| piece.bases.get(at % STEP..));
                bases.extend(there.unwrap_or_default().iter().take(end - at));
            });
            // Only damage takes a piece away.
            if at == range.start + bases.len() {
                break;
            }
            at = range.start + bases.len();
        }
        bases
    }
}

fn tag(step: usize, record: u64) -> String {
    format!("#{step} {record} ")
}

pub fn map_of_records(collection: &Collection, mut options: Options) -> Result<Map<str, Details>> {
    let mut entries = Entries::with_capacity(collection.keys.len());
    for (ordinal, (bases, header)) in
        (0..).zip(collection.keys.iter().zip(collection.details.iter()))
    {
        let record = (ordinal, str::from_utf8(header)?.to_owned());
        let len = bases.len();
        if len <= WHOLE {
            entries
                .entry(str::from_utf8(bases)?.into())
                .or_default()
                .push(record);
            continue;
        }
        // Pieces find each other by their tags.
        options = options.prefix(true);
        for (step, start) in (0..len).step_by(STEP).enumerate() {
            let piece = str::from_utf8(&bases[start..len.min(start + STEP + OVERLAP)])?;
            let key = format!("{}{len} {piece}", tag(step, ordinal));
            entries.insert(key.into(), vec![record.clone()]);
        }
    }
    map_of(entries, options)
}

/// Adds the records of `map` to `all`, in the order read.
pub fn add_records(map: &Map<str, Details>, all: &mut Collection) {
    let mut records = Vec::new();
    map.for_each(&all_but_description(), |key, details| {
        let bases = match Piece::parse(key) {
            None => key.as_bytes().to_vec(),
            Some(piece) if piece.start == 0 => piece.read(map, 0..piece.len),
            Some(_) => return,
        };
        records.extend(details.iter().map(|record| (record.clone(), bases.clone())));
    });
    records.sort_unstable();
    for ((_, header), bases) in records {
        all.push(&bases, Some(header.as_bytes()));
    }
}
