//! A plain file cut into byte ranges of whole lines.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Take};
use std::path::Path;

use super::decode;
use super::error::Cause;
use super::limits::LINE_BYTES;

/// The lines of range `index` of `count`, and the byte at which they start.
pub(super) fn open(mut file: File, index: usize, count: usize) -> Result<(Take<File>, u64), Cause> {
    let metadata = file.metadata().map_err(Cause::Io)?;
    if !(metadata.is_file() && decode::is_plain(&mut file)?) {
        return Err(Cause::NotDivisible);
    }
    let size = metadata.len();
    let mut boundary = |index: usize| {
        let even = u128::from(size) * index.min(count) as u128 / count as u128;
        next_line(&mut file, even as u64).map_err(Cause::Io)
    };
    let (start, end) = (boundary(index)?, boundary(index.saturating_add(1))?);
    file.seek(SeekFrom::Start(start)).map_err(Cause::Io)?;
    Ok((file.take(end.saturating_sub(start)), start))
}

/// The first start of a line at or after `offset`.
///
/// It gives up on a line that is too long, so late that the range which holds its start refuses it.
fn next_line(file: &mut File, offset: u64) -> io::Result<u64> {
    let Some(mut position) = offset.checked_sub(1) else { return Ok(0) };
    file.seek(SeekFrom::Start(position))?;
    let mut bytes = BufReader::new(file).bytes().take(LINE_BYTES + 2);
    while let Some(byte) = bytes.next().transpose()? {
        position += 1;
        match byte {
            b'\n' => break,
            b'\r' => return Ok(position + u64::from(bytes.next().transpose()? == Some(b'\n'))),
            _ => {}
        }
    }
    Ok(position)
}

/// The number of lines before `offset`, which is the start of one.
pub(super) fn lines_before(path: &Path, offset: u64) -> io::Result<u64> {
    let (mut input, mut chunk) = (File::open(path)?.take(offset), Vec::new());
    let (mut lines, mut after_cr) = (0, false);
    while input.by_ref().take(1 << 20).read_to_end(&mut chunk)? > 0 {
        let follows_cr = |k: usize| k.checked_sub(1).map_or(after_cr, |k| chunk[k] == b'\r');
        let ends = memchr::memchr2_iter(b'\n', b'\r', &chunk);
        lines += ends.filter(|&k| chunk[k] == b'\r' || !follows_cr(k)).count() as u64;
        after_cr = chunk.ends_with(b"\r");
        chunk.clear();
    }
    Ok(lines)
}
