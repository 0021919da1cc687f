//! Queries that ignore accents, against plain queries over text that Unicode has decomposed.

use fastrand::Rng;
use instruct_index::Query;
use unicode_normalization::UnicodeNormalization;

use crate::fuzzy::{Near, misspell};
use crate::support::{Fixture, for_few_texts, lenient, text};

/// Letters that are bare, composed and stroked, marks, and what marks are no accents of.
pub const ACCENTED: &[char] = &[
    'e', 'e', 'é', 'É', 'ệ', 'i', 'ı', 'İ', 'ø', 'O', 'й', 'И', '\u{301}', '\u{301}', '\u{342}',
    '-', 'が',
];

/// `text` as a query that ignores accents reads it.
pub fn stripped(text: &str) -> String {
    let is_letter = |c: char| c.is_alphabetic() && c < '\u{530}';
    let mut out = String::new();
    for character in text.chars() {
        let first = character.nfd().next().unwrap();
        match first {
            '\u{300}'..='\u{36F}' if out.ends_with(is_letter) => {}
            'ø' => out.push('o'),
            'ı' => out.push('i'),
            _ if is_letter(first) => out.push(first),
            _ => out.push(character),
        }
    }
    out
}

/// Whether case is ignored too.
#[derive(Clone, Copy)]
struct Case(bool);

impl Case {
    /// Asks for both in either order.
    fn blind(self, rng: &mut Rng, query: Query) -> Query {
        match (self.0, rng.bool()) {
            (false, _) => query.ignore_accents(),
            (true, false) => query.ignore_accents().ignore_case(),
            (true, true) => query.ignore_case().ignore_accents(),
        }
    }

    fn fold(self, text: &str) -> String {
        let text = stripped(text);
        if self.0 { text.to_lowercase() } else { text }
    }
}

#[test]
fn literals_compare_stripped_texts_and_prefixes_ascend() {
    for_few_texts(23, ACCENTED, |rng, fixture| {
        let (literal, case) = (text(rng, ACCENTED, 3), Case(rng.bool()));
        let folded = case.fold(&literal);
        let mut check = |query: Query, model: fn(&str, &str) -> bool| {
            let query = case.blind(rng, query);
            (
                fixture.check(&query, |key| model(&case.fold(key), &folded)),
                query,
            )
        };
        _ = check(Query::exact(&literal), |key, own| key == own);
        _ = check(Query::suffix(&literal), |key, own| key.ends_with(own));
        _ = check(Query::inside(&literal), |key, own| own.contains(key));
        let (expected, prefix) = check(Query::prefix(&literal), |key, own| key.starts_with(own));
        fixture.check_order(&prefix, &expected);
        check(Query::substring(&literal), |key, own| key.contains(own))
            .0
            .len()
    });
}

#[test]
fn vowel_marks_are_ignored_after_a_letter_of_their_script() {
    const POINTED: &[char] = &[
        'ב', 'ב', 'ל', 'ب', 'ب', 'e', '\u{5B8}', '\u{5C1}', '\u{64E}', '\u{670}',
    ];
    let bare = |text: &str| {
        text.chars().fold(String::new(), |mut kept, next| {
            let is_dropped = match next {
                '\u{5B8}' | '\u{5C1}' => kept.ends_with(['ב', 'ל']),
                '\u{64E}' | '\u{670}' => kept.ends_with('ب'),
                _ => false,
            };
            kept.extend((!is_dropped).then_some(next));
            kept
        })
    };
    for_few_texts(37, POINTED, |rng, fixture| {
        let typed = text(rng, POINTED, 4);
        let kinds: [fn(&str) -> Query; 7] = [
            Query::exact,
            Query::prefix,
            Query::suffix,
            Query::substring,
            Query::inside,
            Query::subsequence,
            |word| Query::fuzzy(word, 1),
        ];
        let make = rng.choice(kinds).unwrap();
        let plain = make(&bare(&typed));
        let query = make(&typed).ignore_accents();
        fixture.check(&query, |key| plain.matches(&bare(key))).len()
    });
}

#[test]
fn an_accent_is_no_edit() {
    for_few_texts(24, ACCENTED, |rng, fixture| {
        let key: String = fixture.pick(rng).chars().take(9).collect();
        let (word, near, case) = (
            misspell(rng, ACCENTED, &key),
            Near::any(rng),
            Case(rng.bool()),
        );
        let (query, folded) = (case.blind(rng, near.query(&*word)), case.fold(&word));
        fixture.check_nearest(&query, |key| near.model(&folded, &case.fold(key)))
    });
}

