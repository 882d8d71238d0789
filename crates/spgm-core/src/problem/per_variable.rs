//! One number for all variables, or one for each.

use crate::Error;

/// A setting per variable. Make it from one number for all, or from a `Vec`, array or slice.
#[derive(Clone, Debug, PartialEq)]
pub struct PerVariable {
    all: f64,
    each: Option<Vec<f64>>,
}

impl PerVariable {
    /// The number, if one was given for all variables.
    pub fn uniform(&self) -> Option<f64> {
        self.each.is_none().then_some(self.all)
    }

    /// The numbers as they were given: one, or one for each variable.
    pub fn as_slice(&self) -> &[f64] {
        self.each.as_deref().unwrap_or(std::slice::from_ref(&self.all))
    }

    /// One number for each of `dimension` variables. `name` is what an error calls the list.
    ///
    /// # Errors
    ///
    /// If a list of another length was given.
    pub fn to_list(&self, name: &'static str, dimension: usize) -> Result<Vec<f64>, Error> {
        self.check_length(name, dimension).map(|()| (0..dimension).map(|i| self.at(i)).collect())
    }

    #[inline(always)]
    pub(crate) fn at(&self, index: usize) -> f64 {
        self.each.as_ref().map_or(self.all, |each| each[index])
    }

    pub(crate) fn check_length(&self, name: &'static str, expected: usize) -> Result<(), Error> {
        match &self.each {
            Some(each) if each.len() != expected => Err(Error::Length { name, expected, found: each.len() }),
            _ => Ok(()),
        }
    }

    pub(crate) fn check_not_negative(&self, name: &'static str) -> Result<(), Error> {
        let wrong =
            self.as_slice().iter().enumerate().find(|(_, value)| !(value.is_finite() && **value >= 0.0));
        wrong.map_or(Ok(()), |(index, &value)| Err(Error::Negative { name, index, value }))
    }
}

impl From<f64> for PerVariable {
    fn from(all: f64) -> Self {
        Self { all, each: None }
    }
}

impl From<f32> for PerVariable {
    fn from(all: f32) -> Self {
        f64::from(all).into()
    }
}

macro_rules! from_list {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        impl<F: Copy + Into<f64>, $($generics)*> From<$list> for PerVariable {
            fn from(list: $list) -> Self {
                Self { all: 0.0, each: Some(list.iter().map(|&value| value.into()).collect()) }
            }
        }
    )*};
}
from_list!([] Vec<F>, [] &Vec<F>, [] &[F], [const N: usize] [F; N], [const N: usize] &[F; N]);

/// Checks a diagonal preconditioner before the number of variables is known.
///
/// # Errors
///
/// [`Error::Preconditioner`] if an entry is not positive, or too small or large to be squared.
pub fn check_diagonal_preconditioner(entries: &PerVariable) -> Result<(), Error> {
    let wrong = entries.as_slice().iter().enumerate().find(|(_, value)| !(1e-150..=1e150).contains(*value));
    wrong.map_or(Ok(()), |(index, &value)| Err(Error::Preconditioner { index, value }))
}
