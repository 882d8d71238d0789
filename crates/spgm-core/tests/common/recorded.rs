//! Subproblems recorded from real runs.

use spgm_core::{Memory, Method, Spgm, Status, Stopping, step};
use spgm_problems::Instance;
use spgm_subproblem::{ActiveSet, Error, Outcome, Program, Solver};

/// A subproblem with the warm start that its run gave it.
pub struct Recorded {
    pub program: Program<'static>,
    pub hint: Vec<f64>,
}

struct Recorder<'a>(ActiveSet, &'a mut Vec<Recorded>);

impl Solver for Recorder<'_> {
    fn solve(&mut self, program: &Program<'_>, weights: &mut [f64]) -> Result<Outcome, Error> {
        self.1.push(Recorded { program: program.to_owned(), hint: weights.to_vec() });
        self.0.solve(program, weights)
    }
}

/// Runs SPGM until `τ` passes 1e12 or the budget is spent. Returns its subproblems and its last `τ`.
pub fn record(instance: &Instance, memory: Memory, budget: u64) -> (Vec<Recorded>, f64) {
    let (mut problem, mut recorded) = (instance.problem().clone(), Vec::new());
    let solver = Recorder(ActiveSet::new(), &mut recorded);
    let mut spgm = Spgm::with_solver(instance.start(), problem.smoothness(), memory, solver)
        .unwrap()
        .with_stopping(Stopping::new().with_budget(budget).unwrap());
    while step(&mut spgm, &mut problem).unwrap() == Status::Running && spgm.solution().tau() < Some(1e12) {}
    let tau = spgm.solution().tau().unwrap();
    (recorded, tau)
}
