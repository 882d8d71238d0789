//! Checks a guessed smoothness constant, and finds a wrong gradient, from a few evaluations.

use spgm_pep::{Error, History, LeastSmoothness};

/// `f(x) = log(1 + eˣ) + x²/2`, whose smoothness constant is 1.25.
fn value(x: f64) -> f64 {
    x.exp().ln_1p() + 0.5 * x * x
}

fn sample(gradient: impl Fn(f64) -> f64) -> Result<History, Error> {
    let mut history = History::new();
    for x in (-10..=10).map(|i| 0.2 * f64::from(i)) {
        history.push(&[x], value(x), &[gradient(x)])?;
    }
    Ok(history)
}

fn main() -> Result<(), Error> {
    let right = sample(|x| 1.0 / (1.0 + (-x).exp()) + x)?;
    for guess in [1.0, 1.25] {
        let verdict = right.check(guess)?;
        println!(
            "L = {guess}: fits = {}, worst pair {:?} has Q = {:.2e}",
            verdict.interpolable, verdict.worst, verdict.q
        );
        assert_eq!(verdict.interpolable, guess >= 1.25);
    }
    println!("least L: {:?}", right.least_smoothness());

    let sign_slip = sample(|x| 1.0 / (1.0 + x.exp()) + x)?.least_smoothness();
    println!("with a wrong sign in the gradient: {sign_slip:?}");
    assert!(matches!(sign_slip, LeastSmoothness::NoneFits { .. }));
    Ok(())
}
