//! A *run*: a few neighbouring keys, each stored as how it differs from the one before.
//!
//! ```text
//! carbon, carton, cat     30 | 33 41 | carbon ton t
//!                     header | steps | body
//! ```
//!
//! The header is a LEB128 number: eight times the length of the first key, plus four if a key is
//! longer than a [`ROW`], plus the [`Width`] of the steps. Each further key has a *step*, which says how many bytes it drops from the end of the key
//! before, and how many it adds. The *body* is all the added bytes. Keeping those together lets one
//! `memmem` search a whole run, and lets the next step be read without waiting for the last.

use std::cmp::Ordering;

use crate::front_coding::{push_number, take_short_number};
use crate::triplet::Side;

/// How many bytes of anything must follow a run, so that added bytes are copied in one fixed move.
pub(super) const SLACK: usize = 32;

/// The keys of most runs of words are no longer than this, and so each fits in a vector register.
pub(super) const ROW: usize = SLACK;

/// How much room each of the two numbers of a step has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Width {
    HalfByte,
    Byte,
    TwoBytes,
}

const WIDTHS: [Width; 3] = [Width::HalfByte, Width::Byte, Width::TwoBytes];

/// How a key differs from the one before.
#[derive(Clone, Copy)]
pub(super) struct KeyDelta {
    pub(super) dropped: u16,
    pub(super) added: u16,
}

/// Appends a run whose first key has `first_len` bytes.
pub(super) fn write(first_len: usize, steps: &[KeyDelta], body: &[u8], out: &mut Vec<u8>) {
    let width = match steps
        .iter()
        .fold(0, |all, step| all | step.dropped | step.added)
    {
        ..16 => Width::HalfByte,
        16..256 => Width::Byte,
        _ => Width::TwoBytes,
    };
    let mut lens = steps.iter().scan(first_len, |len, step| {
        *len = *len - usize::from(step.dropped) + usize::from(step.added);
        Some(*len)
    });
    let is_wide = first_len > ROW || lens.any(|len| len > ROW);
    push_number(
        out,
        8 * first_len + 4 * usize::from(is_wide) + width as usize,
    );
    for &KeyDelta { dropped, added } in steps {
        match width {
            Width::HalfByte => out.push((dropped << 4 | added) as u8),
            Width::Byte => out.extend([dropped as u8, added as u8]),
            Width::TwoBytes => out.extend([dropped, added].map(u16::to_le_bytes).as_flattened()),
        }
    }
    out.extend_from_slice(body);
}

/// One key of a run.
#[derive(Clone, Copy, Default)]
pub(super) struct RunKey {
    /// How many bytes it shares with the key before.
    pub(super) shared: usize,
    /// How many it adds to those.
    pub(super) added: usize,
    /// Where those start in the body.
    pub(super) at: usize,
}

impl RunKey {
    /// The length of the key.
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.shared.wrapping_add(self.added)
    }

    /// Where its added bytes end in the body.
    #[inline(always)]
    pub(super) fn end(self) -> usize {
        self.at + self.added
    }
}

/// A run that is being read. It starts at its first key.
#[derive(Clone, Copy)]
pub(super) struct Run<'s> {
    /// The key that has been reached.
    pub(super) entry: RunKey,
    width: Width,
    /// Whether every key fits in a [`ROW`].
    pub(super) is_narrow: bool,
    /// Those of the keys that are still to come.
    steps: &'s [u8],
    /// With [`SLACK`] bytes more.
    padded_body: &'s [u8],
}

