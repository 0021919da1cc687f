//! Scores one key after another against a subsequence.
//!
//! An index gives its keys in order, so most share their folders with the key before. The scorer keeps
//! the alignments at the end of each folder, and reads only what is new. It also works out which of the
//! letters the name must have for the key to be cheap enough, which is far quicker to test than to score.

use super::Subsequence;
use super::alignment::{Alignments, Cost, PathPart, most_in_any_folders};
use crate::query::sketch::{Folders, Sketch, is_separator, name_start};
use crate::query::symbol::Letter;

/// The most folders of a key whose alignments are kept. The last of them stands for all deeper ones.
const MAX_DEPTH: usize = 32;

pub(crate) struct Scorer<'q> {
    subsequence: &'q Subsequence,
    /// The folders of the last key.
    folders: Vec<u8>,
    /// The alignments before any folder, and after each of the first `depth`. The rest are spare.
    levels: Vec<Alignments>,
    depth: usize,
    /// A limit on the cost, and how many letters `folders` can take within it.
    in_folders: Option<(Cost, usize)>,
    with_name: Alignments,
    /// A sketch of each letter, and of those from each on.
    sketches: Vec<Sketch>,
    rests: Vec<Sketch>,
}

impl<'q> Scorer<'q> {
    /// `subsequence` must have a letter.
    pub(in crate::query::pattern) fn new(subsequence: &'q Subsequence) -> Self {
        let sketches = Vec::from_iter(subsequence.letters.iter().map(sketch));
        let mut rests = vec![Sketch::NONE; sketches.len() + 1];
        for (at, &letter) in sketches.iter().enumerate().rev() {
            rests[at] = rests[at + 1] | letter;
        }
        Self {
            subsequence,
            sketches,
            rests,
            folders: Vec::new(),
            levels: vec![Alignments::new(subsequence)],
            depth: 0,
            in_folders: None,
            with_name: Alignments::new(subsequence),
        }
    }

    /// What the best alignment on `key` costs, unless there is none that costs at most `limit`.
    #[inline]
    pub(crate) fn cost(&mut self, key: &[u8], limit: u32) -> Option<u32> {
        let (name, in_folders) = self.read_folders(key, limit);
        if !self.subsequence.occurs_from(in_folders, name) {
            return None;
        }
        self.with_name.copy_from(&self.levels[self.depth]);
        self.with_name.narrow(limit.into(), in_folders);
        self.with_name
            .read_part(self.subsequence, name, PathPart::Name);
        let cost = self.with_name.cost().filter(|&cost| cost <= limit.into())?;
        u32::try_from(cost).ok()
    }

    /// What the name of a key with these `folders` must have, for a cost of at most `limit`.
    #[inline]
    pub(crate) fn wanted(&mut self, folders: Folders<'_>, limit: u32) -> Sketch {
        let in_folders = match folders {
            Folders::Of(key) => self.read_folders(key, limit).1,
            Folders::Sketched(sketch) => {
                let first =
                    &self.sketches[..most_in_any_folders(self.sketches.len(), limit.into())];
                first
                    .iter()
                    .take_while(|&&letter| sketch.has(letter))
                    .count()
            }
        };
        self.rests[in_folders]
    }

    /// The name of `key`, and how many letters its folders can take within `limit`.
    #[inline]
    fn read_folders<'k>(&mut self, key: &'k [u8], limit: u32) -> (&'k [u8], usize) {
        let ((folders, name), limit) = (key.split_at(name_start(key)), Cost::from(limit));
        if folders != self.folders {
            self.enter(folders);
        }
        if self.in_folders.is_none_or(|(known, _)| known != limit) {
            self.in_folders = Some((limit, self.levels[self.depth].most_letters_within(limit)));
        }
        (name, self.in_folders.map_or(0, |(_, letters)| letters))
    }

    /// Makes `folders` the present ones.
    #[inline(never)]
    fn enter(&mut self, folders: &[u8]) {
        let shared = crate::triplet::Side::Start.shared_len(folders, &self.folders);
        while self.levels[self.depth].read > shared {
            self.depth -= 1;
        }
        let new = &folders[self.levels[self.depth].read..];
        for folder in new.split_inclusive(|&byte| is_separator(byte)) {
            if self.depth < MAX_DEPTH {
                self.depth += 1;
                if self.depth == self.levels.len() {
                    self.levels.push(Alignments::new(self.subsequence));
                }
                let (above, below) = self.levels.split_at_mut(self.depth);
                below[0].copy_from(&above[self.depth - 1]);
            }
            self.levels[self.depth].read_part(self.subsequence, folder, PathPart::Folder);
        }
        self.folders.truncate(shared);
        self.folders.extend_from_slice(&folders[shared..]);
        self.in_folders = None;
    }
}

/// The class that all the symbols of `letter` are of, if there is one.
fn sketch(letter: &Letter) -> Sketch {
    let sketches = letter.symbols().iter().map(|&symbol| Sketch::of(symbol));
    (sketches.reduce(|a, b| if a == b { a } else { Sketch::NONE })).unwrap_or(Sketch::NONE)
}
