//! What one quick pass over the bytes tells of many lines.
//!
//! Searching plain text spends much of its time here, so the loop is written for the compiler to
//! turn into vector instructions: it keeps a result for each of many lanes, and has no branch.

const LANES: usize = 32;

pub struct ByteSummary {
    /// How often the byte that ends lines occurs.
    pub ends: usize,
    /// The lowest of the other bytes.
    pub lowest: u8,
    pub highest: u8,
    /// Whether the lines are valid UTF-8. It means nothing if a character has three or four bytes.
    pub is_short_utf8: bool,
}

impl ByteSummary {
    /// Summarises whole `lines`, which the ASCII byte `end` ends.
    pub fn of(lines: &[u8], end: u8) -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[target_feature(enable = "avx2")]
            fn with_avx2(lines: &[u8], end: u8) -> ByteSummary {
                summarise(lines, end)
            }
            // SAFETY: the processor has AVX2. Safe code cannot ask for it, and is half as wide.
            return unsafe { with_avx2(lines, end) };
        }
        summarise(lines, end)
    }
}

/// The running results, one for each byte of a vector.
struct Lanes {
    ends: [u8; LANES],
    lowest: [u8; LANES],
    highest: [u8; LANES],
    faults: [u8; LANES],
}

impl Lanes {
    /// Takes `bytes`, each with the byte before it.
    #[inline(always)]
    fn take(&mut self, before: &[u8; LANES], bytes: &[u8; LANES], end: u8) {
        let mask = |is_so: bool| u8::from(is_so).wrapping_neg();
        for lane in 0..LANES {
            let (before, byte) = (before[lane], bytes[lane]);
            self.ends[lane] = self.ends[lane].wrapping_sub(mask(byte == end));
            self.lowest[lane] = self.lowest[lane].min(byte | mask(byte == end));
            self.highest[lane] = self.highest[lane].max(byte);
            // In UTF-8, a continuation byte must follow a lead byte and nothing else may. The lead
            // bytes C0 and C1 are never valid.
            let (follows_lead, is_continuation) = (before >= 0xc0, byte.cast_signed() < -0x40);
            self.faults[lane] |=
                mask(follows_lead) ^ mask(is_continuation) | mask(byte | 1 == 0xc1);
        }
    }

    #[inline(always)]
    fn take_ends(&mut self) -> usize {
        let ends = std::mem::take(&mut self.ends);
        ends.into_iter().map(usize::from).sum()
    }
}

#[inline(always)]
fn summarise(lines: &[u8], end: u8) -> ByteSummary {
    let mut lanes = Lanes {
        ends: [0; LANES],
        lowest: [u8::MAX; LANES],
        highest: [0; LANES],
        faults: [0; LANES],
    };
    // The first few bytes are padded with line ends, so that the rest is a multiple of `LANES`.
    let odd = (lines.len() - 1) % LANES + 1;
    let mut first = [end; LANES + 1];
    first[LANES + 1 - odd..].copy_from_slice(&lines[..odd]);
    lanes.take(&first.as_chunks().0[0], &first[1..].as_chunks().0[0], end);
    let mut ends = lanes.take_ends() - (LANES - odd);
    let (before, bytes) = (lines[odd - 1..].as_chunks().0, lines[odd..].as_chunks().0);
    // A lane counts in one byte, so the counts are collected every 255 steps.
    for (before, bytes) in before.chunks(255).zip(bytes.chunks(255)) {
        for (before, bytes) in before.iter().zip(bytes) {
            lanes.take(before, bytes, end);
        }
        ends += lanes.take_ends();
    }
    ByteSummary {
        ends,
        lowest: lanes.lowest.into_iter().fold(u8::MAX, u8::min),
        highest: lanes.highest.into_iter().fold(0, u8::max),
        is_short_utf8: lanes.faults == [0; LANES],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_summary_tells_what_a_look_at_each_byte_does() {
        let mut rng = fastrand::Rng::with_seed(7);
        for round in 0..5000 {
            let letters =
                (0..rng.usize(..90)).filter_map(|_| rng.choice(['a', '\n', 'ż', '\u{80}']));
            let mut lines = letters.collect::<String>().into_bytes();
            if round % 2 == 0 {
                lines.insert(rng.usize(..=lines.len()), rng.u8(..0xe0));
            }
            if round % 5 == 0 {
                lines.extend([rng.u8(0xbf..0xc3), 0x80]);
            }
            lines.resize(lines.len() + if round == 1 { 20_000 } else { 1 }, b'\n');
            let others = || lines.iter().copied().filter(|&byte| byte != b'\n');
            for found in [ByteSummary::of(&lines, b'\n'), summarise(&lines, b'\n')] {
                assert_eq!(found.ends, lines.len() - others().count());
                assert_eq!(found.lowest, others().min().unwrap_or(u8::MAX));
                assert_eq!(Some(&found.highest), lines.iter().max());
                assert_eq!(
                    found.is_short_utf8,
                    str::from_utf8(&lines).is_ok(),
                    "{lines:x?}"
                );
            }
        }
    }
}
