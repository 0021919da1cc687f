//! Stores on the real file system, with the shipped sizes. `src/store/tests` has those on a simulated one.

mod exercise;
mod fixtures;
mod folders;
#[cfg(unix)]
mod processes;
mod ranks;
mod threads;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use instruct_index::{Layout, Options};

const LAYOUTS: [Options; 2] = [Options::new(), Options::new().layout(Layout::Small)];

/// Distinct keys that do not come in order.
fn key(number: usize) -> String {
    format!("{:03}/file {number}", number * 7919 % 1000)
}

/// The bytes of each file in `folder`, by its name.
fn files_in(folder: impl AsRef<Path>) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|own| {
            (
                own.file_name().into_string().unwrap(),
                fs::read(own.path()).unwrap(),
            )
        })
        .collect()
}

fn bytes_in(folder: impl AsRef<Path>) -> usize {
    files_in(folder).values().map(Vec::len).sum()
}
