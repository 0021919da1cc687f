//! Path globs against `globset`, which is what ripgrep uses.

use fastrand::Rng;
use globset::GlobBuilder;
use instruct_index::Query;

use crate::support::{Fixture, for_few_texts, text};

/// `globset` reads bytes and not characters, so these are ASCII.
const PATH: &[char] = &['a', 'a', 'b', 'A', '.', '/', '/'];
const NAME: &[char] = &['a', 'a', 'b', 'A', '.'];

/// The pattern of a file's or a folder's name, with no two stars in a row.
fn name(rng: &mut Rng, depth: u8) -> String {
    let mut name = String::new();
    for _ in 0..rng.usize(1..3) {
        name += &match rng.u8(..9) {
            0..3 if !name.ends_with('*') => "*".to_owned(),
            3 => "?".to_owned(),
            // In `globset` a negated class matches a slash, and in git it does not.
            4 => rng
                .choice(["[ab]", "[A-a]", "[!a/]", r"\a"])
                .unwrap()
                .to_owned(),
            5 | 6 if depth > 0 => {
                let alternatives = (0..rng.usize(1..4)).map(|_| match rng.u8(..6) {
                    0 => String::new(),
                    1 => format!("{}/{}", text(rng, NAME, 1), text(rng, NAME, 1)),
                    _ => self::name(rng, depth - 1),
                });
                format!("{{{}}}", Vec::from_iter(alternatives).join(","))
            }
            _ => rng.choice(NAME).unwrap().to_string(),
        };
    }
    name
}

#[test]
fn path_globs_agree_with_globset() {
    for seed in [27, 28] {
        for_few_texts(seed, PATH, |rng, fixture| {
            let names = (0..rng.usize(1..4)).map(|_| match rng.u8(..3) {
                0 => "**".to_owned(),
                _ => name(rng, 2),
            });
            let (pattern, blind) = (Vec::from_iter(names).join("/"), rng.bool());
            let glob = GlobBuilder::new(&pattern)
                .literal_separator(true)
                .backslash_escape(true)
                .empty_alternates(true)
                .case_insensitive(blind)
                .build();
            let glob = glob.unwrap().compile_matcher();
            let query = Query::path_glob(&pattern).unwrap();
            let query = if blind { query.ignore_case() } else { query };
            fixture.check(&query, |key| glob.is_match(key)).len()
        });
    }
}

#[test]
fn the_corners_of_a_path_glob() {
    for (pattern, matching, others) in [
        ("*.rs", &["a.rs", ".rs"][..], &["src/a.rs"][..]),
        ("a/**", &["a/", "a/b/c", "a/\n"], &["a", "ab/c"]),
        ("a/***/b", &["a/b", "a/x/y/b"], &["a/xb"]),
        ("a**b", &["ab", "axb"], &["a/b"]),
        ("**b", &["ab"], &["a/b"]),
        ("{**/a,b/**}", &["a", "x/y/a", "b/x/y"], &["xa"]),
        ("a[!b]c", &["aéc"], &["a/c", "abc"]),
        ("a[+-9]c", &["a.c"], &["a/c"]),
        ("?", &["é", "\n"], &["/", "ab"]),
        (r"a,\{[{,}]", &["a,{,", "a,{}"], &["a"]),
        ("[![:digit:]_]", &["a", "٣"], &["3", "_"]),
        ("", &[""], &["a"]),
    ] {
        let keys = matching.iter().chain(others).map(|&key| key.to_owned());
        let query = Query::path_glob(pattern).unwrap();
        Fixture::<str>::of(keys).check(&query, |key| matching.contains(&key));
    }
}

#[test]
fn posix_classes_are_those_of_a_regex_without_the_slash() {
    for name in
        "alnum alpha blank cntrl digit graph lower print punct space upper xdigit".split(' ')
    {
        let class = format!("[[:{name}:]]");
        let (query, regex) = (
            Query::path_glob(&class).unwrap(),
            regex::Regex::new(&class).unwrap(),
        );
        for key in ('\0'..='ÿ').map(String::from) {
            assert_eq!(
                query.matches(&key),
                regex.is_match(&key) && key != "/",
                "{name} {key:?}"
            );
        }
    }
}

#[test]
fn a_byte_outside_utf8_is_one_character_of_no_class() {
    let keys: [&[u8]; 4] = [b"a/\xC3", b"a/\xC3\xA9", b"a/\xA9\xC3", b"\xFF/b"];
    let fixture = Fixture::<[u8]>::of(keys.map(Vec::from));
    for (pattern, expected) in [
        ("a/?", &keys[..2]),
        ("a/??", &keys[2..3]),
        ("a/[!\0-\u{10FFFF}]", &keys[..1]),
        ("a/[\0-\u{10FFFF}]", &keys[1..2]),
        ("**/b", &keys[3..]),
    ] {
        let query = Query::path_glob(pattern).unwrap().into();
        fixture.check(&query, |key| expected.contains(&key));
    }
}
