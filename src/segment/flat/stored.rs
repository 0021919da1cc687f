//! The arrays of a flat segment as the sections of a file.

use super::Flat;
use super::buckets::Buckets;
use super::build::filing;
use super::text::{PADDING, Text};
use super::vectors::{SPLIT, Vectors};
use crate::part::{Load, Schema};
use crate::segment::storage::{Column, Named, Rule, Shape};
use crate::triplet::Filing;

impl Flat {
    /// One of this `shape` whose arrays are still to be filled in.
    pub(in crate::segment) fn of_shape(schema: Schema, shape: Shape) -> Self {
        let mut flat = Self {
            text: Text::default(),
            buckets: Buckets::default(),
            prefix: Vectors::default(),
            suffix: Vectors::default(),
            shifted: Vectors::default(),
            filing: Filing {
                has_prefix: shape.has_prefix == 1,
                ..schema.filing()
            },
        };
        flat.suffix.entries.width = shape.suffix_width;
        flat.shifted.entries.width = shape.shifted_width;
        flat.shifted.split = shape.split;
        flat
    }

    pub(in crate::segment) fn allows(schema: Schema, shape: Shape) -> bool {
        shape.suffix_width.max(shape.shifted_width) <= 4
            && shape.has_prefix <= usize::from(schema.options.prefix)
            && (shape.split > 0 || !schema.options.substring)
    }

    pub(in crate::segment) fn shape(&self) -> Shape {
        Shape {
            suffix_width: self.suffix.entries.width,
            shifted_width: self.shifted.entries.width,
            split: self.shifted.split,
            has_prefix: self.filing.has_prefix.into(),
            ..Shape::default()
        }
    }

    /// Every array, in the order of the file. No field is elided here, so a new array does not compile
    /// until it has a name.
    pub(in crate::segment) fn arrays(&mut self, schema: Schema, load: Load) -> Vec<Named<'_>> {
        let Self {
            text:
                Text {
                    bytes,
                    starts,
                    ends,
                },
            buckets: Buckets(buckets),
            prefix,
            suffix,
            shifted,
            filing: _,
        } = self;
        let text = match schema.is_text {
            true => Rule::Text,
            false => Rule::Any,
        };
        let key_starts = Column {
            longest_step: schema.options.max_key_len,
            ..Column::plain(4, load.bytes())
        };
        let mut arrays = vec![
            Named::new("keys", "bytes", bytes, text),
            Named::new("keys", "starts", starts, Rule::Ascending(key_starts)),
            Named::new("keys", "ends", ends, Rule::Any),
            Named::new("keys", "buckets", buckets, Rule::Any),
        ];
        arrays.extend(prefix.arrays("prefix", load.keys));
        arrays.extend(suffix.arrays("suffix", load.keys));
        arrays.extend(shifted.arrays("shifted", load.bytes()));
        arrays
    }

    /// Whether its arrays are as long as keys of `load` need.
    pub(in crate::segment) fn holds(&self, load: Load) -> bool {
        self.text.keys() == load.keys && self.text.bytes.len() == load.bytes() + PADDING
    }

    /// Whether this release would choose the same shape for it.
    pub(in crate::segment) fn is_as_built(&self, schema: Schema, load: Load) -> bool {
        !schema.options.substring
            || self.shifted.split == SPLIT
                && self.filing.has_prefix == filing(schema, load).has_prefix
    }

    /// Whether the hash containers find its keys, and no others.
    pub(in crate::segment) fn has_sound_buckets(&self) -> bool {
        self.buckets.fit(&self.text)
    }
}
