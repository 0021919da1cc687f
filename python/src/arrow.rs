//! Reads a column of strings through Arrow's PyCapsule interface, without making Python objects.
//!
//! The structs and the layouts of their buffers are those of Arrow's C data interface and C stream
//! interface. Those carry no buffer sizes, so every consumer has to trust the producer's offsets.
//! That trust is the reason for each `unsafe` block here. UTF-8 is not trusted: keys are checked
//! before they are used as `str`.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::{mem, slice};

use pyo3::exceptions::{PyOSError, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::value_error;
use crate::interrupt::poll;
use crate::key::{KeyType, Object};

#[repr(C)]
struct Schema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *const *const Schema,
    dictionary: *const Schema,
    release: Option<unsafe extern "C" fn(*mut Schema)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct Array {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const Array,
    dictionary: *const Array,
    release: Option<unsafe extern "C" fn(*mut Array)>,
    private_data: *mut c_void,
}

type Fetch<T> = Option<unsafe extern "C" fn(*mut Stream, *mut T) -> c_int>;

#[repr(C)]
struct Stream {
    get_schema: Fetch<Schema>,
    get_next: Fetch<Array>,
    get_last_error: Option<unsafe extern "C" fn(*mut Stream) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Stream)>,
    private_data: *mut c_void,
}

// Only the structs that a stream fills are ever dropped here. A capsule releases its own.
impl Drop for Schema {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the producer's callback, called once for the struct that it filled.
            unsafe { release(self) }
        }
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: as for a schema.
            unsafe { release(self) }
        }
    }
}

/// Reads the integer at an index of a buffer.
type ReadInteger = unsafe fn(*const u8, usize) -> usize;

/// # Safety
///
/// `buffer` must hold more than `at` integers of type `T`.
unsafe fn integer<T: TryInto<usize>>(buffer: *const u8, at: usize) -> usize {
    // SAFETY: the caller's promise.
    let integer = unsafe { buffer.cast::<T>().add(at).read_unaligned() };
    integer.try_into().unwrap_or(usize::MAX)
}

/// How an array holds its strings.
enum Layout {
    /// End to end in one buffer, with the offset of each in another.
    Offsets(ReadInteger),
    /// In views of 16 bytes, each of which holds a short string or points to a long one.
    Views,
    FixedWidth(usize),
    /// As indexes into another array.
    Dictionary(ReadInteger, Box<Layout>),
    /// Every slot is null.
    Nulls,
    /// It holds numbers, times or the like.
    NoStrings,
}

/// What one slot of a column holds.
pub enum Slot<'a> {
    Key(KeyType, &'a [u8]),
    Null,
    NoString,
}

impl Schema {
    /// The layout of its arrays, and the type of their keys. That is `Text` if they have none.
    fn layout(&self) -> PyResult<(Layout, KeyType)> {
        if self.release.is_none() {
            return Err(value_error("the Arrow schema has been released"));
        }
        // SAFETY: a schema that is not released has a format, and a dictionary or null.
        let (format, dictionary) =
            unsafe { (CStr::from_ptr(self.format), self.dictionary.as_ref()) };
        let format = &*format.to_string_lossy();
        let unknown = || value_error(format!("{format:?} is no Arrow format that is known here"));
        if let Some(dictionary) = dictionary {
            let index: ReadInteger = match format {
                "c" | "C" => integer::<u8>,
                "s" | "S" => integer::<u16>,
                "i" | "I" => integer::<u32>,
                "l" | "L" => integer::<u64>,
                _ => return Err(unknown()),
            };
            let (values, key_type) = dictionary.layout()?;
            return Ok((Layout::Dictionary(index, Box::new(values)), key_type));
        }
        Ok(match format {
            "u" => (Layout::Offsets(integer::<i32>), KeyType::Text),
            "U" => (Layout::Offsets(integer::<i64>), KeyType::Text),
            "vu" => (Layout::Views, KeyType::Text),
            "z" => (Layout::Offsets(integer::<i32>), KeyType::Bytes),
            "Z" => (Layout::Offsets(integer::<i64>), KeyType::Bytes),
            "vz" => (Layout::Views, KeyType::Bytes),
            "n" => (Layout::Nulls, KeyType::Text),
            _ if format.starts_with("w:") => {
                let width = format[2..].parse().map_err(|_| unknown())?;
                (Layout::FixedWidth(width), KeyType::Bytes)
            }
            _ if format.starts_with('+') => {
                return Err(PyTypeError::new_err(format!(
                    "keys come as one plain column, not a table or a nested Arrow type ({format})"
                )));
            }
            _ => (Layout::NoStrings, KeyType::Text),
        })
    }
}

