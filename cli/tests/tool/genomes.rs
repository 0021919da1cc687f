//! Long records, both strands, mismatches and BED.

use std::io::Write;

use serde_json::json;

use crate::harness::{Folder, Run, lines};

fn opposite(bases: &str) -> String {
    let pair = |base| "TGCA".as_bytes()["ACGT".find(base).unwrap()] as char;
    bases.chars().rev().map(pair).collect()
}

/// Two records that an index cuts into pieces and two that it does not, with their index.
fn genome() -> (Folder, Vec<(&'static str, String)>) {
    let mut rng = fastrand::Rng::with_seed(6);
    let mut bases = |len| -> String {
        (0..len)
            .filter_map(|_| rng.choice(['A', 'C', 'G', 'T']))
            .collect()
    };
    let long = bases(41_000);
    let other = bases(33_000) + &opposite(&long[8000..9000]);
    let short = long[8100..8400].to_owned();
    let records = vec![
        ("z", long),
        ("s", short.clone()),
        ("a", other),
        ("t", short),
    ];
    let fasta = lines(records.iter().map(|(id, bases)| format!(">{id}\n{bases}")));
    let folder = Folder::with("db", fasta);
    folder.run("build db -o db.instruct").prints("");
    (folder, records)
}

/// The mismatches, start and strand of each place, by start.
fn places(bases: &str, pattern: &str, most: usize) -> Vec<(usize, usize, char)> {
    let strands = [(pattern.to_owned(), '+'), (opposite(pattern), '-')];
    let windows = bases.as_bytes().windows(pattern.len()).enumerate();
    let all = windows.flat_map(|(start, window)| {
        strands.each_ref().map(|(text, sign)| {
            let differing = text.bytes().zip(window).filter(|(a, b)| a != *b);
            (differing.take(most + 1).count(), start, *sign)
        })
    });
    all.filter(|place| place.0 <= most).collect()
}

#[test]
fn places_are_those_of_a_comparison_at_every_offset() {
    let (folder, records) = genome();
    let long = &records[0].1;
    let changed = format!("{}TT{}", &long[8180..8190], &long[8192..8204]);
    // Across and beside the cuts, longer than the pieces overlap, at both ends, and a palindrome.
    let spans = [
        8185..8205,
        8192..8448,
        8191..8448,
        8100..8900,
        16_000..26_000,
        0..20,
        40_980..41_000,
    ];
    let mut patterns: Vec<&str> = spans.into_iter().map(|span| &long[span]).collect();
    patterns.extend([&changed, "ACGAATTCGT"]);
    for most in [0, 2] {
        let tolerance = if most > 0 {
            format!(" --mismatches {most}")
        } else {
            String::new()
        };
        folder.agrees(
            "db",
            &format!("--both-strands --bed{tolerance}"),
            &patterns,
            |pattern| {
                lines(records.iter().flat_map(|(id, bases)| {
                    places(bases, pattern, most)
                        .into_iter()
                        .map(move |(_, start, sign)| {
                            format!(
                                "{id}\t{start}\t{}\t{pattern}\t0\t{sign}",
                                start + pattern.len()
                            )
                        })
                }))
            },
        );
        folder.agrees(
            "db",
            &format!("--both-strands{tolerance}"),
            &patterns,
            |pattern| {
                lines(records.iter().filter_map(|(id, bases)| {
                    let (_, start, sign) = places(bases, pattern, most).into_iter().min()?;
                    Some(format!("{id}\t{}\t{sign}", start + 1))
                }))
            },
        );
    }
}

#[test]
fn a_long_record_is_whole_for_every_kind_of_pattern() {
    let (folder, records) = genome();
    let long = &records[0].1;
    let (head, middle, tail) = (&long[..20], &long[8192..8212], &long[40_980..]);
    for (options, pattern, found) in [
        ("--prefix", head.to_owned(), "z\t1\n"),
        ("--prefix", middle.to_owned(), ""),
        ("--suffix", tail.to_owned(), "z\t40981\n"),
        ("--prefix --both-strands", opposite(tail), "z\t40981\t-\n"),
        ("--exact", long[..8448].to_owned(), ""),
        ("--glob", format!("{head}*{tail}"), "z\t1\n"),
        ("--regex", format!("{middle}.*{tail}$"), "z\t8193\n"),
        (
            "--regex --both-strands",
            format!("^{}", opposite(tail)),
            "z\t40981\t-\n",
        ),
        (
            "--fuzzy 1 --substring",
            format!("{}{}", &long[16_370..16_384], &long[16_385..16_400]),
            "z\t16371\n",
        ),
        (&format!("--and {tail}"), head.to_owned(), "z\t1\n"),
        (
            &format!("--not {tail}"),
            middle.to_owned(),
            "s\t93\nt\t93\n",
        ),
        ("--count", middle.to_owned(), "3\n"),
        ("--count", "0".to_owned(), "0\n"),
    ] {
        folder.agrees("db", options, &[&pattern], |_| found.to_owned());
    }
    folder
        .run(&format!("search --exact {long} db.instruct"))
        .prints("z\t1\n");
    folder
        .run("build db.instruct -o -")
        .prints(folder.read("db.instruct"));
}

#[test]
fn a_record_may_be_longer_than_any_key() {
    let mut child = Folder::new()
        .command("search GATTACA")
        .current_dir(".")
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(b">chr\n").unwrap();
    (0..65).for_each(|_| stdin.write_all(&[b'c'; 1 << 20]).unwrap());
    stdin.write_all(b"gat\ntaca\n").unwrap();
    drop(stdin);
    Run::of(child).prints(format!("chr\t{}\n", (65 << 20) + 1));
}

#[test]
fn the_opposite_strand_has_iupac_letters_and_may_be_rna() {
    let folder = Folder::with("db", ">dna\nCCNWSDHBVKMRYCC\n>rna\nCCGUUGCC\n>t\nGTTG\n");
    let run = |pattern| folder.run(&format!("search --both-strands {pattern} db"));
    run("rykmbvdhswn").prints("dna\t3\t-\n");
    run("CAAC").prints("rna\t3\t-\nt\t1\t-\n");
    run("PEPTIDE").fails("'P' is no base");
    assert_eq!(
        run("--json --mismatches 1 --best 1 CAAT").json(),
        [json!({"id": "rna", "position": 3, "strand": "-", "edits": 1})]
    );
}

#[test]
fn bed_has_six_columns_and_names_a_record_of_the_list() {
    let folder = Folder::with("db", ">a first\nAAAAC\n")
        .and("list", ">p one\nAAA\n")
        .and("tab", "A\tC\n");
    folder
        .run("search --bed --queries list db")
        .prints("a\t0\t3\tp\t0\t+\na\t1\t4\tp\t0\t+\n");
    folder
        .run("search --bed --limit 1 aa db")
        .prints("a\t0\t2\taa\t0\t+\n");
    folder
        .run("search --bed --queries tab db")
        .prints("a\t3\t5\tA\\tC\t0\t+\n");
    folder
        .run("search --bed --regex a+ db")
        .prints("a\t0\t4\ta+\t0\t+\n");
}
