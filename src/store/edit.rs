//! An edit: what becomes of one key. Logs, manifests and the runs of a batch are lists of them.

use crate::FileError;
use crate::front_coding::{push_bytes, take_bytes};
use crate::part::Schema;

const REMOVE: u8 = 0;
const PUT: u8 = 1;
/// As `PUT`, and a value that is not empty follows the key.
const PUT_VALUE: u8 = 2;

/// An edit does the same whatever was there before, so of those of one key only the last matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edit<'b> {
    pub(crate) key: &'b [u8],
    /// The encoded value, which in a set is empty. `None` removes the key.
    pub(crate) value: Option<&'b [u8]>,
}

impl<'b> Edit<'b> {
    #[inline]
    pub(crate) fn push_to(self, out: &mut Vec<u8>) {
        out.push(match self.value {
            None => REMOVE,
            Some([]) => PUT,
            Some(_) => PUT_VALUE,
        });
        push_bytes(out, self.key);
        if let Some(value @ [_, ..]) = self.value {
            push_bytes(out, value);
        }
    }

    /// Splits one edit off `rest`. It gives `None` at the end, and for a malformed one.
    #[inline]
    pub(super) fn take(rest: &mut &'b [u8]) -> Option<Self> {
        let (&kind, key) = (rest.split_off_first()?, take_bytes(rest)?);
        let value = match kind {
            REMOVE => None,
            PUT => Some(&[][..]),
            PUT_VALUE => Some(take_bytes(rest)?),
            _ => return None,
        };
        Some(Self { key, value })
    }

    /// Gives `each` the edits of a file, having checked that an index of `schema` could have made them.
    pub(super) fn decode_all(
        mut bytes: &'b [u8],
        schema: Schema,
        mut each: impl FnMut(Self),
    ) -> Result<(), FileError> {
        let fits = |edit: &Self| match edit.value {
            None => true,
            Some(value) => {
                value.is_empty() != schema.has_values
                    && schema.check_key_len(edit.key.len()).is_ok()
                    && (!schema.is_text || str::from_utf8(edit.key).is_ok())
            }
        };
        while !bytes.is_empty() {
            let edit = Self::take(&mut bytes).filter(fits);
            each(edit.ok_or(FileError::changed("an edit is malformed"))?);
        }
        Ok(())
    }
}
