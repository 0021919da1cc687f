//! Many reads in one call, in steps that are short enough for Ctrl-C to come between.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{mem, process};

use instruct_index::{Options, Query};
use parking_lot::Mutex;
use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::expression::Modifier;
use crate::gil::{FEW_KEYS, release_unless};
use crate::interrupt::Call;
use crate::key::PyKey;
use crate::key_list::KeyList;
use crate::uniform::Reads;

/// Answers each of `keys` with `look_up`, which must read a snapshot.
pub fn look_up_all<K: PyKey + ?Sized, R: Send>(
    py: Python<'_>,
    keys: &KeyList,
    look_up: impl Fn(&[&K]) -> Vec<R> + Sync,
) -> PyResult<Vec<R>> {
    /// Some milliseconds of lookups.
    const STEP: usize = 1 << 17;
    let mut answers = Vec::with_capacity(keys.len());
    for start in (0..keys.len()).step_by(STEP) {
        let step = start..keys.len().min(start + STEP);
        let answer = || keys.typed_range(step).map(|keys| look_up(&keys));
        answers.extend(release_unless(keys.len() <= FEW_KEYS, py, answer)?);
        py.check_signals()?;
    }
    Ok(answers)
}

/// Answers searches that are each short with the library's `search_batch`. That gains from large
/// batches, so the steps grow for as long as they stay short.
pub fn in_growing_steps<T, R>(
    call: &Call,
    mut queries: &[T],
    search_batch: impl Fn(&[T]) -> Vec<R>,
) -> PyResult<Vec<R>> {
    const FIRST_STEP: usize = 256;
    const SHORT: Duration = Duration::from_millis(20);
    let mut answers = Vec::with_capacity(queries.len());
    let mut step = if call.is_interruptible() {
        FIRST_STEP
    } else {
        usize::MAX
    };
    while !queries.is_empty() {
        call.check()?;
        let (now, later) = queries.split_at(step.min(queries.len()));
        let start = Instant::now();
        answers.extend(search_batch(now));
        if start.elapsed() < SHORT {
            step = step.saturating_mul(4);
        }
        queries = later;
    }
    Ok(answers)
}

/// Answers searches that may each be long, on every core, and starts none once `call` is abandoned.
pub fn one_by_one<T: Sync, R: Send>(
    call: &Call,
    inputs: &[T],
    search: impl Fn(&T) -> PyResult<R> + Sync,
) -> PyResult<Vec<R>> {
    /// A batch that ends within this time is not worth waking other threads for.
    const ALONE: Duration = Duration::from_micros(500);
    let search = |input| call.check().and_then(|()| search(input));
    let (start, mut answers) = (Instant::now(), Vec::with_capacity(inputs.len()));
    while answers.len() < inputs.len() && start.elapsed() < ALONE {
        answers.push(search(&inputs[answers.len()])?);
    }
    let rest = &inputs[answers.len()..];
    let others: PyResult<Vec<R>> = match (rest.len() > 1).then(pool).flatten() {
        Some(pool) => pool.install(|| rest.par_iter().with_max_len(16).map(search).collect()),
        None => rest.iter().map(search).collect(),
    };
    answers.extend(others?);
    Ok(answers)
}

/// A pool with several threads, if there can be one. It is not rayon's global pool, which has no
/// threads in the child of a fork, and where an abandoned search would hold up other batches.
fn pool() -> Option<Arc<ThreadPool>> {
    /// With the process that started it.
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let (mut slot, process) = (POOL.lock(), process::id());
    mem::forget(slot.take_if(|(owner, _)| *owner != process));
    if slot.is_none() {
        *slot = Some((process, Arc::new(ThreadPoolBuilder::new().build().ok()?)));
    }
    let (_, pool) = slot.as_ref()?;
    (pool.current_num_threads() > 1).then(|| Arc::clone(pool))
}

/// How `nearest_batch` measures, and how far it looks.
pub struct Nearness {
    pub max_edits: usize,
    pub modifiers: Vec<Modifier>,
}

/// The best key for a text.
pub struct Nearest {
    pub key: Box<[u8]>,
    pub edits: usize,
}

/// For each of `texts`, the best key and its edits. It searches with more and more edits until
/// something matches, because the cost of a fuzzy search grows steeply with them.
pub fn nearest_batch<K: PyKey + ?Sized>(
    call: &Call,
    index: &(impl Reads<K> + Sync),
    texts: &[&K],
    nearness: &Nearness,
) -> PyResult<Vec<Option<Nearest>>> {
    let folds = Modifier::folding(true, true).any(|own| nearness.modifiers.contains(&own));
    one_by_one(call, texts, |&text| {
        if !folds && index.has(text) {
            let key = text.bytes().into();
            return Ok(Some(Nearest { key, edits: 0 }));
        }
        // No key is further away than this, though under Hamming's distance none may match at all.
        let farthest = match nearness.modifiers.contains(&Modifier::Hamming) {
            true => text.bytes().len(),
            false => text.bytes().len().max(Options::MAX_KEY_LEN),
        };
        let most = nearness.max_edits.min(farthest);
        let mut edits = if folds { 0 } else { most.min(1) };
        loop {
            let modifiers = nearness.modifiers.iter();
            let query = modifiers.fold(Query::fuzzy(text, edits), |query, own| own.apply(query));
            if let Some(key) = index.best_key(&query).get(0) {
                return Ok(query.edits(key).map(|edits| Nearest {
                    key: key.bytes().into(),
                    edits,
                }));
            }
            if edits == most {
                return Ok(None);
            }
            call.check()?;
            edits = most.min(edits + 1 + edits / 3);
        }
    })
}
