//! The terms that depend on the data.

/// How well predictions `pᵢ` fit the labels `bᵢ` of `m` rows. A prediction is `aᵢᵀx`, plus the
/// intercept if there is one. With [row weights](crate::Dataset::with_weights), each `Σ …/m` is the
/// weighted mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fit {
    /// `Σ log(1 + exp(−bᵢpᵢ))/m`, with the larger of two labels as +1 and the smaller as −1.
    Logistic,
    /// `Σ (log Σₖ exp(pᵢₖ) − pᵢ,bᵢ)/m`, with one prediction for each class `k`.
    Multinomial,
    /// `Σ (pᵢ − bᵢ)²/m`.
    Squares,
    /// `log Σ exp(pᵢ − bᵢ)`.
    LogSumExp,
    /// The Moreau envelope of the maximum, `min_z maxᵢ zᵢ + ‖z − (p − b)‖²/2`.
    MoreauMax,
    /// `Σ max(0, 1 − bᵢpᵢ)²/m`, with the labels as for the logistic fit.
    SquaredHinge,
    /// `Σ (exp(pᵢ) − bᵢ − bᵢ(pᵢ − ln bᵢ))/m`, half the mean Poisson deviance, for labels of at least 0.
    /// Its gradient has no Lipschitz constant.
    Poisson,
    /// `Σ max(0, 1 − bᵢpᵢ)/m`, with the labels as for the logistic fit. It is not smooth.
    Hinge,
    /// `Σ max(q·(bᵢ − pᵢ), (1 − q)·(pᵢ − bᵢ))/m`, the pinball loss of the model's
    /// [quantile](crate::Model::with_quantile) `q`. It is not smooth.
    Quantile,
}

impl Fit {
    /// Whether it is a mean over the rows of terms that are never negative.
    ///
    /// Only then can the rows be shared among machines, and only then does an intercept leave a
    /// minimum: the other fits fall without end as it does.
    pub const fn is_mean(self) -> bool {
        !matches!(self, Self::LogSumExp | Self::MoreauMax)
    }

    /// Whether its labels are classes.
    pub const fn is_classifier(self) -> bool {
        matches!(self, Self::Logistic | Self::Multinomial | Self::SquaredHinge | Self::Hinge)
    }

    /// Whether it has a gradient everywhere. If not, an evaluation gives a subgradient.
    pub const fn is_smooth(self) -> bool {
        !matches!(self, Self::Hinge | Self::Quantile)
    }

    /// Whether it depends only on the differences between the predictions and the labels, and is a mean.
    pub const fn is_of_residuals(self) -> bool {
        matches!(self, Self::Squares | Self::Quantile)
    }

    /// A bound on its second derivative in a prediction whose row has one `rows`th of the weight.
    pub(crate) fn curvature(self, rows: f64) -> f64 {
        match self {
            Self::Logistic => 0.25 / rows,
            Self::Multinomial => 0.5 / rows,
            Self::Squares | Self::SquaredHinge => 2.0 / rows,
            Self::Poisson | Self::Hinge | Self::Quantile => f64::INFINITY,
            Self::LogSumExp | Self::MoreauMax => 1.0,
        }
    }
}
