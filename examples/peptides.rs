//! Peptide lookup: which proteins contain each peptide, and where.
//!
//! `cargo run --example peptides -- [PEPTIDE...]`

use instruct_index::{Error, Map, Query};

/// Short human hormones, in the one-letter code.
const PROTEINS: [(&str, &str); 6] = [
    ("insulin A chain", "GIVEQCCTSICSLYQLENYCN"),
    ("insulin B chain", "FVNQHLCGSHLVEALYLVCGERGFFYTPKT"),
    ("glucagon", "HSQGTFTSDYSKYLDSRRAQDFVQWLMNT"),
    ("GLP-1 (7-37)", "HAEGTFTSDVSSYLEGQAAKEFIAWLVKGRG"),
    ("oxytocin", "CYIQNCPLG"),
    ("vasopressin", "CYFQNCPRG"),
];

fn main() -> Result<(), Error> {
    // Two proteins may have one sequence, so each sequence maps to a list of names.
    let proteins = Map::<str, Vec<&str>>::new();
    for (name, sequence) in PROTEINS {
        proteins.upsert(sequence, |names| {
            names.into_iter().flatten().copied().chain([name]).collect()
        })?;
    }

    let mut peptides: Vec<_> = std::env::args()
        .skip(1)
        .map(|arg| arg.to_uppercase())
        .collect();
    if peptides.is_empty() {
        peptides.extend(["GTFTSD", "QNCP", "LVEALYL", "WWWW"].map(String::from));
    }
    // One batch overlaps the searches, which pays when there are thousands.
    let queries: Vec<_> = peptides
        .iter()
        .map(|peptide| Query::substring(peptide.as_str()))
        .collect();
    for (peptide, mut found) in peptides.iter().zip(proteins.search_batch(&queries)) {
        println!("{peptide}: {} found", found.len());
        found.sort();
        for (sequence, names) in &found {
            let first = sequence.find(peptide).expect("the search found it") + 1;
            println!("  {} at residue {first}", names.join(", "));
        }
    }
    Ok(())
}
