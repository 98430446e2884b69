//! A detector at work.

use alloc::vec;
use alloc::vec::Vec;

use crate::accumulator::Accumulator;
use crate::covariance::energy;
use crate::{Design, Error};

/// Runs a [`Design`] on a stream of residues. Nothing is allocated after [`Monitor::new`].
#[derive(Clone, Debug)]
pub struct Monitor {
    design: Design,
    accumulator: Accumulator,
    warm_up_left: u64,
    /// One number a channel.
    scratch: Vec<f64>,
}

/// What a [`Monitor`] makes of one residue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    statistic: f64,
    alarm: bool,
}

impl Reading {
    /// The statistic after this residue and before any reset. Zero in the warm-up, and infinite for a
    /// residue that is not finite. Never NaN.
    pub fn statistic(&self) -> f64 {
        self.statistic
    }

    /// Whether the statistic is above the threshold, or the residue was saturated.
    pub fn alarm(&self) -> bool {
        self.alarm
    }
}

impl Monitor {
    /// Starts a detector for residues of `channels` numbers.
    ///
    /// # Errors
    /// If `channels` is zero, or is not the size of the design's covariance.
    pub fn new(design: &Design, channels: usize) -> Result<Self, Error> {
        if channels == 0 {
            return Err(Error::NoChannels);
        }
        if let Some(covariance) = design.covariance()
            && covariance.channels() != channels
        {
            return Err(Error::Channels {
                expected: covariance.channels(),
                found: channels,
            });
        }
        Ok(Self {
            design: design.clone(),
            accumulator: Accumulator::new(design.test, design.alpha),
            warm_up_left: design.warm_up,
            scratch: vec![0.0; channels],
        })
    }

    /// Takes the next residue.
    ///
    /// A residue that is NaN, infinite or too large to square is an alarm, even in the warm-up. It
    /// leaves the evidence gathered so far as it was, so it can neither clear the detector nor jam it.
    ///
    /// # Errors
    /// If the residue has the wrong number of channels. The monitor is then unchanged.
    pub fn observe(&mut self, residue: &[f64]) -> Result<Reading, Error> {
        self.observe_saturated(residue, false)
    }

    /// Takes the next residue, which is `saturated` if it, or a signal that it comes from, was held at
    /// a limit. Its true size is then unknown and may be anything, so after the warm-up the step is an
    /// alarm whatever the statistic says. Otherwise a limit set too low would hide the largest attacks.
    ///
    /// # Errors
    /// As for [`Monitor::observe`].
    pub fn observe_saturated(
        &mut self,
        residue: &[f64],
        saturated: bool,
    ) -> Result<Reading, Error> {
        if residue.len() != self.channels() {
            return Err(Error::Channels {
                expected: self.channels(),
                found: residue.len(),
            });
        }
        let warming_up = self.warm_up_left > 0;
        self.skip(1);
        let energy = energy(self.design.covariance(), residue, &mut self.scratch);
        if !energy.is_finite() {
            return Ok(Reading {
                statistic: f64::INFINITY,
                alarm: true,
            });
        }
        let statistic = if warming_up {
            0.0
        } else {
            self.accumulator.add(energy)
        };
        let crossed = statistic > self.design.threshold;
        if crossed && self.design.reset {
            self.reset();
        }
        let alarm = crossed || (saturated && !warming_up);
        Ok(Reading { statistic, alarm })
    }

    /// Counts steps whose residues never arrived towards the warm-up, and keeps the statistic.
    ///
    /// A monitor that joins a running loop at step `t` calls `skip(t)`, so as not to start blind.
    pub fn skip(&mut self, steps: u64) {
        self.warm_up_left = self.warm_up_left.saturating_sub(steps);
    }

    /// Clears the statistic, as when an operator acknowledges an alarm. The warm-up is not repeated.
    pub fn reset(&mut self) {
        self.accumulator.clear();
    }

    /// The design that this monitor runs.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The number of residue channels.
    pub fn channels(&self) -> usize {
        self.scratch.len()
    }
}
