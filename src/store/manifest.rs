//! The manifest: all that the store held at one instant, and the log that goes on from there.

use std::collections::BTreeSet;

use super::name::LogNumber;
use crate::file::frame::{FormatVersion, Frame};
use crate::file::{Expected, take_array};
use crate::part::Schema;
use crate::segment::{FileNumber, Tombstones, Waste};
use crate::{FileError, Layout};

const MAGIC: &[u8; 8] = b"\x89INSTORE";
/// The version of the manifest, the log and the names of the files.
const VERSION: u32 = 1;
/// A manifest has the index of its layout here, so a new one goes at the end.
const LAYOUTS: [Layout; 2] = [Layout::Fast, Layout::Small];

/// A segment that lies in a file.
pub(crate) struct ListedSegment {
    pub(crate) file: FileNumber,
    pub(crate) dead: Tombstones,
}

/// What an index held at one instant.
#[derive(Default)]
pub(crate) struct Checkpoint {
    pub(crate) segments: Vec<ListedSegment>,
    /// An edit for each key that is in no file yet.
    pub(crate) edits: Vec<u8>,
}

impl Checkpoint {
    pub(super) fn files(&self) -> BTreeSet<FileNumber> {
        self.segments.iter().map(|listed| listed.file).collect()
    }
}

pub(super) struct Manifest {
    pub(super) schema: Schema,
    pub(super) log: LogNumber,
    /// No manifest has named this file or a later one. A reader with an old manifest therefore never
    /// finds another segment under a name that it knows.
    pub(super) next_file: FileNumber,
    pub(super) checkpoint: Checkpoint,
}

fn preamble(version: u32) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &version.to_le_bytes()].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn take_u64(rest: &mut &[u8]) -> Option<u64> {
    take_array(rest).map(u64::from_le_bytes)
}

impl Manifest {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let Checkpoint { segments, edits } = &self.checkpoint;
        let mut body = Vec::new();
        let push = |body: &mut Vec<u8>, numbers: [u64; 4]| {
            body.extend(numbers.into_iter().flat_map(u64::to_le_bytes));
        };
        let layout = LAYOUTS
            .iter()
            .position(|&own| own == self.schema.options.layout);
        let layout = layout.expect("every layout is listed") as u64;
        push(
            &mut body,
            [layout, self.log.0, self.next_file.0, segments.len() as u64],
        );
        for ListedSegment { file, dead } in segments {
            let Waste {
                weight,
                value_bytes,
            } = dead.waste;
            push(
                &mut body,
                [
                    file.0,
                    weight as u64,
                    value_bytes as u64,
                    dead.words.len() as u64,
                ],
            );
            for &(index, bits) in &dead.words {
                body.extend(index.to_le_bytes());
                body.extend(bits.to_le_bytes());
            }
        }
        body.extend_from_slice(edits);
        let mut bytes = preamble(VERSION);
        let frame = Frame {
            version: FormatVersion::Keys,
            schema: self.schema,
            body,
        };
        frame.write(&mut bytes).expect("a vector takes all");
        bytes
    }

    pub(super) fn parse(mut bytes: &[u8], expected: Expected) -> Result<Self, FileError> {
        let start: [u8; 16] = take_array(&mut bytes).ok_or(FileError::Cut)?;
        let version = u32::from_le_bytes(*start[MAGIC.len()..].first_chunk().expect("it has four"));
        if start[..] != preamble(version) || version < VERSION {
            return Err(FileError::changed("its manifest starts wrongly"));
        }
        if version > VERSION {
            let supported = VERSION;
            return Err(FileError::Newer { version, supported });
        }
        let frame = Frame::read(&mut bytes, expected)?;
        let manifest = Self::of_body(frame.schema, &frame.body);
        (manifest.filter(|_| bytes.is_empty()))
            .ok_or(FileError::changed("its manifest is malformed"))
    }

    fn of_body(mut schema: Schema, mut body: &[u8]) -> Option<Self> {
        let rest = &mut body;
        let take_len = |rest: &mut &[u8]| usize::try_from(take_u64(rest)?).ok();
        schema.options.layout = *LAYOUTS.get(take_len(rest)?)?;
        let (log, next_file) = (LogNumber(take_u64(rest)?), FileNumber(take_u64(rest)?));
        let count = take_u64(rest)?;
        let segment = |_| {
            let file = FileNumber(take_u64(rest)?);
            let waste = Waste {
                weight: take_len(rest)?,
                value_bytes: take_len(rest)?,
            };
            let words = (0..take_u64(rest)?)
                .map(|_| Some((u32::from_le_bytes(take_array(rest)?), take_u64(rest)?)))
                .collect::<Option<_>>()?;
            let dead = Tombstones { words, waste };
            (file < next_file).then_some(ListedSegment { file, dead })
        };
        let segments: Vec<_> = (0..count).map(segment).collect::<Option<_>>()?;
        let is_in_order = segments.is_sorted_by(|a, b| a.file < b.file);
        let checkpoint = Checkpoint {
            segments,
            edits: rest.to_vec(),
        };
        (is_in_order && next_file.0 < u64::MAX / 2).then_some(Self {
            schema,
            log,
            next_file,
            checkpoint,
        })
    }
}
