//! The `compare` command on a small file of keys and a copy of its pages. It asserts no time.

mod support;

use std::fs;
use std::path::Path;
use std::process::Command;

use instruct_benches::compare::{PAGES, SECTIONS, summarise};
use instruct_benches::corpus::checkout;
use instruct_benches::page::Page;
use support::{assert_refused, copy_of};

/// Keys of a few letters, long enough for every kind of query.
fn compare(folder: &Path) -> Command {
    let rng = &mut fastrand::Rng::with_seed(1);
    let key = |_| String::from_iter((0..rng.usize(3..26)).map(|_| rng.char('a'..='h'))) + "\n";
    let keys = folder.join("keys.txt");
    fs::write(&keys, String::from_iter((0..400).map(key))).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_compare"));
    command
        .args(["--rounds=1", "--keys=400", "--corpus"])
        .arg(keys);
    command
}

#[test]
fn every_section_runs_and_a_later_run_replaces_only_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, names) = (folder.path(), SECTIONS.iter().map(|section| section.name));
    let copy = copy_of(PAGES, folder);
    let write = |sections: &[&str]| {
        let mut command = compare(folder);
        command
            .args(sections)
            .args(["--write", "--page"])
            .arg(&copy);
        let output = command.output().unwrap();
        assert!(output.status.success(), "{output:?}");
        Page::open(&copy).unwrap()
    };

    let before = write(&Vec::from_iter(names.clone()));
    for name in names.clone() {
        assert!(
            before.block(name).unwrap().contains("at most 400 keys"),
            "{name}"
        );
    }
    assert!(folder.join("plots/substring.svg").exists());

    let after = write(&["substring", "--corpus=runs"]);
    for name in names {
        let same = before.block(name).unwrap() == after.block(name).unwrap();
        assert_eq!(same, name != "substring", "{name}");
    }
    let headlines = after.block("headlines").unwrap();
    assert!(headlines.contains("substring search") && headlines.contains("single inserts"));
}

#[test]
fn the_published_summaries_follow_from_the_published_sections() {
    let open = |path| Page::open(&checkout().join(path)).unwrap();
    let (published, mut again) = (open(PAGES.tables), open(PAGES.tables));
    let headlines = summarise(&mut again).unwrap().concat();
    assert_eq!(
        open(PAGES.overview).block("headlines").unwrap().trim(),
        headlines.trim()
    );
    for name in ["standings", "losses"] {
        assert_eq!(published.block(name).unwrap(), again.block(name).unwrap());
    }
}

#[test]
fn a_sample_is_printed_and_never_published() {
    let folder = tempfile::tempdir().unwrap();
    let printed = compare(folder.path()).arg("corpora").output().unwrap();
    assert!(
        String::from_utf8_lossy(&printed.stdout).contains("keys.txt"),
        "{printed:?}"
    );
    assert_refused(
        compare(folder.path()).arg("--write").output().unwrap(),
        "--page",
    );
}

#[test]
fn the_hunt_tries_its_cases_and_refuses_a_missing_corpus() {
    let hunt = |corpus| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hunt"));
        command
            .args(["--keys=300", "--cases=200", "--corpus", corpus])
            .output()
            .unwrap()
    };
    let output = hunt("cjk");
    assert!(output.status.success(), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stdout).contains("of 200 cases cost too much"));
    assert!(!hunt("no such file").status.success());
}
