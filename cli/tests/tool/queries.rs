//! `--queries`.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};

use crate::harness::{Folder, Run, lines, ways_to_save};

#[test]
fn few_and_many_queries_answer_as_a_plain_model() {
    let mut rng = fastrand::Rng::with_seed(7);
    let mut words = |count, longest| -> Vec<String> {
        let mut word = || {
            (0..rng.usize(1..=longest))
                .filter_map(|_| rng.choice(['a', 'b', 'A', 'é']))
                .collect()
        };
        let mut seen = BTreeSet::new();
        (0..count)
            .map(|_| word())
            .filter(|word: &String| seen.insert(word.clone()))
            .collect()
    };
    let (keys, many) = (words(300, 9), words(900, 6));
    // Enough to build each structure, and to be answered in more than one round.
    assert!(many.len() > 256);
    let folder = Folder::with("keys", lines(&keys))
        .and("few", lines(&many[..3]))
        .and("many", lines(&many));
    let keys = BTreeSet::from_iter(keys);
    type Model = fn(&str, &str) -> bool;
    let models: [(&str, Model); 8] = [
        ("--exact", |key, query| key == query),
        ("--prefix", |key, query| key.starts_with(query)),
        ("--suffix", |key, query| key.ends_with(query)),
        ("--substring", |key, query| key.contains(query)),
        ("--regex", |key, query| key.contains(query)),
        ("--glob", |key, query| key == query),
        ("--fuzzy 1", |key, query| {
            strsim::levenshtein(key, query) <= 1
        }),
        ("-i", |key, query| {
            key.to_lowercase().contains(&query.to_lowercase())
        }),
    ];
    for (mode, matches) in models {
        for (file, queries) in [("few", &many[..3]), ("many", &many)] {
            let (mut first, mut counts) = (String::new(), String::new());
            for query in queries {
                let found = keys.iter().filter(|key| matches(key, query));
                counts += &format!("{query}\t{}\n", found.clone().count());
                first.extend(found.take(4).map(|key| format!("{query}\t{key}\n")));
            }
            let code = i32::from(first.is_empty());
            let search = format!("search {mode} --queries {file} keys");
            folder
                .run(&format!("{search} --limit 4"))
                .ends(code, first, "");
            folder
                .run(&format!("{search} --count"))
                .ends(code, counts, "");
        }
    }
}

#[test]
fn a_query_list_may_be_saved_in_any_way() {
    let expected = "fé\tcafé\nelm\telm\n";
    for list in ways_to_save("fé\nfir\nelm\n") {
        let folder = Folder::with("keys", "café\nelm\n").and("list", &list);
        folder.run("search --queries list keys").prints(expected);
        folder
            .pipe(&list, "search --queries - keys")
            .prints(expected);
    }
    let folder = Folder::with("keys", "café\nelm\n").and("repeats", "fé\nelm\nfé\n");
    folder.run("search --queries repeats keys").prints(expected);
    let run = folder.pipe(b"elm\ncaf\xe9\n", "search --queries - keys");
    run.ends(0, "elm\telm\ncafé\tcafé\n", "line 2: is not UTF-8");
}

#[test]
fn the_encoding_of_the_keys_does_not_garble_queries_in_utf8() {
    let folder = Folder::with("keys", b"\xc5\xd6\n");
    for list in ["еж\n".as_bytes(), b"\xc5\xd6\n"] {
        folder
            .pipe(list, "search --encoding koi8-r --queries - keys")
            .prints("еж\tеж\n");
    }
}

#[test]
fn a_short_query_list_is_read_in_the_code_page_of_the_keys() {
    let encoded = |text| encoding_rs::WINDOWS_1251.encode(text).0;
    // One letter is too little to guess from.
    Folder::with("keys", encoded("здравствуйте\nмосква\nпривет\n"))
        .and("list", encoded("й\n"))
        .run("search --queries list keys")
        .ends(
            0,
            "й\tздравствуйте\n",
            "list: line 1: is not UTF-8, so the file is read as windows-1251",
        );
}

#[test]
fn each_line_is_answered_before_the_next_is_written() {
    let folder = Folder::with("keys", "oak\ncloak\nelm\n");
    let mut child = folder.spawn("search --count --queries - keys");
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    let rounds = [
        ("k\n", "k\t2"),
        ("elm\r\n", "elm\t1"),
        ("\nfir\r", "fir\t0"),
        ("\noak\n\n", "oak\t2"),
    ];
    // Past the point where it stops scanning and builds the structure.
    for (line, answer) in rounds.into_iter().cycle().take(200) {
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(line.as_bytes())
            .unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    Run::of(child).prints("");
}

#[test]
fn a_malformed_pattern_is_named_and_stops_no_other() {
    let folder = Folder::with("keys", "oak\nelm\n").and("list", "^o\n\n(\nm$\n");
    let run = folder.run("search --regex --queries list keys");
    run.ends(2, "^o\toak\nm$\telm\n", "list: line 3: ");
}

#[test]
fn keys_and_queries_cannot_share_standard_input() {
    let folder = Folder::with("list", "oak\n");
    folder
        .run("search --queries -")
        .fails("name a file of keys");
    folder
        .pipe("cloak\n", "search --queries list")
        .prints("oak\tcloak\n");
    folder.run("search --queries absent list").fails("absent: ");
}

#[test]
fn records_on_standard_input_are_known_by_their_first_line() {
    let folder = Folder::with("keys", ">a\nGATTACA\n");
    // All that the tool may look at before it chooses a format, since no more has come yet.
    folder
        .pipe(">q\n", "search --queries - keys")
        .finds_nothing();
    folder
        .pipe("@q\n", "search --queries - keys")
        .fails("ends before this record's quality");
    folder
        .pipe("@q\natt\n+\nIII\n", "search --queries - keys")
        .prints("q\ta\t2\n");
}
