//! The timed sections of the comparison under criterion, for its statistics and baselines.
//!
//! `INSTRUCT_KEYS` names a corpus or a file with one key a line, and is `words` unless set.
//! `INSTRUCT_SECTIONS` lists sections with commas between, and spares the set-up of the others.

use std::env;
use std::time::Duration;

use anyhow::Result;
use criterion::{Criterion, SamplingMode};
use instruct_benches::compare::{Bench, SECTIONS, Section, Selection};
use instruct_benches::race::{Side, Stopwatch};

struct Groups(Criterion);

impl Stopwatch for Groups {
    fn time(&mut self, race: &str, sides: &mut [Side<'_>]) -> Vec<f64> {
        let mut group = self.0.benchmark_group(race);
        for side in sides.iter_mut() {
            if side.is_build() {
                group.sample_size(10).sampling_mode(SamplingMode::Flat);
            }
            group.bench_function(side.name().to_owned(), |bencher| {
                bencher.iter_custom(|tasks| Duration::from_secs_f64(side.advance(tasks as usize)));
            });
        }
        group.finish();
        // Criterion reports the times itself.
        vec![f64::NAN; sides.len()]
    }
}

fn main() -> Result<()> {
    let sections: Vec<&Section> = match env::var("INSTRUCT_SECTIONS") {
        Ok(names) => names
            .split(',')
            .map(Section::named)
            .collect::<Result<_>>()?,
        Err(_) => SECTIONS.iter().filter(|section| section.timed).collect(),
    };
    let criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(30);
    let mut groups = Groups(criterion.configure_from_args());
    let selection = Selection {
        corpora: vec![env::var("INSTRUCT_KEYS").unwrap_or_else(|_| "words".into())],
        keys: None,
        rounds: 1,
    };
    let mut bench = Bench::new(&mut groups, selection);
    for section in sections {
        bench.run(section)?;
    }
    groups.0.final_summary();
    Ok(())
}
