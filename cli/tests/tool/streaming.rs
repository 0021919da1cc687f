//! Patterns that are answered as the input streams by.

use std::collections::BTreeSet;

use crate::harness::{Folder, Run, lines};

/// Enough lines for several reads, with `odd` as line 20,001.
fn haystack(odd: &[u8], end: &str) -> Vec<u8> {
    let filler =
        |range: std::ops::Range<u32>| range.map(|n| format!("w{n}x{end}")).collect::<String>();
    [
        filler(0..20_000).as_bytes(),
        odd,
        end.as_bytes(),
        filler(20_000..30_000).as_bytes(),
    ]
    .concat()
}

#[test]
fn a_line_deep_in_a_file_gets_the_care_of_a_first_line() {
    for end in ["\n", "\r\n", "\r"] {
        for (odd, options, code, found, message) in [
            (
                &b" oak"[..],
                "elm",
                1,
                "",
                "line 20001: starts or ends with a space",
            ),
            (
                b"oak\t",
                "elm",
                1,
                "",
                "line 20001: starts or ends with a space",
            ),
            (
                b"o\0k",
                "--format lines elm",
                2,
                "",
                "line 20001: holds a NUL",
            ),
            (b"caf\xe9", "é", 0, "café\n", "line 20001: is not UTF-8"),
            (
                b"\x1b$BEl5~\x1b(B",
                "東",
                0,
                "東京\n",
                "line 20001: is read as ISO-2022-JP",
            ),
            (
                b"0123456789",
                "--max-key-len 9 elm",
                2,
                "",
                "line 20001: the line is longer",
            ),
            (b"#oak", "--comment # oak", 1, "", ""),
        ] {
            let folder = Folder::with("list", haystack(odd, end));
            folder
                .run(&format!("search {options} list"))
                .ends(code, found, message);
        }
        // Once the first line has shown that the file is in UTF-8.
        for (odd, options, found) in [
            ("cafe\u{301}", "fé", "cafe\u{301}\n"),
            ("\u{212a}elvin", "Kel", "\u{212a}elvin\n"),
            ("\u{feff}oak", "--exact oak", "oak\n"),
        ] {
            let list = [format!("é{end}").as_bytes(), &haystack(odd.as_bytes(), end)].concat();
            Folder::with("list", list)
                .run(&format!("search {options} list"))
                .prints(found);
        }
    }
    let late = ["é\n".repeat(500_000).as_bytes(), b"\xe9\n"].concat();
    Folder::with("list", late)
        .run("search oak list")
        .fails("line 500001: is not valid UTF-8");
}

#[test]
fn a_search_of_whole_buffers_misses_no_line() {
    let mut keys: Vec<String> = (0..30_000).map(|n| format!("w{n}x")).collect();
    keys.sort();
    let folder = Folder::with("lf", lines(&keys))
        .and("crlf", keys.join("\r\n"))
        .and("nul", keys.join("\0"));
    type Test = fn(&str) -> bool;
    for (options, test) in [
        ("77", (|key| key.contains("77")) as Test),
        ("--prefix w", |_| true),
        ("-i --suffix 7X", |key| key.ends_with("7x")),
        ("--glob w1*7[0]x", |key| {
            key.starts_with("w1") && key.ends_with("70x")
        }),
        ("--path-glob **/w77x", |key| key == "w77x"),
        ("--like w7_x", |key| key.starts_with("w7") && key.len() == 4),
        ("--regex ^w29|77x$", |key| {
            key.starts_with("w29") || key.ends_with("77x")
        }),
        (r"--regex \Aw29", |key| key.starts_with("w29")),
        ("--regex (?-m)77x$", |key| key.ends_with("77x")),
        ("--regex 5[^y]*7", |key| {
            key.split_once('5')
                .is_some_and(|(_, rest)| rest.contains('7'))
        }),
        ("--domain a.W777x", |key| key == "w777x"),
    ] {
        let expected = lines(keys.iter().filter(|key| test(key)));
        for file in ["lf", "crlf", "--bytes lf"] {
            folder
                .run(&format!("search {options} {file}"))
                .prints(&expected);
        }
        folder
            .run(&format!("search -0 {options} nul"))
            .prints(expected.replace('\n', "\0"));
    }
    let folder = folder.and("few", "w777x\nw29999\nnone\n");
    folder
        .run("search --queries few lf")
        .prints("w777x\tw777x\nw29999\tw29999x\n");
}

