//! Combined, tolerant and ranked searches.

use std::collections::BTreeSet;

use serde_json::json;

use crate::harness::{Folder, lines};

#[test]
fn tolerant_searches_answer_as_a_table_of_distances() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut word = || {
        (0..rng.usize(1..8))
            .filter_map(|_| rng.choice(['a', 'b', 'c', 'é']))
            .collect()
    };
    let words: BTreeSet<String> = (0..300).map(|_| word()).collect();
    let folder = Folder::indexed("keys", "", lines(&words));
    type Measure = fn(&str, &str) -> usize;
    let hamming: Measure = |a, b| strsim::hamming(a, b).unwrap_or(usize::MAX);
    for (option, measure) in [
        ("--fuzzy 1", strsim::levenshtein as Measure),
        ("--fuzzy 1 --transpose", strsim::osa_distance),
        ("--mismatches 1", hamming),
    ] {
        for extent in ["--exact", "--prefix", "--substring"] {
            let edits = |pattern: &str, word: &str| {
                let cuts = || word.char_indices().map(|(at, _)| at).chain([word.len()]);
                let parts = cuts().flat_map(|start| {
                    cuts().filter_map(move |end| Some((start, word.get(start..end)?)))
                });
                let parts = parts.filter(|&(start, part)| match extent {
                    "--exact" => part == word,
                    "--prefix" => start == 0,
                    _ => true,
                });
                parts.map(|(_, part)| measure(pattern, part)).min().unwrap()
            };
            let near = |pattern: &str| -> Vec<&String> {
                words
                    .iter()
                    .filter(|word| edits(pattern, word) <= 1)
                    .collect()
            };
            let patterns = ["abéc", "cab"];
            let options = format!("{option} {extent}");
            folder.agrees("keys", &options, &patterns, |pattern| lines(near(pattern)));
            folder.agrees(
                "keys",
                &format!("{options} --limit 3"),
                &patterns,
                |pattern| lines(near(pattern).into_iter().take(3)),
            );
            folder.agrees(
                "keys",
                &format!("{options} --best 3"),
                &patterns,
                |pattern| {
                    let mut near = near(pattern);
                    near.sort_by_key(|word| edits(pattern, word));
                    lines(near.into_iter().take(3))
                },
            );
        }
    }
}

#[test]
fn each_option_finds_its_keys() {
    let keys = "a.rs\nsrc/a.rs\nsrc/b.md\nsrc/x/c.rs\nCrème\ncre\u{300}me\ncreme\nads\n";
    let folder = Folder::indexed("keys", "", keys);
    for (options, pattern, found) in [
        ("--and src --and rs --not /x", "/", "src/a.rs"),
        ("--glob --not src/x*", "*.rs", "a.rs src/a.rs"),
        ("-i --not CRÈ", "me", "creme"),
        ("--path-glob", "src/*.{rs,md}", "src/a.rs src/b.md"),
        ("--path-glob", "**/a.rs", "a.rs src/a.rs"),
        ("--inside", "roads/src/a.rs", "a.rs ads src/a.rs"),
        ("--exact --ignore-accents", "creme", "creme cre\u{300}me"),
        (
            "--prefix -i --ignore-accents",
            "crê",
            "Crème creme cre\u{300}me",
        ),
        ("--domain", "x.A.rs.", "a.rs"),
        ("--best 2", "rs", "a.rs src/a.rs"),
        ("--count", "instruct", "0"),
        ("--count", "è", "2"),
    ] {
        folder.agrees("keys", options, &[pattern], |_| lines(found.split(' ')));
    }
}

#[test]
fn json_gives_the_edits_of_a_tolerant_match() {
    let folder = Folder::with("keys", "horse\nhouse\n");
    let found = folder
        .run("search --json --fuzzy 2 --best 5 house keys")
        .json();
    assert_eq!(
        found,
        [
            json!({"key": "house", "edits": 0}),
            json!({"key": "horse", "edits": 1})
        ]
    );
    assert_eq!(
        folder.run("search --json hou keys").json(),
        [json!({"key": "house"})]
    );
}

#[test]
fn options_that_mean_nothing_together_are_refused() {
    let folder = Folder::with("keys", "oak\n");
    for (options, message) in [
        ("--fuzzy 1 --suffix", "cannot be used with"),
        ("--fuzzy 1 --mismatches 1", "cannot be used with"),
        ("--transpose", "--fuzzy"),
        ("--best 1 --limit 1", "cannot be used with"),
        ("--regex --not (", "--not: unclosed group"),
        ("--rank 2", "--key reads one"),
        ("--bed", "the input holds text"),
        ("--both-strands", "the input holds text"),
    ] {
        folder
            .run(&format!("search {options} oak keys"))
            .fails(message);
    }
}

#[test]
fn rows_rank_by_the_numbers_in_a_column() {
    let table = "word,count,len\ntea,9,3\nted,n/a,1\nten,10,2\ntee,-3,7\ntex,9.5,6\ntea,\"1,200\",5\nsea,9999,4\n";
    let folder = Folder::indexed("keys", " --key word --rank count", table);
    let best = "tea,\"1,200\",5\nten,10,2\ntex,9.5,6\ntea,9,3\ntee,-3,7\nted,n/a,1\nsea,9999,4\n";
    for count in [2, 9] {
        let options = format!("--key word --rank count --prefix --fuzzy 1 --best {count}");
        folder.agrees("keys", &options, &["te"], |_| {
            lines(best.lines().take(count))
        });
    }
    folder
        .run("search --key 1 --rank count --best 1 te keys")
        .ends(0, "tea,\"1,200\",5\n", "line 3: has no number");
    folder
        .run("build --keys-only keys.instruct -o small")
        .prints("");
    for index in ["keys.instruct", "small"] {
        let run = |options| folder.run(&format!("search {options} te {index}"));
        run("--best 1").prints("tea,\"1,200\",5\n");
        run("--best 1 --rank len").prints("tee,-3,7\n");
        run("--limit 1").prints("tea,9,3\n");
        run("--rank size").fails("has no column \"size\"");
        run("--rank 4").fails("has no column 4");
    }
    folder
        .run("search --key 1 --rank 4 te keys")
        .fails("has no column 4");
}
