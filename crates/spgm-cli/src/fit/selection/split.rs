//! Deals the rows out to the folds.

use anyhow::{Result, ensure};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use spgm_problems::Dataset;

/// The most folds times rows. A path evaluates every fold some hundred times, so this is already hours.
const MOST_PASSES: usize = 1_000_000_000;
const FOLDS_AT_ANY_SIZE: usize = 1000;

/// The fold of each row; `None` for a row of no weight. The folds differ in size by at most one row,
/// and with `has_classes` so does their part of each class.
pub fn assign(rows: &Dataset, has_classes: bool, folds: usize, seed: u64) -> Result<Vec<Option<usize>>> {
    let mut order: Vec<usize> =
        (0..rows.rows()).filter(|&row| rows.weights().is_none_or(|weights| weights[row] > 0.0)).collect();
    ensure!(folds <= order.len(), "--cv {folds} needs as many rows, and there are {}", order.len());
    let most = (MOST_PASSES / order.len()).max(FOLDS_AT_ANY_SIZE);
    ensure!(
        folds <= most,
        "each fold is fitted many times, so {} rows allow at most {most} folds, not --cv {folds}; 10 are usually enough",
        order.len()
    );
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    if has_classes {
        let label = |row: usize| rows.labels()[row] + 0.0;
        order.sort_by(|&a, &b| label(a).total_cmp(&label(b)));
        // Two rows of a class fall in two folds, so that every fit sees every class.
        if let Some(&[row]) = order.chunk_by(|&a, &b| label(a) == label(b)).find(|class| class.len() == 1) {
            anyhow::bail!("--cv needs two rows of every class, and row {} is alone in its class", row + 1);
        }
    }
    let mut assignment = vec![None; rows.rows()];
    order.into_iter().enumerate().for_each(|(turn, row)| assignment[row] = Some(turn % folds));
    Ok(assignment)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folds_are_even_in_every_class_and_follow_the_seed() {
        let labels: Vec<f64> = (0..47).map(|row| f64::from(row % 9 == 0)).collect();
        let rows = Dataset::dense(47, 1, vec![1.0; 47], labels.clone()).unwrap();
        let rows = rows.with_weights((0..47).map(|row| f64::from(row != 1)).collect()).unwrap();
        let folds = assign(&rows, true, 5, 3).unwrap();
        let count =
            |fold, label| (0..47).filter(|&row| folds[row] == Some(fold) && labels[row] == label).count();
        assert_eq!(
            [0, 1, 2, 3, 4].map(|fold| (count(fold, 0.0), count(fold, 1.0))),
            [(8, 2), (8, 1), (8, 1), (8, 1), (8, 1)]
        );
        assert_eq!(folds[1], None);
        assert!(folds == assign(&rows, true, 5, 3).unwrap() && folds != assign(&rows, true, 5, 4).unwrap());
    }
}
