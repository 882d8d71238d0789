//! The names of the objectives.

use std::fmt;
use std::str::FromStr;

use crate::{Census, Fit, Penalty};

/// A [`Fit`] and a [`Penalty`] under one name, for a matrix `A` with `m` rows `aᵢ` and labels `b`.
///
/// The Huber function is `h(r) = 50r²` up to `r = 1` and `100r − 50` beyond. `L` is the constant
/// of [`Problem::smoothness`](crate::Problem::smoothness), and `‖A‖` the spectral norm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Loss {
    /// `(Σ log(1 + exp(−bᵢ aᵢᵀx)) + ‖x‖²/2)/m`, with the larger of two labels as +1 and the
    /// smaller as −1. `L = (‖A‖²/4 + 1)/m`.
    Logistic,
    /// `‖Ax − b‖²/m`. `L = 2‖A‖²/m`.
    LeastSquares,
    /// `‖Ax − b‖²/m + ‖x‖²/2`. `L = 2‖A‖²/m + 1`.
    Ridge,
    /// `‖Ax − b‖²/m + h(‖x‖)`. `L = 2‖A‖²/m + 100`.
    HuberL2,
    /// `‖Ax − b‖²/m + Σ h(|xⱼ|)`. `L = 2‖A‖²/m + 100`.
    HuberL1,
    /// `log Σ exp(aᵢᵀx − bᵢ)`. `L = ‖A‖²`.
    LogSumExp,
    /// The Moreau envelope of the maximum, `min_z maxᵢ zᵢ + ‖z − (Ax − b)‖²/2`. `L = ‖A‖²`.
    MoreauMax,
    /// [`Fit::Multinomial`] plus `‖x‖²/(2m)`, with a vector for each class. `L = (‖A‖²/2 + 1)/m`.
    Multinomial,
    /// [`Fit::SquaredHinge`] plus `‖x‖²/(2m)`. `L = (2‖A‖² + 1)/m`.
    SquaredHinge,
    /// [`Fit::Poisson`] alone. `L` is infinite.
    Poisson,
    /// [`Fit::Hinge`] plus `‖x‖²/(2m)`. `L` is infinite.
    Hinge,
    /// [`Fit::Quantile`] alone. `L` is infinite.
    Quantile,
}

impl Loss {
    /// The paper's seven losses, which have one variable for each column.
    pub const ALL: &'static [Self] = &[
        Self::Logistic,
        Self::LeastSquares,
        Self::Ridge,
        Self::HuberL2,
        Self::HuberL1,
        Self::LogSumExp,
        Self::MoreauMax,
    ];

    /// The name on the command line, which `Display` writes and `FromStr` reads.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Logistic => "logistic",
            Self::LeastSquares => "least-squares",
            Self::Ridge => "ridge",
            Self::HuberL2 => "huber-l2",
            Self::HuberL1 => "huber-l1",
            Self::LogSumExp => "log-sum-exp",
            Self::MoreauMax => "moreau-max",
            Self::Multinomial => "multinomial",
            Self::SquaredHinge => "squared-hinge",
            Self::Poisson => "poisson",
            Self::Hinge => "hinge",
            Self::Quantile => "quantile",
        }
    }

    /// The logistic loss if there are exactly two distinct labels, and least squares otherwise.
    pub fn default_for(census: &Census) -> Self {
        if census.first_classes(3).len() == 2 { Self::Logistic } else { Self::LeastSquares }
    }

    /// Its term that depends on the data.
    pub const fn fit(self) -> Fit {
        match self {
            Self::Logistic => Fit::Logistic,
            Self::Multinomial => Fit::Multinomial,
            Self::SquaredHinge => Fit::SquaredHinge,
            Self::Poisson => Fit::Poisson,
            Self::Hinge => Fit::Hinge,
            Self::Quantile => Fit::Quantile,
            Self::LeastSquares | Self::Ridge | Self::HuberL2 | Self::HuberL1 => Fit::Squares,
            Self::LogSumExp => Fit::LogSumExp,
            Self::MoreauMax => Fit::MoreauMax,
        }
    }

    /// Its term in the coefficients alone, on data with this many rows.
    pub fn penalty(self, rows: u64) -> Penalty {
        self.penalty_for_weight(rows.max(1) as f64)
    }

    /// A row of weight 2 counts as two rows.
    pub(crate) fn penalty_for_weight(self, total: f64) -> Penalty {
        match self {
            Self::Logistic | Self::Multinomial | Self::SquaredHinge | Self::Hinge => {
                Penalty::ridge_of(1.0 / total)
            }
            Self::Ridge => Penalty::ridge_of(1.0),
            Self::HuberL2 => Penalty::huber_l2(),
            Self::HuberL1 => Penalty::huber_l1(),
            Self::LeastSquares | Self::LogSumExp | Self::MoreauMax | Self::Poisson | Self::Quantile => {
                Penalty::none()
            }
        }
    }

    pub(crate) fn plainest(fit: Fit) -> Self {
        every_loss().find(|loss| loss.fit() == fit).unwrap_or(Self::LeastSquares)
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Loss {
    type Err = ParseLossError;

    fn from_str(name: &str) -> Result<Self, ParseLossError> {
        let known = every_loss().find(|loss| loss.name() == name);
        known.ok_or_else(|| ParseLossError { name: name.to_owned() })
    }
}

/// A name that no [`Loss`] has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown loss `{name}`; choose one of {}", names())]
pub struct ParseLossError {
    name: String,
}

fn every_loss() -> impl Iterator<Item = Loss> {
    Loss::ALL.iter().copied().chain([
        Loss::Multinomial,
        Loss::SquaredHinge,
        Loss::Poisson,
        Loss::Hinge,
        Loss::Quantile,
    ])
}

fn names() -> String {
    let names: Vec<&str> = every_loss().map(Loss::name).collect();
    names.join(", ")
}
