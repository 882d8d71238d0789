//! An `LDLᵀ` factorisation that gains and loses rows, with two right-hand sides carried along.
//!
//! Everything here is inlined into the solver, which is compiled once per instruction set.

/// `K = LDLᵀ` with unit lower-triangular `L`, and `p = L⁻¹b`, `q = L⁻¹c`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Factor {
    len: usize,
    stride: usize,
    /// Column `j` of `L` starts at `j·stride`; only the entries below the diagonal are used.
    lower: Vec<f64>,
    inverse_pivots: Vec<f64>,
    p: Vec<f64>,
    q: Vec<f64>,
    work: Vec<f64>,
}

/// The products of `b` and `c` under `K⁻¹`.
pub(crate) struct Products {
    /// `cᵀK⁻¹c`.
    pub kappa: f64,
    /// `bᵀK⁻¹c`.
    pub gamma: f64,
    /// `bᵀK⁻¹b − γ²/κ`, summed as squares so that it cannot come out negative.
    pub across: f64,
}

impl Factor {
    pub fn reserve(&mut self, rows: usize) {
        if rows > self.stride {
            self.stride = rows.max(self.stride + self.stride / 2);
            self.lower = vec![0.0; self.stride * self.stride];
            for vector in [&mut self.inverse_pivots, &mut self.p, &mut self.q, &mut self.work] {
                vector.resize(self.stride, 0.0);
            }
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Borders `K` with a row: `entry(i)` against each row present, and `diagonal`.
    ///
    /// `accept` sees the new pivot and returns the one to use, or `None` to leave the row out.
    #[inline(always)]
    pub fn push(
        &mut self,
        entry: impl Fn(usize) -> f64,
        diagonal: f64,
        (mut b, mut c): (f64, f64),
        accept: impl Fn(f64) -> Option<f64>,
    ) -> bool {
        let n = self.len;
        let work = &mut self.work[..n];
        for (i, slot) in work.iter_mut().enumerate() {
            *slot = entry(i);
        }
        let mut pivot = diagonal;
        for j in 0..n {
            let column = &mut self.lower[j * self.stride..][..=n];
            let solved = work[j];
            subtract(&mut work[j + 1..], solved, &column[j + 1..n]);
            let l = solved * self.inverse_pivots[j];
            column[n] = l;
            pivot -= l * solved;
            b -= l * self.p[j];
            c -= l * self.q[j];
        }
        let Some(pivot) = accept(pivot) else { return false };
        (self.inverse_pivots[n], self.p[n], self.q[n]) = (1.0 / pivot, b, c);
        self.len += 1;
        true
    }

    /// Deletes a row and its column: a rank-one update of the trailing block.
    #[inline(always)]
    pub fn remove(&mut self, row: usize) {
        let (n, stride) = (self.len, self.stride);
        let work = &mut self.work[..n];
        work[row + 1..].copy_from_slice(&self.lower[row * stride..][row + 1..n]);
        for j in 0..row {
            let column = &mut self.lower[j * stride..][row..n];
            for i in 1..column.len() {
                column[i - 1] = column[i];
            }
        }
        // As rows of a bordered factor, the right-hand sides have the entries p/d and q/d.
        let mut inverse_weight = self.inverse_pivots[row];
        let (mut p_work, mut q_work) = (self.p[row] * inverse_weight, self.q[row] * inverse_weight);
        for j in row + 1..n {
            let (w, inverse) = (work[j], self.inverse_pivots[j]);
            let next = inverse_weight + w * w * inverse;
            let ratio = inverse / next;
            let (keep, beta) = (inverse_weight / next, w * ratio);
            let (done, rest) = self.lower.split_at_mut(j * stride);
            let target = &mut done[(j - 1) * stride..][j..n - 1];
            for ((target, &l), work) in target.iter_mut().zip(&rest[j + 1..n]).zip(&mut work[j + 1..]) {
                *target = keep * l + beta * *work;
                *work -= w * l;
            }
            let (p, q, gain) = (self.p[j], self.q[j], w / inverse_weight);
            (self.p[j - 1], self.q[j - 1]) = (p + gain * p_work, q + gain * q_work);
            p_work -= w * p * inverse;
            q_work -= w * q * inverse;
            self.inverse_pivots[j - 1] = inverse_weight * ratio;
            inverse_weight = next;
        }
        self.len -= 1;
    }

    #[inline(always)]
    pub fn products(&self) -> Products {
        let n = self.len;
        let rows = || self.p[..n].iter().zip(&self.q[..n]).zip(&self.inverse_pivots[..n]);
        let (mut kappa, mut gamma, mut across) = (0.0, 0.0, 0.0);
        for ((p, q), inverse) in rows() {
            kappa += q * q * inverse;
            gamma += p * q * inverse;
        }
        let along = gamma / kappa;
        for ((p, q), inverse) in rows() {
            across += (p - along * q).powi(2) * inverse;
        }
        Products { kappa, gamma, across }
    }

    /// `out = K⁻¹(of_b·b + of_c·c)`.
    #[inline(always)]
    pub fn solve(&self, of_b: f64, of_c: f64, out: &mut [f64]) {
        let n = self.len;
        let out = &mut out[..n];
        for j in (0..n).rev() {
            let column = &self.lower[j * self.stride..][j + 1..n];
            let right = (of_b * self.p[j] + of_c * self.q[j]) * self.inverse_pivots[j];
            out[j] = right - dot(column, &out[j + 1..]);
        }
    }
}

/// `target −= scale · source`.
#[inline(always)]
pub(crate) fn subtract(target: &mut [f64], scale: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target -= scale * source;
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < 16 {
        // Last entry first: the first one is the newest, and the others need not wait for it.
        return a.iter().zip(b).rev().map(|(a, b)| a * b).sum();
    }
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + crate::program::dot(a_rest, b_rest)
}
