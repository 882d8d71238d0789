//! The compact form and the active-set solver against dense matrices.

use faer::linalg::solvers::Solve;
use faer::{Col, ColRef, Mat, Scale};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::active_sets::ActiveSets;
use super::compact::{Compact, Middle};
use super::initial::{InitialMatrix, Shape};
use super::preconditioner::Preconditioner;
use super::{Model, Retention};
use crate::linalg::{self, Vector};
use crate::problem::region::Region;

fn draw(rng: &mut ChaCha8Rng, dimension: usize) -> Vec<f64> {
    (0..dimension).map(|_| rng.random_range(-1.0..1.0)).collect()
}

/// A model, and its Hessian `B` by the dense BFGS formula.
fn random_model(rng: &mut ChaCha8Rng, dimension: usize, pairs: usize) -> (Model, Mat<f64>) {
    let diagonal: Vec<f64> = draw(rng, dimension).iter().map(|h| 4f64.powf(*h)).collect();
    let mut model = Model::new(dimension, Retention::fixed(pairs));
    *model.initial_mut() = InitialMatrix::from_parts(&diagonal, Shape::Learnt, 0.7);
    let mut hessian = Mat::from_fn(dimension, dimension, |i, j| if i == j { diagonal[i] / 0.7 } else { 0.0 });
    for _ in 0..pairs {
        let (step, mixing) = (draw(rng, dimension), draw(rng, dimension));
        let along = linalg::dot(&mixing, &step);
        let change: Vec<f64> = (0..dimension).map(|i| diagonal[i] * step[i] + along * mixing[i]).collect();
        let (s, y) = (ColRef::from_slice(&step), ColRef::from_slice(&change));
        let (bs, sy): (Col<f64>, f64) = (&hessian * s, s.transpose() * y);
        hessian +=
            Scale(1.0 / sy) * y * y.transpose() - Scale(1.0 / (s.transpose() * &bs)) * &bs * bs.transpose();
        model.restore_pair(&[step, change], 1.0 / sy, 1.0);
    }
    (model, hessian)
}

#[test]
fn the_compact_form_multiplies_and_solves_on_a_face_as_the_dense_matrix_does() {
    for (seed, (dimension, pairs)) in (0..).zip([(3, 1), (9, 4), (40, 10), (70, 13), (130, 3)]) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let ((model, hessian), vector) = (random_model(rng, dimension, pairs), draw(rng, dimension));
        let initial = |i: usize| model.initial().diagonal()[i] / 0.7;
        let (mut compact, mut parts) =
            (Compact::new(dimension, pairs), [(); 2].map(|()| Vector::zeros(dimension)));
        for held in [0, 1, 2] {
            let free: Vec<usize> = (0..dimension).filter(|i| held == 0 || i % 3 != held).collect();
            let on_face = |of: &dyn Fn(usize) -> f64, or: f64| {
                (0..dimension).map(|i| if free.contains(&i) { of(i) } else { or }).collect::<Vec<_>>()
            };
            compact.form(&model, &on_face(&|_| 1.0, f64::INFINITY));
            compact
                .solve(
                    Middle::Face,
                    &model,
                    [&on_face(&|i| vector[i] / initial(i), 0.0), &on_face(&|i| vector[i], 0.0)],
                )
                .unwrap();
            compact.expand(&model, &mut parts);
            let reduced = Mat::from_fn(free.len(), free.len(), |a, b| hessian[(free[a], free[b])]);
            let expected = reduced.partial_piv_lu().solve(Col::from_fn(free.len(), |a| vector[free[a]]));
            for (&i, expected) in free.iter().zip(expected.iter()) {
                assert!(
                    ((vector[i] + parts[1][i]) / initial(i) + parts[0][i] - expected).abs() < 1e-10,
                    "{dimension}, {held}"
                );
            }

            let scaled: Vec<f64> = (0..dimension).map(|i| initial(i) * vector[i]).collect();
            compact.solve(Middle::Whole, &model, [&vector, &scaled]).unwrap();
            compact.expand(&model, &mut parts);
            for (i, expected) in (&hessian * ColRef::from_slice(&vector)).iter().enumerate() {
                assert!(
                    (scaled[i] - initial(i) * parts[0][i] - parts[1][i] - expected).abs() < 1e-9,
                    "{dimension}, {held}"
                );
            }
        }
    }
}

/// The solver stops when a round gains little, so it is held to most of the gain, and nearly all on average.
#[test]
fn the_active_set_solver_gains_what_coordinate_descent_on_the_dense_model_does() {
    let shares = (0..300).map(|seed| {
        let (rng, dimension) = (&mut ChaCha8Rng::seed_from_u64(seed), 2 + seed as usize % 25);
        let (mut model, hessian) = random_model(rng, dimension, 1 + seed as usize % dimension.min(6));
        let (bound, weight) = [(0.5, 0.0), (f64::INFINITY, 0.4), (0.5, 0.2)][seed as usize % 3];
        let region = Region::new([(-bound).into(), bound.into(), weight.into()], dimension).unwrap();
        let (mut base, gradient) = (draw(rng, dimension), draw(rng, dimension));
        region.prox(&mut base, 1.0);
        let slopes = |x: &[f64]| {
            &hessian * (ColRef::from_slice(x) - ColRef::from_slice(&base)) + ColRef::from_slice(&gradient)
        };
        let gain = |x: &[f64]| {
            let terms = slopes(x)
                .iter()
                .enumerate()
                .map(|(i, g)| 0.5 * (g + gradient[i]) * (base[i] - x[i]))
                .sum::<f64>();
            terms - region.penalty_rise(&base, x)
        };
        let mut exact = base.clone();
        for i in (0..100 * dimension).map(|turn| turn % dimension) {
            let length = 1.0 / hessian[(i, i)];
            exact[i] = region.term(i).prox(exact[i] - length * slopes(&exact)[i], length);
        }
        let mut solver = ActiveSets::new(dimension, 6);
        let found = solver.aim(&mut model, [&base, &gradient], region.terms(), &mut Preconditioner::none());
        assert!(found.iter().all(|x| x.abs() <= bound), "{seed}");
        if gain(&exact) > 0.0 { gain(found) / gain(&exact) } else { 1.0 }
    });
    let shares: Vec<f64> = shares.collect();
    let (least, mean) = (shares.iter().copied().fold(1.0, f64::min), shares.iter().sum::<f64>() / 300.0);
    assert!(least > 0.8 && mean > 0.99 && shares.iter().all(|share| *share < 1.0 + 1e-6), "{least}, {mean}");
}
