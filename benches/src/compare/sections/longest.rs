//! The longest key that starts or ends a text, beside `fst`.

use anyhow::Result;
use instruct_index::Set;

use super::{Bench, GROWN, IN_USE, Report, SETTLED, Subject, cells, in_each_state};
use crate::peers::{Bytes, fst_of};
use crate::race::Side;
use crate::table::{Table, duration};

const SIDES: [&str; 4] = [SETTLED, IN_USE, GROWN, "fst"];
const QUERIES: usize = 50_000;

pub(super) fn measure(bench: &mut Bench<'_>, subjects: &[&Subject]) -> Result<Report> {
    let mut report = Report::default();
    let mut table = Table::new([&["corpus", "work"][..], &SIDES].concat());
    for &subject in subjects {
        let probes = subject.probes();
        let texts = &Vec::from_iter(probes.chunks_exact(2).take(QUERIES).map(<[_]>::concat));
        for (detail, is_suffix) in [("longest_prefix_of", false), ("longest_suffix_of", true)] {
            let reversed = |key: Bytes| key.iter().rev().copied().collect();
            let fst = fst_of(
                subject
                    .boxed()
                    .map(|key| if is_suffix { reversed(key) } else { key }),
            );
            let longest = if is_suffix {
                Set::longest_suffix_of
            } else {
                Set::longest_prefix_of
            };
            let [settled, in_use, grown] =
                in_each_state(subject, subject.sets(), texts, |set, text, answer| {
                    answer.count(longest(set, text.as_str()).map_or(0, str::len));
                });
            let peer = Side::each(SIDES[3], texts, |text, answer| {
                answer.count(match is_suffix {
                    true => longest_in_fst(fst.as_fst(), text.bytes().rev()),
                    false => longest_in_fst(fst.as_fst(), text.bytes()),
                });
            });
            let seconds = bench
                .race(subject, detail, [settled, in_use, grown, peer])?
                .seconds;
            table.row(cells(&[&subject.name, detail], seconds, duration));
            let (work, [settled, in_use, grown, theirs]) =
                ("the longest key at an end of a text", seconds);
            report.speeds(
                work,
                SIDES[3],
                (subject, detail),
                [settled, in_use, grown],
                theirs,
            );
        }
    }
    Ok(report.with_table(table))
}

/// The length of the longest key that `text` starts with, or 0.
fn longest_in_fst(fst: &fst::raw::Fst<Bytes>, text: impl Iterator<Item = u8>) -> usize {
    let (mut node, mut longest) = (fst.root(), 0);
    for (byte, len) in text.zip(1..) {
        let Some(transition) = node.find_input(byte) else {
            break;
        };
        node = fst.node(node.transition_addr(transition));
        if node.is_final() {
            longest = len;
        }
    }
    longest
}
