//! Finds places in structures, many at a time so that their cache misses overlap.

use std::borrow::Cow;
use std::ops::Range;

use super::{Shape, Structure};
use crate::container::{
    Branch, Codec, Container, DEPTH, Leaf, OwnedLeaf, Path, Probe, References, Referents, SortKey,
    Spot, Text, successor,
};
use crate::sync::limits::{CONTAINER_FANOUT, REFERENCE_LEAF};
use crate::sync::prefetch;

/// The cache lines to ask for when a leaf is next.
const LEAF_LINES: usize = 6;

/// A leaf of a structure, with the way to the leaves after it.
pub(crate) struct Cursor<'p> {
    pub(super) structure: &'p Structure,
    pub(crate) codec: Codec<'p>,
    /// The structure's shape before the paths were taken.
    pub(super) shape: Shape,
    pub(super) directory: Path<'p, Box<Container>>,
    /// `None`, like `tree` and `leaf`, only while a seek is on its way.
    container: Option<&'p Container>,
    pub(super) tree: Option<Path<'p, OwnedLeaf>>,
    pub(super) leaf: Option<Leaf<'p>>,
    pub(super) body: Cow<'p, [u8]>,
}

impl<'p> Cursor<'p> {
    /// The sorted entries of the leaf, as they were when the cursor reached it.
    #[inline]
    pub(crate) fn body(&self) -> &[u8] {
        &self.body
    }

    #[inline]
    pub(super) fn container(&self) -> &'p Container {
        self.container.expect("a seek finds its container")
    }

    /// The leaf that the seek reached.
    #[inline]
    pub(crate) fn leaf(&self) -> Leaf<'p> {
        self.leaf.expect("the leaves were reached")
    }

    /// Asks for the leaf that is `ahead` of this one, if the same branch has it.
    #[inline]
    pub(crate) fn prefetch_leaf(&self, ahead: usize) {
        self.tree().prefetch_ahead(ahead, LEAF_LINES);
    }

    #[inline]
    pub(super) fn tree(&self) -> &Path<'p, OwnedLeaf> {
        self.tree.as_ref().expect("a seek enters its container")
    }

    /// Moves to the next leaf, which may be empty. False at the last.
    #[inline]
    pub(crate) fn next_leaf(&mut self) -> bool {
        if !self.tree.as_mut().is_some_and(Path::advance) {
            if !self.directory.advance() {
                return false;
            }
            self.directory.prefetch_ahead(1, 1);
            let container = self.container.insert(self.directory.child());
            self.tree.insert(container.path()).descend_first();
        }
        self.body = self.codec.sorted(self.tree().child());
        true
    }
}

/// A search for the first entry that is not before a probe.
pub(crate) struct Seek<'p, 'k> {
    pub(crate) probe: Probe<'k>,
    pub(crate) cursor: Cursor<'p>,
    /// The answer, once [`Seek::finish_all`] has run. It may be the end of the leaf.
    pub(crate) spot: Spot,
}

impl<'p, 'k> Seek<'p, 'k> {
    /// A seek that is still at the root of the directory.
    #[inline]
    pub(crate) fn start(structure: &'p Structure, codec: Codec<'p>, probe: Probe<'k>) -> Self {
        let shape = structure.shape();
        let cursor = Cursor {
            structure,
            codec,
            shape,
            container: None,
            directory: structure.directory(),
            tree: None,
            leaf: None,
            body: Cow::Borrowed(&[]),
        };
        Self {
            probe,
            cursor,
            spot: Spot::default(),
        }
    }

    /// A whole seek on its own.
    #[inline]
    pub(crate) fn to(structure: &'p Structure, codec: Codec<'p>, probe: Probe<'k>) -> Self {
        let mut seek = Self::start(structure, codec, probe);
        Self::finish_all(std::slice::from_mut(&mut seek));
        seek
    }

    /// Finishes started seeks. Each stage asks for what the next one reads, for all of them.
    pub(crate) fn finish_all(seeks: &mut [Self]) {
        Self::reach_leaves(seeks);
        Self::search_leaves(seeks);
    }

    #[inline]
    pub(super) fn reach_containers(seeks: &mut [Self]) {
        let mut unfinished = true;
        while std::mem::take(&mut unfinished) {
            for Seek { cursor, probe, .. } in &mut *seeks {
                if cursor.container.is_none() {
                    let directory = &mut cursor.directory;
                    cursor.container = directory.step(probe, 1).then(|| directory.child());
                    unfinished |= cursor.container.is_none();
                }
            }
        }
    }

    pub(crate) fn reach_leaves(seeks: &mut [Self]) {
        Self::reach_containers(seeks);
        for Seek { cursor, .. } in &mut *seeks {
            let container = cursor.container();
            let leaves = container.len() / (REFERENCE_LEAF * 3 / 4) + 1;
            let tree = cursor.tree.insert(container.path());
            prefetch(
                tree.root().as_raw(),
                Branch::lines(leaves.min(CONTAINER_FANOUT)),
            );
        }
        let mut unfinished = true;
        while std::mem::take(&mut unfinished) {
            for Seek { cursor, probe, .. } in &mut *seeks {
                if let (Some(tree), None) = (&mut cursor.tree, cursor.leaf) {
                    cursor.leaf = tree.step(probe, LEAF_LINES).then(|| tree.child());
                    unfinished |= cursor.leaf.is_none();
                }
            }
        }
    }

