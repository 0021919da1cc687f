//! A segment as the named sections of a file, and back. `docs/file-format.md` specifies them.
//!
//! Anyone may have made the file. A search of it stays safe because of three things: reads of an
//! [`Array`] are total, the numbers that bound loops and allocations are held to the size of the
//! file, and a key is checked to be of its type before it is handed out. A merge needs more, that
//! keys are distinct and found where they are, and so takes only what [`Segment::verify`] passes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::flat::Flat;
use super::small::Small;
use super::storage::{Array, Damage, Named, Section, Shape};
use super::{Encoding, Segment, upgrade};
use crate::options::{Layout, Strategy};
use crate::part::{KeyHash, Load, Number, Schema};

/// The name of the section that starts a segment, and holds its numbers.
pub(crate) const SEGMENT: &str = "segment";
const MISPLACED: &str = "its keys are out of order, or not where it says";

/// What a segment knows of the file in which it lies.
pub(super) struct Stored {
    damage: Damage,
    /// Relaxed: the bytes that it speaks of never change.
    is_verified: AtomicBool,
    /// Whether this process wrote it, so that only its checksums can fail.
    is_own: AtomicBool,
}

impl Segment {
    /// Every array, in the order of the file.
    fn arrays(&mut self) -> Vec<Named<'_>> {
        match &mut self.encoding {
            Encoding::Flat(flat) => flat.arrays(self.schema, self.load),
            Encoding::Small(small) => small.arrays(),
        }
    }

    /// Its sections by name. An empty array has none.
    pub(crate) fn sections(&self) -> Vec<(String, Array)> {
        let shape = match &self.encoding {
            Encoding::Flat(flat) => flat.shape(),
            Encoding::Small(small) => small.shape(),
        };
        let mut sections = vec![(SEGMENT.to_owned(), shape.encode(self.load))];
        for Named { name, array, .. } in self.clone().arrays() {
            if array.len() > 0 {
                sections.push((name, std::mem::take(array)));
            }
        }
        sections
    }

    /// The segment with these `numbers`, whose sections `take` gives by name. It reads none of
    /// them. `None` if they do not fit together.
    pub(crate) fn from_sections(
        schema: Schema,
        numbers: &[u8],
        mut take: impl FnMut(&str) -> Section,
        damage: &Damage,
    ) -> Option<Self> {
        let (load, shape) = Shape::decode(numbers)?;
        let encoding = match schema.options.layout {
            _ if shape.gram > 0 && schema.is_small() => {
                Encoding::Small(Small::of_shape(schema, load, shape, damage)?)
            }
            Layout::Small => return None,
            _ if upgrade::is_needed(schema) => return upgrade::rebuild(schema, load, take, damage),
            _ => Encoding::Flat(Flat::of_shape(schema, shape)),
        };
        let mut segment = Self {
            schema,
            load,
            encoding,
            stored: Some(Arc::new(Stored {
                damage: damage.clone(),
                is_verified: AtomicBool::new(false),
                is_own: AtomicBool::new(false),
            })),
        };
        for Named { name, array, rule } in segment.arrays() {
            *array = Array::checked(take(&name), rule, damage);
        }
        let holds_its_keys = match &mut segment.encoding {
            Encoding::Flat(flat) => Flat::allows(schema, shape) && flat.holds(load),
            Encoding::Small(small) => small.holds(load),
        };
        (load.keys > 0 && holds_its_keys).then_some(segment)
    }

    pub(crate) fn is_in_file(&self) -> bool {
        self.stored.is_some()
    }

    /// Whether it lies in a file, and may have flaws that nobody has met.
    #[inline]
    pub(crate) fn is_unverified(&self) -> bool {
        (self.stored.as_ref()).is_some_and(|stored| !stored.is_verified.load(Relaxed))
    }

    /// Whether `key` has the number that [`Segment::find`] gave, which a forged bucket may misstate.
    #[inline]
    pub(super) fn confirms(&self, number: Number, key: &[u8]) -> bool {
        match (&self.stored, &self.encoding) {
            (Some(stored), Encoding::Flat(flat)) => {
                stored.damage.require(flat.key(number) == key, MISPLACED)
            }
            _ => true,
        }
    }

    /// Whether it is laid out as this release would build it.
    pub(crate) fn is_as_built(&self) -> bool {
        match &self.encoding {
            Encoding::Flat(flat) => {
                !self.schema.is_small() && flat.is_as_built(self.schema, self.load)
            }
            Encoding::Small(_) => true,
        }
    }

    /// Copies of its first and its last key.
    pub(crate) fn edges(&self) -> [Vec<u8>; 2] {
        [0, self.load.keys - 1].map(|index| self.key(Number::at(index)))
    }

    /// Checks every block, that the keys ascend, and that an exact search finds them and no others.
    /// What fails is noted as damage.
    pub(crate) fn verify(&self) -> bool {
        let Some(stored) = self.stored.as_ref().filter(|_| self.is_unverified()) else {
            return true;
        };
        let is_sound = (self.clone().arrays().iter()).all(|named| named.array.verify())
            && (stored.is_own.load(Relaxed)
                || stored.damage.require(self.has_sound_keys(), MISPLACED));
        stored.is_verified.fetch_or(is_sound, Relaxed);
        is_sound
    }

    /// Takes note that its file was written from a segment of this process.
    pub(crate) fn set_own(&self) {
        (self.stored.iter()).for_each(|stored| stored.is_own.store(true, Relaxed));
    }

    fn has_sound_keys(&self) -> bool {
        // Where only the hash containers find keys, checking them as a whole is quicker.
        let flat = match &self.encoding {
            Encoding::Flat(flat) => Some(flat),
            Encoding::Small(_) => None,
        };
        let looks_each_up = flat.is_none() || self.schema.options.strategy != Strategy::Auto;
        let (mut keys, mut previous, mut load) = (self.key_reader(), Vec::new(), Load::default());
        let are_in_place = (0..self.load.keys).map(Number::at).all(|number| {
            let key = keys.read(number);
            let ascends = load.keys == 0 || self.stored_side().compare(&previous, key).is_lt();
            load = load + Load::of(key);
            key.clone_into(&mut previous);
            ascends && (!looks_each_up || self.find(key, KeyHash::of(key)) == Some(number))
        });
        are_in_place && load == self.load && flat.is_none_or(Flat::has_sound_buckets)
    }

    /// The same without its checks, once it has been verified.
    pub(crate) fn into_trusted(mut self) -> Self {
        assert!(!self.is_unverified());
        self.arrays()
            .iter_mut()
            .for_each(|named| named.array.trust());
        if let Encoding::Small(small) = &mut self.encoding {
            small.trust();
        }
        self.stored = None;
        self
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    /// With the sizes of unit tests, its triplets are split and its prefix structure stands for
    /// offset 0.
    #[test]
    #[ignore = "writes a fixture if it is missing"]
    fn write_missing() {
        let path = Path::new("tests/fixtures/v2-split-set.instruct");
        if !path.exists() {
            let set: crate::Set = (0..60).map(|n| format!("oak {n} oak")).collect();
            set.save_indexed(path).unwrap();
        }
    }
}
