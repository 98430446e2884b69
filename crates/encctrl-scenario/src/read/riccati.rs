//! Gains that are designed from weights: a regulator's, and a predictor's.

use encctrl::Plant;
use encctrl::linear::{Obstacle, predictor_gain};

use super::matrices::{Side, shaped};
use super::plant::Described;
use crate::design::predictor::covariances;
use crate::design::regulator::gain_with_delays;
use crate::document::{Section, Sign};
use crate::note::Notes;
use crate::{Error, Matrix, Result, Time};

/// How far a weight may stray from symmetric or semidefinite, as a share of its size, through rounding.
const ROUNDING: f64 = 1e-9;

/// One of the two Riccati problems of an LQG design. The estimator's is the dual of the regulator's.
pub(super) struct Problem {
    gain: &'static str,
    method: &'static str,
    state_weight: &'static str,
    port_weight: &'static str,
    port: &'static str,
    /// The default state weight for a transfer function, which does not depend on the realisation.
    natural_weight: &'static str,
}

pub(super) const REGULATOR: Problem = Problem {
    gain: "K",
    method: "a discrete LQR",
    state_weight: "Q",
    port_weight: "R",
    port: "input",
    natural_weight: "C'C",
};

pub(super) const ESTIMATOR: Problem = Problem {
    gain: "L",
    method: "a Kalman predictor",
    state_weight: "Qn",
    port_weight: "Rn",
    port: "measurement",
    natural_weight: "BB'",
};

/// `K` for `delayed`, which is the model behind the network's delay, in the working states.
pub(super) fn regulator(
    section: &Section<'_>,
    model: &Described,
    delayed: &Plant,
    notes: &mut Notes,
) -> Result<Matrix> {
    let (q, r) = REGULATOR.weights(section, model, delayed.inputs(), notes)?;
    let (states, to_own) = (delayed.states(), &model.basis.to_own);
    let q = match q {
        Some(q) => (to_own.tr_mul(&q) * to_own).resize(states, states, 0.0),
        None => delayed.c().tr_mul(delayed.c()),
    };
    gain_with_delays(delayed.a(), delayed.b(), model.own_states(), &q, &r)
        .map_err(|obstacle| REGULATOR.refuse(section, model, obstacle))
}

/// `L` for the model's working states. Those of its dead time are known, and need none.
pub(super) fn estimator(
    section: &Section<'_>,
    model: &Described,
    notes: &mut Notes,
) -> Result<Matrix> {
    let (q, r) = ESTIMATOR.weights(section, model, model.plant.outputs(), notes)?;
    let to_working = &model.basis.to_working;
    let q = q.map_or_else(
        || &model.undelayed * model.undelayed.transpose(),
        |q| to_working * q * to_working.transpose(),
    );
    kalman(section, model, &q, &r)
}

/// `L` for a predictor that is there only to give a residue.
pub(super) fn appended_estimator(
    section: &Section<'_>,
    model: &Described,
    notes: &mut Notes,
) -> Result<Matrix> {
    notes.add("the residue is the error of a Kalman predictor of the plant, which runs beside the controller and leaves u alone");
    let (states, outputs) = (
        Side::Exactly(model.own_states(), "state"),
        Side::Exactly(model.plant.outputs(), "measurement"),
    );
    if let Some(entry) = section.get("L") {
        ESTIMATOR.forbid_weights(section, "L")?;
        return Ok(&model.basis.to_working * shaped(section, "L", entry.array()?, states, outputs)?);
    }
    if section.any(&["Qn", "Rn"]).is_some() {
        return estimator(section, model, notes);
    }
    let (a, c) = model.own_matrices();
    let (q, r) = covariances(&a, &model.undelayed, &c);
    kalman(section, model, &q, &r)
}

fn kalman(section: &Section<'_>, model: &Described, q: &Matrix, r: &Matrix) -> Result<Matrix> {
    let (a, c) = model.own_matrices();
    if a.is_empty() {
        return Ok(c.transpose());
    }
    predictor_gain(&a, &c, q, r).map_err(|obstacle| ESTIMATOR.refuse(section, model, obstacle))
}

