//! Saving and loading: round trips, bad files, crashes and values.

mod bad_files;
mod beside_writers;
mod forge;
mod replacing;
mod round_trips;
#[cfg(feature = "serde")]
mod serde_traits;
#[cfg(feature = "serde")]
mod values;

use instruct_index::{Key, Query, Set};
use proptest::test_runner::{Config, RngSeed};

fn file_of<K: Key + ?Sized>(set: &Set<K>) -> Vec<u8> {
    let mut file = Vec::new();
    set.write_to(&mut file).unwrap();
    file
}

fn keys_of<K: Key + ?Sized>(set: &Set<K>) -> Vec<K::Owned> {
    set.search(&Query::all()).into_iter().collect()
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

macro_rules! assert_fails {
    ($result:expr, $error:pat $(if $guard:expr)?) => {
        match $result {
            Err($error) $(if $guard)? => {}
            other => panic!("expected {}, got {other:?}", stringify!($error)),
        }
    };
}
use assert_fails;
