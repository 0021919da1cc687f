//! The leaf encoding that holds keys itself, for a set with one structure.
//!
//! Each key is stored without the bytes that it shares with the key before, which in a container
//! include its triplet:
//!
//! ```text
//! [bytes shared: 4 bits | bytes kept: 4 bits] [a LEB128 number for each that is 15] [bytes kept]
//! ```

use super::leaf::{Body, Spot};

const ESCAPE: usize = 15;

/// One encoded key.
struct Piece<'a> {
    shared: usize,
    kept: &'a [u8],
    /// The offset of the next piece.
    end: usize,
}

fn shared_len(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

fn push_piece(shared: usize, kept: [&[u8]; 2], out: &mut Body) {
    let len = kept[0].len() + kept[1].len();
    out.push((shared.min(ESCAPE) << 4 | len.min(ESCAPE)) as u8);
    for mut number in [shared, len].into_iter().filter(|&number| number >= ESCAPE) {
        while number >= 0x80 {
            out.push(number as u8 | 0x80);
            number >>= 7;
        }
        out.push(number as u8);
    }
    kept.into_iter()
        .for_each(|part| out.extend_from_slice(part));
}

/// The body of a front-coded leaf. Places in it are byte offsets.
#[derive(Clone, Copy)]
pub(crate) struct FrontCoded<'a>(pub(crate) &'a [u8]);

impl<'a> FrontCoded<'a> {
    pub(crate) fn encode(keys: impl IntoIterator<Item = &'a [u8]>, out: &mut Body) {
        let mut before: &[u8] = &[];
        for key in keys {
            let shared = shared_len(before, key);
            push_piece(shared, [&key[shared..], &[]], out);
            before = key;
        }
    }

    #[inline]
    fn number(self, nibble: u8, at: &mut usize) -> usize {
        if usize::from(nibble) < ESCAPE {
            return nibble.into();
        }
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = self.0[*at];
            *at += 1;
            number |= usize::from(byte & 0x7f) << shift;
            shift += 7;
            if byte < 0x80 {
                return number;
            }
        }
    }

    #[inline]
    fn piece(self, mut at: usize) -> Option<Piece<'a>> {
        let nibbles = *self.0.get(at)?;
        at += 1;
        let shared = self.number(nibbles >> 4, &mut at);
        let end = self.number(nibbles & 15, &mut at) + at;
        let kept = &self.0[at..end];
        Some(Piece { shared, kept, end })
    }

    /// Turns `key`, the key before offset `at`, into the key at `at`, and returns the next offset.
    #[inline]
    pub(crate) fn step(self, at: usize, key: &mut Vec<u8>) -> Option<usize> {
        let piece = self.piece(at)?;
        key.truncate(piece.shared);
        key.extend_from_slice(piece.kept);
        Some(piece.end)
    }

    /// The first key that is not before `key`, and how many bytes `key` shares with its neighbours.
    pub(crate) fn find(self, key: &[u8]) -> Spot {
        let mut spot = Spot::default();
        while let Some(piece) = self.piece(spot.at) {
            // A piece that shares more with the key before it than `key` does is before `key` too.
            if piece.shared < spot.before {
                spot.after = piece.shared;
                break;
            }
            if piece.shared == spot.before {
                let rest = &key[spot.before..];
                let more = shared_len(piece.kept, rest);
                if piece.kept.get(more) >= rest.get(more) {
                    spot.after = spot.before + more;
                    break;
                }
                spot.before += more;
            }
            spot.at = piece.end;
        }
        spot
    }

    pub(crate) fn holds(self, key: &[u8]) -> bool {
        let spot = self.find(key);
        let same_len = |piece: Piece<'_>| piece.shared + piece.kept.len() == key.len();
        spot.after == key.len() && self.piece(spot.at).is_some_and(same_len)
    }

    pub(super) fn insert(self, spot: Spot, key: &[u8], out: &mut Body) {
        out.extend_from_slice(&self.0[..spot.at]);
        push_piece(spot.before, [&key[spot.before..], &[]], out);
        if let Some(next) = self.piece(spot.at) {
            push_piece(
                spot.after,
                [&next.kept[spot.after - next.shared..], &[]],
                out,
            );
            out.extend_from_slice(&self.0[next.end..]);
        }
    }

    pub(super) fn remove(self, at: usize, out: &mut Body) {
        out.extend_from_slice(&self.0[..at]);
        let gone = self
            .piece(at)
            .expect("only a key that was found is removed");
        if let Some(next) = self.piece(gone.end) {
            let inherited = &gone.kept[..next.shared.saturating_sub(gone.shared)];
            push_piece(gone.shared.min(next.shared), [inherited, next.kept], out);
            out.extend_from_slice(&self.0[next.end..]);
        }
    }
}