#[test]
fn a_pattern_is_stripped_and_reads_stripped_keys() {
    for_few_texts(25, ACCENTED, |rng, fixture| {
        let [a, b, c] = [(); 3].map(|()| text(rng, ACCENTED, 2));
        let class = rng.choice(["", "[^é]", "[éø]", "[^iЙ]"]).unwrap();
        let (parse, pattern): (fn(&str) -> _, _) = match rng.u8(..4) {
            0 => (Query::glob, format!("{a}*{class}{b}?*")),
            1 => (Query::like, format!("%{a}_{b}%")),
            2 => (Query::path_glob, format!("*{{{a},{b}}}{class}*{c}")),
            _ => (Query::regex, format!("({a}|^{b}){class}.?{c}")),
        };
        let case = Case(rng.bool());
        let plain = parse(&stripped(&pattern)).unwrap();
        let plain = if case.0 { plain.ignore_case() } else { plain };
        let query = case.blind(rng, parse(&pattern).unwrap());
        fixture
            .check(&query, |key| plain.matches(&stripped(key)))
            .len()
    });
}

#[test]
fn a_range_in_a_class_gains_its_bare_letters() {
    let keys = ["e", "e\u{301}", "ê", "ė", "a", "à"];
    for parse in [Query::glob, Query::path_glob, Query::regex] {
        let matches =
            |pattern| keys.map(|key| parse(pattern).unwrap().ignore_accents().matches(key));
        assert_eq!(matches("[è-ë]"), [true, true, true, true, false, false]);
        assert_eq!(matches("[^è-ë]"), [false, false, false, false, true, true]);
        assert_eq!(matches("[^a-d]"), [true, true, true, true, false, false]);
    }
    let regex = |pattern| Query::regex(pattern).unwrap().ignore_accents();
    assert!(regex(r"^(?-u:[a-c]é)\xE9$").matches("àee"));
    assert!(regex("^e\u{301}+$").matches("é"));
}

#[test]
fn only_five_scripts_lose_their_marks() {
    let equal = |a: &str, b: &str| Query::exact(a).ignore_accents().matches(b);
    for (accented, bare) in [
        ("Łódź", "Lodz"),
        ("Søren Đặng ılık", "Soren Dang ilik"),
        ("Ἀθῆναι ᾠδή", "Αθηναι ωδη"),
        ("كَتَبَ مُحَمَّدٌ هٰذا", "كتب محمد هذا"),
        ("שָׁלוֹם בְּרֵאשִׁ\u{596}ית", "שלום בראשית"),
        ("ёлка Київ за\u{301}мок", "елка Киів замок"),
    ] {
        let decomposed = String::from_iter(accented.nfd());
        assert!(
            equal(accented, bare) && equal(bare, &decomposed),
            "{accented}"
        );
    }
    for (one, other) in [
        ("कि", "क"),
        ("क\u{93C}", "क"),
        ("أ", "ا"),
        ("ב\u{5BE}", "ב"),
        ("e\u{64E}", "e"),
        ("が", "か"),
        ("か\u{3099}", "か"),
        ("한", "\u{1112}\u{1161}\u{11AB}"),
        ("≠", "="),
        ("=\u{338}", "="),
        ("ß", "s"),
        ("É", "e"),
    ] {
        assert!(
            equal(one, one) && !equal(one, other) && !equal(other, one),
            "{one}"
        );
    }
    assert!(!Query::range("e".."f").ignore_accents().matches("é"));
}

#[test]
fn bytes_outside_utf8_stay_as_they_are() {
    let rng = &mut Rng::with_seed(26);
    let bytes = |rng: &mut Rng, longest| -> Vec<u8> {
        let parts: [&[u8]; 7] = [
            b"e",
            b"a",
            b"\xC3\xA9",
            b"\xCC\x81",
            b"\xCC",
            b"\xC3",
            b"\x81",
        ];
        (0..rng.usize(..=longest))
            .flat_map(|_| rng.choice(parts).unwrap())
            .copied()
            .collect()
    };
    let fixture = Fixture::<[u8]>::of((0..300).map(|_| bytes(rng, 6)));
    let fold = |bytes: &[u8]| stripped(&lenient(bytes));
    for _ in 0..100 {
        let (word, near) = (bytes(rng, 4), Near::any(rng));
        let query = near.query(&*word).ignore_accents();
        fixture.check_nearest(&query, |key| near.model(&fold(&word), &fold(key)));
        fixture.check(
            &Query::prefix(&*word).ignore_accents(),
            |key| match str::from_utf8(&word) {
                Ok(_) => fold(key).starts_with(&fold(&word)),
                Err(_) => key.starts_with(&word),
            },
        );
    }
}
