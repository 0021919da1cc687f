//! JSON, NUL, colour, completions and help.

use serde_json::json;

use crate::harness::Folder;

#[test]
fn json_holds_any_key_and_no_raw_control() {
    let key = "a\"\\\t\x1b\x7f\u{9b}\u{202e}é";
    let folder = Folder::with("list", key)
        .and("queries", "é\n")
        .and("bytes", b"a\xff\n");
    let run = folder.run("search --json --color always a list");
    assert_eq!(run.json(), [json!({"key": key})]);
    assert!(
        run.stdout()
            .trim_end()
            .chars()
            .all(|c| c.is_ascii_graphic() || c == 'é')
    );
    let run = folder.run("search --json --count --queries queries list");
    assert_eq!(run.json(), [json!({"query": "é", "count": 1})]);
    let run = folder.run("search --json --bytes a bytes");
    assert_eq!(
        run.json(),
        [json!({"key": "a\u{fffd}", "key_bytes": [97, 255]})]
    );
}

#[test]
fn nul_separates_keys_in_and_out() {
    let folder = Folder::new();
    folder.pipe("b\nc\0a\0", "search -0 ").prints("a\0b\nc\0");
    folder.pipe("b\nc\0a\0", "search -0 --count ").prints("2\n");
    folder.pipe("b\0a\0", "search -0 ").prints("a\0b\0");
    folder.pipe("b\r\na\r\n", "search -0 ").prints("a\0b\0");
    folder
        .pipe(b"\xff\n\0a\0", "search -0 --bytes ")
        .prints(b"a\0\xff\n\0");
}

#[test]
fn colour_marks_what_matched() {
    for (key, pattern, marked) in [
        ("banana", "an", "b<an><an>a"),
        ("bananas", "ana --and s", "b<anana><s>"),
        ("crème", "--ignore-accents re", "c<rè>me"),
        ("banana", "--prefix ba", "<ba>nana"),
        ("banana", "--suffix na", "bana<na>"),
        ("a.A.", "-i --suffix a.", "a.<A.>"),
        ("\u{212a}elvin", "-i ke", "<\u{212a}e>lvin"),
        ("banana", "--regex n?", "ba<n>a<n>a"),
        ("banana", "--glob b*", "<banana>"),
        ("re\u{301}sume\u{301}s", "mé", "re\u{301}su<me\u{301}>s"),
        (
            "\u{200e}\u{200f}\u{61c}b",
            "b",
            r"\u{200e}\u{200f}\u{61c}<b>",
        ),
        ("a\x1b[2Jb", "b", r"a\x1b[2J<b>"),
    ] {
        let coloured = marked.replace('<', "\x1b[1;31m").replace('>', "\x1b[0m");
        Folder::new()
            .pipe(key, &format!("search --color always {pattern}"))
            .prints(coloured + "\n");
    }
}

#[test]
fn a_pipe_gets_keys_untouched_and_messages_escaped() {
    Folder::new()
        .pipe("a\x1b\tb", "search a")
        .prints("a\x1b\tb\n");
    Folder::new().run("search a x\x1b[2J").fails(r"x\x1b[2J: ");
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(
            Folder::new()
                .run(&format!("completions {shell}"))
                .stdout()
                .contains("fuzzy"),
            "{shell}"
        );
    }
}

#[test]
fn every_help_has_examples() {
    for command in ["", "search ", "build ", "verify ", "stats ", "completions "] {
        assert!(
            Folder::new()
                .run(&format!("{command}--help"))
                .stdout()
                .contains("Examples:"),
            "{command}"
        );
    }
}
