//! Seeded runs of a store on a simulated disk, against a plain map. The sizes of unit tests make a few dozen
//! writes reach every seal, merge, checkpoint and rewrite.

mod crashes;
mod damage;
mod failures;
mod script;

/// So many seeds, unless `INSTRUCT_STORE_SEEDS` asks for a longer run.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..std::env::var("INSTRUCT_STORE_SEEDS").map_or(count, |count| count.parse().unwrap())
}
