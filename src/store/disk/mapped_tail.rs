//! Appends to a log through a shared mapping of its end, which spares each commit a system call.
//!
//! The bytes are in the system's cache as soon as they are copied, so they survive the process just
//! as those of a `write` do. Room is made ahead by writing zeros, and that is where a full disk shows.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::process;

use memmap2::{MmapMut, MmapOptions};

/// How much room is made at a time.
const WINDOW: usize = 64 << 10;

/// Whether the file system overwrites in place. One that copies on write may find itself full at a
/// store to the mapping, and would then end the process with `SIGBUS`.
pub(super) fn is_safe_on(file: &File) -> bool {
    const EXT4: u32 = 0xef53;
    const XFS: u32 = 0x5846_5342;
    const TMPFS: u32 = 0x0102_1994;
    rustix::fs::fstatfs(file).is_ok_and(|system| matches!(system.f_type as u32, EXT4 | XFS | TMPFS))
}

pub(super) struct MappedTail {
    file: File,
    /// Where the next byte goes.
    len: u64,
    window: Option<MmapMut>,
    /// How many bytes at the end of the window are still free.
    room: usize,
    process: u32,
}

impl MappedTail {
    pub(super) fn new(file: File, len: u64) -> Self {
        Self {
            file,
            len,
            window: None,
            room: 0,
            process: process::id(),
        }
    }

    #[cold]
    fn move_window(&mut self) -> io::Result<()> {
        self.file.write_all_at(&vec![0; WINDOW], self.len)?;
        let mut options = MmapOptions::new();
        // SAFETY: the file has these bytes now, and only the holder of the store's lock changes it.
        self.window = Some(unsafe { options.offset(self.len).len(WINDOW).map_mut(&self.file) }?);
        self.room = WINDOW;
        Ok(())
    }
}

impl Write for MappedTail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.room == 0 {
            self.move_window()?;
        }
        let window = self.window.as_mut().expect("there is room");
        let count = bytes.len().min(self.room);
        window[WINDOW - self.room..][..count].copy_from_slice(&bytes[..count]);
        self.room -= count;
        self.len += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives back the room that is left. A child of `fork` must not, since its parent writes on.
impl Drop for MappedTail {
    fn drop(&mut self) {
        if self.window.take().is_some() && self.process == process::id() {
            // Zeros at the end of a log do no harm.
            _ = self.file.set_len(self.len);
        }
    }
}
