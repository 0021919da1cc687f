//! A B-tree that one writer at a time changes while readers walk it.
//!
//! It serves twice: over a container's leaves, and over a structure's containers. A node's range
//! never grows (invariant 4): a split or a merge builds new branches up to the first ancestor
//! whose range stays the same, and publishes them with one store. So a reader's [`Path`] meets
//! each part of the order once, however stale its branches have become.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use smallvec::SmallVec;

use super::branch::{Branch, Child, OwnedBranch, Piece};
use super::order::{Probe, Separator};
use crate::sync::{Trash, prefetch};

/// Cuts `len` items into the fewest runs of at most `most`, as even as they can be.
pub(crate) fn even_runs(len: usize, most: usize) -> impl Iterator<Item = Range<usize>> {
    let runs = len.div_ceil(most).max(1);
    let (size, longer) = (len / runs, len % runs);
    let start = move |run: usize| run * size + run.min(longer);
    (0..runs).map(move |run| start(run)..start(run + 1))
}

/// Neighbouring children that are on their way into a tree.
pub(crate) struct Row<T> {
    pieces: Vec<Piece>,
    child: PhantomData<T>,
}

impl<T: Child> FromIterator<(Separator, T)> for Row<T> {
    /// Takes each child with the start of its range. The first start is not used.
    fn from_iter<I: IntoIterator<Item = (Separator, T)>>(children: I) -> Self {
        let piece = |(start, child): (Separator, T)| Piece {
            start,
            node: child.into_raw(),
        };
        Self {
            pieces: children.into_iter().map(piece).collect(),
            child: PhantomData,
        }
    }
}

impl<T: Child> Row<T> {
    pub(crate) fn of(child: T) -> Self {
        [(Separator::default(), child)].into_iter().collect()
    }

    /// The child of `path` with `new` beside it, the second of the two starting at `boundary`.
    pub(crate) fn beside(
        path: &Path<'_, T>,
        new: T,
        new_is_first: bool,
        boundary: Separator,
    ) -> Self {
        let mut row = Self::of(new);
        let kept = Piece {
            start: Separator::default(),
            node: path.raw_sibling(path.index()),
        };
        row.pieces.insert(new_is_first.into(), kept);
        row.pieces[1].start = boundary;
        row
    }

    /// The root of a new tree over these children, of which there must be at least one.
    pub(crate) fn into_tree(self) -> OwnedBranch {
        root_over::<T>(0, self.pieces)
    }
}

/// The branches of `height` that hold `pieces`.
fn branches_over<T: Child>(height: usize, pieces: &[Piece]) -> Vec<Piece> {
    let branch = |run: Range<usize>| Piece {
        start: pieces[run.start].start.clone(),
        node: OwnedBranch::new(height, &pieces[run]).leak().cast(),
    };
    even_runs(pieces.len(), T::FANOUT).map(branch).collect()
}

fn root_over<T: Child>(mut height: usize, mut pieces: Vec<Piece>) -> OwnedBranch {
    if let ([only], 1..) = (&pieces[..], height) {
        // SAFETY: above the lowest level a piece is a branch, and no parent has this one.
        return unsafe { Branch::from_raw(only.node.cast().as_ptr()).into_owned() };
    }
    while pieces.len() > T::FANOUT {
        pieces = branches_over::<T>(height, &pieces);
        height += 1;
    }
    OwnedBranch::new(height, &pieces)
}

/// Frees everything below `root`, but not `root`.
///
/// # Safety
///
/// `root` must be of a tree of `T` that no one uses again.
pub(crate) unsafe fn free_below<T: Child>(root: Branch<'_>) {
    for index in 0..root.len() {
        // SAFETY: each node has one parent in a tree, so it is freed once.
        unsafe {
            if root.height() == 0 {
                T::free(root.node(index));
            } else {
                free_below::<T>(root.lower(index));
                drop(root.lower(index).into_owned());
            }
        }
    }
}

/// The heap of `root` and the branches below it.
pub(crate) fn branch_heap(root: Branch<'_>) -> usize {
    let lower = (0..root.len()).filter(|_| root.height() > 0);
    root.heap()
        + lower
            .map(|index| branch_heap(root.lower(index)))
            .sum::<usize>()
}

#[derive(Clone, Copy)]
struct Frame<'p> {
    branch: Branch<'p>,
    index: usize,
}

/// The way from the root of a tree of `T` to one child.
pub(crate) struct Path<'p, T> {
    /// The lowest branch reached so far.
    at: Frame<'p>,
    above: SmallVec<[Frame<'p>; 3]>,
    child: PhantomData<fn() -> T>,
}

