//! A seeded search for cliffs: queries that cost far more than a plainer way to the same answer.
//!
//! Each case is a random query, a way to ask it and a state of the index. It is timed beside three
//! yardsticks: testing every key, searching for each of its operands, and asking for all its matches.

mod queries;
mod states;

use std::fmt;
use std::hint::black_box;
use std::ops::ControlFlow::{Break, Continue};
use std::time::Instant;

use fastrand::Rng;
use instruct_index::Query;

use self::queries::Drawn;
pub use self::states::State;

/// No case is a cliff that takes less than this, in seconds.
const NOTICEABLE: f64 = 1e-3;
/// How many keys are tested, to estimate a scan.
const SAMPLE: usize = 500;
/// A case that seems to be a cliff is timed so many times, since other work only ever adds time.
const RETRIES: usize = 3;

/// A way to ask a query.
#[derive(Clone, Copy, Debug)]
enum Ask {
    Count,
    All,
    AnyTen,
    FirstTen,
    LastTen,
    TopTen,
    RelevantTen,
    HundredLazily,
}

impl Ask {
    const ALL: [Self; 8] = [
        Self::Count,
        Self::All,
        Self::AnyTen,
        Self::FirstTen,
        Self::LastTen,
        Self::TopTen,
        Self::RelevantTen,
        Self::HundredLazily,
    ];

    fn seconds(self, state: &State, query: &Query) -> f64 {
        let (index, query, start) = (&state.index, query.clone(), Instant::now());
        let mut left = 100;
        let take = |_: &str, _: &u64| {
            left -= 1;
            if left == 0 { Break(()) } else { Continue(()) }
        };
        black_box(match self {
            Self::Count => index.count(&query),
            Self::All => index.search(&query).len(),
            Self::AnyTen => index.search(&query.limit(10)).len(),
            Self::FirstTen => index.search(&query.ascending().limit(10)).len(),
            Self::LastTen => index.search(&query.descending().limit(10)).len(),
            Self::TopTen => index.top(&query, 10).len(),
            Self::RelevantTen => index.top(&query.by_relevance(), 10).len(),
            Self::HundredLazily => index.try_for_each_best(&query, take).is_break().into(),
        });
        start.elapsed().as_secs_f64()
    }
}

/// A case that cost too much.
pub struct Cliff {
    case: String,
    seconds: f64,
    yardstick: &'static str,
    times: f64,
}

impl fmt::Display for Cliff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (millis, times) = (1e3 * self.seconds, self.times);
        write!(
            f,
            "{millis:.1} ms, {times:.0}x {}: {}",
            self.yardstick, self.case
        )
    }
}

/// Tries the case of this `seed`, which is a cliff if it takes `tolerance` times a yardstick.
pub fn try_case(states: &[State], keys: &[String], seed: u64, tolerance: f64) -> Option<Cliff> {
    let rng = &mut Rng::with_seed(seed);
    let (state, ask) = (rng.choice(states)?, rng.choice(Ask::ALL)?);
    let Drawn {
        query,
        operands,
        name,
    } = Drawn::new(rng, keys);
    let all = |query: &Query| Ask::All.seconds(state, query);
    let scan = || {
        let (sample, start) = (&keys[..SAMPLE.min(keys.len())], Instant::now());
        black_box(sample.iter().filter(|key| query.matches(key)).count());
        start.elapsed().as_secs_f64() * (keys.len() / sample.len()) as f64 + all(&Query::all())
    };
    let yardsticks: [(&str, &dyn Fn() -> f64); 3] = [
        ("a scan", &scan),
        ("its operands", &|| operands.iter().map(all).sum()),
        ("all its matches", &|| all(&query)),
    ];
    let mut seconds = f64::INFINITY;
    for _ in 0..RETRIES {
        seconds = Some(seconds.min(ask.seconds(state, &query))).filter(|&own| own > NOTICEABLE)?;
    }
    yardsticks.into_iter().find_map(|(yardstick, measure)| {
        let times = seconds / measure();
        (times > tolerance).then(|| Cliff {
            case: format!("seed {seed}, {}, {ask:?} of {name}", state.name),
            seconds,
            yardstick,
            times,
        })
    })
}
