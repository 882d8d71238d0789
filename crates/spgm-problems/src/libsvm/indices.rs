//! How a file numbers its columns.

/// The index that a file gives its first column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IndexBase {
    /// 0 if that index occurs anywhere in the file, and otherwise 1.
    #[default]
    Detect,
    /// 0, as scikit-learn writes by default.
    Zero,
    /// 1, as on the LIBSVM site. An index 0 is an error.
    One,
}
