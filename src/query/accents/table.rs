//! The accented forms of each letter, from Unicode's canonical decompositions.

use once_cell::race::OnceBox;

/// The last composed letter, which is the Angstrom sign.
const LAST: char = '\u{212B}';
/// It lies among the Greek letters and decomposes, but into another sign.
const NUMERAL_SIGN: char = '\u{374}';

/// Each composed letter with its bare letter, arranged to be looked up from either.
pub(super) struct AccentTable {
    /// The bare letter of each character up to [`LAST`]. For most, that is the character itself.
    pub(super) bare: Vec<char>,
    /// Each bare letter with each of its composed forms, in ascending order.
    pub(super) composed: Vec<(char, char)>,
}

impl AccentTable {
    /// Threads that race to be first each build the table, so that none waits.
    #[inline]
    pub(super) fn get() -> &'static Self {
        static TABLE: OnceBox<AccentTable> = OnceBox::new();
        TABLE.get_or_init(|| {
            let bare = Vec::from_iter(('\0'..=LAST).map(bare_letter));
            let pairs = bare.iter().copied().zip('\0'..);
            let mut composed = Vec::from_iter(pairs.filter(|(bare, own)| bare != own));
            composed.sort_unstable();
            Box::new(Self { bare, composed })
        })
    }
}

fn bare_letter(character: char) -> char {
    let mut base = None;
    if super::takes_accents(character) && character != NUMERAL_SIGN {
        unicode_normalization::char::decompose_canonical(character, |part| {
            base.get_or_insert(part);
        });
    }
    // Unicode does not decompose a stroke or a missing dot.
    match *base.get_or_insert(character) {
        'ø' => 'o',
        'Ø' => 'O',
        'ł' => 'l',
        'Ł' => 'L',
        'đ' => 'd',
        'Đ' => 'D',
        'ı' => 'i',
        other => other,
    }
}
