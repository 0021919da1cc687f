//! No manifest and no log makes reading, opening or writing a store go wrong.

#![no_main]

#[path = "../../tests/stores/exercise.rs"]
mod exercise;

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/v1-store");

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    exercise::exercise(SAMPLE.as_ref(), input);
});
