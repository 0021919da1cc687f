//! `--queries`.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};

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

#[test]
fn a_pattern_in_utf8_is_answered_alike_whatever_comes_with_it() {
    // The mark keeps the keys in UTF-8 under either option.
    let folder = Folder::with("keys", "\u{feff}café\nété\n");
    let (utf8, latin) = ("café\n".as_bytes(), &b"\xe9t\xe9\n"[..]);
    for list in [
        vec![utf8, latin],
        vec![latin, utf8],
        [vec![latin; 40], vec![utf8]].concat(),
    ] {
        let expected = |line: &&[u8]| {
            if *line == utf8 {
                "café\t1"
            } else {
                "été\t1"
            }
        };
        let expected: Vec<&str> = list.iter().map(expected).collect();
        std::fs::write(folder.path("list"), list.concat()).unwrap();
        for (option, notice) in [("", "read as windows-1252"), (" --encoding latin1", "")] {
            let search = format!("search{option} --exact --count keys --queries");
            let whole = folder.pipe(list.concat(), &format!("{search} -"));
            whole.ends(0, lines(&expected), notice);

            let mut once = expected.clone();
            once.dedup();
            let named = folder.run(&format!("{search} list"));
            named.ends(0, lines(once), notice);

            let mut child = folder.spawn(&format!("{search} -"));
            let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
            for (line, answer) in list.iter().zip(&expected) {
                child.stdin.as_mut().unwrap().write_all(line).unwrap();
                assert_eq!(answers.next().unwrap().unwrap(), *answer);
            }
            Run::of(child).ends(0, "", notice);
        }
    }
}

#[test]
fn what_came_before_an_unreadable_line_is_answered() {
    Folder::with("keys", "oak\n")
        .pipe("oak\nabc\0d\noak\n", "search --queries - keys")
        .ends(2, "oak\toak\n", "line 2: holds a NUL byte");
}

#[test]
fn grouped_gives_one_object_for_every_line() {
    let found = json!([{"key": "cloak"}, {"key": "oak"}]);
    let rounds = [
        ("oak\n", Ok(found.clone())),
        ("fir\n", Ok(json!([]))),
        ("\n", Ok(json!([]))),
        (" \r\n", Ok(json!([]))),
        ("(\n", Err("unclosed group")),
        ("abc\0d\n", Err("NUL")),
        ("longer than the limit\n", Err("key limit")),
        ("oak\n", Ok(found)),
    ];
    let folder = Folder::with("keys", "oak\ncloak\nelm\n");
    let search = "search --regex --grouped --max-key-len 9 keys --queries";
    let mut child = folder.spawn(&format!("{search} -"));
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    let (mut list, mut objects) = (String::new(), Vec::new());
    for (number, (line, expected)) in (1..).zip(rounds) {
        let stdin = child.stdin.as_mut().unwrap();
        stdin.write_all(line.as_bytes()).unwrap();
        let object: Value = serde_json::from_str(&answers.next().unwrap().unwrap()).unwrap();
        match expected {
            Ok(matches) => {
                let query = line.trim_end_matches(['\r', '\n']);
                assert_eq!(
                    object,
                    json!({"line": number, "query": query, "matches": matches})
                );
            }
            Err(cause) => {
                assert_eq!(object["line"], number);
                assert!(
                    object["error"].as_str().unwrap().contains(cause),
                    "{object}"
                );
            }
        }
        list += line;
        objects.push(object);
    }
    Run::of(child).ends(2, "", "");
    assert!(answers.next().is_none());
    let folder = folder.and("list", &list);
    assert_eq!(folder.run(&format!("{search} list")).json(), objects);
    assert_eq!(folder.pipe(list, &format!("{search} -")).json(), objects);
}

#[test]
fn grouped_takes_counts_and_records() {
    let folder = Folder::with("db", ">a\nGATTACA\n");
    let run = folder.pipe("att\n\n", "search --grouped --count --queries - db");
    let counted = |line, query, count| json!({"line": line, "query": query, "count": count});
    assert_eq!(run.json(), [counted(1, "att", 1), counted(2, "", 0)]);
    let run = folder.pipe(">p\nAT\nT\n>q\n", "search --grouped --queries - db");
    let first = json!({"line": 1, "query": "p", "matches": [{"id": "a", "position": 2}]});
    assert_eq!(
        run.json(),
        [first, json!({"line": 4, "query": "q", "matches": []})]
    );
}

#[test]
fn unmatched_prints_the_patterns_that_found_nothing() {
    let folder = Folder::with("keys", "oak\nelm\n").and("list", "fir\noak\n\nash\n");
    folder
        .run("search --unmatched --queries list keys")
        .prints("fir\nash\n");
    folder.run("search --unmatched fir keys").prints("fir\n");
    folder.run("search --unmatched oak keys").finds_nothing();
    let run = folder.run("search --unmatched --json fir keys");
    assert_eq!(run.json(), [json!({"query": "fir"})]);
}
