//! Saving, written once for sets, maps and their snapshots.

use std::io::Write;
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;

use super::if_sound;
use crate::file::body::BodyEncoder;
use crate::file::indexed::EachValue;
use crate::file::{FileError, Image};
use crate::index::{Read, Reader, image_of_store};
use crate::part::Hit;
use crate::segment::{RankArrays, Segment};
use crate::triplet::Side;
use crate::{Key, Layout, Query, Set, SetSnapshot, search};

/// Replaces the contents of the buffer with the value of a key that the reader has found.
type EncodeValue = fn(Reader<'_>, &Hit<'_>, &mut Vec<u8>) -> Result<(), FileError>;

#[cfg(feature = "serde")]
fn encode_value<V: serde::Serialize>(
    reader: Reader<'_>,
    hit: &Hit<'_>,
    encoded: &mut Vec<u8>,
) -> Result<(), FileError> {
    use crate::collections::map_reads::value_of;

    match hit.handle.and_then(|handle| value_of::<V>(reader, handle)) {
        Some(value) => crate::file::value::encode(hit.key, &*value, encoded),
        // The value is damaged, which has been noted, so `if_sound` fails the save.
        None => Ok(()),
    }
}

/// Gives `each` the keys in the order of `side`, each with its encoded value if there is an `encode`.
/// That side is the start, or the one by which segments store keys.
fn for_each_entry(
    reader: Reader<'_>,
    side: Side,
    encode: Option<EncodeValue>,
    mut each: impl FnMut(&Hit<'_>, &[u8]),
) -> Result<(), FileError> {
    let (mut encoded, mut outcome) = (Vec::new(), Ok(()));
    let mut visit = |hit: &Hit<'_>| {
        if let Some(Err(error)) = encode.map(|encode| encode(reader, hit, &mut encoded)) {
            outcome = Err(error);
            return Break(());
        }
        each(hit, &encoded);
        Continue(())
    };
    match reader.view.schema().stored_side() == side {
        true => _ = reader.view.scan_in_order(&mut visit),
        // The keys lie in the order of their ends, so a search has to sort them.
        false => search::run(reader.view, &Query::<[u8]>::all().request, visit),
    }
    outcome
}

/// A file of version 1 with one instant of `source`, unless its layout is small.
fn keys_image(
    source: &impl Read,
    encode: Option<EncodeValue>,
) -> Result<Image<'static>, FileError> {
    // Version 1 has no place for the layout, and the segments of this one are about as compact.
    if source.schema().options.layout == Layout::Small {
        return indexed_image(source, encode);
    }
    let of_instant = |reader: Reader<'_>| {
        let mut body = BodyEncoder::default();
        for_each_entry(reader, Side::Start, encode, |hit, value| {
            if body.push_key(hit.key) && encode.is_some() {
                body.push_value(value);
            }
        })?;
        Ok(Image::of_keys(source.schema(), body.finish()))
    };
    if_sound(source, || source.read_values(of_instant))?
}

/// A file of version 2 with one instant of `source`.
fn indexed_image(
    source: &impl Read,
    encode: Option<EncodeValue>,
) -> Result<Image<'static>, FileError> {
    let of_instant = |reader: Reader<'_>| {
        if let Some(image) = image_of_store(source, reader)? {
            return Ok(image);
        }
        let ranker = source.ranker().filter(|ranker| ranker.name.is_some());
        let (mut bytes, mut starts, mut ranks) = (Vec::new(), vec![0], Vec::new());
        if encode.is_some() {
            for_each_entry(
                reader,
                source.schema().stored_side(),
                encode,
                |hit, value| {
                    bytes.extend_from_slice(value);
                    starts.push(bytes.len());
                    // SAFETY: the key is present, and the ranker of a map is made for its values.
                    ranks.extend(
                        ranker
                            .zip(hit.handle)
                            .map(|(ranker, own)| unsafe { ranker.rank_of_key(reader, own) }),
                    );
                },
            )?;
        }
        let mut ranks = &ranks[..];
        let with_ranks = |segment: Segment| {
            let own = ranks
                .split_off(..segment.load().keys)
                .and_then(RankArrays::of);
            (segment, own)
        };
        let segments = Vec::from_iter(reader.view.canonical_segments().into_iter().map(with_ranks));
        let values = move |each: EachValue<'_>| {
            starts
                .windows(2)
                .try_for_each(|own| each(&bytes[own[0]..own[1]]))
        };
        let ranking = ranker.and_then(|ranker| ranker.name.as_deref());
        Ok(Image::of_segments(
            source.schema(),
            &segments,
            ranking,
            values,
        ))
    };
    if_sound(source, || source.read_values(of_instant))?
}

