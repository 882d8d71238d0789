//! The columns that the method sees.
//!
//! Take a column that is empty, and whose coefficients start at 0 within the bounds. The fit does not
//! depend on them and every penalty is least at 0, so they are 0 at the minimiser nearest the start.
//! Leaving them out therefore changes neither the minimum nor `‖x0 − x*‖`, and every certificate of the
//! smaller problem holds for the whole one.

use anyhow::Result;
use spgm_problems::{Dataset, Model};

use super::group::Group;

pub struct Columns {
    all: usize,
    /// The number of vectors of coefficients.
    vectors: usize,
    /// Rising; `None` if all are kept.
    kept: Option<Vec<usize>>,
}

impl Columns {
    /// Keeps what any rank needs: `None` is all the columns of `model`.
    pub fn agree(model: &Model, needed: Option<Vec<usize>>, group: &Group) -> Result<Self> {
        let all = model.census().columns();
        let lists: Option<Vec<Vec<usize>>> = group.gather(Ok(needed))?.into_iter().collect();
        let kept = lists.map(|lists| {
            let mut kept = lists.concat();
            kept.sort_unstable();
            kept.dedup();
            // A problem needs a variable.
            kept.extend(kept.is_empty().then_some(0));
            kept
        });
        Ok(Self { all, vectors: model.coefficients() / all, kept: kept.filter(|kept| kept.len() < all) })
    }

    pub fn are_all_kept(&self) -> bool {
        self.kept.is_none()
    }

    /// The number of the method's variables, in `model` of all the columns.
    pub fn dimension(&self, model: &Model) -> usize {
        model.dimension() - self.vectors * (self.all - self.count())
    }

    fn count(&self) -> usize {
        self.kept.as_ref().map_or(self.all, Vec::len)
    }

    /// The column of the file that one of the method's variables belongs to; `None` for an intercept.
    pub fn of_variable(&self, variable: usize) -> Option<usize> {
        let position = variable % self.count();
        (variable < self.vectors * self.count())
            .then(|| self.kept.as_ref().map_or(position, |kept| kept[position]))
    }

    /// The position of one of the method's variables among those of the whole model.
    pub fn in_whole(&self, variable: usize) -> usize {
        match self.of_variable(variable) {
            Some(column) => variable / self.count() * self.all + column,
            None => variable + self.vectors * (self.all - self.count()),
        }
    }

    /// The kept columns of `dataset`. Test rows may have more columns than the model, or fewer.
    pub fn select(&self, dataset: Dataset) -> Result<Dataset> {
        let Some(kept) = &self.kept else { return Ok(dataset) };
        Ok(match &kept[..kept.partition_point(|&column| column < dataset.columns())] {
            [] => Dataset::sparse(1, dataset.labels().iter().map(|_| []), dataset.labels().to_vec())?,
            present => dataset.select_columns(present)?,
        })
    }

    /// The method's variables among those of the whole model.
    pub fn restrict(&self, whole: Vec<f64>) -> Vec<f64> {
        let Some(kept) = &self.kept else { return whole };
        let (coefficients, intercepts) = whole.split_at(self.vectors * self.all);
        let vectors = coefficients.chunks_exact(self.all);
        vectors
            .flat_map(|vector| kept.iter().map(|&column| vector[column]))
            .chain(intercepts.iter().copied())
            .collect()
    }

    /// The variables of the whole model, which may be too many to store, from the method's. Those of the
    /// other columns are `absent`.
    pub fn expand<'a>(&'a self, x: &'a [f64], absent: f64) -> impl Iterator<Item = f64> + 'a {
        let (coefficients, intercepts) = x.split_at(self.vectors * self.count());
        let expand = move |vector: &'a [f64]| {
            let mut next = 0;
            (0..self.all).map(move |column| match &self.kept {
                None => vector[column],
                Some(kept) if kept.get(next) == Some(&column) => {
                    next += 1;
                    vector[next - 1]
                }
                Some(_) => absent,
            })
        };
        coefficients.chunks_exact(self.count()).flat_map(expand).chain(intercepts.iter().copied())
    }
}
