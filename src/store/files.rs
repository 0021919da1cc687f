//! Which segment files there are, and which of them nobody needs any more (invariant 4).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use crate::segment::{Backing, FileNumber};
use crate::sync::{Mutex, lock};

/// What the index in memory makes of a file.
enum Stage {
    /// It has not been published. It still may be, as long as its segment lives.
    Built(Weak<dyn Backing>),
    Current,
    Replaced,
}

struct FileState {
    bytes: u64,
    stage: Stage,
    is_flushed: bool,
    /// Whether a manifest that a crash might leave names it.
    is_listed: bool,
}

/// The bytes of the segment files.
#[derive(Default)]
pub(super) struct Sizes {
    pub(super) current: u64,
    /// Of those that are kept only for the manifest.
    pub(super) replaced: u64,
}

pub(super) struct Files {
    /// Relaxed: it only hands out numbers.
    next: AtomicU64,
    states: Mutex<BTreeMap<FileNumber, FileState>>,
}

impl Files {
    /// The files that a manifest lists, each with its length.
    pub(super) fn new(next: FileNumber, listed: impl Iterator<Item = (FileNumber, u64)>) -> Self {
        let state = |bytes| FileState {
            bytes,
            stage: Stage::Current,
            is_flushed: true,
            is_listed: true,
        };
        Self {
            next: AtomicU64::new(next.0),
            states: Mutex::new(listed.map(|(file, bytes)| (file, state(bytes))).collect()),
        }
    }

    pub(super) fn next_number(&self) -> FileNumber {
        FileNumber(self.next.fetch_add(1, Relaxed))
    }

    pub(super) fn add(&self, file: FileNumber, bytes: u64, backing: &Arc<dyn Backing>) {
        let state = FileState {
            bytes,
            stage: Stage::Built(Arc::downgrade(backing)),
            is_flushed: false,
            is_listed: false,
        };
        lock(&self.states).insert(file, state);
    }

    /// Takes note of the files of a version that is being published.
    pub(super) fn set_current(&self, current: &BTreeSet<FileNumber>) {
        for (file, state) in lock(&self.states).iter_mut() {
            if current.contains(file) {
                state.stage = Stage::Current;
            } else if matches!(state.stage, Stage::Current) {
                state.stage = Stage::Replaced;
            }
        }
    }

    /// Keeps `files` for the next manifest, and gives those that have to be flushed before it.
    pub(super) fn list(&self, files: &BTreeSet<FileNumber>) -> Vec<FileNumber> {
        let mut states = lock(&self.states);
        let listed = states.iter_mut().filter(|(file, _)| files.contains(file));
        let unflushed = listed.filter_map(|(&file, state)| {
            state.is_listed = true;
            (!state.is_flushed).then_some(file)
        });
        unflushed.collect()
    }

    /// Takes note that a manifest with just these `files` is durable.
    pub(super) fn set_listed(&self, files: &BTreeSet<FileNumber>) {
        for (file, state) in lock(&self.states).iter_mut() {
            state.is_listed = files.contains(file);
            state.is_flushed |= state.is_listed;
        }
    }

    /// Forgets the files that nobody needs, and gives them to be removed.
    pub(super) fn take_garbage(&self) -> Vec<FileNumber> {
        let mut garbage = Vec::new();
        lock(&self.states).retain(|&file, state| {
            let is_needed = match &state.stage {
                _ if state.is_listed => true,
                Stage::Built(backing) => backing.strong_count() > 0,
                Stage::Current => true,
                Stage::Replaced => false,
            };
            garbage.extend((!is_needed).then_some(file));
            is_needed
        });
        garbage
    }

    pub(super) fn sizes(&self) -> Sizes {
        let mut sizes = Sizes::default();
        for state in lock(&self.states).values() {
            match state.stage {
                Stage::Current => sizes.current += state.bytes,
                Stage::Replaced if state.is_listed => sizes.replaced += state.bytes,
                _ => {}
            }
        }
        sizes
    }
}
