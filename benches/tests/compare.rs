//! The `compare` command on a small file of keys and a copy of the page. It asserts no time.

use std::fs;
use std::process::Command;

use instruct_benches::compare::SECTIONS;
use instruct_benches::corpus::checkout;
use instruct_benches::page::Page;

#[test]
fn a_filtered_run_replaces_only_its_sections_and_only_when_asked() {
    let folder = tempfile::tempdir().unwrap();
    let (keys, copy) = (
        folder.path().join("keys.txt"),
        folder.path().join("page.md"),
    );
    let lines = (0..1000).map(|number| format!("key{}\n", number * 7919));
    fs::write(&keys, lines.collect::<String>()).unwrap();
    let published = checkout().join("docs/performance.md");
    fs::copy(&published, &copy).unwrap();
    let compare = || {
        let mut command = Command::new(env!("CARGO_BIN_EXE_compare"));
        command
            .args(["substring", "--rounds=1", "--corpus"])
            .arg(&keys);
        command
    };

    let printed = compare().output().unwrap();
    assert!(printed.status.success(), "{printed:?}");
    assert!(
        String::from_utf8(printed.stdout)
            .unwrap()
            .contains("keys.txt")
    );
    assert_eq!(fs::read(&published).unwrap(), fs::read(&copy).unwrap());

    let written = compare()
        .args(["--write", "--page"])
        .arg(&copy)
        .output()
        .unwrap();
    assert!(written.status.success(), "{written:?}");
    let [before, after] = [published, copy].map(|path| Page::open(&path).unwrap());
    for name in SECTIONS.iter().map(|section| section.name) {
        let same = before.block(name).unwrap() == after.block(name).unwrap();
        assert_eq!(same, name != "substring", "{name}");
    }
    assert!(after.block("summary").unwrap().contains("Targets met"));
    assert!(folder.path().join("plots/substring.svg").exists());
}