macro_rules! saves {
    ($name:ty, $encode:expr $(, $value:ident)?) => {
        /// Saving. A file holds the options and the keys of one instant, in the same bytes on every
        /// platform and, except for a store, whatever the history of the index. Readers and writers
        /// run beside a save.
        ///
        /// A map needs the feature `serde`. Its values are stored as MessagePack with the names of
        /// their fields and variants, so serde's attributes work and a type can gain a field that has
        /// a default. As in JSON, `Some(None)` and `Some(())` load as `None`.
        impl<K: Key + ?Sized $(, $value: serde::Serialize)?> $name {
            /// Saves the keys at `path`, atomically and durably: after a crash or a full disk, the
            /// path holds the old file or the new one, whole. The file is small, and loading it
            /// builds the index again. In the [small layout](Layout::Small) this is the same as
            /// [`save_indexed`](Self::save_indexed).
            ///
            /// A symbolic link is followed, and a file that is replaced hands on its permissions.
            /// The directory must be writable, since the new file starts there as
            /// `.instruct-*.tmp`. Only a crash leaves that behind, and a later save there removes it.
            ///
            /// # Errors
            ///
            /// If writing fails, `path` is something other than a regular file, the index was opened
            /// from a file that is damaged anywhere, or a value fails to serialize or nests more than
            /// 128 levels deep. The old file is then untouched, unless what failed is the last step,
            /// syncing the directory.
            pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
                Ok(keys_image(&self.source, $encode)?.save(path.as_ref())?)
            }

            /// Saves the whole index at `path`, for [`open`](Set::open). The file is as large as the
            /// index is in memory, and takes its place as in [`Self::save`], so it may replace the one
            /// that this index was opened from.
            ///
            /// An index that is as one bulk load left it is written as it lies. Any other is first
            /// built again, which needs room for a second copy. A store cuts its segments smaller, and has that
            /// room in its folder.
            ///
            /// # Errors
            ///
            /// As [`Self::save`].
            pub fn save_indexed(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
                Ok(indexed_image(&self.source, $encode)?.save(path.as_ref())?)
            }

            /// Writes the bytes that [`Self::save`] would, and flushes. `writer` needs no buffer.
            ///
            /// The file is put together in memory first, so a slow `writer` holds nothing back in
            /// the index.
            ///
            /// # Errors
            ///
            /// If `writer` fails, a value cannot be saved, or the index was opened from a damaged file.
            pub fn write_to(&self, writer: impl Write) -> Result<(), FileError> {
                Ok(keys_image(&self.source, $encode)?.write(writer)?)
            }

            /// Writes the bytes that [`Self::save_indexed`] would, and flushes. `writer` needs no
            /// buffer.
            ///
            /// # Errors
            ///
            /// As [`Self::write_to`].
            pub fn write_indexed_to(&self, writer: impl Write) -> Result<(), FileError> {
                Ok(indexed_image(&self.source, $encode)?.write(writer)?)
            }
        }
    };
}

saves!(Set<K>, None);
saves!(SetSnapshot<K>, None);
#[cfg(feature = "serde")]
saves!(crate::Map<K, V>, Some(encode_value::<V>), V);
#[cfg(feature = "serde")]
saves!(crate::MapSnapshot<K, V>, Some(encode_value::<V>), V);
