//! Adds an entry to a structure or removes one, under the lock of its container.

use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::AcqRel;

use super::{Seek, Structure};
use crate::container::{
    Branch, Codec, Container, Entry, Leaf, Locked, OwnedLeaf, Path, Row, Separator,
    retire_container, triplet_of,
};
use crate::options::ContainerKind;
use crate::store::Address;
use crate::sync::limits::APPENDED;
use crate::sync::{Trash, lock};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Change {
    /// The entry must not be there.
    Insert(ContainerKind),
    /// The entry must be there.
    Remove,
}

impl Change {
    /// Takes started seeks as far as this change needs them, with no lock held.
    pub(crate) fn prepare(self, seeks: &mut [Seek<'_, '_>]) {
        Seek::reach_leaves(seeks);
        if self != Self::Insert(ContainerKind::Appending) {
            Seek::search_leaves(seeks);
        }
    }

    /// Makes the change for the entry whose sort key a prepared `seek` looked for.
    pub(crate) fn apply(self, seek: &mut Seek<'_, '_>, address: Address, trash: &mut Trash) {
        let locked = self.lock_current(seek);
        let edit = Edit {
            entry: Entry {
                key: seek.probe.key,
                address,
            },
            leaf: seek.cursor.tree().child(),
            codec: seek.cursor.codec,
            locked,
            trash,
        };
        match self {
            Self::Insert(kind) => edit.insert(seek, kind),
            Self::Remove => edit.remove(seek),
        }
    }

    /// Locks the container that the probe belongs to, and brings `seek` up to date within it.
    fn lock_current<'p>(self, seek: &mut Seek<'p, '_>) -> Locked<'p> {
        let (structure, codec) = (seek.cursor.structure, seek.cursor.codec);
        let mut locked = seek.cursor.container().lock();
        let cursor = &seek.cursor;
        if structure.shape() == cursor.shape && Some(cursor.tree().child()) == cursor.leaf {
            return locked;
        }
        // A container loses range only under its own lock, so once the directory leads to the
        // locked one, it goes on doing so.
        loop {
            *seek = Seek::start(structure, codec, seek.probe);
            Seek::reach_containers(std::slice::from_mut(seek));
            if ptr::eq(seek.cursor.container(), locked.container) {
                self.prepare(std::slice::from_mut(seek));
                return locked;
            }
            drop(locked);
            locked = seek.cursor.container().lock();
        }
    }
}

/// One change, with the container locked and the seek current.
struct Edit<'p, 'a> {
    entry: Entry<'a>,
    leaf: Leaf<'p>,
    codec: Codec<'p>,
    locked: Locked<'p>,
    trash: &'a mut Trash,
}

fn triplet(entry: &Entry<'_>) -> u32 {
    triplet_of(entry.key.text.word(0))
}

