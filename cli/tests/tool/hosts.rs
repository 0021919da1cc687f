//! Hosts files and `--domain`.

use std::collections::BTreeSet;

use crate::harness::{Folder, lines, ways_to_save};

const HOSTS: &str = "# A block list\n127.0.0.1\tlocalhost\nfe80::1%lo0 link\n0.0.0.0 0.0.0.0\n\
                     0.0.0.0 ads.example  t.example # two\n  0 Pixel.Example.#x\nplain.example\n";
const NAMES: &str = "Pixel.Example.\nads.example\nlink\nlocalhost\nplain.example\nt.example\n";

#[test]
fn every_name_is_a_key_and_nothing_else_is() {
    for file in ways_to_save(HOSTS) {
        Folder::with("hosts", file)
            .run("search --format hosts  hosts")
            .prints(NAMES);
    }
}

#[test]
fn what_is_no_name_is_skipped_with_a_notice() {
    let file = "My block list\n<html>\nads@a.example\nc.example d.example\n";
    Folder::with("hosts", file)
        .run("search --format hosts  hosts")
        .ends(
            0,
            "c.example\nd.example\n",
            "line 1: holds text that is no host name, which is skipped (3 such lines)",
        );
}

#[test]
fn a_hosts_file_that_is_read_as_a_list_gets_a_notice() {
    let folder = Folder::with("hosts", HOSTS.replace("  0 ", "0 "));
    for mode in ["--exact", "--domain"] {
        folder
            .run(&format!("search {mode} ads.example hosts"))
            .ends(1, "", "--format hosts");
    }
    folder
        .run("search --format lines --exact ads.example hosts")
        .finds_nothing();
}

#[test]
fn a_domain_covers_itself_and_what_is_below_it() {
    let folder = Folder::with("hosts", HOSTS);
    folder.run("build --format hosts hosts -o index").prints("");
    for (host, found) in [
        ("ads.example", "ads.example\n"),
        ("x.y.ADS.example.", "ads.example\n"),
        ("a.pixel.example", "Pixel.Example.\n"),
        ("roads.example", ""),
        ("example", ""),
        ("ads.example.org", ""),
        (".", ""),
    ] {
        for input in ["--format hosts hosts", "index", "--bytes index"] {
            folder.run(&format!("search --domain {host} {input}")).ends(
                i32::from(found.is_empty()),
                found,
                "",
            );
        }
    }
}

#[test]
fn what_is_no_host_is_refused_and_not_passed() {
    let folder = Folder::with("list", "ads.example\n").and("db", ">a\nACGT\n");
    for url in ["http://ads.example/", "ads.example:80"] {
        folder
            .run(&format!("search --domain {url} list"))
            .fails("a host name alone");
    }
    folder
        .run(&format!(
            "search --domain {}ads.example list",
            "a.".repeat(200)
        ))
        .fails("at most 253");
    folder.run("search --domain a db").fails("holds sequences");
}

#[test]
fn many_hosts_answer_as_a_plain_model() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut names = |count, fewest| -> BTreeSet<String> {
        let mut name = || {
            let labels =
                (0..rng.usize(fewest..5)).filter_map(|_| rng.choice(["a", "A", "ab", "b", "c"]));
            labels.collect::<Vec<_>>().join(".") + ["", "."][rng.usize(..2)]
        };
        (0..count).map(|_| name()).collect()
    };
    let (keys, hosts) = (names(30, 2), names(200, 1));
    let dotted = |name: &str| format!(".{}", name.trim_end_matches('.').to_lowercase());
    let (mut found, mut counts, mut unmatched) = (String::new(), String::new(), Vec::new());
    for host in &hosts {
        let covering = keys
            .iter()
            .filter(|key| dotted(host).ends_with(&dotted(key)));
        let count = covering.clone().count();
        found.extend(covering.map(|key| format!("{host}\t{key}\n")));
        counts += &format!("{host}\t{count}\n");
        unmatched.extend((count == 0).then_some(host));
    }
    let folder = Folder::with("keys", lines(&keys)).and("hosts", lines(&hosts));
    let search = "search --domain --queries hosts keys";
    folder.run(search).prints(found);
    folder.run(&format!("{search} --count")).prints(counts);
    folder
        .run(&format!("{search} --unmatched"))
        .prints(lines(unmatched));
}
