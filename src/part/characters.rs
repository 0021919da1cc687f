//! Which accented letters and marks some keys have.

/// Every composed letter and every ignored mark is below this.
const END: usize = 0x2140;

/// A set of the characters from U+0080 up to [`END`]. Characters outside that range are not
/// tracked, and always count as present.
#[derive(Clone)]
pub(crate) struct Characters([u64; END / 64]);

impl Characters {
    pub(crate) const NONE: Self = Self([0; END / 64]);

    /// Adds those of `key`, and perhaps others if it is not UTF-8.
    #[inline]
    pub(crate) fn add(&mut self, key: &[u8]) {
        if key.is_ascii() {
            return;
        }
        let low = |byte: u8| usize::from(byte & 0x3f);
        for at in 0..key.len() {
            let (word, bit) = match key[at..] {
                [lead @ 0xc0..0xe0, last, ..] => (low(lead), low(last)),
                [lead @ 0xe0..0xf0, next, last, ..] => {
                    (low(lead & 0xf) << 6 | low(next), low(last))
                }
                _ => continue,
            };
            if let Some(word) = self.0.get_mut(word) {
                *word |= 1 << bit;
            }
        }
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        (self.0.iter_mut().zip(other.0)).for_each(|(own, other)| *own |= other);
    }

    #[inline]
    pub(crate) fn has(&self, character: char) -> bool {
        let word = self.0.get(character as usize / 64);
        character.is_ascii() || word.is_none_or(|word| word >> (character as usize % 64) & 1 != 0)
    }
}
