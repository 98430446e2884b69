//! The demands on a plan, checked and spread over their channels.

use crate::model::{ChannelLimits, ControlLaw};
use crate::real::Col;
use crate::realisation::Envelope;

/// A control law, and what its encrypted form must achieve.
#[derive(Debug)]
pub(super) struct Problem<'a> {
    pub(super) law: &'a ControlLaw,
    pub(super) limits: ChannelLimits,
    pub(super) envelope: Envelope,
    /// The error allowed in each control input, then in each residue.
    pub(super) accuracy: Col,
    /// The step between each input's readings, which the dither must span. Zero where none is known.
    pub(super) resolution: Col,
    pub(super) dithered: bool,
    /// Whether rounding must remove all encryption noise.
    pub(super) exact: bool,
}

impl Problem<'_> {
    /// The error allowed in each control input, residue and measurement.
    ///
    /// The errors of `r` and `y` must also stay below their limits. The errors that rounding causes are
    /// proportional to the signals, so that is the small-gain condition under which the loop stays stable.
    pub(super) fn allowed(&self) -> Col {
        let channels = self.law.channels();
        Col::from_fn(channels.outputs() + channels.measurements, |signal, _| {
            if signal < channels.controls {
                self.accuracy[signal]
            } else if signal < channels.outputs() {
                self.accuracy[signal].min(self.limits.residues[signal - channels.controls])
            } else {
                self.limits.inputs[signal - channels.outputs()]
            }
        })
    }

    /// How far each output is carried: a control input until the actuator refuses it, a residue until
    /// even its excess is clipped. Both lie beyond what the controller can reach.
    pub(super) fn output_range(&self, output: usize) -> f64 {
        let reach = self.envelope.outputs[output] + self.accuracy[output];
        match output.checked_sub(self.law.channels().controls) {
            None => 2.0 * reach,
            Some(residue) => reach.max(self.limits.residues[residue]) * 1.01,
        }
    }

    /// The most that saturation can cut off each residue.
    pub(super) fn excess_limit(&self) -> Col {
        let controls = self.law.channels().controls;
        self.limits
            .residues
            .map_with_location(|residue, _, limit| self.output_range(controls + residue) - limit)
    }

    /// How many of each input's quantisation steps the dither spans.
    pub(super) fn dither_steps(&self, steps: &Col) -> Col {
        steps.zip_map(&self.resolution, |step, resolution| {
            f64::from(self.dithered) * (resolution / step).ceil().max(1.0)
        })
    }

    /// The error in each output from the dither that the sensor's resolution calls for, at any scale.
    pub(super) fn sensor_dither(&self) -> Col {
        let controls = self.law.channels().controls;
        let widths = self.law.e().abs() * &self.resolution * f64::from(self.dithered);
        (widths / 2.0).insert_rows(0, controls, 0.0)
    }
}