impl<'s> Run<'s> {
    /// The run of one empty key, which stands in for a damaged one.
    pub(super) const EMPTY: Run<'static> = Run {
        entry: RunKey {
            shared: 0,
            added: 0,
            at: 0,
        },
        width: Width::HalfByte,
        is_narrow: true,
        steps: &[],
        padded_body: &[0; SLACK],
    };

    /// The run of this many `keys` in `padded`, which ends with [`SLACK`] other bytes. Unless it
    /// [is sound](Run::is_sound), reading it may panic.
    #[inline(always)]
    pub(super) fn new(mut padded: &'s [u8], keys: usize) -> Option<Self> {
        let header = take_short_number(&mut padded)?;
        let width = *WIDTHS.get(header % 4)?;
        let steps = padded.split_off(..keys.checked_sub(1)?.checked_mul(1 << width as u8)?)?;
        let entry = RunKey {
            added: header / 8,
            ..RunKey::default()
        };
        (padded.len() >= SLACK + entry.added).then_some(Self {
            entry,
            width,
            is_narrow: header & 4 == 0,
            steps,
            padded_body: padded,
        })
    }

    /// Whether its steps stay within the keys, add something, and use up exactly the body.
    pub(super) fn is_sound(mut self) -> bool {
        let mut len = 0;
        loop {
            if self.entry.shared > len
                || self.is_narrow && self.entry.len() > ROW
                || self.entry.added == 0 && len > 0
            {
                return false;
            }
            len = self.entry.len();
            if !self.advance() {
                return self.entry.end() == self.body().len();
            }
        }
    }

    #[inline(always)]
    pub(super) fn body(&self) -> &'s [u8] {
        &self.padded_body[..self.padded_body.len() - SLACK]
    }

    /// The bytes that the present key adds. The first key adds all of itself.
    #[inline(always)]
    pub(super) fn added(&self) -> &'s [u8] {
        &self.padded_body[self.entry.at..self.entry.end()]
    }

    /// The first byte that the present key adds. Only an empty key adds none, and gets any.
    #[inline(always)]
    pub(super) fn first_added(&self) -> u8 {
        self.padded_body[self.entry.at]
    }

    #[inline(always)]
    pub(super) fn is_at_last(&self) -> bool {
        self.steps.is_empty()
    }

    /// Moves to the next key, and says whether there is one.
    #[inline(always)]
    pub(super) fn advance(&mut self) -> bool {
        let (dropped, added, rest) = match (self.width, self.steps) {
            (Width::HalfByte, &[both, ref rest @ ..]) => {
                ((both >> 4).into(), (both & 15).into(), rest)
            }
            (Width::Byte, &[dropped, added, ref rest @ ..]) => (dropped.into(), added.into(), rest),
            (Width::TwoBytes, &[a, b, c, d, ref rest @ ..]) => {
                (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]), rest)
            }
            _ => return false,
        };
        self.entry = RunKey {
            shared: self.entry.len().wrapping_sub(dropped.into()),
            added: added.into(),
            at: self.entry.end(),
        };
        self.steps = rest;
        true
    }

    /// Moves to the first key that is not below `key` as `side` reads it, and calls `moved` after each
    /// move. It says how many keys it has passed, and how the one that it stops at compares: that is
    /// `Less` only at the end. The key before the present one shares `matched` bytes with `key`.
    #[inline(always)]
    pub(super) fn pass_below(
        &mut self,
        side: Side,
        key: &[u8],
        mut matched: usize,
        mut moved: impl FnMut(&Self),
    ) -> (usize, Ordering) {
        let mut passed = 0;
        loop {
            // A key that shares more than that with the one before is below `key` as that was.
            if self.entry.shared < matched {
                return (passed, Ordering::Greater);
            } else if self.entry.shared == matched {
                let rest = side.opposite().take(key, key.len() - matched);
                match Side::Start.compare_and_count(self.added(), side, rest) {
                    (Ordering::Less, more) => matched += more,
                    (order, _) => return (passed, order),
                }
            }
            passed += 1;
            if !self.advance() {
                return (passed, Ordering::Less);
            }
            moved(self);
        }
    }

    /// Gives `each` every key of a narrow run at the start of a row, with its length. The rest of a
    /// row is anything. A key is blended from the one before in a register, and with no branch.
    #[inline(always)]
    pub(super) fn for_each_row(mut self, mut each: impl FnMut([u8; ROW], usize)) {
        /// The [`ROW`] bytes from `ROW - n` on have their first `n` set.
        static MASKS: [[u8; ROW]; 2] = [[!0; ROW], [0; ROW]];
        // These are copies, so that the compiler knows that nothing overlaps.
        let row_at = |bytes: &[u8], at: usize| bytes[at..at + ROW].as_chunks::<ROW>().0[0];
        let mut row = [0; ROW];
        loop {
            let RunKey { shared, at, .. } = self.entry;
            // A key shares less than a row, since it adds something.
            let kept = row_at(MASKS.as_flattened(), ROW - shared % ROW);
            let new = row_at(self.padded_body, at - shared);
            for at in 0..ROW {
                row[at] = row[at] & kept[at] | new[at] & !kept[at];
            }
            each(row, self.entry.len());
            if !self.advance() {
                return;
            }
        }
    }

    /// Turns `buffer`, which starts with the key before, into one that starts with the present key.
    #[inline(always)]
    pub(super) fn expand(&self, buffer: &mut Vec<u8>) {
        #[inline(never)]
        fn expand_any(shared: usize, added: &[u8], buffer: &mut Vec<u8>) {
            let len = shared + added.len();
            if buffer.len() < len + SLACK {
                buffer.resize(len + 4 * SLACK, 0);
            }
            buffer[shared..len].copy_from_slice(added);
        }
        let RunKey { shared, added, at } = self.entry;
        match (
            buffer.get_mut(shared..shared + SLACK),
            self.padded_body.get(at..at + SLACK),
        ) {
            (Some(room), Some(bytes)) if added <= SLACK => room.copy_from_slice(bytes),
            _ => expand_any(shared, self.added(), buffer),
        }
    }
}
