//! A word as bit masks, for the matchers that handle 64 letters in one step.

use crate::query::symbol::{Letter, Symbol};

/// How many letters one [`Masks`] covers.
pub(crate) const WIDTH: usize = u64::BITS as usize;

/// For each symbol, which of up to [`WIDTH`] letters accept it. The first letter is the lowest bit.
pub(crate) struct Masks {
    ascii: [u64; 128],
    /// The masks of the other symbols that some letter accepts, in ascending order.
    others: Vec<(Symbol, u64)>,
    /// How many letters it covers, which is at least one.
    pub(crate) len: usize,
}

impl Masks {
    /// The masks of each [`WIDTH`] letters of `word`.
    pub(crate) fn of_word(word: &[Letter]) -> Vec<Self> {
        word.chunks(WIDTH).map(Self::new).collect()
    }

    fn new(letters: &[Letter]) -> Self {
        let (mut ascii, mut others) = ([0; 128], Vec::<(Symbol, u64)>::new());
        for (at, letter) in letters.iter().enumerate() {
            for &symbol in letter.symbols() {
                if let Some(byte) = symbol.to_ascii() {
                    ascii[usize::from(byte)] |= 1 << at;
                    continue;
                }
                match others.binary_search_by_key(&symbol, |entry| entry.0) {
                    Ok(index) => others[index].1 |= 1 << at,
                    Err(index) => others.insert(index, (symbol, 1 << at)),
                }
            }
        }
        let len = letters.len();
        Self { ascii, others, len }
    }

    /// The letters that accept `symbol`.
    #[inline]
    pub(crate) fn of(&self, symbol: Symbol) -> u64 {
        if let Some(byte) = symbol.to_ascii() {
            return self.ascii[usize::from(byte)];
        }
        let found = self.others.binary_search_by_key(&symbol, |entry| entry.0);
        found.map_or(0, |index| self.others[index].1)
    }
}
