//! A trie of all that follows each start in a text, which grows only where keys lead into it.
//!
//! A node has the places in the text that spell its path. *Opening* it sorts those by the symbol that
//! comes next, and so makes its children. Keys come in order, so each goes on from the path of the last.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use crate::query::symbol::{Letter, Symbol};
use crate::query::{FoldedText, Folding, Inside, accents};
use crate::search::candidates::jump::Jump;
use crate::triplet::{Bytes, Side};

/// Down to this many bytes, a node is opened whatever that costs.
const SHALLOW: usize = 32;
/// How many places deeper nodes may sort, for each byte of the text. Only long repeats use that up.
const DEEP_WORK: usize = 4;
/// From a node with more children than this, a jump only skips to the next symbol that some key has.
const MANY_CHILDREN: usize = 64;

/// What became of a key.
pub(super) enum TrieVerdict {
    Match,
    /// It is not in the text, though a longer key may be.
    Miss,
    /// No key that continues the present path with this symbol occurs in the text.
    DeadEnd(Symbol),
}

#[derive(Clone, Copy)]
struct Place {
    start: usize,
    /// What its node was last sorted by. It is `None` where the text ends.
    symbol: Option<Symbol>,
}

struct TrieNode {
    places: Range<usize>,
    /// `None` until it is opened.
    children: Option<Range<usize>>,
}

/// Where some symbols of a key have led.
#[derive(Clone, Copy)]
struct PathNode {
    node: usize,
    /// How many bytes they have in the key, and in the text.
    in_key: usize,
    in_text: usize,
    /// The last of them that was no ignored accent.
    kept: Symbol,
}

pub(super) struct TextTrie<'q> {
    inside: &'q Inside,
    /// With it, symbols are characters, and only keys that are UTF-8 match. Without, they are bytes.
    folded: Option<&'q FoldedText>,
    side: Side,
    /// As `side` reads it.
    text: Cow<'q, [u8]>,
    /// No shorter key matches.
    shortest: usize,
    places: Vec<Place>,
    nodes: Vec<TrieNode>,
    /// The symbol that leads to each node. Those of siblings ascend.
    symbols: Vec<Symbol>,
    deep_work_left: usize,
    /// It starts at the root.
    path: Vec<PathNode>,
    /// The bytes of the last key along the path, as `side` reads them.
    spelled: Vec<u8>,
    /// The symbols of keys that each symbol of a folded text stands for.
    spellings: HashMap<Symbol, Letter>,
}

impl<'q> TextTrie<'q> {
    /// `starts` are offsets in the `folded` text, or else in the text itself.
    pub(super) fn new(
        inside: &'q Inside,
        folded: Option<&'q FoldedText>,
        starts: Vec<usize>,
        shortest: usize,
    ) -> Self {
        let (text, none) = (
            folded.map_or(&inside.text[..], FoldedText::bytes),
            Symbol::from('\0'),
        );
        crate::work::add(starts.len());
        let (places, symbol) = (0..starts.len(), None);
        Self {
            inside,
            folded,
            side: Side::Start,
            text: text.into(),
            shortest,
            places: Vec::from_iter(starts.into_iter().map(|start| Place { start, symbol })),
            nodes: vec![TrieNode {
                places,
                children: None,
            }],
            symbols: vec![none],
            deep_work_left: DEEP_WORK * text.len(),
            path: vec![PathNode {
                node: 0,
                in_key: 0,
                in_text: 0,
                kept: none,
            }],
            spelled: Vec::new(),
            spellings: HashMap::default(),
        }
    }

    /// One for keys that are read from their end, as they are written.
    pub(super) fn from_end(inside: &'q Inside, shortest: usize) -> Self {
        Self {
            side: Side::End,
            text: inside.text.iter().rev().copied().collect(),
            ..Self::new(inside, None, Vec::from_iter(0..inside.text.len()), shortest)
        }
    }

    pub(super) fn starts(&self) -> usize {
        self.places.len()
    }

    /// Names the end of the path.
    pub(super) fn place(&self) -> usize {
        self.last().node
    }

    #[inline]
    fn last(&self) -> PathNode {
        self.path[self.path.len() - 1]
    }

    fn folding(&self) -> Folding {
        self.folded
            .map_or(Folding::default(), |_| self.inside.folding)
    }

    /// The symbol at offset `at` of some bytes that are read from `side`.
    #[inline]
    fn symbol_at(&self, side: Side, bytes: &[u8], at: usize) -> Option<Symbol> {
        match (self.folded, side) {
            (Some(_), _) => Some(Symbol::split_first(&bytes[at..])?.0),
            (None, Side::Start) => bytes.get(at).copied().map(Symbol::of_byte),
            (None, Side::End) => Some(Symbol::of_byte(bytes[bytes.len().checked_sub(at + 1)?])),
        }
    }

