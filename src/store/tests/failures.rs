//! Each call of a run fails in turn: once, or as a full disk does from then on.

use std::io::ErrorKind;
use std::ops::Range;

use fastrand::Rng;

use super::crashes::assert_goes_on;
use super::script::{Model, Step, Store, entries, open, options_of, read, script};
use crate::store::disk::simulated::{DiskImage, SimulatedDisk};
use crate::{Error, Query};

/// A store that has failed gives its error, changes nothing, and still reads.
fn assert_only_reads(store: &Store, model: &Model) {
    let errors = [
        store.sync().err(),
        store.insert("new", String::new()).err(),
        store.insert_all([("new", String::new())]).err(),
        store.replace_all([("new", String::new())]).err(),
        store.upsert("new", |_| String::new()).err(),
        store.rename("a/1", "new").err(),
        store.rename_prefix("a", "new").err(),
    ];
    let is_full = |error: &_| {
        matches!(
            error,
            Some(Error::Store {
                kind: ErrorKind::StorageFull,
                ..
            })
        )
    };
    assert!(errors.iter().all(is_full), "{errors:?}");
    assert!(model.keys().all(|key| store.remove(key).is_none()));
    assert_eq!(store.remove_matching(&Query::all()), 0);
    store.retain(|_, _| false);
    store.clear();
    store.compact();
    assert_eq!(entries(&store.snapshot()), *model);
}

/// Runs `steps` up to the first error, checks what is left, and says how many calls were made.
fn run(seed: u64, steps: &[Step], failing: Range<usize>) -> usize {
    let (options, disk) = (options_of(seed), SimulatedDisk::new(DiskImage::default()));
    let context = format!("seed {seed}, calls {failing:?}");
    let mut rng = Rng::with_seed(failing.start as u64);
    disk.fail(failing);
    // The states from the last that was synced on, and how many of the last a dead process may leave.
    let (mut states, mut uncertain) = (vec![Model::new()], 1);
    let mut store = open(&disk, options).ok();
    for step in steps {
        let (Some(open_store), Some(before)) = (&store, states.last().cloned()) else {
            break;
        };
        states.push(step.on_model(&before));
        if step.on_store(open_store, &before).is_err() {
            assert_only_reads(open_store, &before);
            uncertain = 2;
            break;
        }
        match step {
            Step::Sync => states = vec![before],
            Step::Reopen | Step::Restart => {
                drop(store);
                store = open(&disk, options).ok();
            }
            _ => {}
        }
    }
    drop(store);
    let (contents, calls) = (disk.contents(), disk.calls());
    let found = read(&contents).expect(&context);
    assert!(
        states[states.len() - uncertain..].contains(&found),
        "{context}"
    );
    let left = read(&contents.after_power_failure(&mut |count| rng.usize(..count)));
    assert!(states.contains(&left.expect(&context)), "{context}");
    assert_goes_on(contents, options, found);
    calls
}

#[test]
fn a_failure_of_any_call_loses_nothing_that_was_synced() {
    for seed in super::seeds(2) {
        let steps = script(100 + seed, 30);
        for call in 0..run(seed, &steps, 0..0) {
            run(seed, &steps, call..call + 1);
            run(seed, &steps, call..usize::MAX);
        }
    }
}
