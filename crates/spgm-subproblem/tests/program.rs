//! The solvers and the checks, on programs small enough to solve by hand.

use spgm_subproblem::{ActiveSet, Error, Outcome, Program, Solver};

fn solvers() -> Vec<Box<dyn Solver>> {
    vec![
        Box::new(ActiveSet::new()),
        #[cfg(feature = "clarabel")]
        Box::new(spgm_subproblem::Clarabel::new()),
    ]
}

fn gram(columns: &[[f64; 2]]) -> Vec<f64> {
    columns.iter().flat_map(|u| columns.iter().map(|v| u[0] * v[0] + u[1] * v[1])).collect()
}

#[test]
fn the_optimum_and_its_dual_are_found_with_singular_and_badly_scaled_columns() {
    // The optimum has z = (1 + 1/√2, 1/√2) and ξ = 1/√2, whatever the scales; the last two rows are idle.
    for s in [1.0, 1e-9, 1e9] {
        let columns = [[s, 0.0], [0.0, 1.0], [2.0, 0.0], [1.0, 1.0]];
        let (gram, b, c) = (gram(&columns), [s, 0.0, 1.0, 0.5], [s, 1.0, 2.0, 2.0]);
        let program = Program::new(&gram, &b, &c).unwrap();
        for mut solver in solvers() {
            let mut weights = [1.0; 4];
            assert_eq!(solver.solve(&program, &mut weights), Ok(Outcome::Optimal));
            assert!((program.repair(&mut weights).unwrap() - (1.0 + 2f64.sqrt())).abs() < 1e-6);
            let dual = program.dual(&weights).unwrap();
            let (z, root) = (dual.z(&columns).unwrap(), 0.5f64.sqrt());
            assert!([z[0] - 1.0, z[1], dual.xi()].iter().all(|x| (x - root).abs() < 1e-3));
            assert!((0.0..1e-3).contains(&(dual.gap() + 1e-14)));
        }
    }
}

#[test]
fn a_ray_is_found_and_checked_but_cancellation_alone_is_not_one() {
    let gram = gram(&[[1.0, 0.0], [-2.0, 0.0], [0.0, 1.0]]);
    let unbounded = Program::new(&gram, &[1.0, -1.0, 0.5], &[1.0; 3]).unwrap();
    let bounded = Program::new(&gram, &[1.0, -3.0, 0.5], &[1.0; 3]).unwrap();
    for mut solver in solvers() {
        let mut weights = [0.0; 3];
        assert_eq!(solver.solve(&unbounded, &mut weights), Ok(Outcome::Unbounded));
        assert!(!bounded.is_ray(&weights));
        // Clarabel's ray is too rough to pass the check, and is then repaired like any other answer.
        assert!(unbounded.is_ray(&weights) || unbounded.repair(&mut weights).unwrap() > 1e8);
        assert_eq!(solver.solve(&bounded, &mut weights), Ok(Outcome::Optimal));
    }
    let mut weights = [0.0; 3];
    ActiveSet::new().solve(&unbounded, &mut weights).unwrap();
    assert!(unbounded.is_ray(&weights));
    assert!(
        !unbounded.is_ray(&[1.0, 0.0, 0.0])
            && !unbounded.is_ray(&[0.0; 3])
            && !unbounded.is_ray(&[-2.0, -1.0, 0.0])
    );
}

#[test]
fn repair_makes_anything_feasible_and_no_worse_than_the_best_row() {
    let gram = gram(&[[1.0, 0.2], [-0.5, 1.0], [0.3, 0.3]]);
    let program = Program::new(&gram, &[1.0, -0.2, 0.01], &[2.0, 1.0, 1.0]).unwrap();
    let upper_bound = {
        let mut optimum = [0.0; 3];
        ActiveSet::new().solve(&program, &mut optimum).unwrap();
        program.dual(&optimum).unwrap().upper_bound()
    };
    let values = [f64::NAN, f64::INFINITY, -1.0, 0.0, 1e-320, 1.0, 3.0, 1e200];
    for mut weights in
        values.map(|a| values.map(|b| values.map(|c| [a, b, c]))).into_iter().flatten().flatten()
    {
        let tau = program.repair(&mut weights).unwrap();
        assert!(
            program.is_feasible(&weights) && (4.0 / 1.04 - 1e-12..=upper_bound).contains(&tau),
            "{weights:?}"
        );
    }
}

#[test]
fn malformed_programs_are_errors_and_odd_ones_do_not_panic() {
    assert!(matches!(Program::new(&[1.0; 3], &[0.0; 2], &[1.0; 2]), Err(Error::Length { what: "M", .. })));
    assert!(Program::with_stride(&[1.0; 4], usize::MAX, &[0.0; 2], &[1.0; 2]).is_err());
    for (m, b, c) in [(-1.0, 0.0, 1.0), (1.0, f64::NAN, 1.0), (1.0, 0.0, 0.0)] {
        assert_eq!(Program::new(&[m], &[b], &[c]).err(), Some(Error::Row { row: 0 }));
    }
    let grams = [[1.0, f64::NAN, f64::NAN, 1.0], [1.0, -5.0, -5.0, 1.0], [0.0; 4], [1e300, 0.0, 0.0, 1e-300]];
    for mut solver in solvers() {
        assert_eq!(solver.solve(&Program::new(&[], &[], &[]).unwrap(), &mut []), Ok(Outcome::Optimal));
        for (gram, b) in
            grams.iter().flat_map(|gram| [[1.0, 1.0], [-1.0, -1.0], [1e300, 0.0]].map(|b| (gram, b)))
        {
            let program = Program::new(gram, &b, &[1.0; 2]).unwrap();
            assert!(solver.solve(&program, &mut [0.0]).is_err());
            let mut weights = [1.0; 2];
            solver.solve(&program, &mut weights).unwrap();
            assert!(program.repair(&mut weights).unwrap().is_finite());
        }
    }
}
