//! The loops that are measured.

use anyhow::{Context, Result};
use encctrl::nalgebra::DMatrix;
use encctrl::{
    Canonical, CanonicalScales, ControlLaw, IntegerCanonical, Limits, Plan, Planner, Plant,
};
use encctrl_scenario::Scenario;
use serde::{Deserialize, Serialize};

use super::in_workspace;

/// The scenario files that are also timed on the first release, by name.
pub(super) const SCENARIOS: [(&str, &str); 2] = [
    (
        "two_mass_private_setpoint",
        "examples/two_mass_private_setpoint/scenario.toml",
    ),
    ("drum_boiler", "benches/loops/drum_boiler.toml"),
];

/// The accuracy that the example scenario asks for.
const EPSILON: f64 = 1e-3;

/// The paper's 1/s1, 1/s2 and 1/L.
const PAPER_SCALE: u32 = 10_000;

/// Independent copies of the two masses and a spring of Jang, Lee, Kim, Tanaka and Shim, under
/// that paper's observer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Model {
    /// How many copies: also the number of measurements and of control inputs.
    pub copies: usize,
    /// The number of private references, each of which drives every control input.
    pub references: usize,
}

impl Model {
    /// The paper's loop: one copy, with no reference.
    pub const PAPER: Self = Self {
        copies: 1,
        references: 0,
    };

    fn build(self) -> Result<(Plant, ControlLaw, Limits)> {
        let copy = |rows, entries: &[f64]| {
            let matrix = DMatrix::from_row_slice(rows, entries.len() / rows, entries);
            DMatrix::identity(self.copies, self.copies).kronecker(&matrix)
        };
        let a = [
            [0.99, 0.0997, 0.01, 0.0003],
            [-0.1987, 0.99, 0.1987, 0.01],
            [0.01, 0.0003, 0.99, 0.0997],
            [0.1987, 0.01, -0.1987, 0.99],
        ];
        let a = copy(4, a.as_flattened());
        let b = copy(4, &[0.005, 0.0997, 0.0, 0.0003]);
        let c = copy(1, &[0.0, 0.0, 1.0, 0.0]);
        let k = copy(1, &[-5.1211, -4.0969, 1.6098, -2.0835]);
        let l = copy(4, &[0.7585, -0.6666, 1.1182, 1.8291]);
        let plant = Plant::discrete(a, b, c, 0.1)?;
        let kr = (self.references > 0)
            .then(|| DMatrix::repeat(self.copies, self.references, 1.0 / self.references as f64));
        let law = ControlLaw::observer(&plant, k, l, kr)?;
        let limits = Limits::new(&[4.6], &[2.0]).with_reference(&vec![1.0; self.references]);
        Ok((plant, law, limits))
    }

    /// Plans at 128-bit security, with the cheapest window unless one is given.
    pub fn plan(self, epsilon: f64, window: Option<usize>) -> Result<Workload> {
        let (plant, law, limits) = self.build()?;
        let planner = Planner::new(&plant, &law, limits, epsilon);
        let plan = if let Some(window) = window {
            planner.window(window).plan()
        } else {
            planner.plan()
        }?;
        Workload::new(Source::Masses(self), plan)
    }
}

/// Where a loop's plant and control law come from.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Source {
    Masses(Model),
    /// An index into [`SCENARIOS`].
    Scenario(usize),
}

impl Source {
    pub(super) fn build(self) -> Result<(Plant, ControlLaw)> {
        match self {
            Self::Masses(model) => model.build().map(|(plant, law, _)| (plant, law)),
            Self::Scenario(index) => {
                let scenario = load(index)?;
                Ok((scenario.plant().clone(), scenario.law().clone()))
            }
        }
    }
}

fn load(index: usize) -> Result<Scenario> {
    Ok(Scenario::load(in_workspace(SCENARIOS[index].1))?)
}

/// A loop and the plan that encrypts it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Workload {
    pub(super) source: Source,
    pub(super) plan: Plan,
    /// The most that encryption noise can move a control input.
    pub(super) tolerance: f64,
}

impl Workload {
    fn new(source: Source, plan: Plan) -> Result<Self> {
        Ok(Self {
            source,
            tolerance: plan.error_bound().context("a planned loop has a bound")?,
            plan,
        })
    }

    /// The loops of scenario files, by name, as `encctrl plan` plans them.
    pub fn scenarios() -> Result<Vec<(&'static str, Self)>> {
        let plan = |index| Self::new(Source::Scenario(index), load(index)?.plan()?);
        let names = SCENARIOS.iter().enumerate();
        names
            .map(|(index, &(name, _))| Ok((name, plan(index)?)))
            .collect()
    }

    /// The four loops that every measurement covers, by name.
    pub fn standard() -> Result<[(&'static str, Self); 4]> {
        Ok([
            ("paper", Self::paper()?),
            ("planned", Self::planned()?),
            ("wide", Self::wide()?),
            ("private", Self::private()?),
        ])
    }

    /// The paper's integer controller.
    pub fn paper_controller() -> Result<IntegerCanonical> {
        let scales = CanonicalScales::new(
            PAPER_SCALE.into(),
            1.0 / f64::from(PAPER_SCALE),
            PAPER_SCALE.into(),
        );
        Ok(Canonical::new(&Model::PAPER.build()?.1)?.integerise(scales)?)
    }

    /// The paper's loop at the paper's parameters: N = 2048 and q = 2^56 - 5.
    pub fn paper() -> Result<Self> {
        let (plant, _, limits) = Model::PAPER.build()?;
        let plan = Self::paper_controller()?.insecure_plan(&plant, &limits, 2048, (1 << 56) - 5)?;
        let weight: f64 = plan
            .control_taps()
            .iter()
            .flatten()
            .map(|tap| tap.abs() as f64)
            .sum();
        // The noise is scaled by L s1^2 s2, and then rounded to a multiple of s2.
        let scale = f64::from(PAPER_SCALE);
        let tolerance = weight * f64::from(lwe_core::ERROR_BOUND) / scale.powi(4) + 2.0 / scale;
        Ok(Self {
            source: Source::Masses(Model::PAPER),
            plan,
            tolerance,
        })
    }

    /// The same loop as the planner builds it for the `two_mass_spring` scenario.
    pub fn planned() -> Result<Self> {
        Model::PAPER.plan(EPSILON, None)
    }

    /// The planned loop with a private reference, and so with dither.
    fn private() -> Result<Self> {
        Model {
            copies: 1,
            references: 1,
        }
        .plan(EPSILON, None)
    }

    /// The planned loop at an accuracy that takes a wide modulus and large taps, with the same
    /// window. Its dimension is then cut to that of [`planned`](Self::planned), to compare the two.
    fn wide() -> Result<Self> {
        let word = Self::planned()?.plan;
        Model::PAPER
            .plan(1e-10, Some(word.window()))?
            .with_dimension(word.lwe_dimension())
    }

    /// The same taps and modulus at another LWE dimension, with no claim to security.
    pub fn with_dimension(&self, dimension: usize) -> Result<Self> {
        let mut stored = serde_json::to_value(&self.plan)?;
        stored["lwe_dimension"] = dimension.into();
        stored["security_bits"] = 0.into();
        Ok(Self {
            plan: serde_json::from_value(stored)?,
            ..*self
        })
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}
