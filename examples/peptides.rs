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

/// A protein's name, and the residue at which a peptide starts in it, counted from 1.
type Site = (&'static str, usize);

/// The sites of each of `peptides`, in the order of the proteins' names.
fn find(peptides: &[String]) -> Result<Vec<Vec<Site>>, Error> {
    // Two proteins may have one sequence, so each sequence maps to a list of names.
    let proteins = Map::<str, Vec<&str>>::new();
    for (name, sequence) in PROTEINS {
        proteins.upsert(sequence, |names| {
            names.into_iter().flatten().copied().chain([name]).collect()
        })?;
    }

    // One batch overlaps the searches, which pays when there are thousands.
    let queries: Vec<Query> = peptides
        .iter()
        .map(|text| Query::substring(text.as_str()))
        .collect();
    let answers = queries.iter().zip(proteins.search_batch(&queries));
    let sites = answers.map(|(query, found)| {
        let mut sites = Vec::new();
        for (sequence, names) in &found {
            for span in query.spans(sequence) {
                sites.extend(names.iter().map(|&name| (name, span.start + 1)));
            }
        }
        sites.sort_unstable();
        sites
    });
    Ok(sites.collect())
}

fn main() -> Result<(), Error> {
    let mut peptides = Vec::from_iter(std::env::args().skip(1).map(|arg| arg.to_uppercase()));
    if peptides.is_empty() {
        peptides.extend(["GTFTSD", "QNCP", "LVEALYL", "WWWW"].map(String::from));
    }
    for (peptide, sites) in peptides.iter().zip(find(&peptides)?) {
        println!("{peptide}: {} found", sites.len());
        for (name, residue) in sites {
            println!("  {name} at residue {residue}");
        }
    }
    Ok(())
}

#[test]
fn a_peptide_is_found_in_every_protein_that_has_it() -> Result<(), Error> {
    let sites = find(&["GTFTSD", "LVEALYL", "WWWW"].map(String::from))?;
    assert_eq!(sites[0], [("GLP-1 (7-37)", 4), ("glucagon", 4)]);
    assert_eq!(sites[1], [("insulin B chain", 11)]);
    assert_eq!(sites[2], []);
    Ok(())
}
