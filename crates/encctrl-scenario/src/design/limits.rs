//! Limits proposed from a run of the unencrypted loop.

use encctrl::{Accuracy, ControlLaw};

use crate::wording::{of_channel, two_digits};
use crate::world::Setting;
use crate::{NominalLoop, Result};

/// The longest run that is made for a proposal.
const HORIZON: u64 = 1_000_000;
/// A limit is this many times its signal's peak.
const MARGIN: f64 = 2.0;
/// No limit is below this many epsilons, so that encryption error alone cannot reach it.
const LEAST_EPSILONS: f64 = 100.0;
/// Nor is an output's or a residue's below this many steps of the sensor.
const LEAST_RESOLUTIONS: f64 = 20.0;
/// A signal that stays below this many epsilons says nothing of its range, which is taken as 1.
const IDLE_EPSILONS: f64 = 1e-3;
/// An attack that opens the loop and raises a limit by more than this has made the plant run away.
const RUNAWAY: f64 = 100.0;

/// For the law's measurements, residues and references, from their operating point.
#[derive(Debug)]
pub(crate) struct Proposal {
    pub(crate) measurement: Vec<f64>,
    pub(crate) residue: Vec<f64>,
    pub(crate) reference: Vec<f64>,
    pub(crate) steps: u64,
}

pub(crate) fn propose(
    setting: &Setting,
    law: &ControlLaw,
    accuracy: &Accuracy,
) -> Result<Proposal> {
    let whole = from_run(setting, law, accuracy);
    if !setting.opens_the_loop() {
        return whole;
    }
    let mut closed = setting.clone();
    closed.attacks.retain(|attack| !attack.opens_the_loop());
    let mut calm = from_run(&closed, law, accuracy)?;
    let largest = |proposal: &Proposal| {
        proposal
            .measurement
            .iter()
            .chain(&proposal.residue)
            .copied()
            .fold(0.0, f64::max)
    };
    // A sensor that is cut off can also read less than a working one, so the calm run always counts.
    if let Some(whole) = whole
        .ok()
        .filter(|whole| largest(whole) <= RUNAWAY * largest(&calm))
    {
        let attacked = whole.measurement.iter().chain(&whole.residue);
        for (limit, attacked) in calm
            .measurement
            .iter_mut()
            .chain(&mut calm.residue)
            .zip(attacked)
        {
            *limit = limit.max(*attacked);
        }
    }
    Ok(calm)
}

fn from_run(setting: &Setting, law: &ControlLaw, accuracy: &Accuracy) -> Result<Proposal> {
    let channels = law.channels();
    let mut peaks = [
        channels.measurements(),
        channels.residues(),
        channels.references(),
    ]
    .map(|size| vec![0.0_f64; size]);
    let (wiring, no_point) = (&setting.wiring, vec![0.0; channels.residues()]);
    let points = [
        wiring.measurement_point(),
        &no_point,
        wiring.reference_point(),
    ];
    let mut nominal = NominalLoop::start(setting, law)?;
    let steps = setting.steps.min(HORIZON);
    for _ in 0..steps {
        let signals = nominal.step()?;
        let values = [
            signals.measurement(),
            signals.residue(),
            signals.reference(),
        ];
        for ((peaks, values), points) in peaks.iter_mut().zip(values).zip(points) {
            for ((peak, value), point) in peaks.iter_mut().zip(values).zip(points) {
                *peak = peak.max((value - point).abs());
            }
        }
    }
    let limit = |peak: f64, epsilon: f64, resolution: f64| {
        let wanted = if peak < IDLE_EPSILONS * epsilon {
            1.0
        } else {
            MARGIN * peak
        };
        two_digits(
            wanted
                .max(LEAST_EPSILONS * epsilon)
                .max(LEAST_RESOLUTIONS * resolution),
        )
    };
    // An output and its residue have the same units, and so do a control input and its read-back.
    let resolution = setting.resolution.as_deref().unwrap_or(&[0.0]);
    let like_output = |peaks: &[f64]| -> Vec<f64> {
        let of = |values, channel| of_channel(values, channel, peaks.len());
        let each = peaks.iter().enumerate();
        each.map(|(channel, &peak)| {
            limit(
                peak,
                of(accuracy.residue(), channel),
                of(resolution, channel),
            )
        })
        .collect()
    };
    let (outputs, readbacks) = peaks[0].split_at(wiring.outputs());
    let mut measurement = like_output(outputs);
    for (control, &peak) in readbacks.iter().enumerate() {
        let point = wiring.control_point()[control];
        let reach =
            (wiring.control_max()[control] - point).max(point - wiring.control_min()[control]);
        // No applied input passes the actuator's range, so with a little room it never saturates.
        let epsilon = of_channel(accuracy.control(), control, readbacks.len());
        measurement.push(if reach.is_finite() {
            two_digits(1.1 * reach + epsilon)
        } else {
            limit(peak, epsilon, 0.0)
        });
    }
    let finest = accuracy
        .residue()
        .iter()
        .copied()
        .fold(f64::INFINITY, f64::min);
    let reference = peaks[2]
        .iter()
        .map(|&peak| limit(peak, finest, 0.0))
        .collect();
    let residue = like_output(&peaks[1]);
    Ok(Proposal {
        measurement,
        residue,
        reference,
        steps,
    })
}

/// How far any control input, and any output, moves in the run with no noise and no attack.
///
/// The run ends early once both have moved by `enough`.
pub(crate) fn swings(setting: &Setting, law: &ControlLaw, enough: f64) -> [f64; 2] {
    let (wiring, mut swings) = (&setting.wiring, [0.0_f64; 2]);
    let Ok(mut nominal) = NominalLoop::start(&setting.quiet(), law) else {
        return swings;
    };
    for _ in 0..setting.steps.min(HORIZON / 10) {
        let Ok(signals) = nominal.step() else { break };
        let pairs = [
            (signals.control(), wiring.control_point()),
            (signals.output(), wiring.measurement_point()),
        ];
        for (swing, (values, points)) in swings.iter_mut().zip(pairs) {
            *swing = values
                .iter()
                .zip(points)
                .fold(*swing, |swing, (value, point)| {
                    swing.max((value - point).abs())
                });
        }
        if swings.iter().all(|&swing| swing >= enough) {
            break;
        }
    }
    swings
}
