//! Degenerate patterns, RNA, and every site of a pattern.

use serde_json::json;

use crate::harness::{Folder, gunzip, lines};

fn bases_of(code: char) -> &'static str {
    let codes = "A=A C=C G=G T=T U=T R=AG Y=CT S=CG W=AT K=GT M=AC B=CGT D=AGT H=ACT V=ACG N=ACGT";
    &codes
        .split(' ')
        .find(|entry| entry.starts_with(code))
        .unwrap()[2..]
}

/// How many letters of `window` are not among the bases of `pattern`, on one of its strands.
fn mismatches(window: &[char], pattern: &str, strand: char) -> usize {
    let differs = |&(at, code): &(usize, char)| {
        let letter = window[if strand == '+' {
            at
        } else {
            window.len() - 1 - at
        }];
        !bases_of(letter).chars().all(|base| {
            let opposite = ['T', 'G', 'C', 'A']["ACGT".find(base).unwrap()];
            bases_of(code).contains(if strand == '+' { base } else { opposite })
        })
    };
    pattern.chars().enumerate().filter(differs).count()
}

#[test]
fn degenerate_sites_are_those_of_a_comparison_at_every_offset() {
    let mut rng = fastrand::Rng::with_seed(8);
    let mut record = |len, letters: &str| -> Vec<char> {
        let letters: Vec<char> = letters.chars().collect();
        (0..len)
            .filter_map(|_| rng.choice(&letters).copied())
            .collect()
    };
    let records = [
        record(33_000, "ACGT"),
        record(900, "ACGU"),
        record(900, "AACCGGTTUNR"),
    ];
    let fasta = records
        .iter()
        .enumerate()
        .map(|(id, bases)| format!(">{id}\n{}", String::from_iter(bases)));
    let folder = Folder::indexed("db", "", lines(fasta));
    let across_a_cut = format!("{}NN", String::from_iter(&records[0][8185..8200]));
    let patterns = ["GANTCAY", "RGCWSKMBDHVAU", "CCNNNNNNGGAT", &across_a_cut];
    for most in [0, 1] {
        let options = format!("--degenerate --both-strands --bed --mismatches {most}");
        folder.agrees(
            "db",
            options.trim_end_matches(" --mismatches 0"),
            &patterns,
            |pattern| {
                let mut bed = String::new();
                for (id, bases) in records.iter().enumerate() {
                    for (start, window) in bases.windows(pattern.len()).enumerate() {
                        for strand in ['+', '-']
                            .into_iter()
                            .filter(|&strand| mismatches(window, pattern, strand) <= most)
                        {
                            bed += &format!(
                                "{id}\t{start}\t{}\t{pattern}\t0\t{strand}\n",
                                start + pattern.len()
                            );
                        }
                    }
                }
                bed
            },
        );
    }
}

#[test]
fn every_kind_of_pattern_may_be_degenerate() {
    let folder = Folder::indexed("db", "", ">a\nGAATCC\n>b\nCCGACTC\n");
    for (options, pattern, found) in [
        ("--prefix", "gantc", "a\t1\n"),
        ("--suffix", "GANTC", "b\t3\n"),
        ("--exact", "SSRAYTC", "b\t1\n"),
        (
            "--prefix --both-strands --mismatches 1",
            "GARTG",
            "a\t1\t+\nb\t3\t-\n",
        ),
        ("--regex", r"(?U)gan[yg]\w$", "b\t3\n"),
        ("--glob", "*GAN[K]C", "b\t1\n"),
        ("--not RAAT", "GANTC", "b\t3\n"),
    ] {
        folder.agrees("db", &format!("--degenerate {options}"), &[pattern], |_| {
            found.into()
        });
    }
    folder
        .run("search --degenerate PEPTIDE db")
        .fails("'P' is no base");
    folder
        .pipe("oak\n", "search --degenerate AN")
        .fails("the input holds text");
}

#[test]
fn a_miss_with_ambiguous_letters_names_the_option() {
    let folder = Folder::indexed("db", "", ">a\nGAATCNN\n").and("list", "GAAT\nGANTC\nGGNCC\n");
    for file in ["db", "db.instruct"] {
        let run = |args| folder.run(&format!("search {args} {file}"));
        run("GANTC").ends(1, "", "GANTC found nothing");
        run("--regex GAN+TC").ends(1, "", "--degenerate");
        run("--unmatched GANTC").ends(0, "GANTC\n", "--degenerate");
        run("--queries list").ends(0, "GAAT\ta\t1\n", "--degenerate");
        run("TCN").prints("a\t4\n");
        run("GGGG").finds_nothing();
    }
    let proteins = Folder::indexed("db", "", ">p\nMEPTIDE\n");
    proteins.run("search GANTC db").finds_nothing();
    proteins.run("search GANTC db.instruct").finds_nothing();
}

