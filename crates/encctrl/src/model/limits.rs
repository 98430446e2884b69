//! Limits, checked and spread over their channels.

use super::check;
use crate::real::Col;
use crate::{Channels, Error, Limits, Result};

impl Limits {
    pub(crate) fn resolve(&self, channels: Channels) -> Result<ChannelLimits> {
        let mut inputs = per_channel(
            "the measurement limit",
            self.measurement(),
            channels.measurements,
        )?;
        if channels.references > 0 {
            inputs.extend(per_channel(
                "the reference limit",
                self.reference(),
                channels.references,
            )?);
        }
        let residues = per_channel("the residue limit", self.residue(), channels.residues)?;
        Ok(ChannelLimits {
            inputs: inputs.into(),
            residues: residues.into(),
        })
    }
}

/// Checked limits, one for each channel.
#[derive(Clone, Debug)]
pub(crate) struct ChannelLimits {
    pub(crate) inputs: Col,
    pub(crate) residues: Col,
}

/// Spreads one positive number over `channels`, or checks that there is one for each.
pub(crate) fn per_channel(name: &'static str, values: &[f64], channels: usize) -> Result<Vec<f64>> {
    values
        .iter()
        .try_for_each(|&value| check::positive(name, value))?;
    match values {
        [] => Err(Error::invalid(
            name,
            "is missing: give one number, or one for each channel",
        )),
        [all] => Ok(vec![*all; channels]),
        _ => check::length(name, values, channels).map(|()| values.to_vec()),
    }
}
