//! How a file numbers its columns.

/// The index that a file gives its first column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IndexBase {
    /// What a line `# Column indices are zero-based` (or `one-based`) declares. Without one, 0 if
    /// that index occurs anywhere in the file, and otherwise 1.
    #[default]
    Detect,
    /// 0, as scikit-learn writes by default.
    Zero,
    /// 1, as on the LIBSVM site. An index 0 is an error.
    One,
}

/// What some rows show about the numbering of the columns. The holders of several
/// [`Share`](super::Share)s [`merge`](Self::merge) theirs, and so agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Indices {
    /// The base that the reader was given, which overrides the rest.
    pub(super) given_base: Option<usize>,
    /// Whether a comment has declared the base 0, and the base 1.
    pub(super) declared: [bool; 2],
    pub(super) has_zero: bool,
    /// The largest index as written, of an explicit zero too.
    pub(super) largest: Option<usize>,
    pub(super) has_rows: bool,
}

impl Indices {
    pub(super) fn new(base: IndexBase) -> Self {
        let given_base = match base {
            IndexBase::Detect => None,
            IndexBase::Zero => Some(0),
            IndexBase::One => Some(1),
        };
        Self { given_base, ..Self::default() }
    }

    /// What both sets of rows show together.
    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        Self {
            given_base: self.given_base.or(other.given_base),
            declared: [0, 1].map(|base| self.declared[base] || other.declared[base]),
            has_zero: self.has_zero || other.has_zero,
            largest: self.largest.max(other.largest),
            has_rows: self.has_rows || other.has_rows,
        }
    }

    /// The index of the first column: 0 or 1.
    pub fn base(&self) -> usize {
        self.given_base.or(self.declared_base()).unwrap_or(usize::from(!self.has_zero)).min(1)
    }

    /// The base that a comment declares, if one does.
    pub fn declared_base(&self) -> Option<usize> {
        self.declared.iter().position(|&declared| declared)
    }
}

/// The base that `comment` declares, if it begins with scikit-learn's words. A remark may follow.
pub(super) fn declaration(comment: &[u8]) -> Option<usize> {
    ["zero", "one"].into_iter().position(|base| {
        let mut words = comment.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let is_next =
            |word: &str| words.next().is_some_and(|next| next.eq_ignore_ascii_case(word.as_bytes()));
        ["column", "indices", "are", base, "based"].into_iter().all(is_next)
    })
}
