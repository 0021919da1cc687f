//! What a map takes beyond the set of its keys, and what a tiny set takes.

use anyhow::Result;
use instruct_index::{Layout, Map, Options, Set};

use super::{Bench, Report, Subject, cells};
use crate::compare::subject::{FITS, grown, loaded};
use crate::heap;
use crate::table::{Table, count, figure};

/// The heap of a bulk load of `keys` with values that `value` makes of their places.
fn heap_of<V>(empty: impl FnOnce() -> Map<str, V>, keys: &[String], value: fn(u64) -> V) -> usize {
    let load = || {
        let map = empty();
        map.insert_all(keys.iter().zip((0..).map(value)))
            .expect(FITS);
        map
    };
    heap::measure(load).1.live
}

pub(super) fn measure(_: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut maps = Table::new(["corpus", "options", "u8", "u64", "u64, ranked"]);
    let mut tiny = Table::new(["corpus", "options", "bytes of a set of ten keys"]);
    let single = Options::new().substring(false);
    for Subject { name, keys, .. } in subjects {
        for (label, options) in [
            ("fast", Options::new()),
            ("small", Options::new().layout(Layout::Small)),
            ("prefix only", single.suffix(false)),
            ("suffix only", single.prefix(false)),
        ] {
            let set = heap::measure(|| loaded::<str>(options, keys)).1.live;
            let bytes = [
                heap_of(|| Map::with_options(options), keys, |place| place as u8),
                heap_of(|| Map::with_options(options), keys, |place| place),
                heap_of(
                    || Map::with_options(options).ranked_by(|&own| own),
                    keys,
                    |place| place,
                ),
            ];
            let for_each_key = |map: usize| (map as f64 - set as f64) / keys.len() as f64;
            maps.row(cells(&[name, label], bytes.map(for_each_key), figure));
            let (_, ten): (Set, _) = heap::measure(|| grown(options, &keys[..10]));
            tiny.row([name, label, &count(ten.live)]);
        }
    }
    Ok(Report::default().with_table(maps).with_table(tiny))
}