impl Problem {
    /// Refuses the weights, since the gain `given` stands in place of the one that they would design.
    pub(super) fn forbid_weights(&self, section: &Section<'_>, given: &str) -> Result<()> {
        let why = format_args!(
            "is a weight for designing {}, but {given} is given; keep one of them",
            self.gain
        );
        section.forbid(&[self.state_weight, self.port_weight], why)
    }

    /// The weight on the model's own states, or `None` for the natural one, and that on its `ports`.
    fn weights(
        &self,
        section: &Section<'_>,
        model: &Described,
        ports: usize,
        notes: &mut Notes,
    ) -> Result<(Option<Matrix>, Matrix)> {
        let Self {
            gain,
            method,
            state_weight,
            port_weight,
            ..
        } = *self;
        let states = model.own_states();
        let q = weight(section, state_weight, states, "state", Sign::NotNegative)?;
        let r = weight(section, port_weight, ports, self.port, Sign::Positive)?;
        let default = if model.is_transfer_function {
            self.natural_weight
        } else {
            "I"
        };
        let [q_is, r_is] = [(&q, default), (&r, "I")].map(|(given, default)| {
            given
                .as_ref()
                .map_or_else(|| format!("= {default}"), |_| "as given".to_owned())
        });
        notes.add(format_args!(
            "{gain} is designed as {method}, with {state_weight} {q_is} and {port_weight} {r_is}"
        ));
        let identity = |size| Matrix::identity(size, size);
        Ok((
            q.or_else(|| (!model.is_transfer_function).then(|| identity(states))),
            r.unwrap_or_else(|| identity(ports)),
        ))
    }

    fn refuse(&self, section: &Section<'_>, model: &Described, obstacle: Obstacle) -> Error {
        let mode = |pole: encctrl::Pole| match model.time {
            Time::Continuous => format!(
                "mode at {} ({pole} once sampled)",
                pole.in_continuous_time(model.plant.dt())
            ),
            Time::Discrete => format!("mode at {pole}"),
        };
        let (gain, weight) = (self.gain, self.state_weight);
        let because = |cause: String| {
            section.refuse_key(gain, format_args!("cannot be designed, because {cause}"))
        };
        // The default weights miss only a mode that no measurement sees, or that no input moves.
        let obstacle = match obstacle {
            Obstacle::Unweighted(pole)
                if section.get(weight).is_none() && gain == REGULATOR.gain =>
            {
                Obstacle::Unseen(pole)
            }
            Obstacle::Unweighted(pole) if section.get(weight).is_none() => {
                Obstacle::Unreachable(pole)
            }
            other => other,
        };
        match obstacle {
            Obstacle::Unreachable(pole) => because(format!("the plant is not stabilisable: no input moves its {}, which does not die away; check B and dt", mode(pole))),
            Obstacle::Unseen(pole) => because(format!("the plant is not detectable: no measurement sees its {}, which does not die away; check C and dt", mode(pole))),
            Obstacle::Unweighted(pole) => section.refuse_key(weight, format_args!(
                "gives no weight to the plant's {}, so {gain} would leave it undamped; add to its diagonal", mode(pole)
            )),
            other => because(other.to_string()),
        }
    }
}

/// A weight given as one number, a diagonal or a whole matrix.
fn weight(
    section: &Section<'_>,
    key: &'static str,
    size: usize,
    noun: &'static str,
    sign: Sign,
) -> Result<Option<Matrix>> {
    let Some(entry) = section.get(key) else {
        return Ok(None);
    };
    let array = entry.array()?;
    if array.matrix().nrows() == 1 || array.matrix().ncols() == 1 {
        let diagonal = entry.per_channel(size, noun, sign)?;
        return Ok(Some(Matrix::from_diagonal(&diagonal.into())));
    }
    let side = Side::Exactly(size, noun);
    let matrix = shaped(section, key, array, side, side)?;
    let tolerance = ROUNDING * matrix.amax();
    if (&matrix - matrix.transpose()).amax() > tolerance {
        return Err(entry.refuse("must be symmetric"));
    }
    let (slack, demand) = match sign {
        Sign::Positive => (0.0, "must be positive definite"),
        Sign::Any | Sign::NotNegative => (
            tolerance + f64::MIN_POSITIVE,
            "must be positive semidefinite",
        ),
    };
    if (&matrix + Matrix::identity(size, size) * slack)
        .cholesky()
        .is_none()
    {
        return Err(entry.refuse(demand));
    }
    Ok(Some(matrix))
}