impl<'p> Edit<'p, '_> {
    fn insert(mut self, seek: &mut Seek<'p, '_>, kind: ContainerKind) {
        // Only a container of one triplet has several leaves, and so a separator.
        let only_triplet = seek.cursor.tree().root().first_word().map(triplet_of);
        if let Some(only) = only_triplet.filter(|&only| only != triplet(&self.entry)) {
            return self.add_container_beside(seek, only);
        }
        self.locked.add_to_len(1);
        let has_room = self.leaf.entries() < self.codec.capacity();
        if kind == ContainerKind::Appending {
            if has_room && self.leaf.links() < APPENDED {
                return seek
                    .cursor
                    .tree()
                    .set_child(self.codec.append(self.leaf, self.entry));
            }
            Seek::search_leaves(std::slice::from_mut(seek));
        }
        let (codec, tree, entries) = (self.codec, seek.cursor.tree(), self.leaf.entries() + 1);
        codec.insert(
            seek.cursor.body(),
            seek.spot,
            self.entry,
            |parts| match has_room {
                true => tree.set_child(OwnedLeaf::joined(entries, parts)),
                false => self.split(seek, &parts.concat()),
            },
        );
        self.retire(self.leaf);
    }

    fn remove(mut self, seek: &Seek<'p, '_>) {
        let (codec, tree, entries) = (self.codec, seek.cursor.tree(), self.leaf.entries() - 1);
        codec.remove(seek.cursor.body(), seek.spot, self.entry, |parts| {
            self.locked.add_to_len(-1);
            if tree.siblings() > 1 && entries < (codec.capacity() / 4).max(1) {
                self.merge_leaves(seek, &parts.concat());
            } else if entries > 0 || !self.merge_containers(seek) {
                tree.set_child(OwnedLeaf::joined(entries, parts));
            }
        });
        self.retire(self.leaf);
    }

    fn retire(&mut self, leaf: Leaf<'p>) {
        // SAFETY: each caller has unlinked the leaf, which was current under this lock.
        self.trash.push(unsafe { leaf.retire() });
    }

    /// Cuts a body that is too long for a leaf: between triplets if it has several.
    #[cold]
    fn split(&mut self, seek: &Seek<'p, '_>, body: &[u8]) {
        let halves = self.codec.with_entries(&[body], |entries| {
            let len = entries.len();
            let cuts = (1..len).filter(|&at| entries.starts_triplet(at));
            match cuts.min_by_key(|at| at.abs_diff(len / 2)) {
                Some(cut) => {
                    Halves::Containers([0..cut, cut..len].map(|half| entries.container(half)))
                }
                None => Halves::Leaves(entries.leaves(0..len)),
            }
        });
        let halves = match halves {
            Halves::Containers(halves) => halves,
            Halves::Leaves(leaves) => {
                let index = seek.cursor.tree().index();
                return self.replace_leaves(seek, index..index + 1, leaves);
            }
        };
        self.change_directory(seek, |directory| {
            Some(Replacement::of_current(
                directory,
                halves.into_iter().collect(),
                true,
            ))
        });
    }

    #[cold]
    fn merge_leaves(&mut self, seek: &Seek<'p, '_>, body: &[u8]) {
        let tree = seek.cursor.tree();
        let left = tree.index().saturating_sub(1);
        let is_left = left == tree.index();
        let sibling = tree.sibling(left + usize::from(is_left));
        let other = self.codec.sorted(sibling);
        let bodies: [&[u8]; 2] = if is_left {
            [body, &other]
        } else {
            [&other, body]
        };
        let leaves = (self.codec).with_entries(&bodies, |entries| entries.leaves(0..entries.len()));
        self.replace_leaves(seek, left..left + 2, leaves);
        self.retire(sibling);
    }

    fn replace_leaves(&mut self, seek: &Seek<'p, '_>, range: Range<usize>, leaves: Row<OwnedLeaf>) {
        // SAFETY: the container is locked, and `lock_current` made the path current.
        if let Some(root) = unsafe { seek.cursor.tree().splice(range, leaves, self.trash) } {
            self.locked.replace_root(root, self.trash);
        }
        seek.cursor.structure.reshaped();
    }

    /// Gives the entry a new container, in the part of this one's range that `only` does not need.
    #[cold]
    fn add_container_beside(&mut self, seek: &Seek<'p, '_>, only: u32) {
        let new = Container::new(Row::of(self.codec.leaf_of(self.entry)), 1);
        let is_first = triplet(&self.entry) < only;
        let boundary = Separator::before_triplet(only + u32::from(!is_first));
        self.change_directory(seek, |directory| {
            let row = Row::beside(directory, new, is_first, boundary);
            Some(Replacement::of_current(directory, row, false))
        });
    }

    /// Replaces this container, whose last entry is going, and a neighbour of one leaf with a
    /// single container. False if no neighbour is fit and free.
    #[cold]
    fn merge_containers(&mut self, seek: &Seek<'p, '_>) -> bool {
        self.change_directory(seek, |directory| {
            let index = directory.index();
            let sides = [index.wrapping_sub(1), index + 1].into_iter();
            sides
                .filter(|&side| side < directory.siblings())
                .find_map(|side| {
                    let neighbour = directory.sibling(side).try_lock()?;
                    let tree = neighbour.container.path();
                    (tree.siblings() == 1).then(|| {
                        let leaf = Row::of(OwnedLeaf::adopt(tree.child()));
                        Replacement {
                            range: side.min(index)..side.max(index) + 1,
                            row: Row::of(Container::new(leaf, neighbour.container.len())),
                            retires_range: true,
                            _neighbour: Some(neighbour),
                        }
                    })
                })
        })
    }

    /// Makes the replacement that `plan` gives for the path to this container, if it gives one.
    fn change_directory(
        &mut self,
        seek: &Seek<'p, '_>,
        plan: impl FnOnce(&Path<'p, Box<Container>>) -> Option<Replacement<'p>>,
    ) -> bool {
        let structure: &Structure = seek.cursor.structure;
        let _writer = lock(&structure.directory_writer);
        let directory = structure.directory().descend(&seek.probe);
        let Some(replacement) = plan(&directory) else {
            return false;
        };
        // SAFETY: the directory's lock is held and the path was taken under it. What is retired
        // is what the splice unlinks, and each of those containers is locked.
        unsafe {
            for index in replacement
                .range
                .clone()
                .filter(|_| replacement.retires_range)
            {
                self.trash
                    .push(retire_container(directory.raw_sibling(index)));
            }
            if let Some(root) = directory.splice(replacement.range, replacement.row, self.trash) {
                let old = structure.directory.swap(root.leak().as_ptr(), AcqRel);
                self.trash.push(Branch::from_raw(old).into_owned().retire());
            }
        }
        structure.reshaped();
        true
    }
}

/// What a leaf that has grown too long becomes.
enum Halves {
    Leaves(Row<OwnedLeaf>),
    Containers([(Separator, Box<Container>); 2]),
}

/// New containers for a range of the directory's children.
struct Replacement<'p> {
    range: Range<usize>,
    row: Row<Box<Container>>,
    /// Whether the old containers go. Otherwise the row has them too.
    retires_range: bool,
    /// Held until the change is published.
    _neighbour: Option<Locked<'p>>,
}

impl Replacement<'_> {
    fn of_current(
        directory: &Path<'_, Box<Container>>,
        row: Row<Box<Container>>,
        retires_range: bool,
    ) -> Self {
        Self {
            range: directory.index()..directory.index() + 1,
            row,
            retires_range,
            _neighbour: None,
        }
    }
}
