//! Bytes read as characters, for the queries that count or compare characters.

use std::ops::Range;

use smallvec::SmallVec;

/// A character, or a *stray*: one byte that is no part of a valid UTF-8 sequence.
///
/// Any bytes split into symbols, and into the same ones from either end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Symbol(u32);

impl Symbol {
    /// Strays are numbered from here, past the last character.
    const STRAYS: u32 = char::MAX as u32 + 1;

    /// The symbol that `byte` is when it stands alone.
    #[inline]
    pub(crate) fn of_byte(byte: u8) -> Self {
        let base = if byte.is_ascii() { 0 } else { Self::STRAYS };
        Self(base + u32::from(byte))
    }

    /// The first symbol of `bytes`, and the bytes after it.
    #[inline]
    pub(crate) fn split_first(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (&lead, rest) = bytes.split_first()?;
        if !lead.is_ascii()
            && let Some((head, rest)) = bytes.split_at_checked(lead.leading_ones() as usize)
            && let Some(symbol) = Self::decode(head)
        {
            return Some((symbol, rest));
        }
        Some((Self::of_byte(lead), rest))
    }

    /// The last symbol of `bytes`, and the bytes before it.
    #[inline]
    pub(crate) fn split_last(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (&last, rest) = bytes.split_last()?;
        if is_continuation(last)
            && let Some(back) = rest.iter().rev().take(3).position(|&b| !is_continuation(b))
            && let (rest, tail) = bytes.split_at(rest.len() - 1 - back)
            && tail[0].leading_ones() as usize == tail.len()
            && let Some(symbol) = Self::decode(tail)
        {
            return Some((symbol, rest));
        }
        Some((Self::of_byte(last), rest))
    }

    /// The character that `bytes` encode, given as many as their first announces.
    fn decode(bytes: &[u8]) -> Option<Self> {
        str::from_utf8(bytes).ok()?.chars().next().map(Self::from)
    }

    /// The symbols of `bytes`, in order.
    #[inline]
    pub(crate) fn all(bytes: &[u8]) -> Symbols<'_> {
        Symbols(bytes)
    }

    /// The symbols of `bytes`, each with the bytes that it covers.
    #[inline]
    pub(crate) fn spans(bytes: &[u8]) -> impl Iterator<Item = (Self, Range<usize>)> {
        let mut rest = bytes;
        std::iter::from_fn(move || {
            let (start, symbol);
            (start, (symbol, rest)) = (bytes.len() - rest.len(), Self::split_first(rest)?);
            Some((symbol, start..bytes.len() - rest.len()))
        })
    }

    /// How many symbols `bytes` have.
    #[inline]
    pub(crate) fn count(bytes: &[u8]) -> usize {
        match bytes.is_ascii() {
            true => bytes.len(),
            false => Self::all(bytes).count(),
        }
    }

    /// The character, unless this is a stray.
    #[inline]
    pub(crate) fn to_char(self) -> Option<char> {
        char::from_u32(self.0)
    }

    /// The byte, if this is an ASCII character.
    #[inline]
    pub(crate) fn to_ascii(self) -> Option<u8> {
        (self.0 < 0x80).then_some(self.0 as u8)
    }

    /// How many bytes the symbol has.
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.to_char().map_or(1, char::len_utf8)
    }

    /// The offset of the symbol that byte `at` belongs to.
    #[inline]
    pub(crate) fn start_of(bytes: &[u8], at: usize) -> usize {
        let covers = |&start: &usize| {
            Self::split_first(&bytes[start..]).is_some_and(|(symbol, _)| start + symbol.len() > at)
        };
        match bytes.get(at) {
            Some(&byte) if is_continuation(byte) => (at.saturating_sub(3)..at).find(covers),
            _ => None,
        }
        .unwrap_or(at)
    }

    /// The symbol's bytes, written into `buffer`.
    #[inline]
    pub(crate) fn encode(self, buffer: &mut [u8; 4]) -> &mut [u8] {
        let len = match self.to_char() {
            Some(character) => character.encode_utf8(buffer).len(),
            None => {
                buffer[0] = (self.0 - Self::STRAYS) as u8;
                1
            }
        };
        &mut buffer[..len]
    }
}

impl From<char> for Symbol {
    #[inline]
    fn from(character: char) -> Self {
        Self(character.into())
    }
}

/// The symbols of some bytes, from [`Symbol::all`].
#[derive(Clone)]
pub(crate) struct Symbols<'a>(&'a [u8]);

impl Iterator for Symbols<'_> {
    type Item = Symbol;

    #[inline]
    fn next(&mut self) -> Option<Symbol> {
        let symbol;
        (symbol, self.0) = Symbol::split_first(self.0)?;
        Some(symbol)
    }
}

impl DoubleEndedIterator for Symbols<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<Symbol> {
        let symbol;
        (symbol, self.0) = Symbol::split_last(self.0)?;
        Some(symbol)
    }
}

/// Whether `byte` can only stand inside a character.
#[inline]
pub(crate) fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

/// One character of a query, as the few symbols that it accepts in a key: itself, its cases, its
/// accented forms, or the members of a small class. They are kept in ascending order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Letter(SmallVec<[Symbol; 4]>);

impl Letter {
    /// The letter that accepts `symbols`, which come in any order.
    pub(crate) fn of(symbols: impl Iterator<Item = Symbol>) -> Self {
        let mut symbols: SmallVec<_> = symbols.collect();
        symbols.sort_unstable();
        symbols.dedup();
        Self(symbols)
    }

    #[inline]
    pub(crate) fn symbols(&self) -> &[Symbol] {
        &self.0
    }

    #[inline]
    pub(crate) fn accepts(&self, symbol: Symbol) -> bool {
        self.0.contains(&symbol)
    }
}

impl From<Symbol> for Letter {
    #[inline]
    fn from(symbol: Symbol) -> Self {
        Self(SmallVec::from_slice(&[symbol]))
    }
}

/// The characters must ascend.
impl FromIterator<char> for Letter {
    fn from_iter<I: IntoIterator<Item = char>>(characters: I) -> Self {
        let letter = Self(characters.into_iter().map(Symbol::from).collect());
        debug_assert!(letter.0.is_sorted());
        letter
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_split_as_std_splits_them_from_either_end() {
        let alphabet = b"a\x80\x9F\xA0\xBF\xC0\xC3\xE0\xE2\xED\xF0\xF4\xF8\xFF";
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let bytes: Vec<u8> = (0..7).map(|_| *rng.choice(alphabet).unwrap()).collect();
            let mut expected = Vec::new();
            for chunk in bytes.utf8_chunks() {
                expected.extend(chunk.valid().chars().map(Symbol::from));
                expected.extend(chunk.invalid().iter().copied().map(Symbol::of_byte));
            }
            assert_eq!(Symbol::all(&bytes).collect::<Vec<_>>(), expected);

            let mut rest = &bytes[..];
            while let Some((symbol, before)) = Symbol::split_last(rest) {
                assert_eq!(Some(symbol), expected.pop());
                assert_eq!(symbol.encode(&mut [0; 4]), &rest[before.len()..]);
                rest = before;
            }
        }
    }
}
