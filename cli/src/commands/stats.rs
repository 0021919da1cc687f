//! `instruct stats`.

use anyhow::Result;
use indicatif::HumanBytes;
use instruct_index::{ContainerStats, Stats};
use serde_json::{Value, json};

use crate::args::StatsArgs;
use crate::data::Collection;
use crate::index::{FULL, Index, inputs};
use crate::print::{self, JsonLine, strategy_name};

pub fn run(args: &StatsArgs) -> Result<()> {
    let collection = inputs::load(&args.input)?;
    let stats = Index::of_keys(&collection, FULL)?.stats();
    let report = if args.json { as_json } else { as_text };
    print::write(&report(&collection, &stats))
}

fn records(collection: &Collection) -> Option<usize> {
    collection
        .metadata
        .kind
        .has_details()
        .then(|| collection.details.len())
}

fn structures(stats: &Stats) -> impl Iterator<Item = (&'static str, ContainerStats)> {
    [
        ("prefix", stats.prefix),
        ("suffix", stats.suffix),
        ("substring", stats.substring),
    ]
    .into_iter()
    .filter_map(|(name, containers)| Some((name, containers?)))
}

fn heap(Stats { heap, .. }: &Stats) -> [(&'static str, usize); 8] {
    [
        ("keys", heap.keys),
        ("cells", heap.cells),
        ("exact", heap.exact),
        ("prefix", heap.prefix),
        ("suffix", heap.suffix),
        ("substring", heap.substring),
        ("other", heap.other),
        ("total", heap.total()),
    ]
}

fn as_text(collection: &Collection, stats: &Stats) -> Vec<u8> {
    let row = |name: &str, cells: &[String]| {
        let cells: String = cells.iter().map(|cell| format!("{cell:>13}")).collect();
        format!("{name:<18}{cells}\n")
    };
    let percent = |share: f64| format!("{:.1}%", share * 100.0);
    let mut text = row("kind", &[collection.metadata.kind.name().into()]);
    if let Some(records) = records(collection) {
        text += &row("records", &[records.to_string()]);
    }
    for (name, value) in [
        ("keys", stats.keys.to_string()),
        ("key bytes", stats.key_bytes.to_string()),
        ("cells", stats.cells.to_string()),
        ("position bits set", percent(stats.position_fill())),
        ("mark bits set", percent(stats.mark_fill())),
        ("exact strategy", strategy_name(stats.strategy).into()),
    ] {
        text += &row(name, &[value]);
    }
    text += "\n";
    text += &row(
        "structure",
        &["containers", "entries", "mean", "largest"].map(String::from),
    );
    for (name, of) in structures(stats) {
        let mean = format!("{:.1}", of.mean());
        let cells = [
            of.containers.to_string(),
            of.entries.to_string(),
            mean,
            of.largest.to_string(),
        ];
        text += &row(name, &cells);
    }
    text += "\n";
    text += &row("heap", &["size", "per key byte"].map(String::from));
    for (name, bytes) in heap(stats) {
        let ratio = match stats.key_bytes {
            0 => "-".to_owned(),
            key_bytes => format!("{:.2}", bytes as f64 / key_bytes as f64),
        };
        text += &row(name, &[HumanBytes(bytes as u64).to_string(), ratio]);
    }
    text.into_bytes()
}

fn as_json(collection: &Collection, stats: &Stats) -> Vec<u8> {
    let structures = structures(stats).map(|(name, of)| {
        let figures = json!({
            "containers": of.containers,
            "entries": of.entries,
            "mean": of.mean(),
            "largest": of.largest,
        });
        (name, figures)
    });
    let mut line = Vec::new();
    JsonLine::default()
        .field("kind", collection.metadata.kind.name())
        .field("records", records(collection))
        .field("keys", stats.keys)
        .field("key_bytes", stats.key_bytes)
        .field("cells", stats.cells)
        .field("position_fill", stats.position_fill())
        .field("mark_fill", stats.mark_fill())
        .field("strategy", strategy_name(stats.strategy))
        .field("structures", structures.collect::<Value>())
        .field("heap", Value::from_iter(heap(stats)))
        .end(&mut line);
    line
}
