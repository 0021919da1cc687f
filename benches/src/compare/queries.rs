//! Queries drawn from a corpus with a seed.

use fastrand::Rng;
use foldhash::HashSet;

use super::subject::Subject;

/// How many queries a list holds, if the corpus has as many keys.
const QUERIES: usize = 100_000;

/// The keys that a search for the first few takes.
pub(super) const FIRST: usize = 10;

/// The end of a key that a query is anchored to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Front,
    Back,
}

impl Subject {
    /// Endless random pieces of random keys, each of `length` characters.
    pub fn pieces(&self, length: usize) -> impl Iterator<Item = &str> {
        let mut rng = Rng::with_seed(length as u64);
        let long = move |key: &&String| key.chars().nth(length - 1).is_some();
        self.keys.iter().filter(long).cycle().map(move |key| {
            let start = rng.usize(..=key.chars().count() - length);
            characters(key, start, length)
        })
    }

    /// Pieces of `length` characters, one in four with a character changed so that it may miss.
    ///
    /// Any run of the list is a fair sample of cheap and costly queries, so a slow peer that
    /// answers a few can be compared with a fast one that answers many.
    pub fn substrings(&self, length: usize) -> Vec<String> {
        let rng = &mut Rng::with_seed(4);
        let count = QUERIES.min(4 * self.keys.len());
        let pieces = self.pieces(length).take(count).enumerate();
        let mut queries: Vec<_> = pieces
            .map(|(index, piece)| match index % 4 {
                0 => self.misspell(piece, rng),
                _ => piece.to_owned(),
            })
            .collect();
        queries.sort_by_cached_key(|query| self.suffix_array().find(query).len());
        spread(&queries)
    }

    /// [`Subject::substrings`] of the middle length.
    pub fn usual_substrings(&self) -> Vec<String> {
        self.substrings(self.lengths[1])
    }

    /// Pieces of five characters or more that occur at most once in a thousand keys, and that need
    /// no escaping in a glob or a LIKE pattern.
    pub fn rare_pieces(&self) -> Vec<&str> {
        let most = (self.keys.len() / 1000).max(10);
        let is_rare = |piece: &&str| {
            !piece.contains(['*', '?', '[', ']', '\\', '%', '_'])
                && self.suffix_array().find(piece).len() <= most
        };
        let pieces = self.pieces(self.lengths[1].max(5));
        let pieces = pieces.take(QUERIES.min(self.keys.len()));
        pieces.filter(is_rare).collect()
    }

    /// One half of each of some keys, of three characters or more. One in four is misspelt.
    pub fn halves(&self, end: End) -> Vec<String> {
        let rng = &mut Rng::with_seed(5);
        let half = |(index, key): (usize, &str)| {
            let count = key.chars().count();
            let length = count.div_ceil(2).max(3).min(count);
            let half = characters(
                key,
                if end == End::Back { count - length } else { 0 },
                length,
            );
            match index % 4 {
                0 => self.misspell(half, rng),
                _ => half.to_owned(),
            }
        };
        self.reshuffled()
            .take(QUERIES)
            .enumerate()
            .map(half)
            .collect()
    }

    /// The first `length` characters of at most `most` keys. One in four is misspelt.
    pub fn starts(&self, length: usize, most: usize) -> Vec<String> {
        let rng = &mut Rng::with_seed(13);
        let start = |(index, key)| match (index % 4, characters(key, 0, length)) {
            (0, start) => self.misspell(start, rng),
            (_, start) => start.to_owned(),
        };
        self.reshuffled()
            .take(most)
            .enumerate()
            .map(start)
            .collect()
    }

    /// Every key once and half as many near misses, in random order.
    pub fn probes(&self) -> Vec<String> {
        let rng = &mut Rng::with_seed(6);
        let present: HashSet<&str> = self.keys.iter().map(String::as_str).collect();
        let mut probes = Vec::new();
        for key in self.keys.iter().step_by(2) {
            let mut miss = self.misspell(key, rng);
            while present.contains(miss.as_str()) {
                miss.push(self.character(rng));
            }
            probes.push(miss);
        }
        let mut probes: Vec<&String> = probes.iter().chain(&self.keys).collect();
        rng.shuffle(&mut probes);
        probes.into_iter().cloned().collect()
    }

    /// The keys in another order than the one in which the indexes took them.
    pub fn reshuffled(&self) -> impl Iterator<Item = &str> {
        let mut keys: Vec<&str> = self.keys.iter().map(String::as_str).collect();
        Rng::with_seed(7).shuffle(&mut keys);
        keys.into_iter()
    }

    /// `text` with one character replaced by a random one of the corpus.
    pub fn misspell(&self, text: &str, rng: &mut Rng) -> String {
        let mut letters: Vec<char> = text.chars().collect();
        let at = rng.usize(..letters.len());
        letters[at] = self.character(rng);
        letters.into_iter().collect()
    }

    fn character(&self, rng: &mut Rng) -> char {
        let key = &self.keys[rng.usize(..self.keys.len())];
        let at = rng.usize(..key.chars().count());
        key.chars().nth(at).expect("the key has that many")
    }
}

/// The `length` characters of `text` from character `start`, or as many as it has.
fn characters(text: &str, start: usize, length: usize) -> &str {
    let offset = |text: &str, n| text.char_indices().nth(n).map_or(text.len(), |(at, _)| at);
    let rest = &text[offset(text, start)..];
    &rest[..offset(rest, length)]
}

/// Reorders a sorted list so that every run of it covers the whole list evenly. Steps of the
/// golden ratio do that best.
fn spread<T: Clone>(sorted: &[T]) -> Vec<T> {
    let phase = |&place: &usize| (place as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut places: Vec<usize> = (0..sorted.len()).collect();
    places.sort_unstable_by_key(phase);
    let mut ranks = vec![0; sorted.len()];
    for (rank, place) in places.into_iter().enumerate() {
        ranks[place] = rank;
    }
    ranks.into_iter().map(|rank| sorted[rank].clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Corpus;

    #[test]
    fn every_run_of_a_spread_list_has_about_its_mean() {
        let spread = spread(&(0..1000).collect::<Vec<usize>>());
        assert_eq!(spread.iter().collect::<HashSet<_>>().len(), 1000);
        for run in spread.windows(16) {
            assert!(
                (440..560).contains(&(run.iter().sum::<usize>() / 16)),
                "{run:?}"
            );
        }
    }

    #[test]
    fn probes_are_two_hits_to_a_miss_and_pieces_are_whole_characters() {
        let keys = (0..300).map(|number| format!("żółć{number}"));
        let subject = Subject::new(Corpus::new("test", keys)).unwrap();
        let probes = subject.probes();
        let hits = probes.iter().filter(|probe| subject.keys.contains(probe));
        assert_eq!((hits.count(), probes.len()), (300, 450));
        assert!(
            subject
                .substrings(4)
                .iter()
                .all(|query| query.chars().count() == 4)
        );
    }
}
