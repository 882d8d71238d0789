//! The names of the objectives.

use std::fmt;
use std::str::FromStr;

/// One of the paper's objectives, for a matrix `A` with `m` rows `aᵢ` and labels `b`.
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
}

impl Loss {
    /// Every loss.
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
        }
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
        let known = Self::ALL.iter().copied().find(|loss| loss.name() == name);
        known.ok_or_else(|| ParseLossError { name: name.to_owned() })
    }
}

/// A name that no [`Loss`] has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown loss `{name}`; choose one of {}", names())]
pub struct ParseLossError {
    name: String,
}

fn names() -> String {
    let names: Vec<&str> = Loss::ALL.iter().map(|loss| loss.name()).collect();
    names.join(", ")
}
