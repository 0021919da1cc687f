//! A domain block list: a rule covers a domain and all below it, and the most specific rule wins.
//! The list is reloaded while other threads look hosts up.
//!
//! `cargo run --example block_list -- [HOST...]`

use std::thread;

use instruct_index::{Error, Map, Options};

#[derive(Clone, Copy, Debug)]
enum Rule {
    Allow,
    Block,
}

const RELOADS: usize = 1000;
const OLD_LIST: &[(&str, Rule)] = &[("pixel.ads.example", Rule::Block)];
const NEW_LIST: &[(&str, Rule)] = &[
    ("ads.example", Rule::Block),
    ("status.ads.example", Rule::Allow),
];

/// The leading dot keeps a rule for `ads.example` from matching `roads.example`.
fn key(host: &str) -> String {
    format!(".{}", host.trim_end_matches('.').to_ascii_lowercase())
}

/// Takes `list` in place of all rules. Clearing and then inserting would let hosts through meanwhile.
fn load(rules: &Map<str, Rule>, list: &[(&str, Rule)]) -> Result<(), Error> {
    rules.replace_all(list.iter().map(|&(domain, rule)| (key(domain), rule)))
}

fn main() -> Result<(), Error> {
    let rules = Map::<str, Rule>::with_options(Options::new().prefix(false).substring(false));
    load(&rules, OLD_LIST)?;

    // Both lists block this host, each by another rule, so no lookup may ever let it through.
    let tracker = key("pixel.ads.example");
    let is_blocked = || matches!(rules.longest_suffix_of(&tracker), Some((_, Rule::Block)));
    thread::scope(|threads| {
        let reloader = threads.spawn(|| {
            let mut lists = [OLD_LIST, NEW_LIST].into_iter().cycle().take(RELOADS);
            lists.try_for_each(|list| load(&rules, list))
        });
        let (mut lookups, mut leaks) = (0_u64, 0_u64);
        while !reloader.is_finished() {
            lookups += 1;
            leaks += u64::from(!is_blocked());
        }
        println!("{leaks} of {lookups} lookups got through during {RELOADS} reloads");
        reloader.join().expect("the reloader panicked")
    })?;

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
