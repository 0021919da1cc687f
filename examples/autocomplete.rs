//! Autocomplete: after each keystroke, the most picked words that start with what has been typed,
//! or nearly do. What the user picks is offered sooner the next time.
//!
//! `cargo run --release --example autocomplete -- [TYPED] [PICKED]`

use instruct_index::{Distance, Error, Map, Options, Query};

const OFFERS: usize = 5;

/// With fewer letters than this, nearly every word is one typo away.
const LETTERS_FOR_A_TYPO: usize = 4;

/// What earlier users picked, and how often.
const HISTORY: [(&str, u64); 4] = [
    ("information", 40),
    ("inside", 25),
    ("instead", 12),
    ("instrument", 3),
];

/// Words with the number of times that each was picked. Any thread may ask it or teach it.
struct Completer(Map<str, u64>);

impl Completer {
    fn new<'w>(words: impl IntoIterator<Item = (&'w str, u64)>) -> Result<Self, Error> {
        let prefixes_only = Options::new().suffix(false).substring(false);
        let picks = Map::with_options(prefixes_only).ranked_by(|&picks| picks);
        picks.insert_all(words)?;
        Ok(Self(picks))
    }

    /// Words without a typo come first, and among those a word typed in full, then the most picked.
    fn offers(&self, typed: &str) -> Vec<String> {
        let typos = usize::from(typed.chars().count() >= LETTERS_FOR_A_TYPO);
        let query = Query::fuzzy_prefix(typed, typos).distance(Distance::Damerau);
        let best = self.0.top(&query.by_relevance(), OFFERS);
        best.into_iter().map(|(word, _)| word).collect()
    }

    /// Counts a pick, also of a word that is new. No count is lost to another thread's.
    fn learn(&self, word: &str) -> Result<u64, Error> {
        self.0
            .upsert(word, |picks| picks.map_or(1, |picks| picks + 1))
    }
}

fn main() -> Result<(), Error> {
    let mut args = std::env::args().skip(1);
    let typed = args.next().unwrap_or("insrtu".into());
    let picked = args.next().unwrap_or("instructor".into());

    let words = random_word::all(random_word::Lang::En);
    let completer = Completer::new(words.iter().map(|&word| (word, 0)).chain(HISTORY))?;
    for (at, letter) in typed.char_indices() {
        let so_far = &typed[..at + letter.len_utf8()];
        println!("{so_far:12} {:?}", completer.offers(so_far));
    }
    for _ in 0..4 {
        let picks = completer.learn(&picked)?;
        println!("pick {picks} of {picked:?}");
        println!("{typed:12} {:?}", completer.offers(&typed));
    }
    Ok(())
}

#[test]
fn a_typo_is_forgiven_and_a_pick_moves_up() -> Result<(), Error> {
    let completer = Completer::new(
        HISTORY
            .into_iter()
            .chain([("instructor", 0), ("inform", 0)]),
    )?;
    assert_eq!(
        completer.offers("ins"),
        ["inside", "instead", "instrument", "instructor"]
    );
    assert_eq!(completer.offers("insrtu"), ["instrument", "instructor"]);
    assert_eq!(completer.offers("inform"), ["inform", "information"]);
    for picks in 1..=4 {
        assert_eq!(completer.learn("instructor")?, picks);
    }
    assert_eq!(completer.offers("insrtu"), ["instructor", "instrument"]);
    Ok(())
}
