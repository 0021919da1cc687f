//! Hosts files, and plain lists of domains.

use std::net::IpAddr;

use anyhow::Result;

use super::reader::{Comments, Entry, OddLines, Visit};
use super::text::TextLines;
use crate::progress::Notices;

/// Hands over every name, without addresses or comments.
pub fn read(
    lines: &mut TextLines,
    comments: Comments<'_>,
    notices: &Notices,
    visit: &mut impl Visit,
) -> Result<()> {
    let mut skipped = OddLines::default();
    while let Some(line) = lines.next()? {
        if comments.cover(line.text) {
            continue;
        }
        let mut words = words(str::from_utf8(line.text)?).peekable();
        let has_address = words.next_if(|word| is_address(word)).is_some();
        // Several words without an address may be prose, whose words are no domains.
        let is_list = has_address
            || words.clone().nth(1).is_none()
            || words.clone().all(|word| word.contains('.'));
        // Some lists give an address as its own name.
        for word in words.filter(|word| !is_address(word)) {
            if is_list && is_name(word) {
                visit(Entry::key(line.number, word.as_bytes()))?;
            } else {
                skipped.add(line.number);
            }
        }
    }
    skipped.tell(notices, "holds text that is no host name, which is skipped");
    Ok(())
}

/// Whether most of the `lines` that say anything are an address and its names.
pub fn is_hosts_file<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let (mut telling, mut entries) = (0, 0);
    for line in lines {
        let words: Vec<&str> = words(line).collect();
        telling += usize::from(!words.is_empty());
        if let [address, first, ..] = words[..] {
            let are_names = words[1..].iter().all(|word| is_name(word));
            let is_number = !first.contains(char::is_alphabetic);
            entries += usize::from(is_address(address) && are_names && !is_number);
        }
    }
    entries * 2 > telling
}

/// The words before any comment. A `#` inside a word starts one too, but `##` there is the mark of
/// an ad blocker's rule, which hides part of a site and does not block it.
fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    let is_rule = |at: usize| {
        let marks = ["##", "#@#", "#?#", "#$#"];
        line[..at].ends_with(|c: char| !c.is_whitespace())
            && marks.iter().any(|mark| line[at..].starts_with(mark))
    };
    let comment = line.find('#').filter(|&at| !is_rule(at));
    line[..comment.unwrap_or(line.len())].split_whitespace()
}

fn is_address(word: &str) -> bool {
    let without_zone = word.split_once('%').map_or(word, |(address, _)| address);
    // The shortest way to write 0.0.0.0, which large lists use.
    word == "0" || without_zone.parse::<IpAddr>().is_ok()
}

fn is_name(word: &str) -> bool {
    let is_part =
        |byte: u8| !byte.is_ascii() || byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    word.bytes().all(is_part)
}
