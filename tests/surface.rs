//! The standard traits, the limits, and the methods that the model tests do not reach.

use std::borrow::Cow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Mutex;

use instruct_index::{Distance, Entries, Error, Key, Map, Matches, Options, Query, Set};
use rayon::prelude::*;

#[test]
fn public_types_cross_threads_and_unwinds() {
    fn check<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    check::<(Set, Set<[u8]>, Map<str, String>)>();
    check::<(Matches, Entries<[u8], u8>, Query, Error)>();
}

#[test]
fn a_set_collects_extends_clones_and_prints() {
    let mut set: Set = ["oak", "elm"].into_iter().collect();
    set.extend([String::from("ash")]);
    set.par_extend(["fir"].par_iter());
    let copy = set.clone();
    set.clear();
    assert_eq!(
        format!("{copy:?} {set:?}"),
        r#"{"ash", "elm", "fir", "oak"} {}"#
    );

    let found = copy.search(&Query::all());
    assert_eq!((found.get(3), found.get(4)), (Some("oak"), None));
    assert_eq!(found.iter().next_back(), Some("oak"));
    assert_eq!(
        found.into_iter().collect::<Vec<String>>(),
        ["ash", "elm", "fir", "oak"]
    );

    let numbers: Set = (0..5_000).into_par_iter().map(|n| n.to_string()).collect();
    assert_eq!(numbers.count(&Query::suffix("99")), 50);
}

