//! Reads what a folder holds, beside its writer or after a crash. It changes no file.

use std::io::{self, ErrorKind};

use super::disk::Disk;
use super::edit::Edit;
use super::manifest::{ListedSegment, Manifest};
use super::name::{LogNumber, Name};
use super::record::{Ending, LogBytes, LogPosition};
use super::{BackedSegment, ExternalSorter, SortedEdits};
use crate::file::{Expected, FileError};
use crate::part::{Rank, Schema};
use crate::segment::{Damage, FileNumber, Tombstones};

/// A store as of its last whole commit: some segments, and the edits that are still to be made to them.
pub(crate) struct Recovered {
    pub(crate) schema: Schema,
    pub(crate) segments: Vec<(BackedSegment, Tombstones)>,
    pub(crate) edits: SortedEdits,
    /// What is met later in the segments' files.
    pub(crate) damage: Damage,
    pub(crate) folder: FolderState,
}

/// What a writer needs to know to go on.
pub(crate) struct FolderState {
    /// The segments' files, and the length of each.
    pub(super) files: Vec<(FileNumber, u64)>,
    pub(super) next_file: FileNumber,
    pub(super) first_log: LogNumber,
    pub(super) last_log: LogNumber,
    /// The length of the log, if there is one only and it ends cleanly.
    pub(super) clean_len: Option<u64>,
    pub(super) manifest_len: u64,
}

impl Recovered {
    pub(super) fn empty(schema: Schema) -> Self {
        let before_first = LogNumber(LogNumber::FIRST.0 - 1);
        Self {
            schema,
            segments: Vec::new(),
            edits: ExternalSorter::new(schema).finish(),
            damage: Damage::default(),
            folder: FolderState {
                files: Vec::new(),
                next_file: FileNumber(1),
                first_log: before_first,
                last_log: before_first,
                clean_len: None,
                manifest_len: 0,
            },
        }
    }

    /// Reads the store while another process may be writing it.
    ///
    /// A writer may remove a file that the manifest named a moment ago, or finish a record that was
    /// read half written. So an error counts only if it comes twice, from one manifest at one place.
    pub(crate) fn read(disk: &dyn Disk, expected: Expected) -> Result<Self, FileError> {
        let mut failed_at = None;
        loop {
            let (manifest, mut reached) = (read_manifest(disk)?, None);
            let outcome = Self::read_once(disk, &manifest, expected, &mut reached);
            let place = Some((manifest, reached));
            if outcome.is_ok() || failed_at == place {
                return outcome;
            }
            failed_at = place;
        }
    }

    fn read_once(
        disk: &dyn Disk,
        manifest: &[u8],
        expected: Expected,
        reached: &mut Option<LogPosition>,
    ) -> Result<Self, FileError> {
        let manifest_len = manifest.len() as u64;
        let Manifest {
            schema,
            log: first_log,
            next_file,
            checkpoint,
        } = Manifest::parse(manifest, expected)?;
        // All files are opened before any is parsed, which leaves a writer little time to remove one.
        let map = |listed: &ListedSegment| disk.map(Name::Segment(listed.file)).map_err(missing);
        let mapped: Vec<_> = (checkpoint.segments.iter().map(map)).collect::<Result<_, _>>()?;
        let mut bytes = disk.read(Name::Log(first_log)).map_err(missing)?;

        let mut edits = ExternalSorter::new(schema);
        let mut replay = |bytes: &[u8]| {
            Edit::decode_all(bytes, schema, |edit| edits.push(edit, Rank::default()))
        };
        replay(&checkpoint.edits)?;
        let mut number = first_log;
        let ending = loop {
            match (LogBytes {
                number,
                bytes: &bytes,
            })
            .replay(reached, &mut replay)?
            {
                Ending::Continued => number = number.next(),
                ending => break ending,
            }
            bytes = disk.read(Name::Log(number)).map_err(missing)?;
        };
        let is_last = is_last_log(disk, number)?;

        let (damage, mut segments, mut files) = (Damage::default(), Vec::new(), Vec::new());
        for (ListedSegment { file, dead }, bytes) in checkpoint.segments.into_iter().zip(mapped) {
            files.push((file, bytes.len() as u64));
            let mut backed = BackedSegment::mapped(file, bytes, schema, expected, &damage)?;
            if !dead.fit(backed.segment.load())
                || dead.waste.value_bytes > backed.backing.values_len()
            {
                return Err(FileError::changed("its manifest does not fit a segment"));
            }
            // Nobody has said yet how this map is ranked.
            backed.ranks = None;
            segments.push((backed, dead));
        }
        Ok(Self {
            schema,
            segments,
            edits: edits.finish(),
            damage,
            folder: FolderState {
                files,
                next_file,
                first_log,
                last_log: number,
                clean_len: match ending {
                    Ending::Clean(len) if is_last && number == first_log => Some(len),
                    _ => None,
                },
                manifest_len,
            },
        })
    }
}

fn read_manifest(disk: &dyn Disk) -> Result<Vec<u8>, FileError> {
    match disk.read(Name::Manifest) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            check_is_unused(disk)?;
            // A writer may have just made the store.
            disk.read(Name::Manifest).map_err(|_| FileError::NotAStore)
        }
        manifest => Ok(manifest?),
    }
}

/// Fails if the folder has no manifest, and yet has more than a crash leaves while a store is made.
pub(super) fn check_is_unused(disk: &dyn Disk) -> Result<(), FileError> {
    let listing = disk.list()?;
    let is_unused = |&name: &Name| match name {
        Name::Lock | Name::NewManifest => true,
        Name::Log(LogNumber::FIRST) => disk.read(name).is_ok_and(|log| log.is_empty()),
        _ => false,
    };
    let has_manifest = || disk.read(Name::Manifest).is_ok();
    match listing.names.iter().all(is_unused) {
        true if !listing.has_others => Ok(()),
        _ if has_manifest() => Ok(()),
        false if listing.names.contains(&Name::Lock) => {
            Err(FileError::changed("its manifest is missing"))
        }
        _ => Err(FileError::NotAStore),
    }
}

/// Whether `last`, which has no record that continues it, is the newest log. A crash during a
/// change of logs can leave a later one. If that later log records a flush, `last` was flushed too,
/// so its missing record is damage.
fn is_last_log(disk: &dyn Disk, last: LogNumber) -> Result<bool, FileError> {
    let number = last.next();
    match disk.read(Name::Log(number)) {
        Ok(bytes)
            if (LogBytes {
                number,
                bytes: &bytes,
            })
            .is_synced_beyond(0) =>
        {
            Err(FileError::changed("the end of a log is damaged"))
        }
        Ok(_) => Ok(false),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(true),
        Err(error) => Err(error.into()),
    }
}

fn missing(error: io::Error) -> FileError {
    match error.kind() {
        ErrorKind::NotFound => FileError::changed("one of its files is missing"),
        _ => error.into(),
    }
}
