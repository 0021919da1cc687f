//! Ordinary queries that could cost far more than a plain twin, each beside that twin.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use instruct_index::{Options, Query, Set};

use super::cliffs::{Cliff, report};
use super::ranked::{Ranked, entries};
use super::{Bench, Report, Subject};
use crate::compare::queries::FIRST;
use crate::compare::subject::loaded;
use crate::table::count;
use crate::timing::alternate;

/// About how long one turn of a side lasts.
const TURN: f64 = 0.02;

/// Does the task with some number, and says how many keys it found.
type Work<'w> = &'w dyn Fn(usize) -> usize;

type Make = fn(&str) -> Query;
type Modify = fn(Query) -> Query;

/// The rows so far.
struct Rows {
    rounds: usize,
    cliffs: Vec<Cliff>,
}

impl Rows {
    /// The two sides answer different questions, so their answers are left to the tests.
    fn add(&mut self, (usage, unusual): (&str, Work<'_>), (plain, twin): (&str, Work<'_>)) {
        let seconds = alternate(
            self.rounds,
            &mut [(unusual, 0), (twin, 0)],
            |(work, next)| {
                let (start, first) = (Instant::now(), *next);
                while *next == first || start.elapsed().as_secs_f64() < TURN {
                    // The clock is read ever less often.
                    for _ in 0..=(*next - first) / 4 {
                        black_box(work(*next));
                        *next += 1;
                    }
                }
                start.elapsed().as_secs_f64() / (*next - first) as f64
            },
        );
        self.cliffs
            .push(Cliff::new(usage, plain, [seconds[0], seconds[1]]));
    }
}

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let (subject, rounds) = (subjects[0], bench.long_rounds());
    let mut rows = Rows {
        rounds,
        cliffs: Vec::new(),
    };
    tops(&mut rows, subject)?;
    behind_removed_keys(&mut rows, subject);
    many_terms(&mut rows, bench, subject)?;
    texts(&mut rows, bench, subject)?;
    Ok(report(rows.cliffs))
}

fn nth(texts: &[String], task: usize) -> &str {
    &texts[task % texts.len()]
}

fn tops(rows: &mut Rows, subject: &Subject) -> Result<()> {
    let map = Ranked::new().ranked_by(|&rank| rank);
    map.insert_all(entries(subject))?;
    let starts = &subject.starts(2, 20_000);
    let top = |query: Make| {
        let map = &map;
        move |task| map.top(&query(nth(starts, task)), FIRST).len()
    };
    let (prefix, fuzzy) = (
        top(Query::prefix),
        top(|start| Query::fuzzy_prefix(start, 1)),
    );
    let twins: [(&str, Make); 4] = [
        ("top of a prefix, ignoring case", |start| {
            Query::prefix(start).ignore_case()
        }),
        ("top of a prefix, ignoring accents", |start| {
            Query::prefix(start).ignore_accents()
        }),
        ("top of a prefix and a substring", |start| {
            Query::prefix(start).and(Query::substring("e"))
        }),
        ("top of a prefix and not a suffix", |start| {
            Query::prefix(start).and_not(Query::suffix("s"))
        }),
    ];
    for (usage, query) in twins {
        rows.add((usage, &top(query)), ("of the prefix", &prefix));
    }
    let excluding = top(|start| Query::fuzzy_prefix(start, 1).and_not(Query::suffix("s")));
    rows.add(
        ("top of a fuzzy prefix and not a suffix", &excluding),
        ("of the fuzzy prefix", &fuzzy),
    );

    let rng = &mut fastrand::Rng::with_seed(22);
    let words = &Vec::from_iter(
        subject
            .reshuffled()
            .take(20_000)
            .map(|key| subject.misspell(key, rng)),
    );
    let nearest = |edits, task| map.top(&Query::fuzzy(nth(words, task), edits), 1).len();
    rows.add(
        ("the nearest key, with no bound", &|task| {
            nearest(usize::MAX, task)
        }),
        ("within one edit", &|task| nearest(1, task)),
    );

    let decayed = Ranked::new().ranked_by(|&rank| rank);
    let even = || subject.keys.iter().zip(1_u64..);
    decayed.insert_all(even())?;
    decayed.insert_all(even().map(|(key, rank)| (key, rank / 2)))?;
    let snapshot = decayed.snapshot();
    for (key, rank) in even().take(FIRST) {
        decayed.insert(key, rank + 1)?;
    }
    let old = |task| snapshot.top(&Query::prefix(nth(starts, task)), FIRST).len();
    rows.add(
        ("top on a snapshot, after all ranks were halved", &old),
        ("with ranks unchanged", &prefix),
    );
    Ok(())
}

/// A quarter of the keys are removed, which is too few for a merge.
fn behind_removed_keys(rows: &mut Rows, subject: &Subject) {
    let whole = subject.sets()[0];
    let searches = [
        ("the last ten", Query::all().descending()),
        ("ten by suffix", Query::suffix("s")),
        ("ten by substring", Query::substring("e")),
    ];
    for (name, query) in searches {
        let set: Set = loaded(Options::new(), &subject.keys);
        let removed = (whole.count(&query) * 9 / 10).min(subject.keys.len() / 4);
        let mut doomed = Vec::new();
        _ = set.try_for_each(&query.clone().limit(removed), |key| {
            doomed.push(key.to_owned());
            std::ops::ControlFlow::<()>::Continue(())
        });
        doomed.iter().for_each(|key| _ = set.remove(key));
        let (usage, query) = (
            format!("{name}, behind {} removed keys", count(removed)),
            query.limit(FIRST),
        );
        rows.add(
            (&usage, &|_| set.search(&query).len()),
            ("with none removed", &|_| whole.search(&query).len()),
        );
    }
}

