//! The kinds of search, and how a run ends.

use std::collections::BTreeSet;

use crate::harness::{Folder, Run, lines};

const TREES: &str = "oak\ncloak\nOakum\nelm\nsoaked\n";

#[test]
fn the_demo_list_answers_as_a_scan_of_it() {
    let words: BTreeSet<&str> = random_word::all(random_word::Lang::En)
        .iter()
        .copied()
        .collect();
    let expected = lines(words.iter().filter(|word| word.contains("rupt")));
    assert!(expected.contains("\nerupt\n"));
    Folder::new().run("search --demo rupt").prints(expected);
}

#[test]
fn each_kind_of_pattern_finds_its_keys_in_byte_order() {
    let folder = Folder::with("trees", TREES);
    for (pattern, exact_case, any_case) in [
        ("oak", "cloak oak soaked", "Oakum cloak oak soaked"),
        (
            "--substring k",
            "Oakum cloak oak soaked",
            "Oakum cloak oak soaked",
        ),
        ("--exact oak", "oak", "oak"),
        ("--exact ELM", "", "elm"),
        ("--prefix oa", "oak", "Oakum oak"),
        ("--suffix AK", "", "cloak oak"),
        ("--glob o?k*", "oak", "Oakum oak"),
        ("--like _oak%", "soaked", "soaked"),
        ("--regex ^o|lm$", "elm oak", "Oakum elm oak"),
        ("--fuzzy 2 oak", "cloak oak", "Oakum cloak oak"),
    ] {
        for (flag, keys) in [("", exact_case), (" -i", any_case)] {
            let run = folder.run(&format!("search{flag} {pattern} trees"));
            run.ends(
                i32::from(keys.is_empty()),
                lines(keys.split_whitespace()),
                "",
            );
        }
    }
}

#[test]
fn all_files_go_into_one_index() {
    let folder = Folder::with("a", "oak\nsoak\n")
        .and("b", "cloak\noak\n")
        .and("empty", "");
    folder
        .run("search oak a empty b")
        .prints("cloak\noak\nsoak\n");
    folder
        .pipe("oaken\n", "search oak a -")
        .prints("oak\noaken\nsoak\n");
    folder.pipe("oaken\n", "search oak").prints("oaken\n");
    folder.run("search oak empty").finds_nothing();
}

#[test]
fn a_limit_keeps_the_first_and_caps_the_count() {
    let folder = Folder::with("trees", TREES);
    folder
        .run("search --limit 2 oak trees")
        .prints("cloak\noak\n");
    folder
        .run("search --limit 2 --prefix  trees")
        .prints("Oakum\ncloak\n");
    folder.run("search --count oak trees").prints("3\n");
    folder
        .run("search --count --limit 2 oak trees")
        .prints("2\n");
    folder.run("search --count fir trees").ends(1, "0\n", "");
    folder.run("search --limit 0 oak trees").finds_nothing();
}

#[test]
fn mistakes_end_with_a_message_and_status_two() {
    let folder = Folder::with("trees", TREES);
    folder.run("search oak trees absent").fails("absent: ");
    folder.run("search oak .").fails(".: ");
    folder
        .run("search --exact --prefix oak trees")
        .fails("cannot be used with");
    folder.run("search").fails("PATTERN");
    // The pattern is checked before any file is opened.
    folder
        .run("search --regex oa(k absent")
        .fails("unclosed group");
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    for args in ["search e", "stats", "build -o -"] {
        let folder = Folder::new();
        let mut child = folder.spawn(args);
        // It writes only after its input has ended.
        drop(child.stdout.take());
        std::io::Write::write_all(child.stdin.as_mut().unwrap(), TREES.as_bytes()).unwrap();
        Run::of(child).prints("");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::with("trees", TREES);
    let full = std::fs::File::create("/dev/full").unwrap();
    let child = folder
        .command("search oak trees")
        .stdout(full)
        .spawn()
        .unwrap();
    Run::of(child).fails("standard output: ");
}

#[test]
fn explain_says_pruned_or_false_positive() {
    let folder = Folder::with("keys", "ABCA\nDBCD\n");
    for (key, verdict, code) in [
        ("ABCA", "found", 0),
        ("ABCB", "pruned", 1),
        ("ABCD", "false positive", 1),
    ] {
        let run = folder.run(&format!("search --explain --exact {key} keys"));
        assert!(
            run.stdout().lines().last().unwrap().starts_with(verdict),
            "{}",
            run.stdout()
        );
        assert_eq!(run.0.status.code(), Some(code));
        let run = folder.run(&format!("search --explain --json --exact {key} keys"));
        assert_eq!(run.json()[0]["verdict"], verdict);
    }
    let field = |args: &str, name: &str| {
        folder
            .run(&format!("search --explain --json {args} keys"))
            .json()[0][name]
            .clone()
    };
    assert_eq!(field("BCD", "scanned"), false);
    assert_eq!(field("--regex ^.{4}$", "scanned"), true);
    for strategy in ["index", "direct"] {
        assert_eq!(
            field(&format!("--exact ABCA --strategy {strategy}"), "strategy"),
            strategy
        );
    }
}

#[test]
fn stats_describes_every_structure() {
    let folder = Folder::with("keys", "ABCA\nDBCD\nABCA\n");
    let stats = &folder.run("stats --json keys").json()[0];
    assert_eq!([&stats["keys"], &stats["key_bytes"]], [2, 8]);
    assert_eq!(stats["structures"]["prefix"]["entries"], 2);
    assert!(stats["heap"]["substring"].as_u64().unwrap() > 0);
    let run = folder.run("stats keys");
    let rows: Vec<Vec<&str>> = run
        .stdout()
        .lines()
        .map(|row| row.split_whitespace().collect())
        .collect();
    assert!(rows.contains(&vec!["key", "bytes", "8"]), "{rows:?}");
}
