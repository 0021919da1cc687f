//! Sequences as keys. A long one is cut into pieces that overlap, so that it has no limit and
//! costs what short ones do. Saved indexes depend on these sizes and on the form of a piece.

use std::borrow::Cow;
use std::ops::Range;

use instruct_index::Query;

use super::storage::DetailMap;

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
    pub record: u64,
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
    pub fn read(&self, map: &DetailMap, range: Range<usize>) -> Vec<u8> {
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

/// Whether a sequence is cut into pieces.
pub fn is_long(bases: &[u8]) -> bool {
    bases.len() > WHOLE
}

/// The keys that hold the sequence of the record with this `ordinal`.
pub fn keys_of(bases: &str, ordinal: u64) -> impl Iterator<Item = Cow<'_, str>> {
    let (len, is_long) = (bases.len(), is_long(bases.as_bytes()));
    let starts = (0..if is_long { len } else { 0 }).step_by(STEP);
    let pieces = starts.enumerate().map(move |(step, start)| {
        let piece = &bases.as_bytes()[start..len.min(start + STEP + OVERLAP)];
        format!(
            "{}{len} {}",
            tag(step, ordinal),
            String::from_utf8_lossy(piece)
        )
        .into()
    });
    pieces.chain((!is_long).then_some(bases.into()))
}
