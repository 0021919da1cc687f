//! gzip, zstd, xz and bzip2.

use std::io::Read;

use bzip2::Compression;
use bzip2::read::BzEncoder;

use crate::harness::{Folder, gzip};

/// What each sample holds, once or many times.
const TREES: &str = "elm\noak\n";
/// From `xz -9e`.
const XZ: &[u8] = include_bytes!("../data/trees.xz");
/// From `zstd --ultra -22 --long=30`.
const ZSTD: &[u8] = include_bytes!("../data/trees.zst");
/// From `bgzip`.
const BGZIP: &[u8] = include_bytes!("../data/trees.bgz");

fn bzip2(content: &[u8], level: u32) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder = BzEncoder::new(content, Compression::new(level));
    encoder.read_to_end(&mut packed).unwrap();
    packed
}

fn samples() -> [(&'static str, Vec<u8>); 5] {
    [
        ("gzip", gzip(TREES)),
        ("gzip", BGZIP.to_vec()),
        ("zstd", ZSTD.to_vec()),
        ("xz", XZ.to_vec()),
        ("bzip2", bzip2(TREES.as_bytes(), 1)),
    ]
}

#[test]
fn every_format_is_read_in_every_mode() {
    for (_, packed) in samples() {
        let folder = Folder::with("list", &packed).and("twice", gzip(&packed));
        folder.run("search  list").prints(TREES);
        folder.run("search  twice").prints(TREES);
        folder.run("search --bytes  list").prints(TREES);
        folder.run("search -0  list").prints("elm\0oak\0");
        folder.pipe(&packed, "search ").prints(TREES);
    }
}

#[test]
fn every_member_is_read_and_zeros_after_it_are_not() {
    for (name, packed) in samples() {
        let each = if name == "zstd" { 50 } else { 1 };
        let file = [&packed[..], &packed, &[0; 8], &packed, &[0; 512]].concat();
        Folder::with("keys", "oak\n")
            .pipe(file, "search --queries - keys")
            .prints("oak\toak\n".repeat(3 * each));
    }
}

#[test]
fn bzip2_is_known_at_every_level_and_when_empty() {
    for level in 1..=9 {
        let file = [bzip2(b"", level), bzip2(b"oak\n", level)].concat();
        Folder::with("list", file)
            .run("search  list")
            .prints("oak\n");
    }
    Folder::with("list", "BZh9 is text\n")
        .run("search -c text list")
        .prints("1\n");
}

#[test]
fn zstd_frames_that_are_to_be_skipped_are() {
    let skipped = b"\x50\x2a\x4d\x18\x04\0\0\0fir\n";
    Folder::with("list", [skipped, ZSTD, skipped].concat())
        .run("search  list")
        .prints(TREES);
    Folder::with("list", [ZSTD, &skipped[..10]].concat())
        .run("search  list")
        .fails("the zstd data is cut short");
}

#[test]
fn a_cut_or_changed_file_is_refused() {
    for (name, packed) in samples() {
        let run = |file: &[u8]| Folder::with("list", file).run("search  list");
        for len in (10..packed.len()).step_by(3) {
            if packed != BGZIP {
                run(&packed[..len]).fails(&format!("the {name} data is cut short"));
            }
        }
        let mut changed = packed.clone();
        changed[packed.len() - 3] ^= 1;
        run(&changed).fails(&format!("the {name} data is damaged"));
        let followed = [&packed[..], b"and a line of plain text\n"].concat();
        run(&followed).fails(&format!("the {name} data is damaged"));
    }
}

#[test]
fn bgzip_cut_between_blocks_gets_a_notice() {
    let block = &BGZIP[..BGZIP.len() - 28];
    Folder::with("list", [block, block].concat())
        .run("search  list")
        .ends(0, TREES, "list: is bgzip data without its end marker");
    Folder::with("list", [block, BGZIP].concat())
        .run("search  list")
        .prints(TREES);
}
