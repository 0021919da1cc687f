//! Waiting for an index's merges, so that their work is charged to the writes that caused it.
//!
//! The library has no call for that. Its merges run on named threads, which Linux lists.

use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

const THREADS: &str = "/proc/self/task";
const MERGE_THREAD: &str = "instruct-merge";

/// A new thread takes its name only once it runs, so a quiet look is repeated after this long.
const SECOND_LOOK: Duration = Duration::from_millis(2);
const POLL: Duration = Duration::from_micros(500);

/// Whether this system shows merges. If not, nothing here waits.
pub fn are_visible() -> bool {
    Path::new(THREADS).is_dir()
}

fn are_running() -> bool {
    let mut threads = fs::read_dir(THREADS).into_iter().flatten().flatten();
    threads.any(|thread| {
        fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name.trim() == MERGE_THREAD)
    })
}

/// Returns when no merge is running in this process, with how long they went on.
pub fn wait() -> Duration {
    let (start, mut busy) = (Instant::now(), Duration::ZERO);
    loop {
        while are_running() {
            sleep(POLL);
            busy = start.elapsed();
        }
        sleep(SECOND_LOOK);
        if !are_running() {
            return busy;
        }
    }
}

/// The seconds that some writes took.
#[derive(Clone, Copy, Debug)]
pub struct Elapsed {
    /// Until the last call returned.
    pub caller: f64,
    /// Until the merges that they started were done too.
    pub merged: f64,
}

/// What `work` returns, and how long it took. Earlier merges end before the clock starts.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Elapsed) {
    wait();
    let (result, caller) = crate::timing::timed(work);
    let merged = caller + wait().as_secs_f64();
    (result, Elapsed { caller, merged })
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use instruct_index::Set;

    use super::*;

    /// Fails if the library renames its threads, after which nothing here would wait.
    #[test]
    fn a_growing_index_shows_its_merges() {
        let (set, rng) = (Set::<str>::new(), &mut fastrand::Rng::with_seed(1));
        let seen = (0..20_000).any(|_| {
            let key = String::from_iter((0..500).map(|_| rng.lowercase()));
            set.insert(&key).unwrap() && are_running()
        });
        assert!(seen);
        wait();
        assert!(!are_running());
    }
}
