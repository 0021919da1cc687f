//! Numbers in cells, as people write them.

/// The number that ranks a row. Ranks compare as their numbers do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// The nearest `f64`, with its bits rearranged so that integer order is numeric order.
    rounded: i64,
    /// The rounding error of an integer too large for an `f64`, which breaks ties.
    rest: i128,
}

impl Rank {
    /// Reads `cell`. Where a point or a comma could be either a decimal mark or a thousands
    /// separator, as in `1,234`, `usual_mark` is taken for the decimal mark.
    pub fn parse(cell: &str, usual_mark: char) -> Option<Self> {
        let cell = cell.replace('\u{2212}', "-");
        let number = cell.trim_end_matches('%').trim_end();
        let other_mark = if usual_mark == '.' { ',' } else { '.' };
        let plain = ungrouped(number, usual_mark).or_else(|| ungrouped(number, other_mark))?;
        // Adding zero takes the sign from a negative zero.
        let value = plain.parse::<f64>().ok()? + 0.0;
        let bits = value.to_bits().cast_signed();
        Some(Self {
            rounded: if bits < 0 { bits ^ i64::MAX } else { bits },
            rest: plain
                .parse::<i128>()
                .map_or(0, |whole| whole - value as i128),
        })
    }
}

/// `number` without thousands separators and with a decimal point, if `mark` can be its decimal mark.
fn ungrouped(number: &str, mark: char) -> Option<String> {
    let (whole, fraction) = match number.split_once(mark) {
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (number, None),
    };
    let is_gap = |c: char| matches!(c, ',' | '.' | '\'' | '’' | '_') || c.is_whitespace();
    let groups: Vec<&str> = whole.split(is_gap).collect();
    let first = groups[0].trim_start_matches(['-', '+']);
    let are_thousands = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let is_number = (groups.len() == 1 || are_thousands)
        && number.contains(|c: char| c.is_ascii_digit())
        && !fraction.is_some_and(|fraction| fraction.contains(is_gap));
    is_number.then(|| groups.concat() + &fraction.map_or(String::new(), |rest| format!(".{rest}")))
}

/// Whether `cell` is a number, a date, a time or an amount, however it is punctuated.
pub fn is_numeric(cell: &str) -> bool {
    let is_part = |c: char| !c.is_alphabetic() || matches!(c, 'T' | 'Z');
    cell.contains(|c: char| c.is_ascii_digit())
        && (cell.chars().all(is_part) || cell.parse::<f64>().is_ok())
}

/// Whether `cell` holds words, other than those that stand for a missing number.
pub fn is_label(cell: &str) -> bool {
    const MISSING: [&str; 8] = ["na", "n/a", "#n/a", "nan", "null", "none", "inf", "\\n"];
    cell.contains(char::is_alphabetic)
        && !is_numeric(cell)
        && !MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_ascend_as_numbers_do() {
        let ascending = [
            &[
                "",
                "n/a",
                "NaN",
                "inf",
                "1,2,3",
                "12 apples",
                "2024-01-02",
                "-",
            ][..],
            &["-1e30"],
            &["-1,000", "\u{2212}1000"],
            &["-2.5", "-2,5"],
            &["0", "-0", "-0.0", "+0"],
            &["0.125", "0,125", ".125"],
            &["9", "9 %"],
            &["10", "1e1"],
            &["1,234", "1 234", "1'234"],
            &["1,234.5", "1.234,5", "1\u{a0}234,5"],
            &["1,234,567", "1.234.567"],
            &["9007199254740992"],
            &["9007199254740993"],
        ];
        let mut last = None;
        for (index, equals) in ascending.into_iter().enumerate() {
            let rank = Rank::parse(equals[0], '.');
            assert!(
                if index == 0 {
                    rank.is_none()
                } else {
                    rank > last
                },
                "{equals:?}"
            );
            for cell in equals {
                assert_eq!(Rank::parse(cell, '.'), rank, "{cell}");
            }
            last = rank;
        }
        for (cell, plain) in [("1,234", "1.234"), ("1.234", "1234"), ("1.5", "1.5")] {
            assert_eq!(Rank::parse(cell, ','), Rank::parse(plain, '.'), "{cell}");
        }
    }
}
