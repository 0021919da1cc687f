//! Lists of keys, as people save them.

use std::io::Write;

use encoding_rs::{GBK, KOI8_R, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use crate::harness::{Folder, Run, gzip, utf16, ways_to_save};

/// Prints every key.
const ALL: &str = "search --glob * list";

#[test]
fn every_way_of_saving_gives_the_same_keys() {
    for list in ways_to_save("naïve\n東京\ntwo words\n𝄞\nnaïve\nelm\n") {
        Folder::with("list", list)
            .run(ALL)
            .prints("elm\nnaïve\ntwo words\n東京\n𝄞\n");
    }
}

#[test]
fn spaces_around_a_line_are_kept_with_a_notice() {
    let notice = "list: line 2: starts or ends with a space";
    let folder = Folder::with("list", "elm\nfir\t\n oak\n").and("keys", "an oak\ncloak\n");
    folder.run(ALL).ends(0, " oak\nelm\nfir\t\n", notice);
    folder
        .run("search --queries list keys")
        .ends(0, " oak\tan oak\n", notice);
    folder.run("search --bytes oak list").prints(" oak\n");
}

#[test]
fn files_joined_with_their_marks_lose_them() {
    Folder::with("list", "\u{feff}a\n\u{feff}b\n")
        .run(ALL)
        .prints("a\nb\n");
}

#[test]
fn utf16_without_a_mark_is_detected_with_a_notice() {
    for text in ["elm\n", "一\n東京\n"] {
        Folder::with("list", utf16(text, u16::to_le_bytes))
            .run(ALL)
            .ends(0, text, "UTF-16LE");
        Folder::with("list", utf16(text, u16::to_be_bytes))
            .run(ALL)
            .ends(0, text, "UTF-16BE");
    }
}

#[test]
fn code_pages_are_detected_with_a_notice_or_named() {
    for (encoding, text) in [
        (WINDOWS_1252, "café\ncrème brûlée\nfaçade\n"),
        (WINDOWS_1250, "gęś\nksiążka\nźródło\nżółć\n"),
        (WINDOWS_1251, "здравствуйте\nмосква\nпривет\n"),
        (KOI8_R, "здравствуйте\nмосква\nпривет\n"),
        (SHIFT_JIS, "こんにちは\nソフト\n東京都\n"),
        (GBK, "上海市\n中华人民共和国\n北京大学\n"),
    ] {
        let folder = Folder::with("list", encoding.encode(text).0);
        let name = encoding.name();
        // The detector names KOI8-U, which has all the letters of KOI8-R.
        let notice = format!(
            "list: line 1: is not UTF-8, so the file is read as {}",
            name.trim_end_matches('R')
        );
        folder.run(ALL).ends(0, text, &notice);
        folder.run(&format!("{ALL} --encoding {name}")).prints(text);
    }
}

#[test]
fn the_only_accent_may_be_megabytes_in() {
    let list = ["plain text\n".repeat(200_000).as_bytes(), b"caf\xe9\n"].concat();
    Folder::with("list", list)
        .run("search fé list")
        .ends(0, "café\n", "line 200001: ");
}

#[test]
fn lines_far_apart_must_agree_on_their_encoding() {
    let (utf8, latin) = (
        "naïve\n".repeat(200_000),
        b"caf\xe9 cr\xe8me\n".repeat(30_000),
    );
    Folder::with("list", [utf8.as_bytes(), &latin].concat())
        .run(ALL)
        .fails("line 200001: is not valid UTF-8, though other lines are");
    Folder::with("list", [&latin, utf8.as_bytes()].concat())
        .run(ALL)
        .fails("line 1: is not valid UTF-8, though other lines are");
}

#[test]
fn iso_2022_is_read_or_named() {
    let tokyo = b"\x1b$BEl5~\x1b(B\n";
    let folder = Folder::with("list", ["elm\n".repeat(300_000).as_bytes(), tokyo].concat())
        .and("korean", b"\x1b$)C\x0eGQ\x0f\nelm\n")
        .and("log", b"\x1b(B\x1b[melm\n");
    folder
        .run("search 東京 list")
        .ends(0, "東京\n", "line 300001: is read as ISO-2022-JP");
    folder
        .pipe(tokyo, "search --encoding iso-2022-jp 東京")
        .prints("東京\n");
    folder.run("search 한 korean").ends(1, "", "iconv");
    folder.run("search elm log").prints("\x1b(B\x1b[melm\n");
}

#[test]
fn a_file_name_that_is_decoded_gets_a_notice_that_names_bytes() {
    let folder = Folder::with("names", b"./caf\xe9\0./elm\0");
    folder
        .run("search -0 caf names")
        .ends(0, "./café\0", "--bytes keeps file names");
    folder
        .run("search -0 --bytes caf names")
        .prints(b"./caf\xe9\0");
}

#[test]
fn comments_are_skipped_on_request() {
    let folder = Folder::with("list", "// ac : x\nac\n  // more\n-- y\ncom.ac\na//b\n");
    for mode in ["", " --bytes"] {
        folder
            .run(&format!("{ALL}{mode} --comment // --comment --"))
            .prints("a//b\nac\ncom.ac\n");
    }
    folder
        .run("search --prefix // list")
        .ends(0, "// ac : x\n", "line 3: starts");
}

#[test]
fn a_named_encoding_beats_detection_but_not_a_mark() {
    Folder::with("list", "é\n")
        .run(&format!("{ALL} --encoding latin-1"))
        .prints("Ã©\n");
    Folder::with("list", "\u{feff}é\n")
        .run(&format!("{ALL} --encoding latin-1"))
        .prints("é\n");
    Folder::new()
        .run(&format!("{ALL} --encoding klingon"))
        .fails("unknown encoding");
}

#[test]
fn what_cannot_be_read_names_the_file_the_line_and_the_cause() {
    let whole = gzip("elm\noak\n");
    let mut damaged = whole.clone();
    damaged[whole.len() - 6] ^= 1;
    let odd_utf16 = [utf16("\u{feff}elm\r\noak", u16::to_le_bytes), vec![b'x']].concat();
    let cases: [(&[u8], &str); 9] = [
        (
            b"na\xc3\xafve\r\n\r\ncaf\xe9\r\n",
            "line 3: is not valid UTF-8, though other lines are",
        ),
        (b"\xef\xbb\xbfelm\ncaf\xe9\n", "line 2: is not valid UTF-8"),
        (&odd_utf16, "line 2: is not valid UTF-16LE"),
        (b"elm\nab\n\0oak\nfir\n", "line 3: holds a NUL byte"),
        (b"elm\0oak\0", "line 1: holds a NUL byte"),
        (
            &whole[..whole.len() - 4],
            "line 3: the gzip data is cut short",
        ),
        (&damaged, "line 3: the gzip data is damaged"),
        (b"\xff\xfe\0\0a\0\0\0", "is in UTF-32"),
        (b"\x04\x22\x4d\x18rest", "is compressed with lz4"),
    ];
    for (list, message) in cases {
        Folder::with("list", list)
            .run(ALL)
            .fails(&format!("list: {message}"));
    }
}

#[test]
fn accents_match_either_way_and_print_as_saved() {
    let folder = Folder::with("list", "cafe\u{301}\ncafé\ncafe\u{301}\nne\u{301}e\ncafe\n");
    for accented in ["é", "e\u{301}"] {
        folder
            .run(&format!("search --exact caf{accented} list"))
            .prints("cafe\u{301}\ncafé\n");
        folder
            .run(&format!("search --count {accented} list"))
            .prints("3\n");
        folder
            .run(&format!("search --regex ^n[{accented}] list"))
            .prints("ne\u{301}e\n");
    }
    folder
        .run("search --glob n[a\u{300}-e\u{301}]e list")
        .prints("ne\u{301}e\n");
    folder.run("search --glob n?e list").prints("ne\u{301}e\n");
    folder.run("search --prefix cafe list").prints("cafe\n");
    folder
        .run("search --limit 1 --prefix café list")
        .prints("cafe\u{301}\n");
}

#[test]
fn only_the_literals_of_a_pattern_are_composed() {
    let folder = Folder::with(
        "list",
        "한글\n\u{fa0e}\n\u{8c48}\n\u{958}\u{958}\nq\u{301}\n\u{1100}\n",
    );
    for (pattern, found) in [
        ("--regex [\u{f900}-\u{faff}]", "\u{fa0e}\n"),
        ("--glob *[\u{f900}-\u{faff}]*", "\u{fa0e}\n"),
        ("--regex [[:digit:]\u{f900}-\u{faff}]", "\u{fa0e}\n"),
        ("--glob []\u{f900}-\u{faff}]*", "\u{fa0e}\n"),
        ("--regex [q\u{958}-\u{95f}]", "q\u{301}\n"),
        ("--glob [q\u{958}-\u{95f}]*", "q\u{301}\n"),
        ("--regex [\u{1100}-\u{1112}\u{1161}-\u{1175}]", "\u{1100}\n"),
        ("--regex \\w\u{301}", "q\u{301}\n"),
        ("--regex \u{f900}", "\u{8c48}\n"),
        ("--glob [\u{f900}]", "\u{8c48}\n"),
        ("--regex ^\u{958}{2}$", "\u{958}\u{958}\n"),
        ("--glob \u{958}*", "\u{958}\u{958}\n"),
    ] {
        folder.run(&format!("search {pattern} list")).prints(found);
    }
}

#[test]
fn bytes_takes_lines_as_they_are() {
    let folder = Folder::with("list", b"\xef\xbb\xbfa\r\n\n>b\xff\0\ne\xcc\x81");
    folder
        .run("search --bytes  list")
        .prints(b"\n>b\xff\0\ne\xcc\x81\n\xef\xbb\xbfa\r\n");
    folder.run("search --bytes é list").finds_nothing();
    folder
        .pipe(b"\xff\n", "search --bytes --queries - list")
        .prints(b"\xff\t>b\xff\0\n");
}

#[test]
fn a_line_may_be_as_long_as_the_limit_and_no_longer() {
    let longest = "a".repeat(1 << 20);
    Folder::with("list", format!("\u{feff}{longest}\r\n"))
        .run("search -c aaa list")
        .prints("1\n");
    let folder = Folder::with("list", format!("elm\n{longest}a\n"));
    folder
        .run(ALL)
        .fails("list: line 2: the line is longer than the key limit of 1048576");
    folder
        .run("search -c --max-key-len 2M aaa list")
        .prints("1\n");
}

#[test]
fn an_endless_line_is_refused() {
    let folder = Folder::new();
    let mut child = folder.spawn("search a");
    let mut stdin = child.stdin.take().unwrap();
    let megabytes = (0..64)
        .take_while(|_| stdin.write_all(&[b'a'; 1 << 20]).is_ok())
        .count();
    drop(stdin);
    assert!(megabytes < 4, "it read {megabytes} MiB");
    Run::of(child).fails("standard input: line 1: the line is longer");
}
