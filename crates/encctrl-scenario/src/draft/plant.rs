//! The plant, and the hardware round it.

use std::path::Path;

use super::keys::{Keys, section};
use crate::text::Spell;
use crate::{Matrix, Time};

impl Spell for Time {
    fn spell(&self) -> String {
        Self::NAMES
            .iter()
            .filter(|(_, time)| time == self)
            .map(|(name, _)| name.spell())
            .collect()
    }
}

section! {
    /// `[plant]` or `[true_plant]`. The default is empty, for a true plant that changes only a few keys.
    #[derive(Default)]
    Plant {
        /// Whether the model is continuous or discrete.
        time("time"): Time,
        /// The loop's sample period, in seconds.
        period("dt"): f64,
        /// The struct or object to use, in a file with several.
        variable("variable"): &str,
        /// The state matrix.
        state_matrix("A"): &Matrix,
        /// From the inputs to the state.
        input_matrix("B"): &Matrix,
        /// From the state to the outputs.
        output_matrix("C"): &Matrix,
        /// From the inputs, as held from the step before, straight to the outputs.
        direct_term("D"): &Matrix,
        /// The matrix on the left of the state's equation.
        descriptor("E"): &Matrix,
        /// The state at step 0.
        initial_state("x0"): &[f64],
        /// Dead time in seconds: one number, or one for each input.
        delay("delay"): &[f64],
        /// Dead time in seconds, by output and then input.
        delay_matrix("delay"): &Matrix,
        /// Where the outputs rest. Only for the model.
        output_point("y0"): &[f64],
        /// Where the inputs rest. Only for the model.
        input_point("u0"): &[f64],
        /// The inputs, counted from 1, that are measured and not controlled. Only for the model.
        disturbances("disturbances"): &[usize],
        /// A name for each input. Only for the model.
        input_names("input_names"): &[&str],
        /// A name for each output. Only for the model.
        output_names("output_names"): &[&str],
        /// The most by which each coefficient is off, as a share of itself. Only for the true plant.
        mismatch("mismatch"): f64,
    }
}

impl Plant {
    /// `x' = A x + B u`, `y = C x`.
    pub fn state_space(a: &Matrix, b: &Matrix, c: &Matrix) -> Self {
        Self::default()
            .state_matrix(a)
            .input_matrix(b)
            .output_matrix(c)
    }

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

    /// The model in a MAT, NumPy or JSON file.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(Keys::default().with("file", path.as_ref()))
    }
}

section! {
    /// `[actuator]`.
    #[derive(Default)]
    Actuator {
        /// The least absolute value of each control input. Minus infinity is no limit.
        min("min"): &[f64],
        /// The greatest absolute value of each control input. Infinity is no limit.
        max("max"): &[f64],
        /// Whether each row ends with the input that was applied in the step before.
        readback("readback"): bool,
    }
}

section! {
    /// `[noise]`: the standard deviations of white Gaussian noise.
    #[derive(Default)]
    Noise {
        /// On each state of the true plant, at each step.
        process("process"): &[f64],
        /// On each measurement.
        sensor("sensor"): &[f64],
    }
}
