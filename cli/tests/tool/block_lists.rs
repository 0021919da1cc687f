//! The block lists of ad blockers, proxies and name servers.

use crate::harness::{Folder, gunzip, keys, keys_with_notice, lines};

const HOSTS: &str = "--format hosts";

#[test]
fn every_syntax_blocks_a_name_and_those_below_it() {
    for list in [
        "[Adblock Plus 2.0]\n! Title: Ads\n||a.example^\n||b.example^$important\n",
        ".a.example\nacl ads dstdomain .b.example\n",
        "address=/a.example/0.0.0.0\nlocal=/b.example/\n",
        "address=/a.example/b.example/#\n",
        "server:\n  local-zone: \"a.example.\" always_nxdomain\n  local-data: \"b.example A 0.0.0.0\"\n",
        "$TTL 300\n@ IN SOA ns.example. root.example. (\n 1 3600\n 600 86400 60 )\n  IN NS localhost.\n\
         ; ads\na.example CNAME .\nb.example 300 IN CNAME *.\n",
        "$ORIGIN rpz.example.\na.example.rpz.example. CNAME .\nb.example A 0.0.0.0\n",
    ] {
        assert_eq!(keys(list, HOSTS), ["a.example", "b.example"], "{list}");
        Folder::with("list", list)
            .and("seen", "a.example\nx.B.example\nc.example\nba.example\n")
            .run("search --format hosts --domain --unmatched --queries seen list")
            .prints("c.example\nba.example\n");
    }
}

#[test]
fn a_wildcard_covers_only_the_names_below_it() {
    for list in [
        "*.b.example\n",
        "*.b.example CNAME .\n",
        "||*.b.example^\n",
        "0.0.0.0 *.b.example\n",
    ] {
        let folder = Folder::with("list", list);
        folder
            .run("build --format hosts list -o list.instruct")
            .prints("");
        let hosts = ["b.example", "x.b.example", "y.x.B.example.", "xb.example"];
        folder.agrees("list", "--format hosts --domain", &hosts, |host| {
            lines(host.to_lowercase().contains(".b.").then_some("*.b.example"))
        });
    }
}

#[test]
fn rules_that_block_no_whole_host_are_counted_and_skipped() {
    let cosmetic = [
        "##", "#@#", "#?#", "#@?#", "#$#", "#@$#", "#$?#", "#@$?#", "#%#", "#@%#", "$$", "$@$",
    ];
    let mut cosmetic = cosmetic
        .map(|mark| format!("news.example{mark}div"))
        .to_vec();
    cosmetic.extend(
        [
            "news.example,~b.example##a > b",
            "##.banner",
            "news.example###top",
        ]
        .map(String::from),
    );
    let exceptions = [
        "@@||news.example^",
        "||news.example^$badfilter",
        "news.example CNAME rpz-passthru.",
        "server=/news.example/192.0.2.1",
        "local-zone: \"news.example\" transparent",
    ];
    let partial = [
        "||news.example/ads/*",
        "||news.example^$third-party",
        "||ads*.example^",
        "|https://news.example/a",
        "news.example/banner.gif",
        "/^ads?\\./",
        "-banner.",
        "32.7.113.0.203.rpz-ip CNAME .",
    ];
    for (rules, notice) in [
        (
            lines(&cosmetic),
            "is a cosmetic rule, which blocks no host and is skipped (15 such lines)",
        ),
        (
            lines(exceptions),
            "is an exception, which is skipped and lifts no other rule (5 such lines)",
        ),
        (
            lines(partial),
            "is a rule with a path, a pattern or a condition, which is skipped (8 such lines)",
        ),
    ] {
        let list = format!("||a.example^\n{rules}");
        assert_eq!(
            keys_with_notice(&list, HOSTS, &format!("line 2: {notice}")),
            ["a.example"]
        );
    }
}

#[test]
fn a_remark_is_no_name() {
    for mark in ["!", ";", "//", "##", "#"] {
        for rule in ["0.0.0.0 ads.example", "ads.example", "||ads.example^"] {
            for gap in ["", " "] {
                let list = format!("{mark} see lists.example\n{rule} {mark}{gap}lists.example\n");
                assert_eq!(keys(&list, HOSTS), ["ads.example"], "{list}");
            }
        }
    }
}

#[test]
fn an_address_is_a_key_only_where_it_is_what_is_blocked() {
    assert_eq!(keys("203.0.113.7 CNAME .\n", HOSTS), ["203.0.113.7"]);
    let list = "203.0.113.7\n2001:db8::1 # one\n192.0.2.1 ads.example\n";
    assert_eq!(
        keys(list, HOSTS),
        ["2001:db8::1", "203.0.113.7", "ads.example"]
    );
}

#[test]
fn punycode_and_unicode_find_each_other() {
    let spellings = ["bücher.example", "xn--bcher-kva.example"];
    for key in spellings {
        let folder = Folder::with("list", lines([key, "bucher.example"]));
        folder
            .run("build --format hosts list -o list.instruct")
            .prints("");
        let hosts = [
            "a.bücher.example",
            "XN--BCHER-KVA.example",
            "BU\u{308}CHER.example",
            "a。bücher。example",
        ];
        folder.agrees("list", "--domain", &hosts, |_| lines([key]));
        for mode in ["--exact", "--substring"] {
            folder.agrees("list", &format!("{HOSTS} {mode}"), &spellings, |_| {
                lines([key])
            });
        }
    }
    Folder::with("list", "пример.xn--p1ai\n")
        .run("search --domain www.xn--e1afmkfd.рф list")
        .prints("пример.xn--p1ai\n");
}

#[test]
fn an_index_from_before_names_were_converted_finds_both_spellings() {
    let folder = Folder::with(
        "index",
        gunzip(include_bytes!("../data/hosts-2.instruct.gz")),
    );
    folder
        .run("search --domain a.xn--bcher-kva.example index")
        .prints("bücher.example\n");
    folder
        .run("search --domain squid.example index")
        .prints(".squid.example\n");
}

#[test]
fn a_list_with_lines_but_no_key_is_an_error() {
    for list in [
        "<html>\n<p>Not found</p>\n",
        "@@||a.example^\n",
        "# nothing yet\n",
    ] {
        Folder::with("list", list)
            .run("search --format hosts --domain --unmatched a.example list")
            .fails("list: has lines, but no rule that blocks a host");
    }
    Folder::with("list", "\n")
        .run("search --format hosts a list")
        .finds_nothing();
}

#[test]
fn a_block_list_that_is_read_as_lines_gets_a_notice() {
    for list in [
        "! Ads\n||a.example^\n",
        "address=/a.example/\n",
        "a.example CNAME .\n",
    ] {
        Folder::with("list", list)
            .run("search --domain b.example list")
            .ends(1, "", "--format hosts");
    }
}
