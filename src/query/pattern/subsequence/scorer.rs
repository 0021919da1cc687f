//! Scores one key after another against a subsequence.
//!
//! An index gives its keys in order, so most share their folders with the key before. The scorer keeps
//! the alignments at the end of each folder, and reads only what is new. It also works out which of the
//! letters the name must have for the key to be cheap enough, which is far quicker to test than to score.

use super::Subsequence;
use super::alignment::{Alignments, Cost, PathPart, is_separator, name_start};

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
}

impl<'q> Scorer<'q> {
    /// `subsequence` must have a letter.
    pub(super) fn new(subsequence: &'q Subsequence) -> Self {
        Self {
            subsequence,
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
        let (folders, name) = key.split_at(name_start(key));
        if folders != self.folders {
            self.enter(folders);
        }
        let (level, limit) = (&self.levels[self.depth], Cost::from(limit));
        let in_folders = match self.in_folders {
            Some((known, letters)) if known == limit => letters,
            _ => {
                self.in_folders
                    .insert((limit, level.most_letters_within(limit)))
                    .1
            }
        };
        if !self.subsequence.occurs_from(in_folders, name) {
            return None;
        }
        self.with_name.copy_from(level);
        self.with_name
            .read_part(self.subsequence, name, PathPart::Name);
        let cost = self.with_name.cost().filter(|&cost| cost <= limit)?;
        u32::try_from(cost).ok()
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
