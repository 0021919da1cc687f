//! Random operations against a plain model, with snapshots held across seals and merges.
//!
//! `INSTRUCT_SOAK` says how many calls to make, and `INSTRUCT_SEED` which:
//!
//! ```text
//! INSTRUCT_SOAK=100000000 cargo test --release --test soak -- --nocapture
//! ```

mod plain;
mod reads;
mod round;
mod writes;

use fastrand::Rng;
use instruct_index::{ContainerKind, Layout, Map, Options, Set, Strategy};

use self::plain::{Alphabet, Universe};
use self::round::run;

/// Each choice of the three structures, in a set, a map and a ranked map, of text and of bytes.
const LAYOUTS: usize = 8 * 3 * 2;

fn setting(name: &str, default: usize) -> usize {
    let Ok(text) = std::env::var(name) else {
        return default;
    };
    text.parse()
        .unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}"))
}

/// Makes up to `most` calls on one new index, and says how many.
fn round<K: Alphabet + ?Sized>(number: usize, most: usize, rng: &mut Rng) -> usize {
    let strategies = [Strategy::Auto, Strategy::Index, Strategy::Direct];
    let containers = [ContainerKind::Sorted, ContainerKind::Appending];
    let options = Options::new()
        .layout(rng.choice([Layout::Fast, Layout::Small]).unwrap())
        .prefix(number & 1 == 0)
        .suffix(number & 2 == 0)
        .substring(number & 4 == 0)
        .shifts(1 << rng.u8(..7))
        .strategy(rng.choice(strategies).unwrap())
        .containers(rng.choice(containers).unwrap());
    let largest = (most / 8).clamp(1 << 13, 1 << 18);
    let universe = Universe::<K>::new(1 << rng.u32(2..=largest.ilog2()), rng);
    let calls = most.min(5000 + 20 * universe.len());
    println!("round {number}: {} keys, {options:?}", universe.len());
    let map = || Map::<K, u64>::with_options(options);
    match number / 8 % 3 {
        0 => run(Set::<K>::with_options(options), &universe, None, calls, rng),
        1 => run(map(), &universe, None, calls, rng),
        _ => {
            let rank = |value: &u64| value % 1000;
            run(map().ranked_by(rank), &universe, Some(rank), calls, rng)
        }
    }
    calls
}

#[test]
fn random_operations_agree_with_a_plain_model() {
    let calls = setting("INSTRUCT_SOAK", 200_000);
    let mut rng = Rng::with_seed(setting("INSTRUCT_SEED", 0) as u64);
    let (mut made, mut number) = (0, 0);
    while made < calls {
        let most = calls.div_ceil(LAYOUTS).min(calls - made);
        made += match number % LAYOUTS < LAYOUTS / 2 {
            true => round::<str>(number, most, &mut rng),
            false => round::<[u8]>(number, most, &mut rng),
        };
        number += 1;
    }
    println!("{made} operations on {number} indexes agreed with the model");
}