impl Array {
    /// # Safety
    ///
    /// The array must be valid, not released, and of this `layout`.
    unsafe fn slot(&self, layout: &Layout, key_type: KeyType, at: usize) -> PyResult<Slot<'_>> {
        const INLINE_LEN: usize = 12;
        let malformed = || value_error("the Arrow column is malformed");
        if at >= self.length as usize {
            return Err(malformed());
        }
        if let Layout::Nulls = layout {
            return Ok(Slot::Null);
        }
        let at = at + self.offset as usize;
        // SAFETY: each layout has the buffers that are read for it, with an entry for each slot.
        unsafe {
            let buffer = |number: usize| *self.buffers.add(number);
            let validity = buffer(0);
            if self.null_count != 0
                && !validity.is_null()
                && *validity.add(at / 8) >> (at % 8) & 1 == 0
            {
                return Ok(Slot::Null);
            }
            let (data, start, len) = match layout {
                Layout::Offsets(offset) => {
                    let (start, end) = (offset(buffer(1), at), offset(buffer(1), at + 1));
                    let len = end.checked_sub(start).filter(|_| end != usize::MAX);
                    (buffer(2), start, len.ok_or_else(malformed)?)
                }
                // A view is four 32-bit fields: the length, and then either the string, or its
                // first bytes, the number of its buffer and its offset there.
                Layout::Views => {
                    let field = |number| integer::<u32>(buffer(1), 4 * at + number);
                    match field(0) {
                        len @ ..=INLINE_LEN => (buffer(1), 16 * at + 4, len),
                        len if field(2) + 3 < self.n_buffers as usize => {
                            (buffer(2 + field(2)), field(3), len)
                        }
                        _ => return Err(malformed()),
                    }
                }
                Layout::FixedWidth(width) => (buffer(1), at * width, *width),
                Layout::Dictionary(index, values) => {
                    let dictionary = self.dictionary.as_ref().ok_or_else(malformed)?;
                    return dictionary.slot(values, key_type, index(buffer(1), at));
                }
                Layout::Nulls | Layout::NoStrings => return Ok(Slot::NoString),
            };
            // A buffer without bytes may be a null pointer.
            let key = if len == 0 {
                &[]
            } else {
                slice::from_raw_parts(data.add(start), len)
            };
            Ok(Slot::Key(key_type, key))
        }
    }
}

/// Has the stream fill a struct.
///
/// # Safety
///
/// `fetch` must be a callback of `stream`, and `T` a struct for which all zeros mean "released".
unsafe fn fetch<T>(py: Python<'_>, stream: *mut Stream, fetch: Fetch<T>) -> PyResult<T> {
    let fetch = fetch.ok_or_else(|| value_error("the Arrow stream lacks a callback"))?;
    // SAFETY: the caller's promise. A stream may be used from any one thread at a time.
    unsafe {
        let mut filled = mem::zeroed::<T>();
        // A producer may wait for threads of its own that need the GIL.
        let addresses = (stream as usize, &raw mut filled as usize);
        let code = py.detach(move || fetch(addresses.0 as *mut Stream, addresses.1 as *mut T));
        if code == 0 {
            return Ok(filled);
        }
        let message = (*stream).get_last_error.map(|get| get(stream));
        let message = message.filter(|text| !text.is_null());
        let message = message.map(|text| CStr::from_ptr(text).to_string_lossy().into_owned());
        Err(PyOSError::new_err((
            code,
            message.unwrap_or("the Arrow stream failed".into()),
        )))
    }
}

fn contents<T>(capsule: &Bound<'_, PyCapsule>, name: &CStr) -> PyResult<*mut T> {
    Ok(capsule.pointer_checked(Some(name))?.as_ptr().cast())
}

/// Visits each slot of `column` and gives true, or gives false if it is no Arrow column.
pub fn read(
    column: &Object<'_>,
    mut visit: impl FnMut(Slot<'_>) -> PyResult<()>,
) -> PyResult<bool> {
    let py = column.py();
    let mut visit_all = |array: &Array, (layout, key_type): &(Layout, KeyType)| {
        if array.release.is_none() {
            return Err(value_error("the Arrow array has been released"));
        }
        for at in 0..array.length.max(0) as usize {
            poll(py, at)?;
            // SAFETY: the layout is that of the schema that came with the array.
            visit(unsafe { array.slot(layout, *key_type, at) }?)?;
        }
        py.check_signals()
    };
    if let Some(export) = column.getattr_opt(intern!(py, "__arrow_c_array__"))? {
        let capsules: (Bound<'_, PyCapsule>, Bound<'_, PyCapsule>) = export.call0()?.extract()?;
        let schema = contents::<Schema>(&capsules.0, c"arrow_schema")?;
        let array = contents::<Array>(&capsules.1, c"arrow_array")?;
        // SAFETY: capsules of these names hold these structs for as long as they live.
        let (schema, array) = unsafe { (&*schema, &*array) };
        visit_all(array, &schema.layout()?)?;
    } else if let Some(export) = column.getattr_opt(intern!(py, "__arrow_c_stream__"))? {
        let capsule: Bound<'_, PyCapsule> = export.call0()?.extract()?;
        let stream = contents::<Stream>(&capsule, c"arrow_array_stream")?;
        // SAFETY: a capsule of this name holds a stream for as long as it lives.
        unsafe {
            if (*stream).release.is_none() {
                return Err(value_error("the Arrow stream has been released"));
            }
            let layout = fetch(py, stream, (*stream).get_schema)?.layout()?;
            // An array that is already released marks the end.
            while let array = fetch(py, stream, (*stream).get_next)?
                && array.release.is_some()
            {
                visit_all(&array, &layout)?;
            }
        }
    } else {
        return Ok(false);
    }
    Ok(true)
}
