//! `[accuracy]`, `[security]` and `[sensor]`: what the planner is asked for.

use encctrl::{Accuracy, Dither, Planner, SecurityLevel, Wiring};

use crate::Result;
use crate::document::{Document, Entry, Sign, schema};
use crate::model::sketch::round_down;
use crate::note::Notes;

const DEFAULT_EPSILON: f64 = 1e-3;
/// The default accuracy is more than a hundredth of a signal that moves less than this.
pub(crate) const SMALL_SWING: f64 = 0.1;
/// A signal that moves less than this does so only by rounding.
const IDLE: f64 = 1e-12;
const DITHERS: [(&str, Dither); 2] = [("auto", Dither::Auto), ("off", Dither::Off)];
const LEVELS: [SecurityLevel; 3] = [
    SecurityLevel::Bits128,
    SecurityLevel::Bits192,
    SecurityLevel::Bits256,
];

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// As given, with the default for what is not.
    pub(crate) accuracy: Accuracy,
    /// Whether the accuracy of the control inputs, and that of the residues, was left to us.
    pub(crate) open: [bool; 2],
    pub(crate) dither: Dither,
    pub(crate) resolution: Option<Vec<f64>>,
    security: SecurityLevel,
    window: Option<usize>,
    exact: bool,
}

impl Options {
    pub(crate) fn read(document: &Document<'_>, wiring: &Wiring, residues: usize) -> Result<Self> {
        let [accuracy, security, sensor] = [schema::ACCURACY, schema::SECURITY, schema::SENSOR]
            .map(|layout| document.section(layout));
        let epsilon = accuracy.read("epsilon", |entry| entry.number(Sign::Positive))?;
        let each = |key, channels, noun| {
            accuracy.read(key, |entry| {
                entry.per_channel(channels, noun, Sign::Positive)
            })
        };
        let given = [
            each("control", wiring.controls(), "control input")?,
            each("residue", residues, "residue")?,
        ];
        let open = given
            .each_ref()
            .map(|given| given.is_none() && epsilon.is_none());
        if given.iter().all(Option::is_some) {
            accuracy.forbid(
                &["epsilon"],
                "sets both `control` and `residue`, but they are given; delete it",
            )?;
        }
        let [control, residue] =
            given.map(|given| given.unwrap_or_else(|| vec![epsilon.unwrap_or(DEFAULT_EPSILON)]));
        Ok(Self {
            accuracy: Accuracy::new(&control, &residue),
            open,
            dither: security
                .read("dither", |entry| entry.choice(&DITHERS))?
                .unwrap_or(Dither::Auto),
            resolution: sensor.read("resolution", |entry| {
                entry.per_channel(wiring.outputs(), "measurement", Sign::Positive)
            })?,
            security: security
                .read("bits", level)?
                .unwrap_or(SecurityLevel::Bits128),
            window: accuracy.read("window", |entry| entry.size(usize::MAX))?,
            exact: accuracy.read("exact", Entry::flag)?.unwrap_or(false),
        })
    }

    /// Says which accuracy was left to us. `swings` is how far `u` and `y` move in the run.
    ///
    /// The default is too coarse for small signals. It is made finer if `may_tighten`, and otherwise
    /// the user is warned.
    pub(crate) fn settle(&mut self, swings: [f64; 2], may_tighten: bool, notes: &mut Notes) {
        let (key, signals) = match self.open {
            [true, true] => ("epsilon", "u and r are"),
            [true, false] => ("control", "u is"),
            [false, true] => ("residue", "r is"),
            [false, false] => return,
        };
        let finer = [0, 1].map(|kind| {
            let is_small = self.open[kind] && (IDLE..SMALL_SWING).contains(&swings[kind]);
            is_small.then(|| [round_down(swings[kind] * DEFAULT_EPSILON / SMALL_SWING)])
        });
        let fitting = Accuracy::new(
            finer[0]
                .as_ref()
                .map_or(self.accuracy.control(), |finer| finer),
            finer[1]
                .as_ref()
                .map_or(self.accuracy.residue(), |finer| finer),
        );
        if fitting != self.accuracy && may_tighten {
            notes.add(format_args!(
                "no [accuracy] {key} is given, and the default of {DEFAULT_EPSILON} is coarse for this \
                 run's signals, so it is made finer: {fitting}"
            ));
            self.accuracy = fitting;
            return;
        }
        notes.add(format_args!(
            "no [accuracy] {key} is given, so {signals} held within {DEFAULT_EPSILON} of the \
             unencrypted loop, if a plan can do that"
        ));
        if fitting != self.accuracy {
            notes.add(format_args!(
                "that is coarse for this run's signals, which would suit {fitting}"
            ));
        }
    }

    pub(crate) fn configure(&self, planner: Planner) -> Planner {
        let mut planner = planner
            .accuracy(self.accuracy.clone())
            .security(self.security)
            .dither(self.dither)
            .exact(self.exact);
        if let Some(resolution) = &self.resolution {
            planner = planner.resolution(resolution);
        }
        if let Some(window) = self.window {
            planner = planner.window(window);
        }
        planner
    }
}

fn level(entry: &Entry<'_>) -> Result<SecurityLevel> {
    let bits = entry.number(Sign::Any)?;
    let level = LEVELS
        .into_iter()
        .find(|level| f64::from(level.bits()) == bits);
    level.ok_or_else(|| entry.refuse(format_args!("must be 128, 192 or 256, not {bits}")))
}
