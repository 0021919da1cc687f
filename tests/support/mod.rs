//! What the tests of threads and memory share.

// Each test binary uses its own part of this.
#![allow(dead_code)]

pub mod index;
pub mod threads;
pub mod tracked;

/// `short`, times the number in the environment variable `INSTRUCT_STRESS` if that is set.
pub fn scaled(short: usize) -> usize {
    let factor = std::env::var("INSTRUCT_STRESS").map_or(1.0, |factor| {
        let factor = factor.parse().ok().filter(|&factor| factor > 0.0);
        factor.expect("INSTRUCT_STRESS is a positive number")
    });
    (short as f64 * factor).ceil() as usize
}
