//! The fuzz target's work on seeded changes of good files, each given right checksums.
//!
//! `FORGERIES=100000 cargo test --features serde --test opening_files forgeries` runs it for longer.

use fastrand::Rng;
use instruct_index::{Options, Query};

use crate::exercise::exercise;
use crate::forge::Forgery;
use crate::{indexed, keys, layouts, on_disk, open, set_of};

fn originals() -> Vec<Forgery> {
    let mut files = Vec::new();
    for options in layouts() {
        files.push(indexed::<str>(&set_of(options, &keys(90))));
        files.push(indexed::<[u8]>(&set_of(options, &keys(30))));
        #[cfg(feature = "serde")]
        files.push(crate::maps::file_of(options, 60));
    }
    files.push(std::fs::read(crate::fixtures::path("split-set")).unwrap());
    files
        .iter()
        .map(|file| Forgery::of(file).unwrap())
        .collect()
}

fn change(file: &mut Forgery, rng: &mut Rng) {
    let (count, other) = (
        file.sections.len(),
        rng.choice(&file.sections).unwrap().clone(),
    );
    let chosen = rng.usize(..count);
    let bytes = &mut file.sections[chosen].bytes;
    if bytes.len() < 8 {
        return *bytes = other.bytes;
    }
    let [at, to] = [(); 2].map(|()| rng.usize(..bytes.len() - 3) & !3);
    match rng.u8(..12) {
        0 | 1 => bytes[at + rng.usize(..4)] ^= 1 << rng.u8(..8),
        2 | 3 => bytes[at] = bytes[at].wrapping_add_signed(rng.i8(-3..=3)),
        4 => {
            let number = rng.choice([0, 1, 0x8000_0000, u32::MAX]).unwrap();
            bytes[at..][..4].copy_from_slice(&number.to_le_bytes());
        }
        5 => bytes.copy_within(at..at + 4, to),
        6 => rng.fill(&mut bytes[at..]),
        7 => bytes[at.min(to)..at.max(to)].fill(rng.choice([0, 1, 0xff]).unwrap()),
        8 => bytes.truncate(at),
        9 => bytes.rotate_left(at),
        10 => file.fields[rng.usize(..12)] = rng.u8(..3),
        _ if rng.bool() => *bytes = other.bytes,
        _ => {
            let first = file.sections.iter().position(|own| own.name == b"segment");
            file.sections.extend_from_within(first.unwrap()..);
        }
    }
}

#[test]
fn no_forgery_panics_hangs_or_makes_a_bad_str() {
    let rounds = std::env::var("FORGERIES").map_or(400, |rounds| rounds.parse().unwrap());
    let (originals, mut opened) = (originals(), 0);
    for seed in 0..rounds {
        let mut rng = Rng::with_seed(seed);
        let mut file = rng.choice(&originals).unwrap().clone();
        (0..rng.usize(1..4)).for_each(|_| change(&mut file, &mut rng));
        let file = on_disk(&file.to_bytes());
        let outcome = std::panic::catch_unwind(|| exercise(file.path()));
        opened += u64::from(outcome.unwrap_or_else(|_| panic!("seed {seed}")));
    }
    assert!(opened > rounds / 2, "{opened}");
}

#[test]
fn a_key_that_starts_inside_a_character_is_damage() {
    let good = indexed::<str>(&set_of(Options::new(), &["aż", "żb"]));
    let mut file = Forgery::of(&good).unwrap();
    file.section("keys.starts")[4] -= 1;
    let set = open::<str>(&on_disk(&file.to_bytes())).unwrap();
    assert!(set.search(&Query::all()).iter().all(str::is_empty));
    assert!(set.damage().unwrap().to_string().contains("UTF-8"));
}

#[test]
fn characters_are_checked_across_the_edges_of_blocks() {
    for lead in 4090..4098 {
        let key = "a".repeat(lead) + "🌳🌳";
        let good = indexed::<str>(&set_of(Options::new(), &[&key]));
        assert!(open::<str>(&on_disk(&good)).unwrap().contains(&key));
        for at in lead..key.len() {
            let mut file = Forgery::of(&good).unwrap();
            let byte = &mut file.section("keys.bytes")[at];
            *byte = if *byte < 0xc0 { b'a' } else { 0x80 };
            let set = open::<str>(&on_disk(&file.to_bytes())).unwrap();
            assert_eq!(set.search(&Query::all()).get(0), Some(""));
            assert!(set.damage().is_some());
        }
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_writer_does_not_take_two_keys_for_one() {
    let mut file = Forgery::of(&crate::maps::file_of(Options::new(), 4)).unwrap();
    // Every address now seems to lie one key later, so "a" leads to "oak".
    file.section("keys.ends")[8] += 1;
    let map = crate::maps::open::<String>(&file.to_bytes());
    assert_eq!(map.remove("a"), None);
    assert_eq!(map.upsert("a", |old| format!("{old:?}")).unwrap(), "None");
    assert_eq!(map.remove("a").unwrap(), "None");
    assert!(map.len() == 4 && map.damage().is_some());
}

#[test]
fn a_false_end_inside_a_long_key_does_not_load() {
    let good = indexed::<str>(&set_of(Options::new(), &["a".repeat(200)]));
    let mut file = Forgery::of(&good).unwrap();
    file.section("keys.ends")[2 * 12] |= 1;
    assert!(instruct_index::Set::<str>::read_from(&file.to_bytes()[..]).is_err());
}

#[cfg(feature = "serde")]
#[test]
fn a_key_that_a_search_gives_twice_is_removed_once() {
    type Map = instruct_index::Map<str, String>;
    let good: Map = ["ash", "mesh", "yew"]
        .map(|key| (key, key.into()))
        .into_iter()
        .collect();
    let mut file = Vec::new();
    good.write_indexed_to(&mut file).unwrap();
    let mut file = Forgery::of(&file).unwrap();
    file.section("suffix.entries").copy_within(0..2, 2);
    let (file, query) = (file.to_bytes(), Query::suffix("sh"));
    for map in [Map::read_from(&file[..]).unwrap(), crate::maps::open(&file)] {
        assert_eq!(Vec::from_iter(map.search(&query).keys()), ["ash", "ash"]);
        assert_eq!((map.remove_matching(&query), map.len()), (1, 2));
    }
}
