//! Relevance, subsequences, whole words, and the places of keys in a text.

use serde_json::json;

use crate::harness::{Folder, lines};

#[test]
fn the_whole_key_comes_before_its_start_and_that_before_a_word() {
    let best = ["git", "gitk", "git-lfs", "python3-git", "digit"];
    // With a decomposed key, the index is a map.
    for other in ["elm", "cafe\u{301}"] {
        let folder = Folder::indexed("keys", "", lines(best.iter().rev().chain([&other])));
        for (options, count) in [("", 5), (" --best 2", 2), (" --limit 4", 4)] {
            folder.agrees(
                "keys",
                &format!("--by-relevance{options}"),
                &["git"],
                |_| lines(&best[..count]),
            );
        }
        let folder = folder.and("more", "git\ngits\n");
        folder
            .run("search --by-relevance --best 3 git keys.instruct more")
            .prints("git\ngitk\ngits\n");
    }
}

#[test]
fn ranks_decide_between_rows_that_are_as_relevant() {
    let options = " --key name --rank installs";
    let table = "name,installs\nlegit,900\ngitk,-2\ngit-lfs,0.5\ngit,1\ngitk,-1\n";
    let folder = Folder::indexed("table", options, table);
    folder.agrees(
        "table",
        &format!("--by-relevance --best 4{options}"),
        &["git"],
        |_| "git,1\ngit-lfs,0.5\ngitk,-1\ngitk,-2\n".into(),
    );
}

#[test]
fn the_best_of_a_subsequence_is_what_an_editor_would_offer() {
    let (doc, header) = (
        "share/doc/standard-input-or-hash.txt",
        "usr/include/stdio.h",
    );
    let folder = Folder::indexed("paths", "", lines([doc, header, "usr/include/stdlib.h"]));
    folder.agrees("paths", "--subsequence", &["stdioh"], |_| {
        lines([doc, header])
    });
    folder.agrees("paths", "--subsequence -i --best 1", &["StdioH"], |_| {
        lines([header])
    });
    folder
        .pipe("abcd\n", "search --subsequence --color always abd")
        .prints("\x1b[1;31mab\x1b[0mc\x1b[1;31md\x1b[0m\n");
}

#[test]
fn whole_words_are_of_the_key_or_of_the_text() {
    let folder = Folder::indexed("keys", "", "New York\nYorkshire\nRome\nC++\nObjC++\n");
    for (options, pattern, found) in [
        ("-w", "York", "New York\n"),
        ("-w -i", "c++", "C++\n"),
        ("--whole-words --inside", "Romeo,C++", "C++\n"),
    ] {
        folder.agrees("keys", options, &[pattern], |_| found.into());
    }
    folder
        .run("search -w --prefix York keys")
        .fails("cannot be used with");
    folder
        .pipe(">a\nACGT\n", "search -w AC")
        .fails("holds sequences");
}

#[test]
fn json_has_the_places_of_each_key_in_the_text_as_typed() {
    let folder = Folder::indexed("keys", "", "Rome\nOrléans\n");
    let text = "Orle\u{301}ans,Romeo,ROME,rome";
    for file in ["keys", "keys.instruct"] {
        let found = folder
            .run(&format!("search --inside -i -w --json {text} {file}"))
            .json();
        let orleans = json!({"key": "Orléans", "places": [[0, 9]]});
        assert_eq!(
            found,
            [
                orleans,
                json!({"key": "Rome", "places": [[16, 20], [21, 25]]})
            ]
        );
    }
}
