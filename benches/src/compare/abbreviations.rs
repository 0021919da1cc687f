//! What a person might type into a file finder, made from the path that is meant.

use fastrand::Rng;

/// The ways in which a path is abbreviated, with what each makes of `src/query/whole_words.rs`.
#[derive(Clone, Copy)]
pub(super) enum Style {
    /// `wholewordsrs`
    Unpunctuated,
    /// `whlwrdsrs`
    Consonants,
    /// `whowor`
    WordStarts,
    /// `quewhole`
    WithFolder,
}

impl Style {
    pub const ALL: [Self; 4] = [
        Self::Unpunctuated,
        Self::Consonants,
        Self::WordStarts,
        Self::WithFolder,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Unpunctuated => "the name without its signs",
            Self::Consonants => "the name without its inner vowels",
            Self::WordStarts => "the starts of the name's words",
            Self::WithFolder => "the starts of a folder and of the name",
        }
    }

    /// A subsequence of `path`, in lower case.
    pub fn abbreviate(self, path: &str, rng: &mut Rng) -> String {
        const LONGEST: usize = 16;
        let path = path.to_ascii_lowercase();
        let (folders, name) = path.rsplit_once('/').unwrap_or(("", &path));
        let letters = |text: &str, most| {
            String::from_iter(text.chars().filter(|c| c.is_alphanumeric()).take(most))
        };
        let words = name.split(|c: char| !c.is_alphanumeric());
        let typed = match self {
            Self::Unpunctuated => name.to_owned(),
            Self::Consonants => {
                let consonants = |word: &str| {
                    let kept = word
                        .char_indices()
                        .filter(|&(at, c)| at == 0 || !"aeiou".contains(c));
                    String::from_iter(kept.map(|(_, c)| c))
                };
                words.map(consonants).collect()
            }
            Self::WordStarts => words.map(|word| letters(word, rng.usize(1..=3))).collect(),
            Self::WithFolder => {
                let folder = folders.rsplit('/').take(rng.usize(1..=2)).last();
                letters(folder.unwrap_or(""), rng.usize(3..=5)) + &letters(name, rng.usize(4..=8))
            }
        };
        letters(&typed, LONGEST)
    }
}
