//! A domain block list: a rule covers a domain and all below it, and the most specific rule wins.
//! The list is reloaded while other threads look hosts up.
//!
//! `cargo run --example block_list -- [HOST...]`

use std::thread;

use instruct_index::{Error, Map, Options};

#[derive(Clone, Copy, Debug, PartialEq)]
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
/// Both lists block this host, each by another rule, so no lookup may ever let it through.
const TRACKER: &str = "pixel.ads.example";

/// The leading dot keeps a rule for `ads.example` from matching `roads.example`.
fn key(host: &str) -> String {
    format!(".{}", host.trim_end_matches('.').to_ascii_lowercase())
}

/// Takes `list` in place of all rules. Clearing and then inserting would let hosts through meanwhile.
fn load(rules: &Map<str, Rule>, list: &[(&str, Rule)]) -> Result<(), Error> {
    rules.replace_all(list.iter().map(|&(domain, rule)| (key(domain), rule)))
}

/// Rules are looked up by suffix alone, so the other structures are off.
fn new_rules(list: &[(&str, Rule)]) -> Result<Map<str, Rule>, Error> {
    let rules = Map::with_options(Options::new().prefix(false).substring(false));
    load(&rules, list)?;
    Ok(rules)
}

/// The most specific rule that covers `host`.
fn rule_for(rules: &Map<str, Rule>, host: &str) -> Option<Rule> {
    rules.longest_suffix_of(&key(host)).map(|(_, rule)| rule)
}

/// Looks `host` up again and again while another thread loads the two lists in turn, ending with
/// the new one. Returns how many lookups let it through.
fn leaks_during_reloads(rules: &Map<str, Rule>, host: &str) -> Result<usize, Error> {
    thread::scope(|threads| {
        let reloader = threads.spawn(|| {
            let mut lists = [OLD_LIST, NEW_LIST].into_iter().cycle().take(RELOADS);
            lists.try_for_each(|list| load(rules, list))
        });
        let mut leaks = 0;
        while !reloader.is_finished() {
            leaks += usize::from(rule_for(rules, host) != Some(Rule::Block));
        }
        reloader.join().expect("the reloader panicked")?;
        Ok(leaks)
    })
}

fn main() -> Result<(), Error> {
    let rules = new_rules(OLD_LIST)?;
    let leaks = leaks_during_reloads(&rules, TRACKER)?;
    println!("{leaks} lookups of {TRACKER} got through during {RELOADS} reloads");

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
        match rule_for(&rules, &host) {
            Some(rule) => println!("{host:24} {rule:?}"),
            None => println!("{host:24} Allow, since no rule applies"),
        }
    }
    Ok(())
}

#[test]
fn the_most_specific_rule_wins() -> Result<(), Error> {
    let rules = new_rules(NEW_LIST)?;
    assert_eq!(rule_for(&rules, "Pixel.ADS.example."), Some(Rule::Block));
    assert_eq!(rule_for(&rules, "eu.status.ads.example"), Some(Rule::Allow));
    assert_eq!(rule_for(&rules, "roads.example"), None);
    Ok(())
}

#[test]
fn no_lookup_gets_through_during_a_reload() -> Result<(), Error> {
    assert_eq!(leaks_during_reloads(&new_rules(OLD_LIST)?, TRACKER)?, 0);
    Ok(())
}
