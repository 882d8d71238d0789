//! From the bytes of a file to text that agrees with ASCII.
//!
//! Only UTF-16 is transcoded. Data are ASCII in every other encoding in use, and comments are
//! never looked at, so they may be in any of those.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::archive::{Archive, Stream};
use super::error::{Cause, ReadError};

/// Where a tar archive names its format, in eight bytes: the furthest in of all the marks.
const TAR_MAGIC_AT: usize = 257;
const HEAD_BYTES: usize = TAR_MAGIC_AT + 8;

/// Returns the name for messages, and the file.
pub(crate) fn open(path: &Path) -> Result<(String, File), ReadError> {
    let name = path.display().to_string();
    match File::open(path) {
        Ok(file) => Ok((name, file)),
        Err(error) => Err(Cause::Io(error).anywhere().in_file(&name)),
    }
}

pub(crate) fn text(input: Stream<'_>) -> Result<Stream<'_>, Cause> {
    let (mut head, mut input) = peek(input)?;
    if let Some(archive) = Archive::detect(&head) {
        (head, input) = peek(unpack(archive, input)?)?;
    }
    Ok(match encoding(&head)? {
        Some(encoding) => Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(input)),
        None => input,
    })
}

/// Whether the bytes of `input` are its text, so that a reader can start at any line.
pub(super) fn is_plain(input: &mut impl Read) -> Result<bool, Cause> {
    let (head, _) = peek(Box::new(input))?;
    Ok(Archive::detect(&head).is_none() && encoding(&head)?.is_none())
}

/// The encoding to translate from, if any.
fn encoding(head: &[u8]) -> Result<Option<&'static Encoding>, Cause> {
    let is_tar =
        matches!(head.get(TAR_MAGIC_AT..), Some([b'u', b's', b't', b'a', b'r', 0, ..] | b"ustar  \0"));
    let format = match head {
        _ if Archive::detect(head).is_some() => "an archive in an archive",
        _ if is_tar => "a tar archive",
        [b'P', b'K', 3, 4, ..] => "a zip archive or a spreadsheet",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "a Zstandard archive",
        [b'7', b'z', 0xbc, 0xaf, ..] => "a 7z archive",
        [0x5d, 0, 0, ..] => "an LZMA archive (.lzma)",
        [b'L', b'Z', b'I', b'P', ..] => "an lzip archive",
        [0x04, 0x22, 0x4d, 0x18, ..] => "an LZ4 archive",
        [0x1f, 0x9d, ..] => "an archive made by `compress` (.Z)",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [1..0x80, 0, 0, 0, ..] | [0, 0, 0, 1..0x80, ..] => {
            "UTF-32"
        }
        // Without a byte-order mark, UTF-16 shows in the zero byte of the first character.
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => return Ok(Some(UTF_16LE)),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => return Ok(Some(UTF_16BE)),
        _ => return Ok(None),
    };
    Err(Cause::Unsupported { format })
}

/// The first few bytes, and a stream that still begins with them.
fn peek(mut input: Stream<'_>) -> Result<(Vec<u8>, Stream<'_>), Cause> {
    let mut head = Vec::new();
    input.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head).map_err(Cause::from_io)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

#[cfg(feature = "compression")]
fn unpack(archive: Archive, input: Stream<'_>) -> Result<Stream<'_>, Cause> {
    Ok(Box::new(super::decompress::Unpacked::new(archive, input)))
}

#[cfg(not(feature = "compression"))]
fn unpack(archive: Archive, _: Stream<'_>) -> Result<Stream<'_>, Cause> {
    Err(Cause::Unsupported { format: archive.name() })
}