    #[inline]
    pub(super) fn read(&mut self, key: &[u8]) -> TrieVerdict {
        let (_, shared) = self.side.compare_and_count(key, Side::Start, &self.spelled);
        while self.last().in_key > shared {
            self.path.pop();
        }
        let (mut step, folding) = (self.last(), self.folding());
        self.spelled.truncate(step.in_key);
        while let Some(symbol) = self.symbol_at(self.side, key, step.in_key) {
            if self.folded.is_some() && symbol.to_char().is_none() {
                return TrieVerdict::Miss;
            }
            if !(folding.accents && accents::is_dropped(step.kept, symbol)) {
                let Some(children) = self.children(step) else {
                    return self.search_text(key);
                };
                let folded = folding.fold(symbol);
                let Ok(at) = self.symbols[children.clone()].binary_search(&folded) else {
                    return TrieVerdict::DeadEnd(symbol);
                };
                (step.node, step.kept) = (children.start + at, symbol);
                step.in_text += folded.len();
            }
            match symbol.to_ascii() {
                Some(byte) => self.spelled.push(byte),
                None => self.spelled.extend_from_slice(symbol.encode(&mut [0; 4])),
            }
            step.in_key = self.spelled.len();
            self.path.push(step);
        }
        let has_place = |&Place { start, .. }: &Place| {
            let span = match self.side {
                Side::Start => start..start + step.in_text,
                Side::End => self.text.len() - start - step.in_text..self.text.len() - start,
            };
            self.inside.place(self.folded, span).is_some()
        };
        let places = &self.places[self.nodes[step.node].places.clone()];
        let is_anywhere = key.is_empty() || !self.inside.whole_words;
        match key.len() >= self.shortest && (is_anywhere || places.iter().any(has_place)) {
            true => TrieVerdict::Match,
            false => TrieVerdict::Miss,
        }
    }

    /// Settles a key that leads deeper than the trie may grow.
    #[cold]
    fn search_text(&self, key: &[u8]) -> TrieVerdict {
        let is_match = match self.folded {
            Some(_) => str::from_utf8(key).is_ok() && self.inside.matches(key),
            None => key.len() >= self.shortest && self.inside.matches_as_typed(key),
        };
        if is_match {
            TrieVerdict::Match
        } else {
            TrieVerdict::Miss
        }
    }

    /// `None` if the node is too costly to open.
    #[inline]
    fn children(&mut self, step: PathNode) -> Option<Range<usize>> {
        (self.nodes[step.node].children.clone()).or_else(|| self.open(step))
    }

    #[inline(never)]
    fn open(&mut self, step: PathNode) -> Option<Range<usize>> {
        let own = self.nodes[step.node].places.clone();
        if step.in_text > SHALLOW {
            self.deep_work_left = self.deep_work_left.checked_sub(own.len())?;
        }
        crate::work::add(own.len());
        for at in own.clone() {
            let next = self.places[at].start + step.in_text;
            self.places[at].symbol = self.symbol_at(Side::Start, &self.text, next);
        }
        self.places[own.clone()].sort_unstable_by_key(|place| place.symbol);
        let (first, mut start) = (self.nodes.len(), own.start);
        for alike in self.places[own].chunk_by(|a, b| a.symbol == b.symbol) {
            let (places, children) = (start..start + alike.len(), None);
            start = places.end;
            if let Some(symbol) = alike[0].symbol {
                self.symbols.push(symbol);
                self.nodes.push(TrieNode { places, children });
            }
        }
        self.nodes[step.node].children = Some(first..self.nodes.len());
        Some(first..self.nodes.len())
    }

    /// Passes the keys that have the dead end which [`TextTrie::read`] has just met.
    pub(super) fn skip(&self, dead_end: Symbol) -> Jump {
        Jump::Skip(self.last().in_key + dead_end.len())
    }

    /// Goes from that dead end to the next key that may match.
    pub(super) fn jump(&mut self, dead_end: Symbol) -> Jump {
        let mut taken = dead_end;
        for depth in (0..self.path.len()).rev() {
            let step = self.path[depth];
            // After a key's accent, its letter's node may still be closed.
            let Some(children) = self.children(step) else {
                return Jump::Skip(step.in_key + taken.len());
            };
            if self.folded.is_some() && children.len() > MANY_CHILDREN {
                return Jump::Skip(step.in_key + taken.len());
            }
            if let Some(next) = self.follower(step, children, taken) {
                let mut target = Bytes::from_slice(&self.spelled[..step.in_key]);
                target.extend_from_slice(&next);
                return Jump::Seek(target);
            }
            let before = self.path[depth.saturating_sub(1)].in_key;
            taken = (self.symbol_at(Side::Start, &self.spelled, before)).unwrap_or(taken);
        }
        Jump::Stop
    }

    /// The least that a key can go on with after `step`, if it goes on with more than `taken`.
    fn follower(&mut self, step: PathNode, children: Range<usize>, taken: Symbol) -> Option<Bytes> {
        let (symbols, folding) = (&self.symbols[children.clone()], self.folding());
        let after = |symbols: &[Symbol]| symbols.partition_point(|&own| own <= taken);
        if self.folded.is_some() {
            let spelled = symbols.iter().filter_map(|&symbol| {
                let letter = self.spellings.entry(symbol);
                let all = letter
                    .or_insert_with(|| folding.spellings(symbol))
                    .symbols();
                all.get(after(all)).copied()
            });
            let mark = folding
                .accents
                .then(|| accents::marks_of(step.kept).find(|&mark| mark > taken));
            let next = spelled.chain(mark.flatten()).min()?;
            return Some(Bytes::from_slice(next.encode(&mut [0; 4])));
        }
        let child = children.start + after(symbols);
        let mut next = Bytes::from_slice(symbols.get(after(symbols))?.encode(&mut [0; 4]));
        // A key that is long enough must go on as the text does.
        if let [only] = self.places[self.nodes[child].places.clone()] {
            let known = self.text[only.start..].iter().take(self.shortest);
            next.extend(known.skip(step.in_text + 1).copied());
        }
        Some(next)
    }
}
