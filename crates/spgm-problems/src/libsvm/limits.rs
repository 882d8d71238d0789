//! The sizes past which input is refused. `Dataset` holds those on rows and columns.

pub(crate) const MIB: usize = 1 << 20;

/// The longest line, in bytes of UTF-8.
pub(crate) const LINE_BYTES: usize = 64 * MIB;
/// The longest run of blank lines and comments, and of compressed input that yields no text.
pub(crate) const IDLE_BYTES: usize = 64 * MIB;
/// An archive may expand to this size at any ratio.
pub(crate) const FREE_EXPANSION_BYTES: usize = 32 * MIB;
/// The ratio that a larger archive must stay under. `gzip -1` packs one repeated row only about
/// 200-fold, while `xz -9` packs a very regular real set, `mushrooms`, 27-fold.
pub(crate) const EXPANSION_RATIO: u64 = 100;
/// The most of a file that is read again to number the line of a fault in a later range.
pub(crate) const COUNTED_BYTES: u64 = 4096 * MIB as u64;
