//! Autocomplete: the first words that start with what has been typed, after each keystroke.
//!
//! `cargo run --release --example autocomplete -- [WORD]`

use instruct_index::{Error, Options, Query, Set};

fn main() -> Result<(), Error> {
    let word = std::env::args().nth(1).unwrap_or("instruct".into());

    // Only prefixes are asked for, and a set with one structure is about as small as its text.
    let words: Set = Set::with_options(Options::new().suffix(false).substring(false));
    words.insert_all(random_word::all(random_word::Lang::En))?;
    // A word of the user's own is offered from the next search on.
    words.insert("instructable")?;

    let mut typed = String::new();
    for letter in word.chars() {
        typed.push(letter);
        // Prefix results ascend, and the limit stops the search after five.
        let offers = words.search(&Query::prefix(typed.as_str()).limit(5));
        println!("{typed:12} {offers:?}");
    }
    Ok(())
}
