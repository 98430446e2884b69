//! `[actuator]`, `[network]`, and the operating point and names in `[plant]`.

use encctrl::{Channels, MAX_DELAY_STATES, Wiring};

use super::plant::Described;
use crate::document::{Document, Entry, Section, Sign, schema};
use crate::model::sampling::in_periods;
use crate::model::wired::Link;
use crate::note::Notes;
use crate::wording::{count, tidy};
use crate::{Names, Result};

/// What stands between the controller and the plant, and where the plant rests.
#[derive(Debug)]
pub(crate) struct Hardware<'a> {
    plant: Section<'a>,
    actuator: Section<'a>,
    output_point: Vec<f64>,
    control_point: Vec<f64>,
    disturbance_point: Vec<f64>,
    min: Vec<f64>,
    max: Vec<f64>,
    delay: usize,
    readback: Option<bool>,
}

impl<'a> Hardware<'a> {
    pub(crate) fn read(
        document: &'a Document<'a>,
        model: &Described,
        notes: &mut Notes,
    ) -> Result<Self> {
        let [plant, actuator] =
            [schema::PLANT, schema::ACTUATOR].map(|layout| document.section(layout));
        let (outputs, controls) = (model.plant.outputs(), model.controls.len());
        let point = |key, channels, noun| {
            let given = plant.read(key, |entry| entry.per_channel(channels, noun, Sign::Any))?;
            Ok(given.unwrap_or_else(|| vec![0.0; channels]))
        };
        let input_point: Vec<f64> = point("u0", controls + model.disturbances.len(), "input")?;
        if !model.disturbances.is_empty()
            && let Some(entry) = plant.get("u0")
            && matches!(entry.list()?[..], [one] if one != 0.0)
        {
            return Err(entry.refuse(format_args!(
                "needs a number for each of the plant's {}, the measured disturbances too",
                count(input_point.len(), "input")
            )));
        }
        let bound = |key, none: f64| {
            let given = actuator.read(key, |entry| {
                entry.per_channel_or(none, controls, "control input", Sign::Any)
            })?;
            Ok(given.unwrap_or_else(|| vec![none; controls]))
        };
        let at = |inputs: &[usize]| inputs.iter().map(|&input| input_point[input]).collect();
        let hardware = Self {
            plant,
            actuator,
            output_point: point("y0", outputs, "measurement")?,
            control_point: at(&model.controls),
            disturbance_point: at(&model.disturbances),
            min: bound("min", f64::NEG_INFINITY)?,
            max: bound("max", f64::INFINITY)?,
            delay: network_delay(&document.section(schema::NETWORK), model, notes)?,
            readback: actuator.read("readback", Entry::flag)?,
        };
        hardware.check_range()?;
        Ok(hardware)
    }

    fn check_range(&self) -> Result<()> {
        for (index, &point) in self.control_point.iter().enumerate() {
            let (min, max, number) = (self.min[index], self.max[index], index + 1);
            if min >= max {
                return Err(self.actuator.refuse_key(
                    "max",
                    format_args!("is {max} for u{number}, but must be above `min`, {min}"),
                ));
            }
            if (min..=max).contains(&point) {
                continue;
            }
            return Err(match self.plant.get("u0") {
                Some(entry) => entry.refuse(format_args!(
                    "is {point} for u{number}, outside the actuator's range of {min} to {max}, so the \
                     plant could not rest there; both are absolute values"
                )),
                None => self.actuator.refuse_key(if point < min { "min" } else { "max" }, format_args!(
                    "gives u{number} a range of {min} to {max}, which leaves out its operating point of \
                     0; say where the plant rests with [plant] u0"
                )),
            });
        }
        Ok(())
    }

    fn has_limits(&self) -> bool {
        self.min
            .iter()
            .chain(&self.max)
            .any(|bound| bound.is_finite())
    }

    fn reads_back(&self) -> bool {
        self.readback.unwrap_or(self.has_limits() || self.delay > 0)
    }

    /// How many of a row's values are not setpoints, in a loop with a predictor of ours.
    pub(super) fn measured_values(&self) -> usize {
        self.output_point.len()
            + self.disturbance_point.len()
            + usize::from(self.reads_back()) * self.control_point.len()
    }

    /// The network's delay alone.
    pub(super) fn one_way(&self) -> Link {
        Link {
            delay: self.delay,
            readback: false,
        }
    }

