//! The process dies, or the power fails, at every call of a run.

use fastrand::Rng;

use super::script::{Model, Step, entries, open, options_of, read, script};
use crate::Options;
use crate::store::disk::simulated::{DiskImage, SimulatedDisk};
use crate::store::manifest::Manifest;
use crate::store::name::Name;

/// Opens what a crash has left, which must be `found`. Then it writes, syncs, and loses power.
pub(super) fn assert_goes_on(contents: DiskImage, options: Options, mut found: Model) {
    let disk = SimulatedDisk::new(contents);
    let store = open(&disk, options).unwrap();
    assert_eq!(entries(&store.snapshot()), found);
    store.insert("later", "value".into()).unwrap();
    found.insert("later".into(), "value".into());
    store.sync().unwrap();
    assert_eq!(
        read(&disk.contents().after_power_failure(&mut |_| 0)).unwrap(),
        found
    );

    drop(store);
    let files = disk.contents().files();
    let manifest =
        Manifest::parse(&files[&Name::Manifest], super::script::Store::EXPECTED).unwrap();
    let segments = manifest.checkpoint.files().into_iter().map(Name::Segment);
    let needed = [Name::Manifest, Name::Log(manifest.log)]
        .into_iter()
        .chain(segments);
    assert_eq!(Vec::from_iter(files.into_keys()), Vec::from_iter(needed));
}

fn crash_everywhere(seed: u64) {
    let (options, mut rng) = (options_of(seed), Rng::with_seed(seed));
    let mut disk = SimulatedDisk::new(DiskImage::default());
    disk.take_history();
    let mut store = open(&disk, options).unwrap();
    // The states that a power failure may leave: from the last that was synced to the present one.
    let mut states = vec![Model::new()];
    for step in script(seed, 70) {
        let before = states[states.len() - 1].clone();
        step.on_store(&store, &before).unwrap();
        let after = step.on_model(&before);
        if let Step::Restart = step {
            disk = SimulatedDisk::new(disk.contents());
            disk.take_history();
        }
        if let Step::Reopen | Step::Restart = step {
            drop(store);
            store = open(&disk, options).unwrap();
        }
        assert_eq!(entries(&store.snapshot()), after, "seed {seed}, {step:?}");
        states.push(after.clone());

        for killed in disk.take_history() {
            let found = read(&killed).unwrap();
            assert!(
                found == before || found == after,
                "seed {seed}, killed in {step:?}"
            );
            let unpowered = killed.after_power_failure(&mut |count| rng.usize(..count));
            let left = read(&unpowered).unwrap();
            assert!(
                states.contains(&left),
                "seed {seed}, power lost in {step:?}"
            );
            match rng.u8(..24) {
                0 => assert_goes_on(killed, options, found),
                1 => assert_goes_on(unpowered, options, left),
                _ => {}
            }
        }
        assert_eq!(
            read(&disk.contents()).unwrap(),
            after,
            "seed {seed}, killed after {step:?}"
        );
        if let Step::Sync | Step::Reopen = step {
            assert_eq!(
                read(&disk.contents().after_power_failure(&mut |_| 0)).unwrap(),
                after
            );
            states = vec![after];
        }
    }
}

#[test]
fn a_crash_at_any_call_leaves_a_prefix_with_all_that_was_promised() {
    super::seeds(3).for_each(crash_everywhere);
}
