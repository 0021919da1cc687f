//! Several ways to do one list of tasks, checked against each other and then timed.

use std::hash::BuildHasher;
use std::hint::black_box;
use std::ops::Range;

use anyhow::{Result, ensure};
use foldhash::quality::FixedState;

use crate::timing::{alternate, timed};

/// The fewest tasks in a turn, so that the turn of a slow side is still a fair sample.
const LEAST_TASKS: usize = 16;

/// A digest of what some tasks found, whatever the order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    /// Whether to hash whole keys, for a check, or only touch them, under the clock.
    thorough: bool,
    found: u64,
    sum: u64,
}

impl Answer {
    /// Takes a key that was found, and reads at least its first byte.
    #[inline]
    pub fn visit(&mut self, key: &(impl AsRef<[u8]> + ?Sized)) {
        let key = key.as_ref();
        self.found += 1;
        self.sum = self.sum.wrapping_add(match self.thorough {
            true => FixedState::default().hash_one(key),
            false => key.len() as u64 + u64::from(key.first().copied().unwrap_or(0)),
        });
    }

    /// Takes keys that were already copied out. Only a check reads them.
    pub fn take<'a>(&mut self, keys: impl ExactSizeIterator<Item = &'a str>) {
        match self.thorough {
            true => keys.for_each(|key| self.visit(key)),
            false => self.found += keys.len() as u64,
        }
    }

    /// Takes a yes or no. Here the order counts.
    #[inline]
    pub fn flag(&mut self, yes: bool) {
        self.found += u64::from(yes);
        self.sum = self.sum.wrapping_mul(3).wrapping_add(u64::from(yes));
    }

    /// Takes a number of keys.
    pub fn count(&mut self, keys: usize) {
        self.found += keys as u64;
    }
}

type Work<'a> = Box<dyn FnMut(Range<usize>, &mut Answer) -> f64 + 'a>;

/// One way to do the tasks of a race.
pub struct Side<'a> {
    name: String,
    tasks: usize,
    work: Work<'a>,
    compared: bool,
    runs: bool,
    /// The task that the next turn starts with.
    next: usize,
    /// How many tasks fill a turn.
    turn: usize,
}

impl<'a> Side<'a> {
    /// A side that calls `work` on each of `tasks`.
    pub fn each<T>(name: &str, tasks: &'a [T], mut work: impl FnMut(&T, &mut Answer) + 'a) -> Self {
        Self::self_timed(name, tasks, move |tasks, answer| {
            timed(|| tasks.iter().for_each(|task| work(task, answer))).1
        })
    }

    /// A side with one task: to make something, which is counted and dropped off the clock.
    pub fn build<T: 'a>(name: &str, build: impl Fn() -> T + 'a, len: fn(&T) -> usize) -> Self {
        Self::self_timed(name, &[()], move |_, answer| {
            let (built, seconds) = timed(&build);
            answer.count(len(&built));
            seconds
        })
    }

    /// A side whose `work` does a run of tasks and returns the seconds that count.
    pub fn self_timed<T>(
        name: &str,
        tasks: &'a [T],
        mut work: impl FnMut(&[T], &mut Answer) -> f64 + 'a,
    ) -> Self {
        Self {
            name: name.to_owned(),
            tasks: tasks.len(),
            work: Box::new(move |range, answer| work(&tasks[range], answer)),
            compared: true,
            runs: true,
            next: 0,
            turn: 1,
        }
    }

    /// This side if `runs`, and else one that sits the race out, whose time is not a number.
    pub fn only_if(self, runs: bool) -> Self {
        Self { runs, ..self }
    }

    /// Marks a side that answers another question, and is there for its time alone.
    pub fn uncompared(mut self) -> Self {
        self.compared = false;
        self
    }

    /// What the side is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it has only one task, as [`Side::build`] makes.
    pub fn is_build(&self) -> bool {
        self.tasks == 1
    }

    /// Does the next `count` tasks, starting over after the last, and returns their seconds.
    pub fn advance(&mut self, mut count: usize) -> f64 {
        let (mut answer, mut seconds) = (Answer::default(), 0.0);
        while count > 0 {
            let end = self.tasks.min(self.next + count);
            seconds += (self.work)(self.next..end, &mut answer);
            count -= end - self.next;
            self.next = end % self.tasks;
        }
        black_box(answer);
        seconds
    }

    /// Answers ever longer runs of the first tasks, for about `seconds`.
    fn rehearse(&mut self, seconds: f64) -> Vec<(Range<usize>, Answer)> {
        let (mut runs, mut done, mut spent) = (Vec::new(), 0, 0.0);
        while done < self.tasks && spent < seconds {
            let run = done..self.tasks.min(LEAST_TASKS.max(2 * done));
            let mut answer = Answer {
                thorough: true,
                ..Answer::default()
            };
            spent += (self.work)(run.clone(), &mut answer);
            done = run.end;
            runs.push((run, answer));
        }
        self.fit_turn(seconds, spent / done as f64);
        runs
    }

    fn fit_turn(&mut self, seconds: f64, seconds_per_task: f64) {
        let fitting = (seconds / seconds_per_task) as usize;
        self.turn = fitting.max(LEAST_TASKS).min(self.tasks);
    }
}

