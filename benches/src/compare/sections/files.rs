//! A saved set: its size beside the plain list, and `load` beside `insert_all`.

use std::fs;

use anyhow::{Result, ensure};
use instruct_index::{Options, Set};

use super::{Bench, Report, Subject};
use crate::compare::subject::loaded;
use crate::corpus::text_bytes;
use crate::race::Side;
use crate::table::{Table, duration, megabytes, times};

const SIDES: [&str; 3] = ["insert_all", "load", "save"];

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let sizes = ["corpus", "plain list", "file", "file over list"];
    let mut table = Table::new([&sizes[..], &SIDES].concat());
    let folder = tempfile::tempdir()?;
    let path = &folder.path().join("set.instruct");
    for &subject in subjects {
        let (name, keys, set) = (&subject.name, &subject.keys, &subject.settled().index);
        set.save(path)?;
        let (list, file) = (
            text_bytes(keys) + keys.len(),
            usize::try_from(fs::metadata(path)?.len())?,
        );
        // The race compares only the numbers of keys.
        let holds_keys = |set: Set| keys.iter().all(|key| set.contains(key));
        ensure!(holds_keys(Set::load(path)?), "{name}: the file lacks a key");

        let load = || Set::load(path).expect("the file loaded a moment ago");
        let save = || set.save(path).expect("the set was saved a moment ago");
        let sides = [
            Side::build(SIDES[0], || loaded(Options::new(), keys), Set::<str>::len),
            Side::build(SIDES[1], load, Set::<str>::len),
            Side::each(SIDES[2], &[()], |(), _| save()).uncompared(),
        ];
        let seconds = bench.race(subject, "file", sides)?.seconds;

        let size = file as f64 / list as f64;
        let sizes = [name.clone(), megabytes(list), megabytes(file), times(size)];
        table.row(sizes.into_iter().chain(seconds.map(duration)));
    }
    Ok(Report::default().with_table(table))
}
