//! Arithmetic that reads the same on one number and on a SIMD register of them.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use pulp::Simd;

/// A number, or a SIMD register of them. Comparisons with a NaN are false.
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
{
    /// A truth value for each number.
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask> + Not<Output = Self::Mask>;

    /// `value`, in as many places as `self` has.
    fn constant(self, value: f64) -> Self;
    fn above(self, other: Self) -> Self::Mask;
    fn reaches(self, other: Self) -> Self::Mask;
    fn equals(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self;
    /// The absolute value.
    fn size(self) -> Self;

    #[inline(always)]
    fn zero(self) -> Self {
        self.constant(0.0)
    }

    /// Itself where `mask` holds, and zero elsewhere.
    #[inline(always)]
    fn only_if(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, self.zero())
    }

    /// The rounded sum, and what rounding has taken from it (Knuth's two-sum).
    #[inline(always)]
    fn two_sum(self, term: Self) -> (Self, Self) {
        let sum = self + term;
        let absorbed = sum - self;
        (sum, (self - (sum - absorbed)) + (term - absorbed))
    }

    /// A NaN stays one.
    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        Self::select(other.above(self), other, self)
    }

    /// A NaN stays one.
    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        Self::select(self.above(other), other, self)
    }
}

impl Real for f64 {
    type Mask = bool;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn above(self, other: Self) -> bool {
        self > other
    }

    #[inline(always)]
    fn reaches(self, other: Self) -> bool {
        self >= other
    }

    #[inline(always)]
    fn equals(self, other: Self) -> bool {
        self == other
    }

    #[inline(always)]
    fn select(mask: bool, if_true: Self, if_false: Self) -> Self {
        if mask { if_true } else { if_false }
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.abs()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Lanes<S: Simd>(pub S, pub S::f64s);

#[derive(Clone, Copy)]
pub(super) struct Flags<S: Simd>(pub S, pub S::m64s);

macro_rules! operators {
    ($($type:ident $name:ident $method:ident $simd:ident),*) => {$(
        impl<S: Simd> $name for $type<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$simd(self.1, other.1))
            }
        }
    )*};
}
operators!(Lanes Add add add_f64s, Lanes Sub sub sub_f64s, Lanes Mul mul mul_f64s, Lanes Div div div_f64s);
operators!(Flags BitAnd bitand and_m64s, Flags BitOr bitor or_m64s);

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

impl<S: Simd> Not for Flags<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0, self.0.not_m64s(self.1))
    }
}

impl<S: Simd> Real for Lanes<S> {
    type Mask = Flags<S>;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }

    #[inline(always)]
    fn above(self, other: Self) -> Flags<S> {
        Flags(self.0, self.0.less_than_f64s(other.1, self.1))
    }

    #[inline(always)]
    fn reaches(self, other: Self) -> Flags<S> {
        Flags(self.0, self.0.less_than_or_equal_f64s(other.1, self.1))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Flags<S> {
        Flags(self.0, self.0.equal_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn select(Flags(simd, mask): Flags<S>, if_true: Self, if_false: Self) -> Self {
        Self(simd, simd.select_f64s(mask, if_true.1, if_false.1))
    }

    #[inline(always)]
    fn size(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }
}
