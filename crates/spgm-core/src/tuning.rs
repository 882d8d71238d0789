//! Declares a table of constants that a benchmark can replace.

/// Declares the constant `TUNING`, with these fields. With the feature `tuning`, the environment
/// variable `SPGM_<field>` replaces one, so that a heuristic can be switched off without a new build.
macro_rules! tuning {
    ($($(#[doc = $doc:literal])+ $name:ident: $type:ty = $value:expr;)*) => {
        pub(crate) struct Tuning {
            $($(#[doc = $doc])+ pub $name: $type,)*
        }

        #[cfg(not(feature = "tuning"))]
        pub(crate) const TUNING: Tuning = Tuning { $($name: $value,)* };

        #[cfg(feature = "tuning")]
        pub(crate) static TUNING: std::sync::LazyLock<Tuning> = std::sync::LazyLock::new(|| Tuning {
            $($name: std::env::var(concat!("SPGM_", stringify!($name)))
                .ok()
                .and_then(|text| text.parse().ok())
                .unwrap_or($value),)*
        });
    };
}
pub(crate) use tuning;
