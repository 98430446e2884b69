//! What a plant gives its sensor at one step.

use encctrl::Wiring;

/// The kinds of input, in a control law's order.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Output,
    Readback,
    Setpoint,
    Disturbance,
}

/// A control law's measurements and then its references, all absolute.
#[derive(Clone)]
pub(crate) struct Inputs {
    pub(crate) values: Vec<f64>,
    /// Where the read-back, the setpoints and the disturbances start.
    starts: [usize; 3],
}

impl Inputs {
    /// Everything at its operating point.
    pub(crate) fn at_rest(wiring: &Wiring) -> Self {
        let measurements = wiring.measurement_point().len();
        Self {
            values: [wiring.measurement_point(), wiring.reference_point()].concat(),
            starts: [
                wiring.outputs(),
                measurements,
                measurements + wiring.setpoints(),
            ],
        }
    }

    /// The values of every kind from `first` to `last`.
    pub(crate) fn kinds(&self, first: Kind, last: Kind) -> &[f64] {
        let [readback, setpoints, disturbances] = self.starts;
        let bounds = [0, readback, setpoints, disturbances, self.values.len()];
        &self.values[bounds[first as usize]..bounds[last as usize + 1]]
    }

    /// The outputs, the read-back and the references.
    pub(crate) fn parts_mut(&mut self) -> (&mut [f64], &mut [f64], &mut [f64]) {
        let (measurements, references) = self.values.split_at_mut(self.starts[1]);
        let (outputs, readback) = measurements.split_at_mut(self.starts[0]);
        (outputs, readback, references)
    }
}

/// The getters of a type with a method `inputs`, whose slices live for `$life`.
macro_rules! input_getters {
    ($life:lifetime) => {
        /// The control law's measurements: the outputs, then the read-back if there is one.
        pub fn measurement(&self) -> &$life [f64] {
            self.inputs().kinds(Kind::Output, Kind::Readback)
        }

        /// The control law's private references: the setpoints, then the measured disturbances.
        pub fn reference(&self) -> &$life [f64] {
            self.inputs().kinds(Kind::Setpoint, Kind::Disturbance)
        }

        /// The plant's outputs `y`: with noise and attack, and rounded to the sensor's resolution.
        pub fn output(&self) -> &$life [f64] {
            self.inputs().kinds(Kind::Output, Kind::Output)
        }

        /// What the actuator gave in the step before, ahead of any attack on it. Empty with no read-back.
        pub fn readback(&self) -> &$life [f64] {
            self.inputs().kinds(Kind::Readback, Kind::Readback)
        }

        /// The setpoints `s`.
        pub fn setpoint(&self) -> &$life [f64] {
            self.inputs().kinds(Kind::Setpoint, Kind::Setpoint)
        }

        /// The measured disturbances `d`.
        pub fn disturbance(&self) -> &$life [f64] {
            self.inputs().kinds(Kind::Disturbance, Kind::Disturbance)
        }

        /// The row that a plant gives the sensor: `y`, `s`, `d`, then the read-back.
        pub fn row(&self) -> Vec<f64> {
            [self.output(), self.reference(), self.readback()].concat()
        }
    };
}
pub(crate) use input_getters;
