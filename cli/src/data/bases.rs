//! The letters of DNA and RNA: IUPAC's codes, the two strands, and T against U.
//!
//! Every function here takes letters in upper case.

use anyhow::{Result, bail};

/// IUPAC's codes, each with the bases that it stands for.
const CODES: [(u8, &[u8]); 15] = [
    (b'A', b"A"),
    (b'C', b"C"),
    (b'G', b"G"),
    (b'T', b"T"),
    (b'R', b"AG"),
    (b'Y', b"CT"),
    (b'S', b"CG"),
    (b'W', b"AT"),
    (b'K', b"GT"),
    (b'M', b"AC"),
    (b'B', b"CGT"),
    (b'D', b"AGT"),
    (b'H', b"ACT"),
    (b'V', b"ACG"),
    (b'N', b"ACGT"),
];

/// The codes that complement each other. All others are their own complements.
const PAIRS: [[u8; 2]; 6] = [*b"AT", *b"CG", *b"RY", *b"KM", *b"BV", *b"DH"];

/// For each code, one bit for each base that it stands for. Any other byte has none.
const BASE_BITS: [u8; 256] = {
    let mut bits = [0; 256];
    let mut code = 0;
    while code < CODES.len() {
        let (letter, mut bases) = CODES[code];
        while let [base, rest @ ..] = bases {
            bits[letter as usize] |= match base {
                b'A' => 1,
                b'C' => 2,
                b'G' => 4,
                _ => 8,
            };
            bases = rest;
        }
        code += 1;
    }
    bits
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strand {
    /// The strand that the file has.
    Plus,
    Minus,
}

impl Strand {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Plus => "+",
            Self::Minus => "-",
        }
    }
}

/// Whether `letter` is a code, uracil, or the mark of what is masked, missing or unknown.
fn is_nucleotide(letter: u8) -> bool {
    BASE_BITS[usize::from(letter)] != 0 || matches!(letter, b'U' | b'X' | b'-' | b'.' | b'?')
}

/// Whether `letters` may be DNA or RNA. A protein gives itself away by an E, F, I, L, P or Q.
pub fn are_nucleotides(letters: &[u8]) -> bool {
    letters.iter().copied().all(is_nucleotide)
}

/// Fails unless `pattern` is DNA or RNA, which `flag` needs.
pub fn require_nucleotides(pattern: &[u8], flag: &str) -> Result<()> {
    match pattern.iter().find(|&&letter| !is_nucleotide(letter)) {
        Some(other) => bail!(
            "{flag} takes DNA or RNA, and '{}' is no base",
            other.escape_ascii()
        ),
        None => Ok(()),
    }
}

/// `letters` with T for U, which is the form that nucleotides are compared in.
pub fn as_dna(letters: &[u8]) -> Vec<u8> {
    let thymine = |&letter| if letter == b'U' { b'T' } else { letter };
    letters.iter().map(thymine).collect()
}

/// Whether `code` stands for more than one base.
pub fn is_ambiguous(code: u8) -> bool {
    BASE_BITS[usize::from(code)].count_ones() > 1
}

/// Whether `code` in a degenerate pattern matches `letter` in a sequence. It must allow every base
/// that the letter may be: R matches A, G and R, but not N.
pub fn covers(code: u8, letter: u8) -> bool {
    let (allowed, possible) = (BASE_BITS[usize::from(code)], BASE_BITS[usize::from(letter)]);
    code == letter || possible != 0 && possible & !allowed == 0
}

/// Every letter that `code` [covers].
pub fn covered_by(code: u8) -> Vec<u8> {
    if !is_ambiguous(code) {
        return vec![code];
    }
    let letters = CODES.iter().map(|&(letter, _)| letter);
    letters.filter(|&letter| covers(code, letter)).collect()
}

/// The opposite strand of `bases`. It pairs A with U if `is_rna`, and otherwise with T.
pub fn reverse_complement(bases: &[u8], is_rna: bool) -> Vec<u8> {
    let mut complements: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    for [one, other] in PAIRS {
        complements.swap(usize::from(one), usize::from(other));
    }
    complements[usize::from(b'U')] = b'A';
    if is_rna {
        complements[usize::from(b'A')] = b'U';
    }
    let backwards = bases.iter().rev();
    backwards
        .map(|&base| complements[usize::from(base)])
        .collect()
}
