//! A domain block list: a rule covers a domain and all below it, and the most specific rule wins.
//!
//! `cargo run --example block_list -- [HOST...]`

use instruct_index::{Error, Map, Options};

#[derive(Clone, Copy, Debug)]
enum Rule {
    Allow,
    Block,
}

/// The leading dot keeps a rule for `ads.example` from matching `roads.example`.
fn key(host: &str) -> String {
    format!(".{}", host.trim_end_matches('.').to_ascii_lowercase())
}

fn main() -> Result<(), Error> {
    let rules = Map::<str, Rule>::with_options(Options::new().prefix(false).substring(false));
    // Any thread may add or remove a rule while others look hosts up.
    rules.insert(&key("ads.example"), Rule::Block)?;
    rules.insert(&key("status.ads.example"), Rule::Allow)?;

    let mut hosts: Vec<String> = std::env::args().skip(1).collect();
    if hosts.is_empty() {
        let samples = [
            "ads.example",
            "Pixel.ADS.example.",
            "eu.status.ads.example",
            "roads.example",
        ];
        hosts.extend(samples.map(String::from));
    }
    for host in hosts {
        match rules.longest_suffix_of(&key(&host)) {
            Some((domain, rule)) => println!("{host:24} {rule:?}, by the rule for {domain}"),
            None => println!("{host:24} Allow, since no rule applies"),
        }
    }
    Ok(())
}