    pub(crate) fn search_leaves(seeks: &mut [Self]) {
        for Seek {
            cursor,
            probe,
            spot,
        } in &mut *seeks
        {
            cursor.body = cursor.codec.sorted(cursor.leaf());
            match cursor.codec {
                Codec::References(referents) if !cursor.body.is_empty() => {
                    let references = References::new(&cursor.body);
                    spot.at = references.closest(probe);
                    referents.prefetch(references.address(spot.at));
                }
                codec => *spot = codec.find(&cursor.body, probe),
            }
        }
        for Seek {
            cursor,
            probe,
            spot,
        } in seeks
        {
            if let Codec::References(referents) = cursor.codec {
                *spot = References::new(&cursor.body).settle(referents, probe, spot.at);
            }
        }
    }

    #[inline]
    fn referents(&self) -> Referents<'p> {
        match self.cursor.codec {
            Codec::References(referents) => referents,
            Codec::FrontCoded => unreachable!("front-coded structures are walked"),
        }
    }

    /// How many leaves, from a later one that the cursor has moved to, hold only matches.
    #[inline]
    pub(crate) fn whole_leaves(&self) -> usize {
        let end = self.probe.end_of_matches();
        end.map_or(0, |end| self.cursor.tree().children_before(&end))
    }

    /// Asks for what [`Seek::matches_from_first`] reads.
    #[inline]
    pub(crate) fn prefetch_first(&self) {
        let leaf = References::new(self.cursor.body());
        if leaf.len() > 0 {
            self.referents().prefetch(leaf.address(0));
        }
    }

    /// [`Seek::matches_here`] in a later leaf that the cursor has moved to.
    #[inline]
    pub(crate) fn matches_from_first(&self) -> Range<usize> {
        let (leaf, referents) = (References::new(self.cursor.body()), self.referents());
        match leaf.len() > 0 && self.probe.starts(referents.sort_key(leaf.address(0)).text) {
            true => 0..leaf.end_of_matches(referents, &self.probe, 0),
            false => 0..0,
        }
    }

    /// The entries of this leaf of references that start with the probe's text.
    #[inline]
    pub(crate) fn matches_here(&self) -> Range<usize> {
        let referents = self.referents();
        let (leaf, first) = (References::new(self.cursor.body()), self.spot.at);
        let is_match = first < leaf.len()
            && match self.probe.len {
                len @ ..=DEPTH => self.spot.after >= 8 * len,
                _ => self
                    .probe
                    .starts(referents.sort_key(leaf.address(first)).text),
            };
        first..if is_match {
            leaf.end_of_matches(referents, &self.probe, first)
        } else {
            first
        }
    }

    /// About how many entries start with the probe's text. It is exact if they end in this leaf of
    /// references, and otherwise at least 1.
    pub(crate) fn count_matches(&self) -> usize {
        if let Codec::References(_) = self.cursor.codec {
            let here = self.matches_here();
            if here.end < References::new(self.cursor.body()).len() {
                return here.len();
            }
        }
        let words = (0..self.probe.words()).flat_map(|index| self.probe.word(index).to_be_bytes());
        let end = successor(words.take(self.probe.len))
            .unwrap_or_else(|| std::iter::repeat_n(u8::MAX, self.probe.len + DEPTH).collect());
        let key = SortKey {
            text: Text::forward(&end),
            rank: 0,
        };
        self.distance_to(&Seek::to(
            self.cursor.structure,
            self.cursor.codec,
            Probe::new(key),
        ))
    }

    /// About how many entries there are from this seek's spot to that of `end`.
    fn distance_to(&self, end: &Seek<'p, '_>) -> usize {
        /// Past this many containers the range is too wide to be worth telling apart.
        const MOST_CONTAINERS: usize = 256;

        let end_of_body = |seek: &Seek<'_, '_>| seek.cursor.codec.end(seek.cursor.body());
        if self.cursor.leaf == end.cursor.leaf {
            let entries = self.cursor.leaf.map_or(0, Leaf::entries);
            let span = end.spot.at.saturating_sub(self.spot.at);
            let share = span as f64 / end_of_body(self).max(1) as f64;
            return ((share * entries as f64).ceil() as usize).max(1);
        }
        let entries_before = |seek: &Seek<'_, '_>| {
            let within = seek.spot.at as f64 / end_of_body(seek).max(1) as f64;
            seek.cursor.tree().share_before(within) * seek.cursor.container().len() as f64
        };
        let mut directory = self.cursor.structure.directory().descend(&self.probe);
        let mut between = 0;
        for _ in 0..MOST_CONTAINERS {
            let container = directory.child();
            if std::ptr::eq(container, end.cursor.container()) || !directory.advance() {
                break;
            }
            between += container.len();
        }
        ((between as f64 + entries_before(end) - entries_before(self)) as usize).max(1)
    }
}
