//! Timing in alternating rounds, so that a slow spell of the machine falls on every side alike.

use std::hint::black_box;
use std::time::Instant;

/// What `work` returns, and the seconds that it took. The result is dropped off the clock.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The same in the processor time of all threads.
pub fn cpu_timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = cpu_time::ProcessTime::now();
    let result = black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// Calls `measure` on each side in turn, `rounds` times over, and gives each side's median.
/// Each round starts with another side.
pub fn alternate<S>(
    rounds: usize,
    sides: &mut [S],
    mut measure: impl FnMut(&mut S) -> f64,
) -> Vec<f64> {
    let medians = alternate_many(rounds, sides, |side| [measure(side)]);
    medians.into_flattened()
}

/// As [`alternate`], where a turn gives several figures.
pub fn alternate_many<S, const N: usize>(
    rounds: usize,
    sides: &mut [S],
    mut measure: impl FnMut(&mut S) -> [f64; N],
) -> Vec<[f64; N]> {
    let mut turns = vec![Vec::new(); sides.len()];
    for round in 0..rounds {
        for turn in 0..sides.len() {
            let side = (round + turn) % sides.len();
            turns[side].push(measure(&mut sides[side]));
        }
    }
    let medians = |turns: Vec<[f64; N]>| {
        std::array::from_fn(|at| median(turns.iter().map(|turn| turn[at]).collect()))
    };
    turns.into_iter().map(medians).collect()
}

/// The middle figure, or the mean of the middle two. Not a number if there are none.
pub fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    match figures.len() {
        0 => f64::NAN,
        len => figures[(len - 1) / 2].midpoint(figures[len / 2]),
    }
}

/// The mean that suits ratios. Not a number if there are none.
pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sides_take_turns_and_an_outlier_is_ignored() {
        let mut order = String::new();
        let mut sides = [('a', vec![1.0, 90.0, 2.0]), ('b', vec![7.0, 5.0, 6.0])];
        let medians = alternate(3, &mut sides, |(name, figures)| {
            order.push(*name);
            figures.pop().unwrap()
        });
        assert_eq!(order, "abbaab");
        assert_eq!(medians, [2.0, 6.0]);
    }

    #[test]
    fn means() {
        assert_eq!(median(vec![4.0, 1.0, 2.0, 9.0]), 3.0);
        assert!((geometric_mean(&[0.5, 8.0]) - 2.0).abs() < 1e-12);
    }
}