#[test]
fn a_file_whose_keys_all_miss_still_has_its_kind() {
    let folder = Folder::with("list", "oak\n").and("db", ">a\nACGT\n");
    folder
        .run("search ACG list db")
        .fails("db: holds sequences, but the input before it holds text");
}

#[test]
fn any_number_of_patterns_finds_what_each_does_alone() {
    let mut rng = fastrand::Rng::with_seed(9);
    let mut words = |count, lens: std::ops::Range<usize>| -> Vec<String> {
        let letters = ['a', 'b', 'c', 'd', 'e', 's', 'S', 'ſ', 'é', 'É'];
        let mut word = || {
            (0..rng.usize(lens.clone()))
                .filter_map(|_| rng.choice(letters))
                .collect()
        };
        let words: BTreeSet<String> = (0..count).map(|_| word()).collect();
        words.into_iter().collect()
    };
    let (keys, patterns) = (words(9000, 3..12), words(100, 3..6));
    let half: Vec<_> = keys.iter().step_by(2).collect();
    let rest = keys.iter().skip(1).step_by(2).chain(&keys[..99]);
    let folder = Folder::with("keys", lines(&keys))
        .and("half", lines(half))
        .and("rest", lines(rest));
    folder.run("build half -o half.instruct").prints("");
    type Model = fn(&str, &str) -> bool;
    let models: [(&str, &str, Model); 8] = [
        ("--substring", "@", |key, word| key.contains(word)),
        ("--exact", "@", |key, word| key == word),
        ("--suffix --not a", "@", |key, word| {
            key.ends_with(word) && !key.ends_with('a')
        }),
        ("--prefix -i", "@", |key, word| {
            key.to_uppercase().starts_with(&word.to_uppercase())
        }),
        ("--glob", "[!bbbbbbb]@*", |key, word| {
            key.strip_prefix(|c| c != 'b')
                .is_some_and(|rest| rest.starts_with(word))
        }),
        ("--path-glob", "{aaaaaaa,}@", |key, word| {
            key.strip_prefix("aaaaaaa") == Some(word) || key == word
        }),
        ("--regex", "(?x) ^ @ | @ $ # ends", |key, word| {
            key.starts_with(word) || key.ends_with(word)
        }),
        ("--fuzzy 1 --transpose", "@a", |key, word| {
            key.len() < 2 * word.len() + 5 && strsim::osa_distance(key, &format!("{word}a")) <= 1
        }),
    ];
    for (options, form, matches) in models {
        let answer = |word: &String| {
            let found = keys.iter().filter(|key| matches(key, word));
            lines(found.map(|key| format!("{}\t{key}", form.replace('@', word))))
        };
        let answers: Vec<String> = patterns.iter().map(answer).collect();
        for count in [1, 9, patterns.len()] {
            let list = lines(patterns[..count].iter().map(|word| form.replace('@', word)));
            std::fs::write(folder.path("list"), &list).unwrap();
            for input in ["list keys", "list half.instruct rest", "- keys"] {
                let run = folder.pipe(&list, &format!("search {options} --queries {input}"));
                assert!(
                    run.stdout() == answers[..count].concat(),
                    "{count} of {options} in {input}"
                );
            }
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn memory_follows_the_matches_and_its_end_is_an_error() {
    let folder = Folder::with("list", lines(["hello".repeat(20)]).repeat(10_000))
        .and("many", lines((0..1000).map(|n| format!("oak{n}"))))
        .and("trees", "oak7\n");
    folder.run("build trees -o trees.instruct").prints("");
    let in_150_megabytes = |args: &str| {
        // Each thread would take address space for its stack and for an arena of its own.
        let script = format!(
            "ulimit -v 150000; yes list | head -200 | xargs cat 2>/dev/null | \
             RAYON_NUM_THREADS=2 MALLOC_ARENA_MAX=1 \"$0\" {args}"
        );
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", &script, crate::harness::TOOL])
            .current_dir(folder.path(""));
        Run(shell.output().unwrap())
    };
    in_150_megabytes("search -c 123").ends(1, "0\n", "");
    in_150_megabytes("search -c hello").prints("1\n");
    in_150_megabytes("search --queries many - trees.instruct").prints("oak7\toak7\n");
    in_150_megabytes("build --keys-only -o index").fails("out of memory");
}
