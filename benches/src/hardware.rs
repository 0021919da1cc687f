//! What the figures were measured on.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::process::Command;

/// One line of plain text: processor, threads, last-level cache, memory, system and compiler.
/// What the system does not tell is left out.
pub fn describe() -> String {
    let cache = |level| {
        read(&format!(
            "/sys/devices/system/cpu/cpu0/cache/index{level}/size"
        ))
    };
    let parts = [
        field("/proc/cpuinfo", "model name"),
        Some(format!("{} threads", rayon::current_num_threads())),
        ((2..=3).rev().find_map(cache))
            .and_then(|size| kibibytes(&size))
            .map(|size| format!("{:.0} MiB of last-level cache", size / 1024.0)),
        field("/proc/meminfo", "MemTotal")
            .and_then(|size| kibibytes(&size))
            .map(|size| format!("{:.0} GiB of memory", size / 1024.0 / 1024.0)),
        Some(format!("{OS} on {ARCH}")),
        compiler(),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn read(path: &str) -> Option<String> {
    fs::read_to_string(path).ok()
}

/// The value of the first line `name: value` of a file.
fn field(path: &str, name: &str) -> Option<String> {
    let text = read(path)?;
    let line = text.lines().find(|line| line.starts_with(name))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

/// Reads `32768K` and `1024 kB`.
fn kibibytes(text: &str) -> Option<f64> {
    text.trim_end_matches(['K', 'k', 'B', ' ', '\n'])
        .parse()
        .ok()
}

fn compiler() -> Option<String> {
    let output = Command::new("rustc").arg("--version").output().ok()?;
    let version = String::from_utf8(output.stdout).ok()?;
    Some(format!("Rust {}", version.split_whitespace().nth(1)?))
}
