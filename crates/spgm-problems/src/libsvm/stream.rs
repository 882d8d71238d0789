//! Rows one at a time, for a model that is already fitted.

use std::io::Read;
use std::ops::ControlFlow;

use super::error::{Cause, Fault, ReadError};
use super::indices::{self, IndexBase};
use super::lines::{self, Item};
use super::{decode, syntax, table};

/// Calls `visit` with the `(column, value)` pairs of each row, by rising column from 0, until it
/// breaks. Memory does not grow with the rows. Labels are not looked at, and may be left out.
///
/// The file's first column has the index `base`, which is 1 unless it is [`IndexBase::Zero`], since
/// rows that are not kept cannot be renumbered. With `heeds_comments`, a comment that declares the
/// other base is an error.
///
/// # Errors
///
/// For the first fault in the input: see [`Cause`]. Errors call it `name`.
pub fn for_each_row(
    name: &str,
    input: impl Read,
    (base, heeds_comments): (IndexBase, bool),
    mut visit: impl FnMut(&[(usize, f64)]) -> ControlFlow<()>,
) -> Result<(), ReadError> {
    let base = usize::from(base != IndexBase::Zero);
    let text = decode::text(Box::new(input)).map_err(|cause| cause.anywhere().in_file(name))?;
    let (mut entries, mut pairs, mut has_rows, mut has_broken) = (Vec::new(), Vec::new(), false, false);
    let end = lines::for_each(text, 0, |item| match item {
        Item::Comment(line) => match indices::declaration(line.text) {
            Some(declared) if heeds_comments && declared != base => {
                Err(Cause::OtherBase { declared, base }.at(line.start()))
            }
            _ => Ok(()),
        },
        Item::Data(line) => {
            syntax::row_with_any_label(line, &mut entries)?;
            table::sort(line, &mut entries)?;
            if let Some(zero) = entries.first().filter(|first| (first.index as usize) < base) {
                return Err(Cause::ZeroIndex.at(line.position(zero.remaining as usize)));
            }
            pairs.clear();
            pairs.try_reserve(entries.len()).map_err(|_| Cause::OutOfMemory.at(line.start()))?;
            pairs.extend(entries.iter().map(|entry| (entry.index as usize - base, entry.value)));
            (has_rows, has_broken) = (true, visit(&pairs).is_break());
            // Only a fault ends the loop over the lines. This one is never reported.
            if has_broken { Err(Cause::Empty.anywhere()) } else { Ok(()) }
        }
    });
    match end {
        _ if has_broken => Ok(()),
        Ok(()) if !has_rows => Err(Cause::Empty.anywhere()),
        end => end,
    }
    .map_err(|fault: Fault| fault.in_file(name))
}
