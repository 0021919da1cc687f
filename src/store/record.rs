//! The records of a log, and how a torn tail is told from damage.
//!
//! ```text
//! length: u64 │ checksum of the body: u32 │ checksum of the header: u32 │ body: a kind, and its bytes
//! ```
//!
//! The header's checksum also covers the record's [`LogPosition`], so a record is valid nowhere else.

use super::name::LogNumber;
use crate::FileError;

const HEADER_LEN: usize = 16;
/// The unit in which a disk writes. Larger ones are multiples of it.
const SECTOR: usize = 512;

const COMMIT: u8 = 1;
const SYNCED: u8 = 2;
const CONTINUED: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LogPosition {
    pub(super) log: LogNumber,
    pub(super) offset: u64,
}

impl LogPosition {
    /// The checksum of a header here that starts with `fields`.
    #[inline]
    fn checksum(self, fields: &[u8]) -> [u8; 4] {
        let mut covered = [0; 28];
        covered[..8].copy_from_slice(&self.log.0.to_le_bytes());
        covered[8..16].copy_from_slice(&self.offset.to_le_bytes());
        covered[16..].copy_from_slice(fields);
        crc32fast::hash(&covered).to_le_bytes()
    }
}

/// A record that lacks only its position.
pub(crate) struct PendingRecord(Vec<u8>);

impl PendingRecord {
    /// The record of a commit, whose edits `fill` appends.
    #[inline]
    pub(crate) fn commit(fill: impl FnOnce(&mut Vec<u8>)) -> Self {
        Self::new(COMMIT, fill)
    }

    /// Says that the first `len` bytes of its log, and all earlier logs, have been flushed.
    pub(super) fn synced(len: u64) -> Self {
        Self::new(SYNCED, |body| body.extend(len.to_le_bytes()))
    }

    /// Says that its log is whole, and that the next one follows.
    pub(super) fn continued() -> Self {
        Self::new(CONTINUED, |_| ())
    }

    #[inline]
    fn new(kind: u8, fill: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut bytes = Vec::with_capacity(128);
        bytes.extend([0; HEADER_LEN]);
        bytes.push(kind);
        fill(&mut bytes);
        let (header, body) = bytes.split_at_mut(HEADER_LEN);
        header[..8].copy_from_slice(&(body.len() as u64).to_le_bytes());
        header[8..12].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
        Self(bytes)
    }

    #[inline]
    pub(super) fn bytes_at(&mut self, position: LogPosition) -> &[u8] {
        let checksum = position.checksum(&self.0[..12]);
        self.0[12..HEADER_LEN].copy_from_slice(&checksum);
        &self.0
    }
}

#[derive(Clone, Copy)]
enum Record<'b> {
    Commit(&'b [u8]),
    Synced(u64),
    Continued,
    /// Its checksums hold, so no crash made it.
    Unknown,
}

/// How the valid records of a log end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// The next log follows.
    Continued,
    /// All of it has been flushed, and only zeros follow this many bytes. A writer may go on there.
    Clean(u64),
    /// With commits that may not have been flushed, or with a torn tail.
    Unclean,
}

/// A log that has been read into memory.
#[derive(Clone, Copy)]
pub(super) struct LogBytes<'b> {
    pub(super) number: LogNumber,
    pub(super) bytes: &'b [u8],
}

impl<'b> LogBytes<'b> {
    /// The record at `at` if it is valid, and where the next one may start. A sound header is
    /// believed about its length, so no byte is read for more than one body.
    fn record_at(self, at: usize) -> (Option<Record<'b>>, usize) {
        let position = LogPosition {
            log: self.number,
            offset: at as u64,
        };
        let Some((header, rest)) = self.bytes[at..].split_first_chunk::<HEADER_LEN>() else {
            return (None, self.bytes.len());
        };
        let len = u64::from_le_bytes(*header.first_chunk().expect("it is longer"));
        if len == 0 || header[12..] != position.checksum(&header[..12]) {
            return (None, at + 1);
        }
        let Some(body) = usize::try_from(len).ok().and_then(|len| rest.get(..len)) else {
            return (None, self.bytes.len());
        };
        let record = match body {
            [COMMIT, edits @ ..] => Record::Commit(edits),
            [SYNCED, len @ ..] => len.try_into().map_or(Record::Unknown, |len| {
                Record::Synced(u64::from_le_bytes(len))
            }),
            [CONTINUED] => Record::Continued,
            _ => Record::Unknown,
        };
        let is_intact = header[8..12] == crc32fast::hash(body).to_le_bytes();
        (is_intact.then_some(record), at + HEADER_LEN + body.len())
    }

    /// The valid records from `at` on, each with its offset, whatever lies between them.
    fn records_from(self, mut at: usize) -> impl Iterator<Item = (usize, Record<'b>)> {
        let end = self.bytes.iter().rposition(|&byte| byte != 0).unwrap_or(0);
        std::iter::from_fn(move || {
            while at < end {
                let (start, (record, next)) = (at, self.record_at(at));
                at = next;
                if let Some(record) = record {
                    return Some((start, record));
                }
            }
            None
        })
    }

    /// Whether it says anywhere that it has been flushed beyond `offset`.
    pub(super) fn is_synced_beyond(self, offset: usize) -> bool {
        self.records_from(offset)
            .any(|(_, record)| matches!(record, Record::Synced(len) if len > offset as u64))
    }

    /// Gives `each` the edits of each commit, up to the first record that is not valid. `reached`
    /// follows the reading, so that a caller can tell one error from another.
    pub(super) fn replay(
        self,
        reached: &mut Option<LogPosition>,
        mut each: impl FnMut(&'b [u8]) -> Result<(), FileError>,
    ) -> Result<Ending, FileError> {
        let (mut at, mut is_flushed) = (0, true);
        loop {
            let (log, offset) = (self.number, at as u64);
            *reached = Some(LogPosition { log, offset });
            let (Some(record), next) = self.record_at(at) else {
                break;
            };
            is_flushed = matches!(record, Record::Synced(len) if len == offset);
            match record {
                Record::Commit(edits) => each(edits)?,
                Record::Synced(_) => {}
                Record::Continued => return Ok(Ending::Continued),
                Record::Unknown => return Err(FileError::changed("a record is malformed")),
            }
            at = next;
        }
        if !self.is_torn_at(at) {
            return Err(FileError::changed("a record of its log is damaged"));
        }
        match is_flushed && self.bytes[at..].iter().all(|&byte| byte == 0) {
            true => Ok(Ending::Clean(at as u64)),
            false => Ok(Ending::Unclean),
        }
    }

    /// Whether a crash can explain that there is no valid record at `at`.
    ///
    /// It can if none follows. A power failure may also keep a later sector and lose the last write to
    /// an earlier one, which then ends in zeros; but not where the log is known to have been flushed.
    fn is_torn_at(self, at: usize) -> bool {
        let Some((next_valid, _)) = self.records_from(at).next() else {
            return true;
        };
        let mut sector_ends = ((at + 1).next_multiple_of(SECTOR)..=next_valid).step_by(SECTOR);
        sector_ends.any(|end| self.bytes[end - 1] == 0) && !self.is_synced_beyond(at)
    }
}