impl<'p, T: Child> Path<'p, T> {
    /// A path that has not left `root` yet.
    ///
    /// # Safety
    ///
    /// `root` must be of a tree of `T`.
    #[inline]
    pub(crate) unsafe fn new(root: Branch<'p>) -> Self {
        Self {
            at: Frame {
                branch: root,
                index: 0,
            },
            above: SmallVec::new(),
            child: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn root(&self) -> Branch<'p> {
        self.above.first().unwrap_or(&self.at).branch
    }

    #[inline]
    fn go_down(&mut self) {
        self.above.push(self.at);
        self.at = Frame {
            branch: self.at.branch.lower(self.at.index),
            index: 0,
        };
    }

    /// Goes one level towards `probe` and asks for what is there: a branch, or `lines` of a child.
    /// True at a child.
    #[inline]
    pub(crate) fn step(&mut self, probe: &Probe<'_>, lines: usize) -> bool {
        self.at.index = self.at.branch.route(probe);
        let node = self.at.branch.node(self.at.index).as_ptr();
        if self.at.branch.height() == 0 {
            prefetch(node, lines);
            return true;
        }
        prefetch(node, Branch::lines(T::FANOUT));
        self.go_down();
        false
    }

    #[inline]
    pub(crate) fn descend(mut self, probe: &Probe<'_>) -> Self {
        while !self.step(probe, 1) {}
        self
    }

    /// How many children of the lowest branch, from this one on, end no later than `probe`.
    #[inline]
    pub(crate) fn children_before(&self, probe: &Probe<'_>) -> usize {
        self.at.branch.route(probe).saturating_sub(self.at.index)
    }

    /// Goes down to the first child.
    #[inline]
    pub(crate) fn descend_first(&mut self) {
        while self.at.branch.height() > 0 {
            self.go_down();
        }
    }

    /// Moves to the next child. False, and no move, at the last.
    #[inline]
    pub(crate) fn advance(&mut self) -> bool {
        let has_next = |frame: &Frame<'_>| frame.index + 1 < frame.branch.len();
        if !has_next(&self.at) {
            let Some(level) = self.above.iter().rposition(has_next) else {
                return false;
            };
            self.at = self.above[level];
            self.above.truncate(level);
        }
        self.at.index += 1;
        self.descend_first();
        true
    }

    /// Every child, from the first.
    pub(crate) fn children(mut self) -> impl Iterator<Item = T::Ref<'p>> {
        self.descend_first();
        let first = self.child();
        std::iter::once(first).chain(std::iter::from_fn(move || {
            self.advance().then(|| self.child())
        }))
    }

    /// The index of the child within the lowest branch.
    #[inline]
    pub(crate) fn index(&self) -> usize {
        self.at.index
    }

    /// How many children the lowest branch has.
    #[inline]
    pub(crate) fn siblings(&self) -> usize {
        self.at.branch.len()
    }

    #[inline]
    pub(crate) fn raw_sibling(&self, index: usize) -> NonNull<()> {
        assert!(self.at.branch.height() == 0);
        self.at.branch.node(index)
    }

    /// The present child at `index` of the lowest branch.
    #[inline]
    pub(crate) fn sibling(&self, index: usize) -> T::Ref<'p> {
        // SAFETY: the lowest nodes of this tree are `T`s, and invariant 1 keeps them for `'p`.
        unsafe { T::borrow(self.raw_sibling(index)) }
    }

    #[inline]
    pub(crate) fn child(&self) -> T::Ref<'p> {
        self.sibling(self.at.index)
    }

    /// Asks for `lines` of the child that is `ahead` of this one, if the same branch has it.
    #[inline]
    pub(crate) fn prefetch_ahead(&self, ahead: usize, lines: usize) {
        if self.at.index + ahead < self.siblings() {
            prefetch(self.at.branch.node(self.at.index + ahead).as_ptr(), lines);
        }
    }

    /// About what share of the tree is before the point that is `within` of the way into the child.
    pub(crate) fn share_before(&self, within: f64) -> f64 {
        let frames = self.above.iter().chain([&self.at]).rev();
        frames.fold(within, |share, frame| {
            (frame.index as f64 + share) / frame.branch.len() as f64
        })
    }

    /// Replaces the child. The caller is the tree's writer, and retires the old one.
    pub(crate) fn set_child(&self, child: T) {
        self.at.branch.set_node(self.at.index, child.into_raw());
    }

    /// Puts `row` in the place of the children `range` of the lowest branch, which the caller
    /// retires. If that needs a new root, the caller publishes it and retires the old one.
    ///
    /// # Safety
    ///
    /// The caller must be the tree's only writer, and the path must be current.
    #[must_use]
    pub(crate) unsafe fn splice(
        &self,
        range: Range<usize>,
        row: Row<T>,
        trash: &mut Trash,
    ) -> Option<OwnedBranch> {
        // SAFETY: it is called once for each branch that the new ones replace.
        let mut retire = |branch: Branch<'_>| trash.push(unsafe { branch.into_owned() }.retire());
        let mut branch = self.at.branch;
        let mut pieces = spliced(branch, range, row.pieces);
        for parent in self.above.iter().rev() {
            let mut range = parent.index..parent.index + 1;
            if pieces.len() < (T::FANOUT / 4).max(2) {
                let left = parent.index.saturating_sub(1);
                range = left..left + 2;
                let sibling =
                    parent
                        .branch
                        .lower(if left == parent.index { left + 1 } else { left });
                let mut right = sibling.pieces();
                if left < parent.index {
                    std::mem::swap(&mut pieces, &mut right);
                }
                right[0].start = parent.branch.start_of(left + 1);
                pieces.append(&mut right);
                retire(sibling);
            }
            retire(branch);
            let replacements = branches_over::<T>(branch.height(), &pieces);
            if let ([only], 1) = (&replacements[..], range.len()) {
                parent.branch.set_node(parent.index, only.node);
                return None;
            }
            branch = parent.branch;
            pieces = spliced(branch, range, replacements);
        }
        Some(root_over::<T>(branch.height(), pieces))
    }
}

/// The pieces of `branch`, with `new` covering what `range` did.
fn spliced(branch: Branch<'_>, range: Range<usize>, mut new: Vec<Piece>) -> Vec<Piece> {
    let mut pieces = branch.pieces();
    new[0].start = std::mem::take(&mut pieces[range.start].start);
    pieces.splice(range, new);
    pieces
}
