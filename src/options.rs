//! What an index builds. Options change the cost of an operation and never its answer.

use crate::triplet::Side;

/// Which structures an index keeps, and how.
///
/// Options change what an operation costs and never what it answers: a search whose structure is
/// off scans the keys.
///
/// ```
/// use instruct_index::{Options, Query, Set};
///
/// // An index with one structure keeps its keys compressed inside it.
/// let set: Set = Set::with_options(Options::new().suffix(false).substring(false));
/// set.insert_all(["carbon", "carton"])?;
/// assert_eq!(set.count(&Query::prefix("car")), 2); // indexed
/// assert_eq!(set.count(&Query::suffix("ton")), 1); // scanned
/// # Ok::<(), instruct_index::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Options {
    pub(crate) prefix: bool,
    pub(crate) suffix: bool,
    pub(crate) substring: bool,
    pub(crate) shifts: usize,
    pub(crate) max_key_len: usize,
    pub(crate) strategy: Strategy,
    pub(crate) containers: ContainerKind,
    pub(crate) layout: Layout,
}

/// Whether an index is built for speed or for size. Both give the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// A sorted entry for nearly every character, and a hash table. It takes several times the keys'
    /// text.
    #[default]
    Fast,
    /// Front-coded keys, and containers that list short runs of them. Words and paths take less room
    /// than their text, and are built sooner. Searches are a few times slower.
    ///
    /// An index with only the prefix or only the suffix structure is always laid out this way.
    Small,
}

/// How an exact search uses the bits before it looks in a container.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The fastest: [`Direct`](Self::Direct), but without the bits where a hash container turns a
    /// miss away as cheaply.
    #[default]
    Auto,
    /// Checks the position bit of every triplet and the mark bit of the last. It prunes the most
    /// misses, and a hit pays for every check.
    Index,
    /// Checks only the mark bit of the last triplet.
    Direct,
}

/// How a container of the live part takes a new key. Those of sealed segments are always sorted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ContainerKind {
    /// Sorted but for a short tail, as the paper's binary search tree: the faster to search.
    #[default]
    Sorted,
    /// An unsorted list that is eight times as long, as the paper's list. Inserts sort less often,
    /// and every search reads the list.
    Appending,
}

impl Options {
    /// The largest value that [`Options::max_key_len`] takes: 64 MiB.
    pub const MAX_KEY_LEN: usize = 64 << 20;

    /// The fast layout with every structure on, 4 shifts, and keys up to 1 MiB.
    pub const fn new() -> Self {
        Self {
            prefix: true,
            suffix: true,
            substring: true,
            shifts: 4,
            max_key_len: 1 << 20,
            strategy: Strategy::Auto,
            containers: ContainerKind::Sorted,
            layout: Layout::Fast,
        }
    }

    /// Whether to build for speed or for size.
    pub const fn layout(mut self, layout: Layout) -> Self {
        self.layout = layout;
        self
    }

    /// Whether to keep the prefix structure, which also serves ranges and fuzzy queries.
    pub const fn prefix(mut self, on: bool) -> Self {
        self.prefix = on;
        self
    }

    /// Whether to keep the suffix structure.
    pub const fn suffix(mut self, on: bool) -> Self {
        self.suffix = on;
        self
    }

    /// Whether to keep the shifted structures that serve substrings. They hold an entry for nearly
    /// every character of every key, so they are most of the heap and most of a write.
    pub const fn substring(mut self, on: bool) -> Self {
        self.substring = on;
        self
    }

    /// How many shifted structures to keep. Offset `p` of a key goes to structure `p % shifts`.
    ///
    /// A substring search looks in each structure that its position bits leave, so fewer are
    /// faster to search, and more let [`par_search`](crate::Set::par_search) share a frequent
    /// triplet among more threads. A segment keeps the entries of its rarer triplets together.
    ///
    /// # Panics
    ///
    /// If `shifts` is not a power of two from 1 to 64.
    #[track_caller]
    pub const fn shifts(mut self, shifts: usize) -> Self {
        assert!(
            Self::takes_shifts(shifts),
            "shifts must be a power of two from 1 to 64"
        );
        self.shifts = shifts;
        self
    }

    /// The longest key to take, in bytes. A longer one is an [`Error`](crate::Error).
    ///
    /// # Panics
    ///
    /// If `bytes` is above [`Options::MAX_KEY_LEN`].
    #[track_caller]
    pub const fn max_key_len(mut self, bytes: usize) -> Self {
        assert!(
            bytes <= Self::MAX_KEY_LEN,
            "max_key_len must be at most Options::MAX_KEY_LEN (64 MiB)"
        );
        self.max_key_len = bytes;
        self
    }

    /// How exact searches use the bits.
    pub const fn strategy(mut self, strategy: Strategy) -> Self {
        self.strategy = strategy;
        self
    }

    /// How containers take new keys.
    pub const fn containers(mut self, kind: ContainerKind) -> Self {
        self.containers = kind;
        self
    }

    /// Whether the structure is on that reads keys from `side`.
    #[inline]
    pub(crate) fn has_side(self, side: Side) -> bool {
        match side {
            Side::Start => self.prefix,
            Side::End => self.suffix,
        }
    }

    /// The name of the first option that `other` has otherwise.
    pub(crate) fn first_difference(self, other: Self) -> Option<&'static str> {
        macro_rules! first_of {
            ($($name:ident),*) => {{
                // The pattern does not compile unless every option is named.
                let Self { $($name),* } = self;
                None$(.or(($name != other.$name).then_some(stringify!($name))))*
            }};
        }
        first_of!(
            layout,
            prefix,
            suffix,
            substring,
            shifts,
            max_key_len,
            strategy,
            containers
        )
    }

    pub(crate) const fn takes_shifts(shifts: usize) -> bool {
        shifts.is_power_of_two() && shifts <= 64
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