    /// The link for a controller with a predictor of ours, which can run on the read-back.
    pub(super) fn link(&self, notes: &mut Notes) -> Link {
        match self.readback {
 None if self.reads_back() => notes.add(
                "each row of the plant ends with the input that was applied in the step before, so that \
                 clipping and fallbacks do not look like an attack; [actuator] readback = false drops it",
            ),
            Some(false) if self.has_limits() => notes.add(
                "with no read-back the controller does not know when u is clipped: it will wind up, and the detector will alarm",
            ),
            _ => {}
        }
        Link {
            delay: self.delay,
            readback: self.reads_back(),
        }
    }

    /// The link for a controller that brings its own residue.
    pub(super) fn link_without_readback(&self, notes: &mut Notes) -> Result<Link> {
        let cure = "leave out `D` and `E` to get a residue that does";
        if self.readback == Some(true) {
            return Err(self.actuator.refuse_key(
                "readback",
                format_args!(
                    "is true, but a controller with its own residue takes no read-back; {cure}"
                ),
            ));
        }
        if self.has_limits() || self.delay > 0 {
            notes.add(format_args!("the controller's own residue does not know of clipping, the network's delay or a fallback; {cure}"));
        }
        Ok(self.one_way())
    }

    /// A setpoint rests where the output that follows it does, and at zero if none does.
    pub(crate) fn wiring(
        &self,
        channels: Channels,
        link: Link,
        tracked: &[Option<usize>],
    ) -> Result<Wiring> {
        let setpoints = tracked
            .iter()
            .map(|output| output.map_or(0.0, |output| self.output_point[output]));
        let references: Vec<_> = setpoints
            .chain(self.disturbance_point.iter().copied())
            .collect();
        let plain = Wiring::new(channels);
        let wiring = if link.readback {
            plain.with_readback()
        } else {
            Ok(plain)
        };
        wiring
            .and_then(|wiring| wiring.with_disturbances(self.disturbance_point.len()))
            .and_then(|wiring| {
                wiring.with_operating_point(&self.output_point, &references, &self.control_point)
            })
            .and_then(|wiring| wiring.with_control_limits(&self.min, &self.max))
            .and_then(|wiring| wiring.with_delay_steps(link.delay))
            .map_err(|error| self.actuator.unusable(error))
    }

    pub(crate) fn names(&self, model: &Described, tracked: Vec<Option<usize>>) -> Result<Names> {
        let read = |key, channels, noun| self.plant.read(key, |entry| entry.names(channels, noun));
        let inputs = read(
            "input_names",
            model.controls.len() + model.disturbances.len(),
            "input",
        )?;
        let outputs = read("output_names", self.output_point.len(), "output")?;
        let named = |given: &Option<Vec<String>>, chosen: &[usize], letter: char| {
            let name = |(&index, number)| {
                given.as_ref().map_or_else(
                    || format!("{letter}{number}"),
                    |names: &Vec<String>| String::clone(&names[index]),
                )
            };
            chosen.iter().zip(1_usize..).map(name).collect()
        };
        Ok(Names {
            outputs: named(&outputs, &Vec::from_iter(0..self.output_point.len()), 'y'),
            controls: named(&inputs, &model.controls, 'u'),
            disturbances: named(&inputs, &model.disturbances, 'd'),
            tracked,
        })
    }
}

/// In whole periods, rounded up.
fn network_delay(section: &Section<'_>, model: &Described, notes: &mut Notes) -> Result<usize> {
    let Some(entry) = section.get("delay") else {
        return Ok(0);
    };
    let (seconds, dt) = (entry.number(Sign::NotNegative)?, model.plant.dt());
    let (whole, share) = in_periods(seconds, dt);
    let steps = whole + usize::from(share > 0.0);
    let room = MAX_DELAY_STATES.saturating_sub(model.plant.states() - model.own_states())
        / model.controls.len();
    if steps > room {
        return Err(entry.refuse(format_args!(
            "is {steps} periods of {dt} s, and this plant leaves room for {room}; check that it is in seconds, or sample more slowly"
        )));
    }
    if share > 0.0 {
        notes.add(format_args!(
            "the network's delay of {seconds} s is rounded up to {}, {} s",
            count(steps, "period"),
            tidy(steps as f64 * dt)
        ));
    }
    Ok(steps)
}
