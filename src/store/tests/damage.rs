//! Files that have been changed, cut or lost.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::script::{Model, Step, Store, open, options_of, read, script};
use crate::FileError;
use crate::store::disk::simulated::{DiskImage, SimulatedDisk};
use crate::store::name::Name;

type Files = BTreeMap<Name, Vec<u8>>;

/// A closed store with segments, dead keys, keys in its manifest and commits in its log.
fn sample(seed: u64) -> (Files, Model) {
    let (disk, mut model) = (SimulatedDisk::new(DiskImage::default()), Model::new());
    let mut make = |steps: Vec<Step>| {
        let store = open(&disk, options_of(seed)).unwrap();
        for step in steps {
            step.on_store(&store, &model).unwrap();
            model = step.on_model(&model);
        }
    };
    let edit = |key: usize| (format!("c/{key}"), Some(format!("value {key}")));
    let mut steps = script(seed, 20);
    steps.extend([
        Step::Batch((0..40).map(edit).collect()),
        Step::Remove("c/7".into()),
    ]);
    make(steps);
    make(vec![
        Step::Insert("d".into(), "e".into()),
        Step::Remove("c/8".into()),
    ]);
    (disk.contents().files(), model)
}

fn contents_of(files: &Files) -> DiskImage {
    let mut contents = DiskImage::default();
    files
        .iter()
        .for_each(|(&name, bytes)| contents.put(name, bytes.clone()));
    contents
}

/// Reading `files` fails, and a writer that is refused has changed none.
fn assert_is_refused(seed: u64, files: &Files, what: &str) {
    let contents = contents_of(files);
    let error = read(&contents).expect_err(what);
    assert!(!matches!(error, FileError::Io(_)), "{what}: {error}");
    let disk = SimulatedDisk::new(contents);
    match Store::open_store_on(std::sync::Arc::new(disk.clone()), options_of(seed)) {
        Err(_) => assert!(disk.contents().files() == *files, "{what}"),
        // A segment is checked as it is read.
        Ok(store) => assert!(
            store.verify().is_err() && store.insert("new", String::new()).is_err(),
            "{what}"
        ),
    }
}

#[test]
fn a_changed_byte_is_an_error_unless_it_is_in_the_last_record() {
    /// The length of the record that says how far a log has been flushed.
    const SYNCED_LEN: usize = 25;
    for seed in super::seeds(2) {
        let ((files, model), mut rng) = (sample(seed), Rng::with_seed(seed));
        for (&name, bytes) in &files {
            let step = if let Name::Segment(_) = name { 61 } else { 1 };
            for at in (0..bytes.len()).step_by(step) {
                let mut files = files.clone();
                files.get_mut(&name).unwrap()[at] ^= 1 << rng.u8(..8);
                match name {
                    Name::Log(_) if at + SYNCED_LEN >= bytes.len() => {
                        assert_eq!(read(&contents_of(&files)).unwrap(), model);
                    }
                    _ => assert_is_refused(seed, &files, &format!("byte {at} of {name}")),
                }
            }
        }
    }
}

#[test]
fn a_lost_file_or_a_cut_one_is_an_error() {
    let (files, _) = sample(0);
    assert!(files.len() > 3);
    for (&name, bytes) in &files {
        let mut files = files.clone();
        if !matches!(name, Name::Log(_)) {
            files.insert(name, bytes[..bytes.len() - 1].to_vec());
            assert_is_refused(0, &files, &format!("{name} is cut"));
        }
        files.remove(&name);
        files.insert(Name::Lock, Vec::new());
        assert_is_refused(0, &files, &format!("{name} is lost"));
    }
}
