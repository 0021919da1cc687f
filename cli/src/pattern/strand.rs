//! The two strands of DNA and RNA.

use anyhow::{Result, bail};

/// IUPAC's letters in pairs. The others (S, W, N and the gaps) are their own complements.
const PAIRS: [[u8; 2]; 6] = [*b"AT", *b"CG", *b"RY", *b"KM", *b"BV", *b"DH"];
const OTHERS: &[u8] = b"USWNX-.?";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strand {
    /// The one that the file has.
    Given,
    Opposite,
}

impl Strand {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Given => "+",
            Self::Opposite => "-",
        }
    }
}

/// The opposite strand of `bases`, which is RNA if they have a U and no T.
pub fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    let mut complements: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    for [one, other] in PAIRS {
        (
            complements[usize::from(one)],
            complements[usize::from(other)],
        ) = (other, one);
    }
    complements[usize::from(b'U')] = b'A';
    if bases.contains(&b'U') && !bases.contains(&b'T') {
        complements[usize::from(b'A')] = b'U';
    }
    let backwards = bases.iter().rev();
    backwards
        .map(|&base| complements[usize::from(base)])
        .collect()
}

/// What the given strand has where the opposite one has `pattern`. Without a T or a U, a pattern
/// may be meant for DNA or for RNA, so it has a form for each.
pub fn opposites(pattern: &[u8]) -> Result<Vec<Vec<u8>>> {
    let is_base = |byte: &&u8| PAIRS.as_flattened().contains(byte) || OTHERS.contains(byte);
    if let Some(other) = pattern.iter().find(|byte| !is_base(byte)) {
        bail!(
            "--both-strands takes DNA or RNA, and '{}' is no base",
            other.escape_ascii()
        );
    }
    let mut forms = vec![reverse_complement(pattern)];
    if pattern.contains(&b'A') && !pattern.contains(&b'T') && !pattern.contains(&b'U') {
        let as_rna = |&base| if base == b'T' { b'U' } else { base };
        forms.push(forms[0].iter().map(as_rna).collect());
    }
    Ok(forms)
}
