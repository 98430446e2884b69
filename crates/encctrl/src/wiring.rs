//! How a plan meets its plant.

use alloc::vec::Vec;
use alloc::{format, vec};

use serde::{Deserialize, Serialize};

use crate::fixed::clip;
use crate::{Channels, Error, MAX_CHANNELS, Result, check};

/// The longest network delay, in periods. It caps the values that an actuator queues.
const MAX_DELAY_STEPS: usize = 1024;

/// What each of a loop's signals is at the plant, and where it rests. All of it is public.
///
/// A control law knows only *measurements* and *references*, as deviations from an operating point.
///
/// - The measurements are the plant's outputs `y`, then the read-back if there is one: the input that
///   was really applied in the step before.
/// - The references are the setpoints `s`, then the measured disturbances `d`.
/// - A plant's *row* is `y`, `s`, `d`, then the read-back, all absolute.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Wiring {
    outputs: usize,
    readback: bool,
    disturbances: usize,
    /// For each measurement, then each reference.
    input_point: Vec<f64>,
    control_point: Vec<f64>,
    /// Infinite where there is no limit.
    control_min: Vec<f64>,
    control_max: Vec<f64>,
    delay_steps: usize,
}

impl Wiring {
    /// The plain wiring: outputs and setpoints only, resting at zero, with no limits and no delay.
    pub fn new(channels: Channels) -> Self {
        Self::plain(
            channels.measurements,
            channels.references,
            channels.controls,
        )
    }

    fn plain(measurements: usize, references: usize, controls: usize) -> Self {
        Self {
            outputs: measurements,
            readback: false,
            disturbances: 0,
            input_point: vec![0.0; measurements + references],
            control_point: vec![0.0; controls],
            control_min: vec![f64::NEG_INFINITY; controls],
            control_max: vec![f64::INFINITY; controls],
            delay_steps: 0,
        }
    }

    /// Says that the last measurements, one for each control input, are the read-back.
    ///
    /// # Errors
    /// If that would leave the plant no output.
    pub fn with_readback(mut self) -> Result<Self> {
        let measurements = self.measurements();
        if measurements <= self.controls() {
            return Err(Error::invalid(
                "the read-back",
                "needs a measurement for each control input, after the plant's outputs",
            ));
        }
        (self.outputs, self.readback) = (measurements - self.controls(), true);
        self.input_point[self.outputs..measurements].copy_from_slice(&self.control_point);
        Ok(self)
    }

    /// Says that the last `count` references are measured disturbances.
    ///
    /// # Errors
    /// If there are fewer references.
    pub fn with_disturbances(mut self, count: usize) -> Result<Self> {
        let references = self.reference_point().len();
        if count > references {
            return Err(Error::invalid(
                "the number of disturbances",
                format!("is {count}, but the control law has only {references} references"),
            ));
        }
        self.disturbances = count;
        Ok(self)
    }

    /// Sets where the plant's outputs, the references (`s`, then `d`) and the control inputs rest.
    /// Call it after [`with_readback`](Self::with_readback), and before the limits.
    ///
    /// # Errors
    /// If a length is wrong, a value is not finite, or a control input rests outside its limits.
    pub fn with_operating_point(
        mut self,
        output: &[f64],
        reference: &[f64],
        control: &[f64],
    ) -> Result<Self> {
        check::state("the outputs' operating point", output, self.outputs)?;
        check::state(
            "the references' operating point",
            reference,
            self.reference_point().len(),
        )?;
        check::state(
            "the control inputs' operating point",
            control,
            self.controls(),
        )?;
        self.input_point = [output, &control[..self.readbacks()], reference].concat();
        self.control_point = control.to_vec();
        self.check_range()
    }

    /// Sets the absolute limits to which the actuator clips. An infinite one is no limit.
    ///
    /// # Errors
    /// If a length is wrong, or a range is empty or leaves out the operating point.
    pub fn with_control_limits(mut self, min: &[f64], max: &[f64]) -> Result<Self> {
        check::length("the actuator's min", min, self.controls())?;
        check::length("the actuator's max", max, self.controls())?;
        (self.control_min, self.control_max) = (min.to_vec(), max.to_vec());
        self.check_range()
    }

    fn check_range(self) -> Result<Self> {
        for (index, point) in self.control_point.iter().enumerate() {
            let (min, max) = (self.control_min[index], self.control_max[index]);
            if !(min < max && (min..=max).contains(point)) {
                return Err(Error::invalid(
                    "the actuator's range",
                    format!(
                        "is {min} to {max} for u{}, which rests at {point}: min must be \
                         below max, with the operating point between them",
                        index + 1
                    ),
                ));
            }
        }
        Ok(self)
    }

    /// Says that the value computed from the row of step `t` is applied at step `t + steps`. The roles
    /// of this crate do not wait: whoever drives the actuator does.
    ///
    /// # Errors
    /// If the delay is over 1024 periods.
    pub fn with_delay_steps(mut self, steps: usize) -> Result<Self> {
        if steps > MAX_DELAY_STEPS {
            return Err(Error::invalid(
                "the network's delay",
                format!(
                    "is {steps} periods, but must be at most {MAX_DELAY_STEPS}: sample more slowly"
                ),
            ));
        }
        self.delay_steps = steps;
        Ok(self)
    }

