//! Continuous and discrete time, and the ways from one to the other.

use encctrl::linear::StateSpace;

use crate::Matrix;

/// Whether a model gives the state's derivative or its next value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::exhaustive_enums, reason = "there is no third kind")]
pub enum Time {
    /// `A` gives the derivative, and polynomials are in the Laplace variable.
    Continuous,
    /// `A` gives the next state, and polynomials are in z.
    Discrete,
}

impl Time {
    pub(crate) const NAMES: [(&str, Self); 2] = [
        ("continuous", Self::Continuous),
        ("discrete", Self::Discrete),
    ];

    /// Where an integrator has its pole.
    pub(crate) fn integrator(self) -> f64 {
        f64::from(self == Self::Discrete)
    }
}

/// How a continuous controller is sampled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The trapezoidal rule, also called the bilinear transform.
    #[default]
    Tustin,
    /// Exact for an input that is held between samples.
    ZeroOrderHold,
    /// The derivative is taken at the start of each period.
    ForwardEuler,
    /// The derivative is taken at the end of each period.
    BackwardEuler,
}

impl Method {
    /// Our own names, and then SciPy's and python-control's.
    pub(crate) const NAMES: [(&str, Self); 8] = [
        ("tustin", Self::Tustin),
        ("zoh", Self::ZeroOrderHold),
        ("forward_euler", Self::ForwardEuler),
        ("backward_euler", Self::BackwardEuler),
        ("bilinear", Self::Tustin),
        ("trapezoidal", Self::Tustin),
        ("euler", Self::ForwardEuler),
        ("backward_diff", Self::BackwardEuler),
    ];

    /// The share of a period's integral that is taken from the sample at its end.
    pub(crate) fn late_share(self) -> f64 {
        match self {
            Self::Tustin => 0.5,
            Self::ZeroOrderHold | Self::ForwardEuler => 0.0,
            Self::BackwardEuler => 1.0,
        }
    }

    /// The discrete model, with the states that SciPy's `cont2discrete` gives it. `None` if the method
    /// sends a pole to infinity.
    pub(crate) fn sample(self, system: &StateSpace, dt: f64) -> Option<StateSpace> {
        if system.states() == 0 {
            return Some(system.clone());
        }
        if self == Self::ZeroOrderHold {
            return system.zero_order_hold(dt).ok();
        }
        let (late, identity) = (
            self.late_share(),
            Matrix::identity(system.states(), system.states()),
        );
        let inverse = (&identity - system.a() * (late * dt)).lu().try_inverse()?;
        let b = &inverse * system.b() * dt;
        let d = system.d() + system.c() * &b * late;
        let a = &inverse * (identity + system.a() * ((1.0 - late) * dt));
        StateSpace::new(a, b, system.c() * inverse, d).ok()
    }
}

/// A time as whole periods and a share of one more. A share that is only rounding counts as none.
pub(crate) fn in_periods(seconds: f64, dt: f64) -> (usize, f64) {
    let periods = seconds / dt;
    let periods = if (periods - periods.round()).abs() <= 1e-6 {
        periods.round()
    } else {
        periods
    };
    #[allow(
        clippy::cast_possible_truncation,
        clippy::cast_sign_loss,
        reason = "it saturates, and callers refuse long delays"
    )]
    (periods.min(1e9) as usize, periods.min(1e9).fract())
}

/// Allows for a period that was stored in single precision.
pub(crate) fn same_period(one: f64, other: f64) -> bool {
    (one - other).abs() <= 1e-6 * other
}