/// Times sides whose answers have been checked.
pub trait Stopwatch {
    /// Each side's seconds per task.
    fn time(&mut self, race: &str, sides: &mut [Side<'_>]) -> Vec<f64>;
}

/// What a race found.
#[derive(Clone, Copy, Debug)]
pub struct Outcome<const SIDES: usize> {
    /// Each side's seconds per task.
    pub seconds: [f64; SIDES],
    /// The mean number of keys that a task found, in the first side's check.
    pub found: f64,
}

/// Checks that `sides` agree, on as many tasks as each does in a turn, and times them.
pub fn race<const SIDES: usize>(
    stopwatch: &mut dyn Stopwatch,
    name: &str,
    sides: [Side<'_>; SIDES],
) -> Result<Outcome<SIDES>> {
    let running = sides.each_ref().map(|side| side.runs);
    let mut sides = Vec::from_iter(sides.into_iter().filter(|side| side.runs));
    ensure!(sides.iter().all(|side| side.tasks > 0), "{name}: no tasks");
    let answers = Vec::from_iter(sides.iter_mut().map(|side| side.rehearse(Rounds::TURN)));
    for (side, runs) in sides.iter().zip(&answers).filter(|(side, _)| side.compared) {
        for (first, other) in answers[0].iter().zip(runs) {
            let (a, b) = (&sides[0].name, &side.name);
            ensure!(
                first == other,
                "{name}: {a} found {first:?}, but {b} {other:?}"
            );
        }
    }
    // Sides that share an index must not warm the cache for each other.
    for (place, side) in sides.iter_mut().enumerate() {
        side.next = side.tasks * (2 * place + 1) / (2 * SIDES);
    }
    let mut seconds = stopwatch.time(name, &mut sides).into_iter();
    let found: u64 = answers[0].iter().map(|(_, answer)| answer.found).sum();
    let checked = answers[0].last().map_or(1, |(run, _)| run.end);
    Ok(Outcome {
        seconds: running.map(|runs| runs.then(|| seconds.next()).flatten().unwrap_or(f64::NAN)),
        found: found as f64 / checked as f64,
    })
}

/// The stopwatch of the comparison: sides take turns, and each gets its median.
#[derive(Clone, Copy, Debug)]
pub struct Rounds(pub usize);

impl Rounds {
    /// About how many seconds a turn lasts.
    const TURN: f64 = 0.02;
}

impl Stopwatch for Rounds {
    fn time(&mut self, _: &str, sides: &mut [Side<'_>]) -> Vec<f64> {
        // A whole build takes seconds and varies less, so it gets fewer rounds.
        let builds = sides.iter().all(Side::is_build);
        let rounds = if builds { self.0.min(3) } else { self.0 };
        alternate(rounds, sides, |side| {
            let seconds_per_task = side.advance(side.turn) / side.turn as f64;
            side.fit_turn(Self::TURN, seconds_per_task);
            seconds_per_task
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_side_that_finds_another_key_stops_the_race() {
        let side = |key: &'static str| Side::each(key, &[(); 40], move |(), a| a.visit(key));
        let outcome = race(&mut Rounds(1), "trees", [side("oak"), side("oak")]).unwrap();
        assert_eq!(outcome.found, 1.0);
        assert!(race(&mut Rounds(1), "trees", [side("oak"), side("oat")]).is_err());
        assert!(
            race(
                &mut Rounds(1),
                "trees",
                [side("oak"), side("oat").uncompared()]
            )
            .is_ok()
        );
    }

    #[test]
    fn a_side_that_sits_out_leaves_a_gap_in_its_place() {
        let side = |seconds: f64| Side::self_timed("", &[()], move |_, _| seconds);
        let sides = [side(1.0), side(2.0).only_if(false), side(3.0)];
        let [first, gap, last] = race(&mut Rounds(1), "gap", sides).unwrap().seconds;
        assert!(first == 1.0 && gap.is_nan() && last == 3.0);
    }

    #[test]
    fn turns_go_on_through_the_tasks_and_start_over() {
        let mut done = String::new();
        let mut side = Side::each("", &['a', 'b', 'c'], |&task, _| done.push(task));
        side.advance(2);
        side.advance(5);
        drop(side);
        assert_eq!(done, "abcabca");
    }
}
