//! Lists made from a seed, to show whether results carry over to other alphabets and shapes.

use fastrand::Rng;

/// Some of `words` with each Latin letter replaced by a Cyrillic one: the shape of a real
/// language, in letters of two bytes.
pub(crate) fn cyrillic(words: &[String]) -> Vec<String> {
    let letter = |c: char| match c {
        'a'..='z' => shifted('а', c as usize - 'a' as usize),
        'A'..='Z' => shifted('А', c as usize - 'A' as usize),
        other => other,
    };
    let spell = |word: &String| word.chars().map(letter).collect();
    words.iter().take(200_000).map(spell).collect()
}

/// Titles of two to five words, each of one to three ideographs. Both the words and the
/// ideographs follow Zipf's law.
pub(crate) fn cjk() -> Vec<String> {
    let rng = &mut Rng::with_seed(2);
    let mut ideographs: Vec<char> = ('\u{4e00}'..='\u{9fa5}').collect();
    rng.shuffle(&mut ideographs);
    ideographs.truncate(6_000);
    let word = |_| {
        (0..rng.usize(1..=3))
            .map(|_| zipf(&ideographs, rng))
            .collect()
    };
    let words: Vec<String> = (0..50_000).map(word).collect();
    let title = |_| {
        (0..rng.usize(2..=5))
            .map(|_| zipf(&words, rng).as_str())
            .collect()
    };
    (0..150_000).map(title).collect()
}

/// Keys like log lines: two of 32 long runs, with a short distinct field before, between and
/// after them. A quarter of the runs repeat one letter.
pub(crate) fn runs() -> Vec<String> {
    let rng = &mut Rng::with_seed(3);
    let run = |index| match (index % 4, rng.usize(40..=160)) {
        (0, len) => rng.lowercase().to_string().repeat(len),
        (_, len) => (0..len).map(|_| rng.lowercase()).collect(),
    };
    let runs: Vec<String> = (0..32).map(run).collect();
    let key = |_| {
        let [first, second] = [(); 2].map(|()| &runs[rng.usize(..runs.len())]);
        let (kind, middle, last) = (rng.u8(..4), rng.u32(..), rng.u16(..));
        format!("{kind}/{first}/{middle:08x}/{second}/{last:04x}")
    };
    (0..15_000).map(key).collect()
}

fn shifted(first: char, by: usize) -> char {
    (first..).nth(by).expect("the alphabet is contiguous")
}

/// An item whose chance is about inverse to its rank.
fn zipf<'a, T>(items: &'a [T], rng: &mut Rng) -> &'a T {
    let rank = (items.len() as f64).powf(rng.f64()) as usize;
    &items[rank - 1]
}
