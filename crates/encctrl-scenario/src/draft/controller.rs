//! The forms of `[controller]`.

use std::path::Path;

use super::keys::{Keys, section};
use crate::text::Spell;
use crate::{Matrix, Method, Time};

impl Spell for Method {
    fn spell(&self) -> String {
        let name = Self::NAMES.iter().find(|(_, method)| method == self);
        name.map(|(name, _)| name.spell()).unwrap_or_default()
    }
}

section! {
    /// `[controller]`: one of [`Pid`], [`Compensator`], [`Observer`] and [`General`], or a file, with
    /// the keys that they share. The default is a designed observer.
    #[derive(Default)]
    Controller {
        /// The struct or object to use, in a file with several.
        variable("variable"): &str,
        /// How a continuous controller is sampled.
        method("method"): Method,
        /// The time in seconds in which the controller follows an actuator that is held at a limit.
        anti_windup("Tt"): &[f64],
        /// The measurements, counted from 1, that follow the references.
        track("track"): &[usize],
        /// The gain from the measured disturbances to the control inputs.
        feedforward("Kff"): &Matrix,
        /// The gain of the predictor that gives the residue.
        predictor("L"): &Matrix,
        /// The process noise's covariance, to design that predictor.
        process_covariance("Qn"): &Matrix,
        /// The sensor noise's covariance, to design that predictor.
        sensor_covariance("Rn"): &Matrix,
        /// The controller's state at step 0.
        initial_state("x0"): &[f64],
    }
}

impl Controller {
    /// Takes from a MAT, NumPy or JSON file what is not given here.
    pub fn file(self, path: impl AsRef<Path>) -> Self {
        Self(self.0.with("file", path.as_ref()))
    }
}

section! {
    /// `u = Kp (b s - y) + Ki/p (s - y) + Kd p/(Tf p + 1) (c s - y)`, where `p` is the Laplace
    /// variable. Each setter takes one number for all loops, or one for each.
    #[derive(Default)]
    Pid {
        /// The proportional gain.
        proportional("Kp"): &[f64],
        /// The integral gain.
        integral("Ki"): &[f64],
        /// The integral time in seconds, in place of the gain.
        integral_time("Ti"): &[f64],
        /// The derivative gain.
        derivative("Kd"): &[f64],
        /// The derivative time in seconds, in place of the gain.
        derivative_time("Td"): &[f64],
        /// The time constant of the derivative's filter, in seconds.
        filter_time("Tf"): &[f64],
        /// The setpoint's weight in the proportional term.
        proportional_weight("b"): &[f64],
        /// The setpoint's weight in the derivative term.
        derivative_weight("c"): &[f64],
    }
}

section! {
    /// A linear model from the error `s - y` to `u`.
    Compensator {
        /// Whether the model is continuous or discrete.
        time("time"): Time,
        /// A state-space model's direct term.
        direct_term("D"): &Matrix,
    }
}

impl Compensator {
    /// A ratio of polynomials, each from its highest power down.
    pub fn transfer_function(numerator: &[f64], denominator: &[f64]) -> Self {
        Self(
            Keys::default()
                .with("num", numerator)
                .with("den", denominator),
        )
    }

    /// A matrix of transfer functions, by output and then input.
    pub fn transfer_matrix(numerators: &[Vec<Vec<f64>>], denominators: &[Vec<Vec<f64>>]) -> Self {
        Self(
            Keys::default()
                .with("num", numerators)
                .with("den", denominators),
        )
    }

    /// `x' = A x + B (s - y)`, `u = C x`.
    pub fn state_space(a: &Matrix, b: &Matrix, c: &Matrix) -> Self {
        Self(
            Keys::default()
                .with("input", "error")
                .with("A", a)
                .with("B", b)
                .with("C", c),
        )
    }

    /// The model that [`Controller::file`] names, when it is saved as plain matrices.
    pub fn in_file() -> Self {
        Self(Keys::default().with("input", "error"))
    }
}

section! {
    /// State feedback on an estimate, with the sign `u = +K x`. Gains that are left out are designed.
    #[derive(Default)]
    Observer {
        /// The state feedback.
        feedback("K"): &Matrix,
        /// The gain on the references.
        reference("Kr"): &Matrix,
        /// The gain on the integral of `s - y`, in place of that on the references.
        integral("Ki"): &Matrix,
        /// A current estimator's gain, in place of [`Controller::predictor`].
        current_estimator("M"): &Matrix,
        /// The cost of the state, to design the feedback.
        state_weight("Q"): &Matrix,
        /// The cost of the input, to design the feedback.
        input_weight("R"): &Matrix,
    }
}

section! {
    /// Any discrete controller on `v`, which is the measurements, the setpoints and the measured
    /// disturbances: `x' = A x + B v`, `u = C x + Cv v`, `r = D x + E v`.
    General {
        /// From `v` straight to the control inputs.
        direct_term("Cv"): &Matrix,
    }
}

impl General {
    /// The controller with these `A`, `B` and `C`.
    pub fn new(a: &Matrix, b: &Matrix, c: &Matrix) -> Self {
        Self(Keys::default().with("A", a).with("B", b).with("C", c))
    }

    /// Gives it a residue of its own, by `D` and `E`. Without one it needs a
    /// [direct term](Self::direct_term), and gets a predictor's residue.
    pub fn residue(self, from_state: &Matrix, from_inputs: &Matrix) -> Self {
        Self(self.0.with("D", from_state).with("E", from_inputs))
    }
}

macro_rules! forms {
    ($($form:ty),*) => {$(
        impl From<$form> for Controller {
            fn from(form: $form) -> Self {
                Self(form.0)
            }
        }
    )*};
}
forms!(Pid, Compensator, Observer, General);
