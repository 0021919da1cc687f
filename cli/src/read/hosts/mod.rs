//! Block lists: hosts files, and the lists of ad blockers, proxies and name servers.
//!
//! A key is a name that the list blocks with all names below it, or `*.` and a name if it blocks
//! only those below.

mod rules;

use std::borrow::Cow;

use anyhow::{Result, ensure};

use self::rules::{Rule, RuleParser, Skipped};
use super::entry::{Comments, Entry, Visit};
use super::text::DecodedLines;
use crate::messages::{LineNotices, Notices};

/// Hands over every name that the list blocks.
pub fn read(
    lines: &mut DecodedLines,
    comments: Comments<'_>,
    notices: &Notices,
    visit: &mut impl Visit,
) -> Result<()> {
    let mut parser = RuleParser::default();
    let mut skipped = LineNotices::default();
    let (mut has_lines, mut has_keys) = (false, false);
    while let Some(line) = lines.next()? {
        has_lines |= !line.is_blank();
        if comments.cover(line.text) {
            continue;
        }
        match parser.parse(str::from_utf8(line.text)?) {
            Ok(Rule::Bare(words) | Rule::Marked(words)) => {
                for word in words {
                    match rules::key_of(word) {
                        Some(key) => {
                            has_keys = true;
                            visit(Entry::key(line.number, key.as_bytes()))?;
                        }
                        None => skipped.add(line.number, Skipped::Unknown.notice()),
                    }
                }
            }
            Err(why) => skipped.add(line.number, why.notice()),
        }
    }
    skipped.say_all(notices);
    // Such a list would call every host unblocked.
    ensure!(
        has_keys || !has_lines,
        "has lines, but no rule that blocks a host; is it a block list?"
    );
    Ok(())
}

/// Whether most of the `lines` that name anything do so in the syntax of a block list.
pub fn is_block_list(lines: &[Cow<'_, str>]) -> bool {
    let mut parser = RuleParser::default();
    let is_name = |word: &&str| rules::key_of(word).is_some() && word.contains(char::is_alphabetic);
    let (mut rules, mut others) = (0, 0);
    for line in lines {
        match parser.parse(line) {
            Ok(Rule::Bare(words) | Rule::Marked(words)) if words.is_empty() => {}
            Ok(Rule::Marked(words)) if words.iter().all(is_name) => rules += 1,
            Ok(_) | Err(Skipped::Unknown) => others += 1,
            Err(_) => {}
        }
    }
    rules > others
}
