//! `instruct stats`.

use std::fs;
use std::path::Path;

use anyhow::Result;
use indicatif::HumanBytes;
use instruct_index::{ContainerStats, Stats};
use serde_json::{Value, json};

use crate::args::StatsArgs;
use crate::data::{Collection, Kind};
use crate::index::inputs::{self, Input};
use crate::index::{DESCRIPTION_KEY, FULL, Index};
use crate::print::{self, JsonLine, strategy_name};
use crate::read::file::is_dash;

/// What is printed.
struct Report {
    kind: Kind,
    /// How many rows or records there are, if the keys stand for any.
    records: Option<usize>,
    stats: Stats,
    /// The bytes that a store takes on disk.
    folder_bytes: Option<u64>,
}

pub fn run(args: &StatsArgs) -> Result<()> {
    let lone_store = match &args.input.files[..] {
        [path] if !args.input.demo && path.is_dir() && !is_dash(path) => Some(path),
        _ => None,
    };
    let (mut all, mut in_place) = (Collection::default(), None);
    inputs::for_each(&args.input, |input, _| match (input, lone_store) {
        (Input::Index(index), Some(folder)) => {
            in_place = Some(Report::of_store(&index, folder)?);
            Ok(index.metadata)
        }
        (input, _) => input.append_to(&mut all),
    })?;
    let report = in_place.map_or_else(|| Report::of_collection(&all), Ok)?;
    print::write(&if args.json {
        as_json(&report)
    } else {
        as_text(&report)
    })
}

impl Report {
    fn of_collection(all: &Collection) -> Result<Self> {
        let kind = all.metadata.kind;
        Ok(Self {
            kind,
            records: kind.has_details().then(|| all.details.len()),
            stats: Index::of_keys(all, FULL)?.stats(),
            folder_bytes: None,
        })
    }

    /// A store may be larger than memory, so it is described as it lies.
    fn of_store(index: &Index, folder: &Path) -> Result<Self> {
        let (kind, mut stats, mut records) = (index.metadata.kind, index.stats(), 0);
        if kind.has_details() {
            index.for_each_item(|_| {
                records += 1;
                Ok(())
            })?;
            stats.keys = stats.keys.saturating_sub(1);
            stats.key_bytes = stats.key_bytes.saturating_sub(DESCRIPTION_KEY.len());
        }
        index.check()?;
        // A writer may delete files meanwhile.
        let files = fs::read_dir(folder)?.filter_map(|file| file.ok()?.metadata().ok());
        Ok(Self {
            kind,
            records: kind.has_details().then_some(records),
            stats,
            folder_bytes: Some(files.map(|file| file.len()).sum()),
        })
    }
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

fn as_text(report: &Report) -> Vec<u8> {
    let stats = &report.stats;
    let row = |name: &str, cells: &[String]| {
        let cells: String = cells.iter().map(|cell| format!("{cell:>13}")).collect();
        format!("{name:<18}{cells}\n")
    };
    let percent = |share: f64| format!("{:.1}%", share * 100.0);
    let mut text = row("kind", &[report.kind.name().into()]);
    if let Some(records) = report.records {
        text += &row("records", &[records.to_string()]);
    }
    if let Some(bytes) = report.folder_bytes {
        text += &row("on disk", &[HumanBytes(bytes).to_string()]);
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

fn as_json(report: &Report) -> Vec<u8> {
    let stats = &report.stats;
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
        .field("kind", report.kind.name())
        .field("records", report.records)
        .field("disk_bytes", report.folder_bytes)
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
