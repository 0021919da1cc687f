//! Unusual but ordinary uses, each beside the plain case that it should cost no more than.

use std::iter::repeat_n;

use anyhow::{Result, ensure};
use fastrand::Rng;
use instruct_index::{Map, Options, Query, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::subject::{Built, FITS, loaded};
use crate::race::Side;
use crate::table::{Table, count, duration, megabytes, times};
use crate::timing::alternate;

/// One use beside its plain case.
pub(super) struct Cliff {
    usage: String,
    plain: String,
    /// Of the use, and of the plain case.
    seconds: [f64; 2],
}

impl Cliff {
    pub fn new(usage: impl Into<String>, plain: impl Into<String>, seconds: [f64; 2]) -> Self {
        Self {
            usage: usage.into(),
            plain: plain.into(),
            seconds,
        }
    }
}

/// The table of `cliffs`.
pub(super) fn report(cliffs: impl IntoIterator<Item = Cliff>) -> Report {
    let mut table = Table::new(["use", "plain case", "time", "plain time", "over plain"]);
    for Cliff {
        usage,
        plain,
        seconds,
    } in cliffs
    {
        let ratio = seconds[0] / seconds[1];
        let row = cells(&[&usage, &plain], seconds, duration);
        table.row(row.into_iter().chain([times(ratio)]));
    }
    Report::default().with_table(table)
}

/// Most of these make their own keys, so they run once, on the first corpus.
pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let subject = subjects[0];
    let [building, hit] = genome(bench, subject)?;
    Ok(report([
        many_indexes(bench, subject)?,
        building,
        hit,
        long_neighbours(bench),
        scan(bench, subject)?,
        repeated_key(bench),
        new_values(bench, subject),
    ]))
}

/// The medians of the seconds that `unusual` and `plain` give.
fn in_turn(bench: &Bench<'_>, unusual: &dyn Fn() -> f64, plain: &dyn Fn() -> f64) -> [f64; 2] {
    let seconds = alternate(bench.long_rounds(), &mut [unusual, plain], |side| side());
    [seconds[0], seconds[1]]
}

fn letters(rng: &mut Rng, alphabet: &[u8], len: usize) -> String {
    (0..len)
        .map(|_| char::from(alphabet[rng.usize(..alphabet.len())]))
        .collect()
}

const LOWERCASE: &[u8] = b"abcdefghijklmnopqrstuvwxyz";

/// The indexes are small, so that all of them together stay in the cache as one does.
fn many_indexes(bench: &mut Bench<'_>, subject: &Subject) -> Result<Cliff> {
    const INDEXES: usize = 65;
    let (held, asked) = (&subject.keys[..32], &subject.keys[..48]);
    let sets: Vec<Set> = (0..INDEXES).map(|_| loaded(Options::new(), held)).collect();
    let side = |name, indexes: usize| {
        let tasks = sets[..indexes].iter().cycle().zip(asked.iter().cycle());
        (name, Vec::from_iter(tasks.take(100_000)))
    };
    let lists = [side("many", INDEXES), side("one", 1)];
    let sides = (lists.each_ref())
        .map(|(name, tasks)| Side::each(name, tasks, |(set, key), a| a.flag(set.contains(key))));
    let seconds = bench.race(subject, "indexes", sides)?.seconds;
    Ok(Cliff::new(
        format!("contains on {INDEXES} indexes in turn"),
        "on one",
        seconds,
    ))
}

fn genome(bench: &mut Bench<'_>, subject: &Subject) -> Result<[Cliff; 2]> {
    const READ: usize = 1_000;
    const PIECE: usize = 24;
    let rng = &mut Rng::with_seed(15);
    let reads = Vec::from_iter((0..bench.scaled(4_600)).map(|_| letters(rng, b"ACGT", READ)));
    let whole = [reads.concat()];
    let options = Options::new().max_key_len(Options::MAX_KEY_LEN);
    let load = |keys: &[String]| Built::<Set>::by(|| loaded(options, keys));
    let building = in_turn(bench, &|| load(&whole).seconds, &|| load(&reads).seconds);

    let pieces = &Vec::from_iter((0..50_000).map(|index| match index % 4 {
        0 => letters(rng, b"ACGT", PIECE),
        _ => reads[rng.usize(..reads.len())][rng.usize(..=READ - PIECE)..][..PIECE].to_owned(),
    }));
    let sets = [("whole", load(&whole).index), ("cut", load(&reads).index)];
    let sides = sets.each_ref().map(|(name, set)| {
        Side::each(name, pieces, |piece, answer| {
            set.for_each(&Query::substring(piece.as_str()), |_| answer.count(1));
        })
    });
    let hit = bench.race(subject, "genome", sides)?.seconds;
    let key = format!("one key of {} of DNA", megabytes(whole[0].len()));
    let plain = "the same bases in 1 kB keys";
    Ok([
        Cliff::new(format!("indexing {key}"), plain, building),
        Cliff::new(format!("a substring of {key}"), plain, hit),
    ])
}