#[test]
fn a_map_collects_extends_clones_and_prints() {
    let mut map: Map<str, u8> = [("b", 1), ("a", 2), ("b", 3)].into_par_iter().collect();
    map.extend([("a", 4)]);
    let copy = map.clone();
    map.insert("a", 5).unwrap();
    assert_eq!(format!("{copy:?}"), r#"{"a": 4, "b": 3}"#);
    let owned: Vec<(String, u8)> = map.search(&Query::all()).into_iter().collect();
    assert_eq!(owned, [("a".to_owned(), 5), ("b".to_owned(), 3)]);
}

#[test]
fn a_clone_keeps_the_options() {
    let options = Options::new().shifts(8).max_key_len(5);
    assert_eq!(Set::<str>::with_options(options).clone().options(), options);
    assert_eq!(
        Map::<str, u8>::with_options(options).clone().options(),
        options
    );
}

#[test]
fn values_need_not_be_clone_to_be_read() {
    struct Unique(u8);
    let map: Map<str, Unique> = [("one", Unique(1)), ("two", Unique(2))]
        .into_iter()
        .collect();
    assert_eq!(map.get_with("two", |value| value.0), Some(2));
    let mut sum = 0;
    map.for_each(&Query::substring("o"), |_, value| sum += value.0);
    assert_eq!(sum, 3);
}

#[test]
fn a_refused_key_runs_no_closure_and_changes_nothing() {
    let map: Map<str, u8> = Map::with_options(Options::new().max_key_len(2));
    map.insert("ok", 1).unwrap();
    let errors = [
        map.upsert("long", |_| unreachable!()).unwrap_err(),
        map.get_or_insert_with("long", || unreachable!())
            .unwrap_err(),
        map.insert_all([("ok", 2), ("long", 3)]).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(
            error.to_string(),
            "a key of 4 bytes is longer than the limit of 2"
        );
    }
    assert_eq!(format!("{map:?}"), r#"{"ok": 1}"#);
}

#[test]
#[should_panic(expected = "power of two from 1 to 64")]
fn shifts_must_be_a_power_of_two() {
    let _ = Options::new().shifts(3);
}

#[test]
#[should_panic(expected = "at most Options::MAX_KEY_LEN")]
fn the_key_limit_has_a_maximum() {
    let _ = Options::new().max_key_len(Options::MAX_KEY_LEN + 1);
}

/// Unlike a run of one letter, this has an entry for every offset, and nearly all of them tie.
#[test]
fn a_long_key_of_five_repeated_letters_goes_in_and_out() {
    let key = "abxyc".repeat(40_000);
    let set: Set = ["cab", &key[1..]].into_iter().collect();
    assert_eq!(set.insert(&key), Ok(true));
    assert_eq!(set.count(&Query::substring("cab")), 3);
    assert_eq!(set.count(&Query::substring(&key[1..90_000])), 2);
    assert!(set.remove(&key) && set.remove(&key[1..]));
    assert_eq!(set.count(&Query::substring("cab")), 1);
}

#[test]
fn a_mebibyte_of_one_letter_goes_in_and_out() {
    let run = "a".repeat(1 << 20);
    let set: Set = ["banana", &run[1..]].into_iter().collect();
    assert!(matches!(
        set.insert(&format!("{run}a")),
        Err(Error::KeyTooLong { .. })
    ));
    assert_eq!(set.insert(&run), Ok(true));
    assert_eq!(set.count(&Query::substring("aaa")), 2);
    assert_eq!(set.count(&Query::substring(&run)), 1);
    assert_eq!(set.count(&Query::suffix(&run[1..])), 2);
    assert!(!set.any(&Query::substring(&format!("{}b", &run[..500_000]))));
    assert!(set.remove(&run));
    assert_eq!(
        set.longest_prefix_of(&run).map(str::len),
        Some(run.len() - 1)
    );
}

#[test]
fn a_query_is_made_from_anything_that_holds_text() {
    let set: Set = ["ash", "aspen", "oak"].into_iter().collect();
    let (start, word) = (String::from("as"), String::from("aspen"));
    let query = Query::prefix(&start);
    assert_eq!(set.count(&query), 2);
    assert!(query.matches("ash"));
    assert_eq!(format!("{query:?}"), format!("{:?}", Query::prefix("as")));

    let (boxed, borrowed) = (Box::<str>::from("k"), Cow::from("sp"));
    let modified: [Query; 8] = [
        Query::exact(&word).ascending(),
        Query::suffix(&boxed).descending(),
        Query::substring(&borrowed).limit(5),
        Query::inside(&word).or(Query::exact(&start)),
        Query::range(&start..&word).and(Query::suffix("h")),
        Query::fuzzy(&word, 1).distance(Distance::Damerau),
        Query::fuzzy_prefix(&start, 0).and_not(Query::exact(&word)),
        Query::fuzzy_substring(&&*word, 1).limit(5),
    ];
    assert_eq!(modified.map(|query| set.count(&query)), [1; 8]);
    #[cfg(feature = "patterns")]
    assert!(Query::exact(&word).ignore_case().matches("ASPEN"));
}

/// Each of these stops compiling if a constructor's argument becomes generic.
#[test]
fn the_argument_of_a_query_is_inferred_from_its_use() {
    fn generic<K: Key + ?Sized>(text: &K) -> Query<K> {
        Query::prefix(text).limit(9)
    }
    let set: Set = ["ash", "aspen", "oak"].into_iter().collect();
    let bytes: Set<[u8]> = [b"ash", b"oak"].into_iter().collect();
    let start = String::from("as");
    let pointer: fn(&str) -> Query = Query::prefix;
    let counts = [
        set.count(&Query::prefix(start.as_ref())),
        set.count(&Query::prefix(&Mutex::new(start.clone()).lock().unwrap())),
        set.count(&Query::<str>::prefix(&start)),
        set.count(&generic("as")),
        set.count(&pointer(&start)),
        set.count(&Query::all().limit(2)),
        bytes.count(&Query::prefix(&Vec::new())),
        bytes.count(&Query::substring(if start.is_empty() {
            b"ak"
        } else {
            b"a"
        })),
    ];
    assert_eq!(counts, [2; 8]);
    assert_eq!(Query::all().and_not(Query::prefix("a")).nesting(), 1);
    let either = ["ash", "oak"]
        .map(Query::exact)
        .into_iter()
        .reduce(Query::or);
    assert_eq!(set.count(&either.unwrap()), 2);
}