fn many_terms(rows: &mut Rows, bench: &Bench<'_>, subject: &Subject) -> Result<()> {
    let set = subject.sets()[0];
    let counting = |query: Query| move |_| set.count(&query);
    let any = |terms: usize, term: &dyn Fn(&str) -> Query| {
        let pieces = subject.pieces(subject.lengths[1]).take(terms);
        pieces.map(term).reduce(Query::or).expect("there are keys")
    };
    let scan = Query::glob("?????")?;
    let exact = subject.reshuffled().take(1000).map(Query::exact);
    let excluded = [
        (
            "1,000 exact keys",
            exact.reduce(Query::or).expect("there are keys"),
        ),
        ("100 substrings", any(100, &|piece| Query::substring(piece))),
    ];
    for (name, terms) in excluded {
        let rest = Query::all().and_not(terms.clone());
        let both = |_| set.search(&Query::all()).len() + set.search(&terms).len();
        rows.add(
            (&format!("all keys but {name}"), &|_| {
                set.search(&rest).len()
            }),
            ("the two sides", &both),
        );
    }
    let with_scan = any(1000, &|piece| Query::substring(piece)).or(scan.clone());
    rows.add(
        (
            "an or of 1,000 substrings and a glob that scans",
            &counting(with_scan),
        ),
        ("the glob", &counting(scan.clone())),
    );
    let many = any(10_000, &|piece| Query::substring(piece));
    let first = many.clone().ascending().limit(FIRST);
    rows.add(
        (
            "the first ten, ascending, of an or of 10,000 substrings",
            &|_| set.search(&first).len(),
        ),
        ("all, unordered", &|_| set.search(&many).len()),
    );

    let words = subject
        .reshuffled()
        .take(bench.scaled(2500).max(10))
        .map(regex::escape);
    let mut pattern = Vec::from_iter(words).join("|");
    while pattern.len() > 32 << 10 {
        pattern.truncate(pattern.rfind('|').unwrap_or(0));
    }
    let regex = Query::regex(&pattern)?;
    let usage = format!(
        "a regex of {} words, ignoring case and accents",
        count(pattern.split('|').count())
    );
    rows.add(
        (
            &usage,
            &counting(regex.clone().ignore_case().ignore_accents()),
        ),
        ("ignoring nothing", &counting(regex)),
    );
    let short = Query::substring("es").ignore_case();
    rows.add(
        (
            "counting a substring of two letters, ignoring case",
            &counting(short),
        ),
        ("a glob that scans", &counting(scan)),
    );
    Ok(())
}

fn texts(rows: &mut Rows, bench: &Bench<'_>, subject: &Subject) -> Result<()> {
    let probes = subject.probes();
    let domain =
        |labels: &[String]| String::from_iter(labels.iter().flat_map(|label| [".", label]));
    let rules = Vec::from_iter(subject.keys.iter().map(|key| format!(".{key}.com")));
    let rules: Set = loaded(Options::new().prefix(false).substring(false), &rules);
    let hosts = &Vec::from_iter(probes.chunks_exact(3).map(|labels| domain(labels) + ".com"));
    let by_labels = |task| {
        let host = nth(hosts, task);
        host.match_indices('.')
            .position(|(at, _)| rules.contains(&host[at..]))
            .unwrap_or(0)
    };
    let longest = |task| {
        rules
            .longest_suffix_of(nth(hosts, task))
            .map_or(0, str::len)
    };
    rows.add(
        (
            "longest_suffix_of a host, with only the suffix structure",
            &longest,
        ),
        ("contains for each label", &by_labels),
    );

    let set = subject.sets()[0];
    let text = probes[..bench.scaled(100_000).max(100).min(probes.len())].join(" ");
    let twins: [(&str, Modify); 3] = [
        ("ignoring case", Query::ignore_case),
        ("ignoring case and accents", |query| {
            query.ignore_case().ignore_accents()
        }),
        ("as whole words", Query::whole_words),
    ];
    for text in [text.as_str(), &probes[..100].join(" ")] {
        let inside = |modify: Modify| move |_| set.count(&modify(Query::inside(text)));
        for (name, modify) in twins {
            let usage = format!("the keys inside {} bytes, {name}", count(text.len()));
            rows.add(
                (&usage, &inside(modify)),
                ("as they are", &inside(|query| query)),
            );
        }
    }

    let run = |len: usize| {
        let set: Set = loaded(
            Options::new(),
            &["a".repeat(len / 2) + "b", "a".repeat(len / 2)],
        );
        let query = Query::inside(&*"a".repeat(len));
        move |times| (0..times).map(|_| set.count(&query)).sum()
    };
    let len = bench.scaled(200_000).max(100);
    let (long, short) = (run(len), run(len / 10));
    let usage = format!("long runs of one letter inside a run of {}", count(len));
    rows.add(
        (&usage, &|_| long(1)),
        ("ten times with a tenth of each", &|_| short(10)),
    );
    Ok(())
}
