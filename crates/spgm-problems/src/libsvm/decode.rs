//! From the bytes of a file to text that agrees with ASCII.
//!
//! Only UTF-16 is transcoded. Data are ASCII in every other encoding in use, and comments are
//! never looked at, so they may be in any of those.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::archive::{Archive, Stream};
use super::error::{Cause, ReadError};

/// Returns the name for messages, and the file.
pub(super) fn open(path: &Path) -> Result<(String, File), ReadError> {
    let name = path.display().to_string();
    match File::open(path) {
        Ok(file) => Ok((name, file)),
        Err(error) => Err(Cause::Io(error).anywhere().in_file(&name)),
    }
}

pub(super) fn text(input: Stream<'_>) -> Result<Stream<'_>, Cause> {
    let (mut head, mut input) = peek(input)?;
    if let Some(archive) = Archive::detect(&head) {
        (head, input) = peek(unpack(archive, input)?)?;
    }
    let unsupported = |format| Err(Cause::Unsupported { format });
    let encoding = match head[..] {
        _ if Archive::detect(&head).is_some() => return unsupported("an archive in an archive"),
        [b'P', b'K', 3, 4, ..] => return unsupported("a zip archive or a spreadsheet"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => return unsupported("a Zstandard archive"),
        [b'7', b'z', 0xbc, 0xaf, ..] => return unsupported("a 7z archive"),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return unsupported("UTF-32"),
        // Without a byte-order mark, UTF-16 shows in the zero byte of the first character.
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => UTF_16BE,
        _ => return Ok(input),
    };
    Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(input)))
}

/// The first few bytes, and a stream that still begins with them.
fn peek(mut input: Stream<'_>) -> Result<(Vec<u8>, Stream<'_>), Cause> {
    let mut head = Vec::new();
    input.by_ref().take(6).read_to_end(&mut head).map_err(Cause::from_io)?;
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
