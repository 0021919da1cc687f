//! What the tests of both commands share.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Output;

use instruct_benches::corpus::checkout;
use instruct_benches::publish::Pages;

/// A file in `folder` with the text of both `pages`.
pub fn copy_of(pages: Pages, folder: &Path) -> PathBuf {
    let read = |name| fs::read_to_string(checkout().join(name)).unwrap();
    let copy = folder.join("page.md");
    fs::write(&copy, read(pages.overview) + &read(pages.tables)).unwrap();
    copy
}

#[track_caller]
pub fn assert_refused(output: Output, reason: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        !output.status.success() && message.contains(reason),
        "{message}"
    );
}
