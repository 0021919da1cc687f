//! What is saved is what loads.

use std::io::{self, Read};

use instruct_index::{ContainerKind, Options, Query, Set, Strategy as Exact};
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{file_of, keys_of, seeded};

fn any_options() -> impl Strategy<Value = Options> {
    let strategies = select(vec![Exact::Auto, Exact::Index, Exact::Direct]);
    let kinds = select(vec![ContainerKind::Sorted, ContainerKind::Appending]);
    let limits = 1000..=Options::MAX_KEY_LEN;
    (any::<[bool; 3]>(), 0..=6u8, limits, strategies, kinds).prop_map(
        |([prefix, suffix, substring], power, limit, strategy, kind)| {
            let structures = Options::new()
                .prefix(prefix)
                .suffix(suffix)
                .substring(substring);
            structures
                .shifts(1usize << power)
                .max_key_len(limit)
                .strategy(strategy)
                .containers(kind)
        },
    )
}

proptest! {
    #![proptest_config(seeded(128))]

    /// The two accented letters share their first byte, so keys part inside a character.
    #[test]
    fn text_keys_and_options_come_back(
        model in btree_set("(a{150})?[aéè\0]{0,5}", 0..60),
        options in any_options(),
    ) {
        let set: Set = Set::with_options(options);
        set.insert_all(&model).unwrap();
        let loaded: Set = Set::read_from(&file_of(&set)[..]).unwrap();
        prop_assert_eq!(loaded.options(), options);
        let with_accents = model.iter().filter(|key| key.contains("éè")).count();
        prop_assert_eq!(loaded.count(&Query::substring("éè")), with_accents);
        prop_assert_eq!(keys_of(&loaded), Vec::from_iter(model));
    }

    #[test]
    fn byte_keys_come_back_and_their_history_leaves_no_trace(
        model in btree_set(vec(select(vec![0u8, 1, 0x80, 0xff]), 0..7), 0..60),
    ) {
        let set = Set::<[u8]>::new();
        set.insert(b"gone").unwrap();
        for key in model.iter().rev() {
            set.insert(key).unwrap();
        }
        set.remove(b"gone");
        let file = file_of(&set);
        let loaded = Set::<[u8]>::read_from(&file[..]).unwrap();
        prop_assert_eq!(file_of(&loaded), file);
        prop_assert_eq!(keys_of(&loaded), Vec::from_iter(model));
    }
}

#[test]
fn the_word_list_comes_back_from_a_file_smaller_than_the_list() {
    let mut words = random_word::all(random_word::Lang::En).to_vec();
    words.sort_unstable();
    words.dedup();
    let set: Set = Set::with_options(Options::new().substring(false));
    set.insert_all(&words).unwrap();
    let file = file_of(&set);
    assert!(file.len() < words.join("\n").len() / 2, "{}", file.len());
    assert_eq!(keys_of(&Set::<str>::read_from(&file[..]).unwrap()), words);
}

#[test]
fn keys_that_would_expand_past_the_limit_are_saved_so_that_they_load() {
    let run = "a".repeat(20_000);
    let keys: Vec<_> = (100..400).map(|n| format!("{run}{n}")).collect();
    let set: Set = Set::with_options(Options::new().substring(false));
    set.insert_all(&keys).unwrap();
    let file = file_of(&set);
    assert!(file.len() < keys.concat().len() / 25);
    assert!(keys_of(&Set::<str>::read_from(&file[..]).unwrap()) == keys);
}

/// Gives a byte at a time, and is interrupted before each.
struct Trickle<'a> {
    rest: &'a [u8],
    interrupted: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupted = !self.interrupted;
        if self.interrupted {
            return Err(io::ErrorKind::Interrupted.into());
        }
        (&mut self.rest).take(1).read(buffer)
    }
}

#[test]
fn sets_follow_one_another_in_a_stream() {
    let first: Set = ["elm", "oak"].into_iter().collect();
    let stream = [
        file_of(&first),
        file_of(&Set::<str>::new()),
        b"more".to_vec(),
    ]
    .concat();
    let mut reader = Trickle {
        rest: &stream,
        interrupted: false,
    };
    assert_eq!(
        keys_of(&Set::<str>::read_from(&mut reader).unwrap()),
        ["elm", "oak"]
    );
    assert!(Set::<str>::read_from(&mut reader).unwrap().is_empty());
    assert_eq!(reader.rest, b"more");
}

#[test]
fn a_text_set_of_version_1_loads_and_is_written_alike() {
    let file = include_bytes!("../fixtures/v1-text-set.instruct");
    let set: Set = Set::read_from(&file[..]).unwrap();
    assert_eq!(keys_of(&set), ["", "oak", "oaken", "èze", "été"]);
    assert_eq!(file_of(&set), file);
}

#[test]
fn a_byte_set_of_version_1_loads_and_is_written_alike() {
    let file = include_bytes!("../fixtures/v1-byte-set.instruct");
    let set = Set::<[u8]>::read_from(&file[..]).unwrap();
    assert_eq!(keys_of(&set), [vec![0], vec![0xff; 200], vec![0xff; 201]]);
    let options = Options::new().prefix(false).shifts(64).max_key_len(300);
    assert_eq!(
        set.options(),
        options
            .strategy(Exact::Direct)
            .containers(ContainerKind::Appending)
    );
    assert_eq!(file_of(&set), file);
}
