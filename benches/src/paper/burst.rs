//! A burst trie (Heinz, Zobel and Williams), one of the paper's two baselines.
//!
//! A bucket is one allocation of exactly its size, and a node has children only for the range of
//! bytes that it has seen. The original has a pointer for each key and a slot for each symbol.

use std::{iter, mem};

/// A set of byte strings.
pub(super) struct BurstTrie {
    root: Child,
    /// The most keys in a bucket.
    threshold: usize,
}

enum Child {
    Bucket(Bucket),
    Node(Box<Node>),
}

#[derive(Default)]
struct Node {
    is_key: bool,
    /// The byte that leads to the first of `children`.
    first: u8,
    children: Vec<Child>,
}

/// The rests of some keys, each after its length in LEB128.
#[derive(Default)]
struct Bucket(Box<[u8]>);

impl BurstTrie {
    pub fn new(threshold: usize) -> Self {
        Self {
            root: Child::empty(),
            threshold,
        }
    }

    /// Whether `key` is new.
    pub fn insert(&mut self, key: &[u8]) -> bool {
        let (mut child, mut rest) = (&mut self.root, key);
        loop {
            if let Child::Bucket(bucket) = child {
                let Err(len) = bucket.find(rest) else {
                    return false;
                };
                if len < self.threshold {
                    bucket.push(rest);
                    return true;
                }
                *child = Child::Node(Box::new(bucket.burst()));
            }
            let Child::Node(node) = child else {
                unreachable!("a bucket has taken the key or burst");
            };
            let Some((&byte, after)) = rest.split_first() else {
                return !mem::replace(&mut node.is_key, true);
            };
            (child, rest) = (node.child_mut(byte), after);
        }
    }

    pub fn contains(&self, key: &[u8]) -> bool {
        let (mut child, mut rest) = (&self.root, key);
        loop {
            match (child, rest.split_first()) {
                (Child::Bucket(bucket), _) => return bucket.find(rest).is_ok(),
                (Child::Node(node), None) => return node.is_key,
                (Child::Node(node), Some((&byte, after))) => match node.child(byte) {
                    Some(next) => (child, rest) = (next, after),
                    None => return false,
                },
            }
        }
    }
}

impl Child {
    fn empty() -> Self {
        Self::Bucket(Bucket::default())
    }
}

impl Node {
    fn child(&self, byte: u8) -> Option<&Child> {
        self.children
            .get(usize::from(byte.checked_sub(self.first)?))
    }

    /// Widens the range of children to take in `byte`.
    fn child_mut(&mut self, byte: u8) -> &mut Child {
        if self.children.is_empty() {
            self.first = byte;
        }
        if let before @ 1.. = usize::from(self.first.saturating_sub(byte)) {
            self.children.reserve_exact(before);
            (self.children).splice(..0, iter::repeat_with(Child::empty).take(before));
            self.first = byte;
        }
        let index = usize::from(byte - self.first);
        if index >= self.children.len() {
            self.children.reserve_exact(index + 1 - self.children.len());
            self.children.resize_with(index + 1, Child::empty);
        }
        &mut self.children[index]
    }
}

impl Bucket {
    fn rests(&self) -> impl Iterator<Item = &[u8]> {
        let mut bytes = &self.0[..];
        iter::from_fn(move || {
            let (mut len, mut shift) = (0, 0);
            loop {
                let byte = *bytes.split_off_first()?;
                len |= usize::from(byte & 0x7f) << shift;
                if byte < 0x80 {
                    return bytes.split_off(..len);
                }
                shift += 7;
            }
        })
    }

    /// The error is how many keys the bucket holds.
    fn find(&self, rest: &[u8]) -> Result<(), usize> {
        let mut len = 0;
        for held in self.rests() {
            // The first byte settles most comparisons without a call.
            if held.len() == rest.len() && held.first() == rest.first() && held == rest {
                return Ok(());
            }
            len += 1;
        }
        Err(len)
    }

    fn push(&mut self, rest: &[u8]) {
        let mut len = rest.len();
        let mut bytes = mem::take(&mut self.0).into_vec();
        bytes.reserve_exact(len.max(1).ilog2() as usize / 7 + 1 + len);
        while len >= 0x80 {
            bytes.push(len as u8 | 0x80);
            len >>= 7;
        }
        bytes.push(len as u8);
        bytes.extend_from_slice(rest);
        self.0 = bytes.into();
    }

    /// A node with the same keys, in a bucket for each first byte.
    fn burst(&self) -> Node {
        let mut node = Node::default();
        for rest in self.rests() {
            match rest.split_first() {
                None => node.is_key = true,
                Some((&byte, after)) => match node.child_mut(byte) {
                    Child::Bucket(bucket) => bucket.push(after),
                    Child::Node(_) => unreachable!("a new node has only buckets"),
                },
            }
        }
        node
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_agrees_with_a_btree_and_bursts_at_its_threshold() {
        fn largest(child: &Child) -> usize {
            match child {
                Child::Bucket(bucket) => bucket.rests().count(),
                Child::Node(node) => node.children.iter().map(largest).max().unwrap_or(0),
            }
        }
        let rng = &mut fastrand::Rng::with_seed(1);
        for threshold in [1, 4, 64] {
            let (mut trie, mut model) = (BurstTrie::new(threshold), BTreeSet::new());
            for _ in 0..3000 {
                // Some keys share a run whose length takes two bytes to write.
                let mut key = vec![b'a'; if rng.u8(..8) == 0 { 130 } else { 0 }];
                key.extend((0..rng.usize(..7)).map(|_| [0, b'a', b'c', 255][rng.usize(..4)]));
                assert_eq!(trie.contains(&key), model.contains(&key), "{key:?}");
                assert_eq!(trie.insert(&key), model.insert(key));
            }
            assert!(model.iter().all(|key| trie.contains(key)));
            assert!((1..=threshold).contains(&largest(&trie.root)));
        }
    }
}
