//! Decompresses gzip, zstd, xz and bzip2.
//!
//! A file in any of them is a series of members that are each compressed alone, and perhaps padded with zeros
//! as tapes and some uploads are.

use std::error::Error;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::iter;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::stream::Stream;
use crate::messages::Notices;

/// Downloads are sometimes packed twice. A bound is needed since gzip can unpack to itself.
const MAX_LAYERS: usize = 4;

/// The largest window that `zstd --long` uses.
const MAX_ZSTD_WINDOW: u64 = 1 << 31;

type Source = BufReader<Stream>;

/// The stream inside `stream`, if that is compressed.
pub fn unpacked(mut stream: Stream, notices: &Notices) -> Stream {
    for _ in 0..MAX_LAYERS {
        let Some(compression) = Compression::of(stream.head()) else {
            break;
        };
        stream = stream.through(|stream| Unpacker {
            compression,
            state: State::Between(BufReader::with_capacity(64 << 10, stream)),
            awaits_end_marker: false,
            notices: notices.clone(),
        });
    }
    stream
}

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // An ordinary frame, or the skippable frame that `pzstd` writes first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // "BZh" and the level are followed by the magic number of a block, or of the end.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            _ => None,
        }
    }

    /// Starts on the member at the front of `source`.
    fn enter(self, source: Source) -> io::Result<State> {
        Ok(State::Inside(match self {
            Self::Gzip => Box::new(GzDecoder::new(source)),
            Self::Xz => Box::new(XzReader::new(source, false)),
            Self::Bzip2 => Box::new(BzDecoder::new(source)),
            Self::Zstd => return ZstdFrame::enter(source),
        }))
    }

    /// `error`, in words that say which layer it is about.
    fn explain(self, error: io::Error) -> io::Error {
        if error.raw_os_error().is_some() {
            return error;
        }
        let name = match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        };
        io::Error::other(if error.kind() == ErrorKind::UnexpectedEof {
            format!("the {name} data is cut short")
        } else {
            format!("the {name} data is damaged ({error})")
        })
    }
}

/// The decoder of one member.
trait Member: Read {
    /// Gives back what follows the member, once that is read.
    fn leave(self: Box<Self>) -> io::Result<Source>;

    fn is_bgzip_block(&self) -> bool {
        false
    }
}

impl Member for GzDecoder<Source> {
    fn leave(self: Box<Self>) -> io::Result<Source> {
        Ok(self.into_inner())
    }

    fn is_bgzip_block(&self) -> bool {
        let extra = self.header().and_then(|header| header.extra());
        extra.is_some_and(|extra| extra.starts_with(b"BC\x02\0"))
    }
}

impl Member for XzReader<Source> {
    fn leave(self: Box<Self>) -> io::Result<Source> {
        Ok(self.into_inner())
    }
}

impl Member for BzDecoder<Source> {
    fn leave(self: Box<Self>) -> io::Result<Source> {
        Ok(self.into_inner())
    }
}

struct ZstdFrame {
    source: Source,
    frame: FrameDecoder,
}

impl ZstdFrame {
    /// Reads the header of a frame, or the whole of one that is to be skipped.
    fn enter(mut source: Source) -> io::Result<State> {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(MAX_ZSTD_WINDOW);
        match frame.init(&mut source) {
            Ok(()) => Ok(State::Inside(Box::new(Self { source, frame }))),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut skipped = source.take(length.into());
                io::copy(&mut skipped, &mut io::sink())?;
                match skipped.limit() {
                    0 => Ok(State::Between(skipped.into_inner())),
                    _ => Err(ErrorKind::UnexpectedEof.into()),
                }
            }
            Err(error) => Err(zstd_error(error)),
        }
    }
}

/// Converts a decoder's error. If its root cause is that the data ran out, the result says so.
fn zstd_error(error: FrameDecoderError) -> io::Error {
    let is_cut = iter::successors(Some(&error as &dyn Error), |&cause| cause.source())
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == ErrorKind::UnexpectedEof);
    if is_cut {
        ErrorKind::UnexpectedEof.into()
    } else {
        io::Error::other(error)
    }
}

impl Read for ZstdFrame {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 && !self.frame.is_finished() {
            self.frame
                .decode_blocks(&mut self.source, BlockDecodingStrategy::UptoBlocks(1))
                .map_err(zstd_error)?;
        }
        self.frame.read(buffer)
    }
}

impl Member for ZstdFrame {
    fn leave(self: Box<Self>) -> io::Result<Source> {
        let Self { source, frame } = *self;
        // The decoder leaves the comparison to its caller.
        match frame.get_checksum_from_data() {
            stated @ Some(_) if stated != frame.get_calculated_checksum() => {
                Err(io::Error::other("its checksum fails"))
            }
            _ => Ok(source),
        }
    }
}

enum State {
    Between(Source),
    Inside(Box<dyn Member>),
    Ended,
}

struct Unpacker {
    compression: Compression,
    state: State,
    /// The last bytes came from a block of bgzip, which ends a whole file with an empty one.
    awaits_end_marker: bool,
    notices: Notices,
}

impl Unpacker {
    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            self.state = match std::mem::replace(&mut self.state, State::Ended) {
                State::Inside(mut member) => match member.read(buffer)? {
                    0 => State::Between(member.leave()?),
                    len => {
                        self.awaits_end_marker = member.is_bgzip_block();
                        self.state = State::Inside(member);
                        return Ok(len);
                    }
                },
                State::Between(mut source) => {
                    let ended = !skip_padding(&mut source)?;
                    if std::mem::take(&mut self.awaits_end_marker) && ended {
                        self.notices.say(
                            "is bgzip data without its end marker, so it may have been cut short",
                        );
                    }
                    if ended {
                        return Ok(0);
                    }
                    self.compression.enter(source)?
                }
                State::Ended => return Ok(0),
            };
        }
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.unpack(buffer)
            .map_err(|error| self.compression.explain(error))
    }
}

/// Passes over zeros, and says whether anything follows them.
fn skip_padding(source: &mut Source) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => source.consume(zeros),
        }
    }
}