/// Inserts every short key and then removes it, with the merges that this causes.
fn long_neighbours(bench: &Bench<'_>) -> Cliff {
    let rng = &mut Rng::with_seed(16);
    let len = bench.scaled(1_000_000).max(5);
    let long = Vec::from_iter((0..20).map(|_| letters(rng, LOWERCASE, len)));
    let cut = Vec::from_iter(long.iter().map(|key| key[..5].to_owned()));
    let short = Vec::from_iter((0..bench.scaled(200_000)).map(|_| letters(rng, LOWERCASE, 4)));
    let write = |neighbours: &[String]| {
        let set: Set = loaded(Options::new().suffix(false).substring(false), neighbours);
        let writing = Built::by(|| {
            let added = short
                .iter()
                .filter(|key| set.insert(key).expect(FITS))
                .count();
            assert_eq!(short.iter().filter(|key| set.remove(key)).count(), added);
            set.wait_for_merges();
        });
        writing.seconds / (2 * short.len()) as f64
    };
    Cliff::new(
        format!(
            "a four-byte write to a prefix-only set with twenty keys of {}",
            megabytes(len)
        ),
        "with twenty short keys",
        in_turn(bench, &|| write(&long), &|| write(&cut)),
    )
}

fn scan(bench: &mut Bench<'_>, subject: &Subject) -> Result<Cliff> {
    let sizes = [32, 1].map(|millions| bench.scaled(millions * 1_000_000));
    // Eight letters that spell a scrambled number, so all are distinct.
    let key = |number: usize| -> [u8; 8] {
        let scrambled = (number as u32).wrapping_mul(0x9e37_79b9);
        std::array::from_fn(|at| b'a' + (scrambled >> (4 * at) & 15) as u8)
    };
    let (query, mut sets) = (Query::<[u8]>::suffix(b"ab"), Vec::new());
    for size in sizes {
        let set = Set::with_options(Options::new().prefix(false).suffix(false).substring(false));
        set.insert_all((0..size).map(key))?;
        let expected = (0..size)
            .map(key)
            .filter(|key| key.ends_with(b"ab"))
            .count();
        ensure!(set.count(&query) == expected, "a scan found other keys");
        sets.push(set);
    }
    let sides = [0, 1].map(|at| {
        let (set, query) = (&sets[at], &query);
        Side::each(&count(sizes[at]), &[()], |(), a| a.count(set.count(query))).uncompared()
    });
    let seconds = bench.race(subject, "scan", sides)?.seconds;
    Ok(Cliff::new(
        format!(
            "a scan of {} keys with no structure, for each key",
            count(sizes[0])
        ),
        format!("of {} keys", count(sizes[1])),
        [0, 1].map(|at| seconds[at] / sizes[at] as f64),
    ))
}

fn repeated_key(bench: &Bench<'_>) -> Cliff {
    let key = letters(&mut Rng::with_seed(17), LOWERCASE, 32 << 10);
    let copies = || repeat_n(key.as_str(), bench.scaled(64_000));
    let time = |add: &dyn Fn(&Set) -> usize| {
        let set = Set::new();
        let adding = Built::by(|| add(&set));
        assert_eq!((adding.index, set.len()), (1, 1));
        adding.seconds
    };
    let at_once = || time(&|set| set.insert_all(copies()).expect(FITS));
    let singly = || time(&|set| copies().filter(|key| set.insert(key).expect(FITS)).count());
    Cliff::new(
        format!(
            "insert_all of one 32 KiB key {} times",
            count(copies().len())
        ),
        "as many calls of insert",
        in_turn(bench, &at_once, &singly),
    )
}

fn new_values(bench: &Bench<'_>, subject: &Subject) -> Cliff {
    let fill = |map: &Map<str, u64>, value| {
        let entries = subject.keys.iter().map(|key| (key, value));
        let seconds = Built::by(|| map.insert_all(entries).expect(FITS)).seconds;
        assert_eq!(
            (map.len(), map.get(&subject.keys[0])),
            (subject.keys.len(), Some(value))
        );
        seconds
    };
    let again = || {
        let map = Map::new();
        fill(&map, 1);
        fill(&map, 2)
    };
    Cliff::new(
        format!("insert_all of new values for a map's own {}", subject.name),
        "into an empty map",
        in_turn(bench, &again, &|| fill(&Map::new(), 1)),
    )
}