    /// The number of the plant's outputs `y`.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of setpoints `s`.
    pub fn setpoints(&self) -> usize {
        self.reference_point().len() - self.disturbances
    }

    /// The number of measured disturbances `d`.
    pub fn disturbances(&self) -> usize {
        self.disturbances
    }

    /// The number of control inputs `u`.
    pub fn controls(&self) -> usize {
        self.control_point.len()
    }

    /// Whether each row ends with the input that was applied in the step before.
    pub fn has_readback(&self) -> bool {
        self.readback
    }

    /// The number of read-back values in a row: none, or one for each control input.
    pub fn readbacks(&self) -> usize {
        usize::from(self.readback) * self.controls()
    }

    fn measurements(&self) -> usize {
        self.outputs + self.readbacks()
    }

    /// Where the measurements rest: the outputs, then the read-back.
    pub fn measurement_point(&self) -> &[f64] {
        &self.input_point[..self.measurements()]
    }

    /// Where the references rest: the setpoints, then the disturbances.
    pub fn reference_point(&self) -> &[f64] {
        &self.input_point[self.measurements()..]
    }

    /// Where the control inputs rest.
    pub fn control_point(&self) -> &[f64] {
        &self.control_point
    }

    /// The least value of each control input. Minus infinity if it has no limit.
    pub fn control_min(&self) -> &[f64] {
        &self.control_min
    }

    /// The greatest value of each control input. Infinity if it has no limit.
    pub fn control_max(&self) -> &[f64] {
        &self.control_max
    }

    /// The periods from a row to the step at which its control input is applied.
    pub fn delay_steps(&self) -> usize {
        self.delay_steps
    }

    /// The number of values in a plant's row.
    pub fn row_len(&self) -> usize {
        self.input_point.len()
    }

    /// Reorders a plant's row in place, and returns it as the measurements and the references that
    /// [`Sensor::encrypt`](crate::Sensor::encrypt) takes.
    ///
    /// # Errors
    /// If the row's length is not [`row_len`](Self::row_len).
    pub fn split_row<'a>(&self, row: &'a mut [f64]) -> Result<(&'a [f64], &'a [f64])> {
        check::length("the row", row, self.row_len())?;
        row[self.outputs..].rotate_right(self.readbacks());
        Ok(row.split_at(self.measurements()))
    }

    /// What the actuator gives on control input `index`, from 0, when the law asks for `deviation`:
    /// that plus the operating point, clipped. It takes constant time.
    ///
    /// # Panics
    /// If there is no such control input.
    pub fn applied(&self, index: usize, deviation: f64) -> f64 {
        clip(
            deviation + self.control_point[index],
            self.control_min[index],
            self.control_max[index],
        )
    }

    pub(crate) fn input_point(&self) -> &[f64] {
        &self.input_point
    }

    pub(crate) fn check_fits(&self, channels: Channels) -> Result<()> {
        check::length(
            "the wiring's list of measurements",
            self.measurement_point(),
            channels.measurements,
        )?;
        check::length(
            "the wiring's list of references",
            self.reference_point(),
            channels.references,
        )?;
        check::length(
            "the wiring's list of control inputs",
            &self.control_point,
            channels.controls,
        )
    }
}

/// A wiring as a plan stores it. A missing limit is `None`, since JSON has no infinity.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    readback: bool,
    disturbances: usize,
    output_point: Vec<f64>,
    reference_point: Vec<f64>,
    control_point: Vec<f64>,
    control_min: Vec<Option<f64>>,
    control_max: Vec<Option<f64>>,
    delay_steps: usize,
}

impl From<Wiring> for Stored {
    fn from(wiring: Wiring) -> Self {
        let finite = |limits: &[f64]| limits.iter().map(|&x| x.is_finite().then_some(x)).collect();
        Self {
            readback: wiring.readback,
            disturbances: wiring.disturbances,
            output_point: wiring.input_point[..wiring.outputs].to_vec(),
            reference_point: wiring.reference_point().to_vec(),
            control_min: finite(&wiring.control_min),
            control_max: finite(&wiring.control_max),
            control_point: wiring.control_point,
            delay_steps: wiring.delay_steps,
        }
    }
}

impl TryFrom<Stored> for Wiring {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self> {
        let (references, controls) = (stored.reference_point.len(), stored.control_point.len());
        let measurements = stored.output_point.len() + usize::from(stored.readback) * controls;
        if controls.max(measurements + references) > MAX_CHANNELS {
            return Err(Error::invalid(
                "the wiring",
                "has too many channels: make a new plan",
            ));
        }
        let or = |limits: &[Option<f64>], none: f64| -> Vec<f64> {
            limits.iter().map(|limit| limit.unwrap_or(none)).collect()
        };
        let plain = Self::plain(measurements, references, controls);
        let wiring = if stored.readback {
            plain.with_readback()?
        } else {
            plain
        };
        wiring
            .with_disturbances(stored.disturbances)?
            .with_operating_point(
                &stored.output_point,
                &stored.reference_point,
                &stored.control_point,
            )?
            .with_control_limits(
                &or(&stored.control_min, f64::NEG_INFINITY),
                &or(&stored.control_max, f64::INFINITY),
            )?
            .with_delay_steps(stored.delay_steps)
    }
}
