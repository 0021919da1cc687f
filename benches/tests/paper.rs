//! The `paper` command's quick run, on made-up proteins and a copy of the page. It asserts no time.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use instruct_benches::corpus::checkout;
use instruct_benches::page::Page;
use instruct_benches::paper::EXPERIMENTS;

fn quick_run(corpora: &Path, page: Option<&Path>) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_paper"));
    command.env("INSTRUCT_CORPORA", corpora);
    command.args(["--quick", "--write"]);
    if let Some(page) = page {
        command.arg("--page").arg(page);
    }
    command.output().unwrap()
}

#[track_caller]
fn assert_refused(output: Output, reason: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        !output.status.success() && message.contains(reason),
        "{message}"
    );
}

#[test]
fn a_quick_run_fills_every_block_of_a_copy_and_never_the_page_itself() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, copy) = (folder.path(), folder.path().join("page.md"));
    let published = checkout().join("docs/paper.md");
    fs::copy(&published, &copy).unwrap();
    assert_refused(quick_run(folder, None), "--page");
    assert_refused(quick_run(folder, Some(&copy)), "corpora.sh");

    let rng = &mut fastrand::Rng::with_seed(1);
    let protein = |_| String::from_iter((0..rng.usize(20..200)).map(|_| rng.uppercase())) + "\n";
    let proteins = String::from_iter((0..3000).map(protein));
    fs::write(folder.join("proteins.txt"), proteins).unwrap();
    let output = quick_run(folder, Some(&copy));
    assert!(output.status.success(), "{output:?}");

    let page = Page::open(&copy).unwrap();
    assert!(page.block("summary").unwrap().contains("in a quick run"));
    for name in EXPERIMENTS.iter().map(|experiment| experiment.name) {
        let block = page.block(name).unwrap();
        assert!(block.contains("holds if"), "{name}: {block}");
        assert_ne!(block, Page::open(&published).unwrap().block(name).unwrap());
        for link in block.lines().filter_map(|line| line.split_once("](")) {
            let svg = fs::read_to_string(folder.join(link.1.trim_end_matches(')'))).unwrap();
            assert!(svg.contains("</svg>"), "{link:?}");
        }
    }
}
