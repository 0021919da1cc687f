//! No file that is loaded or opened makes a search, a write, a merge or a save go wrong.

#![no_main]

#[path = "../../tests/opening_files/exercise.rs"]
mod exercise;
#[path = "../../tests/opening_files/forge.rs"]
mod forge;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    // A fuzzer seldom guesses a checksum, but whoever forges a file can work it out.
    let forged = forge::Forgery::of(file).map(|forgery| forgery.to_bytes());
    let on_disk = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&on_disk, forged.as_deref().unwrap_or(file)).unwrap();
    exercise::exercise(on_disk.path());
});
