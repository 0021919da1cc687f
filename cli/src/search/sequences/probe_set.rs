//! Reads a sequence once for many probes, by looking for all their seeds together.

use std::collections::{BTreeMap, HashSet};
use std::ops::ControlFlow;

use super::probe::Probe;
use super::strand::Sequence;
use crate::data::bases;
use crate::search::automaton::Automaton;
use crate::search::matches::{Record, Site};
use crate::search::pattern::Syntax;

/// Up to this many seeds, looking for each by itself is as fast as an automaton.
const MAX_LONE_SEEDS: usize = 2;

/// Where a seed comes from.
struct Origin {
    probe: usize,
    /// Which of the probe's searches it belongs to.
    search: usize,
    /// Its offset in the pattern.
    offset: usize,
}

pub struct ProbeSet<'a> {
    /// The well-formed patterns. The others are reported when their turn comes to be answered.
    probes: Vec<(Vec<u8>, Probe<'a>)>,
    seeds: Option<Automaton<Origin>>,
    /// The numbers of the probes that read each sequence by themselves.
    unseeded: Vec<usize>,
}

impl<'a> ProbeSet<'a> {
    /// The set of `patterns`, unless it would cost more than `max_scans` scans.
    pub fn new(syntax: Syntax<'a>, mut patterns: Vec<Vec<u8>>, max_scans: usize) -> Option<Self> {
        let mut seen = HashSet::new();
        patterns.retain(|typed| seen.insert(typed.clone()));
        let with_probe =
            |typed: Vec<u8>| Probe::new(syntax, &typed).ok().map(|probe| (typed, probe));
        let probes: Vec<_> = patterns.into_iter().filter_map(with_probe).collect();
        let (mut seeds, mut unseeded) = (Vec::new(), Vec::new());
        for (number, (_, probe)) in probes.iter().enumerate() {
            match seeds_of(number, probe) {
                Some(own) => seeds.extend(own),
                None => unseeded.push(number),
            }
        }
        // Each occurrence of a seed costs a comparison, so one at every base costs about a scan.
        let occurrences: f64 = seeds.iter().map(|(seed, _)| chance_of(seed)).sum();
        if probes.len() > max_scans && unseeded.len() + occurrences as usize > max_scans {
            return None;
        }
        let seeds = (seeds.len() > MAX_LONE_SEEDS)
            .then(|| Automaton::new(seeds))
            .flatten();
        if seeds.is_none() {
            unseeded = (0..probes.len()).collect();
        }
        Some(Self {
            probes,
            seeds,
            unseeded,
        })
    }

    /// The pattern of the probe with this `number`, as it was typed.
    pub fn typed(&self, number: usize) -> &[u8] {
        &self.probes[number].0
    }

    /// Gives the number of each probe that matches a sequence, with what it found.
    pub fn scan(&self, header: &[u8], bases: &[u8], mut add: impl FnMut(usize, Record)) {
        let sequence = Sequence::new(bases, 0);
        for &number in &self.unseeded {
            if let Some(record) = self.probes[number].1.scan(header, &sequence) {
                add(number, record);
            }
        }
        let Some(seeds) = &self.seeds else {
            return;
        };
        let mut found: BTreeMap<usize, Vec<Site>> = BTreeMap::new();
        let _ = seeds.try_for_each(&sequence.letters, |seed, origin| {
            let search = &self.probes[origin.probe].1.wanted[origin.search];
            let start = seed.start.checked_sub(origin.offset);
            if let Some((span, edits)) = start.and_then(|start| search.match_at(&sequence, start)) {
                search.add(
                    &sequence,
                    span,
                    edits,
                    found.entry(origin.probe).or_default(),
                );
            }
            ControlFlow::Continue(())
        });
        for (number, sites) in found {
            if let Some(record) = self.probes[number].1.confirm(header, &sequence, sites) {
                add(number, record);
            }
        }
    }
}

/// The seeds of the probe with this `number`, if every match of it has one.
fn seeds_of(number: usize, probe: &Probe<'_>) -> Option<Vec<(Vec<u8>, Origin)>> {
    let mut seeds = Vec::new();
    for (search, strand) in probe.wanted.iter().enumerate() {
        for seed in strand.matchers().flat_map(|matcher| matcher.seeds()) {
            let origin = Origin {
                probe: number,
                search,
                offset: seed.offset,
            };
            seeds.push((seed.finder.needle().to_vec(), origin));
        }
    }
    (!seeds.is_empty() && seeds.iter().all(|(seed, _)| !seed.is_empty())).then_some(seeds)
}

/// How likely `seed` is to start at any one base of a random sequence.
fn chance_of(seed: &[u8]) -> f64 {
    let letters: f64 = if bases::are_nucleotides(seed) {
        4.0
    } else {
        20.0
    };
    letters.powf(-(seed.len() as f64))
}
