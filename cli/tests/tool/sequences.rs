//! FASTA and FASTQ.

use serde_json::json;

use crate::harness::{Folder, ways_to_save};

const FASTA: &str = ">z première\nGAT\ntaca\n>empty\n>b\nCCATTAATTA\n;note\n>a\nGATTACA\n";
const FASTQ: &str = "@z première\nGAT\ntaca\n+z première\n@III\n+II\n@empty\n\n+\n\n\
                     @b\nCCATTAATTA\n+\n;>IIIIIIII\n@a\nGATTACA\n+\n@@@@@@@\n";

#[test]
fn a_match_is_a_record_and_a_position() {
    let folder = Folder::with("db", "\u{feff}>a\r\nGAT\r\nTACA\r\n\r\n>b\r\nCC");
    folder.run("search ATTA db").prints("a\t2\n");
}

#[test]
fn every_way_of_saving_gives_the_same_records() {
    for file in [FASTA, FASTQ].into_iter().flat_map(ways_to_save) {
        Folder::with("db", file)
            .run("search aTTa db")
            .prints("z\t2\nb\t3\na\t2\n");
    }
}

#[test]
fn every_kind_of_pattern_ignores_case_and_has_a_position() {
    let folder = Folder::with("db", FASTA);
    for (pattern, found) in [
        ("--exact gattaca", "z\t1\na\t1\n"),
        ("--exact ", "empty\t1\n"),
        ("--prefix cc", "b\t1\n"),
        ("--suffix tta", "b\t8\n"),
        ("--glob c*[a]", "b\t1\n"),
        ("--like c_a%", "b\t1\n"),
        (r"--regex a{2}\w", "b\t6\n"),
        ("--fuzzy 1 gataca", "z\t1\na\t1\n"),
        ("--count atta", "3\n"),
        ("--count --limit 1 gattaca", "1\n"),
        ("--limit 1 --prefix ", "z\t1\n"),
    ] {
        folder.run(&format!("search {pattern} db")).prints(found);
    }
}

#[test]
fn json_has_the_whole_header() {
    let found = Folder::with("db", FASTQ).run("search --json TAC db").json();
    let first = json!({"id": "z", "position": 4, "description": "première"});
    assert_eq!(found, [first, json!({"id": "a", "position": 4})]);
}

#[test]
fn queries_may_be_lines_or_records() {
    let folder = Folder::with("db", FASTA)
        .and("lines", "cca tt\n")
        .and("records", ">q one\nCC\nat\n");
    folder
        .run("search --queries lines db")
        .prints("cca tt\tb\t1\n");
    folder
        .run("search --queries records db")
        .prints("q\tb\t1\n");
    folder
        .pipe(folder.read("records"), "search --queries - db")
        .prints("q\tb\t1\n");
}

#[test]
fn a_read_longer_than_a_buffer_is_still_fastq() {
    let read = format!(
        "@long\n{}C\n+\n{}\n",
        "A".repeat(200_000),
        "I".repeat(200_001)
    );
    Folder::with("db", read)
        .run("search AC db")
        .prints("long\t200000\n");
}

#[test]
fn an_odd_first_record_does_not_turn_fastq_into_a_list() {
    Folder::with("db", "@a\nGAT\n+other\nIII\n")
        .run("search AT db")
        .ends(0, "a\t2\n", "read as FASTQ");
    Folder::with("db", "@a\nG1T\n+\nIII\n")
        .run("search AT db")
        .fails("db: line 2: '1' cannot");
}

#[test]
fn comments_may_come_before_the_first_record() {
    for file in ["#c\n>a\nGAT\nTACA\n", "#c\n;d\n@a\nGATTACA\n+\n#IIIIII\n"] {
        let folder = Folder::with("db", file);
        folder.run("search GATTACA db").prints("a\t1\n");
        folder
            .pipe(file, "search --queries - db")
            .prints("a\ta\t1\n");
    }
    let folder = Folder::with("db", "// made today\n>a\nGAT\nTACA\n");
    folder.run("search GATTACA db").ends(1, "", "--comment");
    folder
        .run("search --comment // GATTACA db")
        .prints("a\t1\n");
}

#[test]
fn a_quality_is_never_taken_for_a_comment() {
    for file in [
        "@a\nGATTACA\n+other\n;IIIIII\n@b\nCC\n+\nII\n",
        "@a\nGATTACA\n+other\n#IIIIII\n",
        "@a\nGAT\nTACA\n+other\n;II\n;III\n",
    ] {
        Folder::with("db", file)
            .run("search ATTA db")
            .ends(0, "a\t2\n", "read as FASTQ");
    }
}

#[test]
fn lists_that_start_like_records_stay_lists() {
    Folder::with("list", "@ann\nbob\n+1555\n")
        .run("search b list")
        .prints("bob\n");
    let quotes = Folder::with("list", "> quoted\nsaid so, twice\n");
    quotes
        .run("search so list")
        .ends(0, "said so, twice\n", "read as a list");
    Folder::with("db", FASTA)
        .run("search --format lines empty db")
        .prints(">empty\n");
}

#[test]
fn a_broken_record_names_its_line() {
    for (file, options, message) in [
        (
            ">a\nAC\nG1T\n",
            "",
            "line 3: '1' cannot be part of a sequence",
        ),
        (
            "ACGT\n",
            " --format fasta",
            "line 1: a FASTA record must start with >",
        ),
        (
            "@a\nAC\n+\nII\nb\n",
            "",
            "line 5: a FASTQ record must start with @",
        ),
        (
            "@a\nAC\n+\nIII\n",
            "",
            "line 4: the quality of the record at line 1",
        ),
        (
            "@a\nAC\n+\nII\n@b\nAC\n+\nI",
            "",
            "line 5: the file ends before",
        ),
        (
            "@a\nAC\n@b\nAC\n",
            " --format fastq",
            "line 3: the record at line 1 has no + line",
        ),
        (
            ">a\nACG\nTAC\n",
            " --max-key-len 5",
            "line 3: the sequence of the record at line 1 is longer",
        ),
    ] {
        Folder::with("db", file)
            .run(&format!("search{options} AC db"))
            .fails(&format!("db: {message}"));
    }
}

#[test]
fn records_mix_with_records_and_not_with_lists() {
    let folder = Folder::with("a.fa", FASTA)
        .and("b.fq", FASTQ)
        .and("list", "oak\n")
        .and("empty", "");
    folder
        .run("search --count atta empty a.fa empty b.fq")
        .prints("6\n");
    folder
        .run("search atta a.fa list")
        .fails("list: holds text, but the input before it holds sequences");
    let stats = &folder.run("stats --json a.fa").json()[0];
    assert_eq!([&stats["records"], &stats["keys"]], [4, 3]);
}
