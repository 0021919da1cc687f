//! Checkpoints of a store beside its writers, and when they are made.
//!
//! A checkpoint is a snapshot that is written down. It changes no part, so merges know nothing of it.

use std::io;
use std::ops::ControlFlow::Continue;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::origin::encoded_value;
use super::shared::Shared;
use crate::segment::Waste;
use crate::store::{Checkpoint, Checkpointer, Edit, ListedSegment, Store};
use crate::sync::fork;
use crate::view::{Parts, View};

/// The waste of each segment. No commit may run meanwhile.
pub(super) fn wastes(parts: &Parts) -> Vec<Waste> {
    parts.segments.iter().map(|own| own.waste()).collect()
}

/// What a manifest says of `view`, which is of a store.
pub(super) fn describe(view: View<'_>, wastes: &[Waste]) -> Checkpoint {
    let listed = (view.parts.segments.iter().zip(wastes)).filter_map(|(part, &waste)| {
        let (file, dead) = (part.file()?, part.tombstones(view.stamp, waste));
        Some(ListedSegment { file, dead })
    });
    let (mut unfiled, mut edits) = (view.parts.clone(), Vec::new());
    unfiled.segments.retain(|part| part.file().is_none());
    let parts = &unfiled;
    _ = View { parts, ..view }.scan(&mut |hit| {
        // SAFETY: the handle is of these parts.
        let value = Some(unsafe { encoded_value(parts, hit.handle) });
        Edit {
            key: hit.key,
            value,
        }
        .push_to(&mut edits);
        Continue(())
    });
    Checkpoint {
        segments: listed.collect(),
        edits,
    }
}

/// Waits for any checkpoint that is running, and then makes one if this is a store that `needs` it and has
/// not failed. No lock may be held.
pub(super) fn make_if(shared: &Shared, needs: impl FnOnce(&Store) -> bool) {
    let Some(store) = &shared.store else { return };
    if let Ok(mut checkpointer) = store.checkpointer()
        && needs(store)
    {
        _ = write(shared, &mut checkpointer).map_err(|error| store.fail(error));
    }
    store.remove_garbage();
}

fn write(shared: &Shared, checkpointer: &mut Checkpointer<'_>) -> io::Result<()> {
    let next_log = checkpointer.prepare_log()?;
    let (no_fork, no_commits) = (fork::Delay::new(), shared.lock_commits());
    let version = Arc::clone(&shared.current());
    let (view, wastes) = (version.view(), wastes(&version.parts));
    let change = checkpointer.change_log(next_log, &view.parts.files());
    drop((no_commits, no_fork));
    checkpointer.finish(change?, describe(view, &wastes))
}

/// Removes the files that nobody needs, and starts a checkpoint if one is due.
pub(super) fn upkeep(shared: &Arc<Shared>) {
    let Some(store) = &shared.store else { return };
    store.remove_garbage();
    let is_due = |store: &Store| store.check().is_ok() && store.is_checkpoint_due();
    let start =
        move |store: &Store| is_due(store) && !store.is_checkpoint_started.swap(true, Relaxed);
    let run = move |shared: &Arc<Shared>| {
        let store = shared.store.as_ref().expect("it had one");
        loop {
            make_if(shared, Store::is_checkpoint_due);
            store.is_checkpoint_started.store(false, Relaxed);
            if !start(store) {
                break;
            }
        }
    };
    if start(store) && !shared.run_on_a_thread(run) {
        run(shared);
    }
}
