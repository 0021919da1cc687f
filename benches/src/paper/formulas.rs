//! The paper's estimates of how often the bits fail to prune a miss, by its equation numbers.

/// What the formulas know of the stored keys.
pub(super) struct Census {
    /// The paper's f: at `w`, how many keys have at least `w` bytes.
    at_least: Vec<usize>,
    /// Each byte's share of the text.
    shares: [f64; 256],
    /// The paper's k.
    symbols: usize,
}

/// A figure for each of the two strategies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ByStrategy {
    pub index: f64,
    pub direct: f64,
}

/// The chance that some of `trials` succeeds.
fn once_in(trials: usize, chance: f64) -> f64 {
    1.0 - (1.0 - chance).powf(trials as f64)
}

impl Census {
    pub fn of(keys: &[String]) -> Self {
        let longest = keys.iter().map(String::len).max().unwrap_or(0);
        let (mut at_least, mut counts) = (vec![0; longest + 1], [0_usize; 256]);
        for key in keys {
            at_least[..=key.len()].iter_mut().for_each(|f| *f += 1);
            key.bytes().for_each(|byte| counts[usize::from(byte)] += 1);
        }
        let text: usize = counts.iter().sum();
        Self {
            at_least,
            shares: counts.map(|count| count as f64 / text as f64),
            symbols: counts.iter().filter(|&&count| count > 0).count(),
        }
    }

    pub fn symbols(&self) -> usize {
        self.symbols
    }

    /// The paper's l.
    pub fn longest(&self) -> usize {
        self.at_least.len() - 1
    }

    fn f(&self, len: usize) -> usize {
        self.at_least.get(len).copied().unwrap_or(0)
    }

    /// How many keys have exactly `len` bytes.
    fn g(&self, len: usize) -> usize {
        self.f(len) - self.f(len + 1)
    }

    /// The chance that a miss of `n` bytes, at least three, reaches a container: equations 5 and
    /// 4 as products, before the paper drops their higher terms.
    pub fn by_symbol(&self, n: usize) -> ByStrategy {
        let among = |keys| once_in(keys, 1.0 / self.symbols as f64);
        let at = |w| among(self.f(w));
        let direct = at(n - 2) * at(n - 1) * among(self.g(n));
        let others: f64 = (1..n - 2).map(|w| at(w) * at(w + 1) * at(w + 2)).product();
        ByStrategy {
            index: others * direct,
            direct,
        }
    }

    /// The same chance if a bit needs one key to have all three symbols of its triplet. The paper
    /// lets each symbol come from a different key.
    pub fn by_triplet(&self, miss: &[u8]) -> ByStrategy {
        let among = |keys, end: usize| {
            let triplet = miss[end - 3..end].iter();
            once_in(
                keys,
                triplet
                    .map(|&byte| self.shares[usize::from(byte)])
                    .product(),
            )
        };
        let direct = among(self.g(miss.len()), miss.len());
        let others: f64 = (3..miss.len()).map(|end| among(self.f(end), end)).product();
        ByStrategy {
            index: others * direct,
            direct,
        }
    }

    /// The chance that no key has a given symbol at a given position.
    fn unseen(&self) -> f64 {
        (1.0 - 1.0 / self.symbols as f64).powf(self.f(0) as f64)
    }

    /// Equations 6 and 11: the least share of misses of `len` bytes that is pruned.
    pub fn least_pruned(&self, len: usize) -> f64 {
        (3.0 * (len as f64 - 2.0) * self.unseen()).clamp(0.0, 1.0)
    }

    /// Equation 10: the largest T_s / T_c at which the index strategy wins on misses of `n` bytes.
    pub fn break_even(&self, n: f64) -> f64 {
        3.0 * (n - 3.0) * self.unseen()
    }

    /// Equation 12: the most positions that a substring of `len` bytes is expected to leave.
    pub fn most_positions(&self, len: usize) -> f64 {
        self.longest() as f64 * (1.0 - self.least_pruned(len))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn census(keys: &[&str]) -> Census {
        Census::of(&Vec::from_iter(keys.iter().map(|&key| key.to_owned())))
    }

    /// With two even symbols, one of 1, 2 and 3 keys has a given symbol 1/2, 3/4 and 7/8 of the time.
    #[test]
    fn small_cases_worked_out_in_fractions() {
        let census = census(&["aab", "abba", "babab"]);
        let (all, longer) = (7.0 / 8.0, 1.0 / 2.0);
        let direct = all * all * longer;
        let index = all * all * all * direct;
        assert_eq!(census.by_symbol(4), ByStrategy { index, direct });
        assert_eq!(census.by_symbol(6).index, 0.0);

        let direct = 1.0 / 8.0;
        let index = (1.0 - 343.0 / 512.0) * direct;
        assert_eq!(census.by_triplet(b"bbbb"), ByStrategy { index, direct });

        assert_eq!(census.least_pruned(4), 6.0 / 8.0);
        assert_eq!(census.break_even(4.0), 3.0 / 8.0);
        assert_eq!(census.most_positions(4), 5.0 * 2.0 / 8.0);
    }
}