#[test]
fn the_sites_of_a_regex_may_overlap() {
    let folder = Folder::indexed(
        "db",
        "",
        format!(">a\nAAAAATATATA\n>gap\nC{}C\n", "N".repeat(20_000)),
    );
    let site = |start, strand| format!("a\t{start}\t{}\tATA\t0\t{strand}", start + 3);
    folder.agrees("db", "--bed --regex", &["ATA"], |_| {
        lines([4, 6, 8].map(|start| site(start, '+')))
    });
    let both = [(4, '+'), (5, '-'), (6, '+'), (7, '-'), (8, '+')];
    folder
        .run("search --bed --regex --both-strands ATA db")
        .prints(lines(both.map(|(start, strand)| site(start, strand))));
    folder
        .run("search --bed --regex N+ db")
        .prints("gap\t1\t20001\tN+\t0\t+\n");
}

#[test]
fn in_nucleotides_t_and_u_are_one_base() {
    let folder = Folder::indexed(
        "db",
        "",
        ">dna\nTTTCCCGGGAAA\n>rna\nUUUCCCGGGAAA\n>mixed\nUTUCCCGGGAAA\n",
    );
    folder.agrees(
        "db",
        "--both-strands --bed",
        &["UUUCCC", "TTTCCC"],
        |pattern| {
            let sites = |id| format!("{id}\t0\t6\t{pattern}\t0\t+\n{id}\t6\t12\t{pattern}\t0\t-\n");
            ["dna", "rna", "mixed"].map(sites).concat()
        },
    );
    for (options, patterns) in [
        ("--prefix", ["uut", "TTT"]),
        ("--exact", ["UUUCCCGGGAAA", "TTTCCCGGGAAA"]),
        ("--fuzzy 1", ["UUUCCGGGAAA", "TTTCCGGGAAA"]),
        ("--regex", ["^U{3}[^U]", "t{3}[^T]"]),
        ("--glob", ["U[U]UC*", "TTTC*"]),
        ("--inside", ["AUUUCCCGGGAAA", "ATTTCCCGGGAAA"]),
    ] {
        folder.agrees("db", options, &patterns, |_| {
            "dna\t1\nrna\t1\nmixed\t1\n".into()
        });
    }
}

#[test]
fn in_a_protein_u_is_an_amino_acid_of_its_own() {
    let folder = Folder::indexed("db", "", ">u\nMEGAUCL\n>t\nMEGATCL\n");
    for options in ["--substring", "--regex"] {
        folder.agrees("db", options, &["GAUC", "GATC"], |pattern| {
            format!("{}\t3\n", pattern[2..3].to_lowercase())
        });
    }
}

#[test]
fn indexes_from_before_t_was_u_find_both() {
    let folder = Folder::with("1", include_bytes!("../data/uracil-1.instruct"))
        .and("2", gunzip(include_bytes!("../data/uracil-2.instruct.gz")));
    for index in ["1", "2"] {
        let found = folder.run(&format!("search --count GATTACA {index}"));
        found.prints("3\n");
    }
}

#[test]
fn bed_as_json_has_the_bases_and_the_mismatches() {
    let folder = Folder::indexed("db", "", ">a x\nCCGAUUACCUGUGAUC\n").and("list", ">p\nGATTAC\n");
    let plus =
        json!({"id": "a", "start": 2, "end": 8, "strand": "+", "bases": "GAUUAC", "mismatches": 0});
    let minus = json!({"id": "a", "start": 10, "end": 16, "strand": "-", "bases": "GAUCAC", "mismatches": 1});
    for file in ["db", "db.instruct"] {
        let run = |args| {
            folder.run(&format!(
                "search --bed --both-strands --mismatches 1 {args} {file}"
            ))
        };
        assert_eq!(run("--json GATTAC").json(), [plus.clone(), minus.clone()]);
        let grouped = json!({"line": 1, "query": "p", "matches": [plus, minus]});
        assert_eq!(run("--grouped --queries list").json(), [grouped]);
    }
}
