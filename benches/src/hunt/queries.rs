//! Random queries of every kind, made from real keys.

use fastrand::Rng;
use instruct_index::{Distance, Query};

/// How many terms a long chain has.
const CHAIN: usize = 200;
/// How many characters of a term's description are shown.
const SHOWN: usize = 90;

pub(super) struct Drawn {
    pub(super) query: Query,
    /// What it was combined from, or else the query itself.
    pub(super) operands: Vec<Query>,
    pub(super) name: String,
}

impl Drawn {
    pub(super) fn new(rng: &mut Rng, keys: &[String]) -> Self {
        let mut drawn = Self::term(rng, keys);
        for _ in 0..[0, 0, 1, 1, 2][rng.usize(..5)] {
            let other = Self::term(rng, keys);
            let (join, word): (fn(_, _) -> _, _) = match rng.u8(..3) {
                0 => (Query::and, "and"),
                1 => (Query::or, "or"),
                _ => (Query::and_not, "and not"),
            };
            drawn.query = join(drawn.query, other.query);
            drawn.name = format!("({} {word} {})", drawn.name, other.name);
            drawn.operands.extend(other.operands);
        }
        drawn
    }

    /// One query, or a long `or` of queries of one kind.
    fn term(rng: &mut Rng, keys: &[String]) -> Self {
        let (kind, modifiers) = (rng.u8(..KINDS), rng.u8(..8));
        let count = if kind < LITERALS && rng.u8(..6) == 0 {
            CHAIN
        } else {
            1
        };
        let modify = |query: Query| match modifiers {
            0 => query.ignore_case(),
            1 => query.ignore_case().ignore_accents(),
            2 => query.whole_words().distance(Distance::Damerau),
            _ => query,
        };
        let operands = Vec::from_iter((0..count).map(|_| modify(leaf(rng, keys, kind))));
        let first = String::from_iter(format!("{:?}", operands[0]).chars().take(SHOWN));
        Self {
            name: if count == 1 {
                first
            } else {
                format!("{count} like {first}")
            },
            query: operands
                .iter()
                .cloned()
                .reduce(Query::or)
                .expect("there is a term"),
            operands,
        }
    }
}

const LITERALS: u8 = 4;
const KINDS: u8 = 13;

fn leaf(rng: &mut Rng, keys: &[String], kind: u8) -> Query {
    let key = |rng: &mut Rng| keys[rng.usize(..keys.len())].as_str();
    let (whole, len) = (key(rng), [1, 2, 3, 5, 8, 20][rng.usize(..6)]);
    let letters = Vec::from_iter(whole.chars());
    let (len, edits) = (
        len.min(letters.len()),
        [0, 1, 1, 2, 3, 6, usize::MAX][rng.usize(..7)],
    );
    let [start, end, middle] = [0, letters.len() - len, rng.usize(..=letters.len() - len)]
        .map(|at| String::from_iter(&letters[at..at + len]));
    let plain = |text: &str| text.replace(|own: char| !own.is_alphanumeric(), "_");
    let pattern = match kind {
        0 => return Query::exact(whole),
        1 => return Query::prefix(&*start),
        2 => return Query::suffix(&*end),
        3 => return Query::substring(&*middle),
        4 => return Query::range(whole..key(rng)),
        5 => return Query::fuzzy(whole, edits),
        6 => return Query::fuzzy_prefix(&*start, edits),
        7 => return Query::fuzzy_substring(&*middle, edits),
        8 => return Query::subsequence(&*String::from_iter(middle.chars().step_by(2))),
        9 => {
            let words = Vec::from_iter((0..len * len * 4).map(|_| key(rng)));
            return Query::inside(&*words.join(" "));
        }
        10 => Query::like(&format!("{}%{}", plain(&start), plain(&end))),
        11 => Query::like(&format!("%{}_%", plain(&middle))),
        _ => {
            let words = Vec::from_iter((0..len * 5).map(|_| plain(key(rng)).replace('_', ".")));
            let words = words
                .iter()
                .map(|word| String::from_iter(word.chars().take(20)));
            let ending = ["", "$", r"\b"][rng.usize(..3)];
            Query::regex(&format!("({}){ending}", Vec::from_iter(words).join("|")))
        }
    };
    pattern.expect("it has only letters and wildcards")
}
