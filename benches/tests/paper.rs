//! The `paper` command's quick run, on made-up proteins and a copy of its pages. It asserts no time.

mod support;

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use instruct_benches::page::Page;
use instruct_benches::paper::{EXPERIMENTS, PAGES};
use support::{assert_refused, copy_of};

fn quick_run(corpora: &Path, page: Option<&Path>) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_paper"));
    command.env("INSTRUCT_CORPORA", corpora);
    command.args(["--quick", "--write"]);
    if let Some(page) = page {
        command.arg("--page").arg(page);
    }
    command.output().unwrap()
}

#[test]
fn a_quick_run_fills_every_block_of_a_copy_and_never_the_page_itself() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let copy = copy_of(PAGES, folder);
    let published = Page::open(&copy).unwrap();
    assert_refused(quick_run(folder, None), "--page");
    assert_refused(quick_run(folder, Some(&copy)), "corpora.sh");

    let rng = &mut fastrand::Rng::with_seed(1);
    let protein = |_| String::from_iter((0..rng.usize(20..200)).map(|_| rng.uppercase())) + "\n";
    let proteins = String::from_iter((0..3000).map(protein));
    fs::write(folder.join("proteins.txt"), proteins).unwrap();
    let output = quick_run(folder, Some(&copy));
    assert!(output.status.success(), "{output:?}");

    let page = Page::open(&copy).unwrap();
    assert!(page.block("tally").unwrap().contains("in a quick run"));
    assert!(page.block("headlines").unwrap().contains("burst trie"));
    assert!(page.block("losses").unwrap().contains("mark bits"));
    for name in EXPERIMENTS.iter().map(|experiment| experiment.name) {
        let block = page.block(name).unwrap();
        assert!(block.contains("holds if"), "{name}: {block}");
        assert_ne!(block, published.block(name).unwrap());
        for link in block.lines().filter_map(|line| line.split_once("](")) {
            let svg = fs::read_to_string(folder.join(link.1.trim_end_matches(')'))).unwrap();
            assert!(svg.contains("</svg>"), "{link:?}");
        }
    }
}
