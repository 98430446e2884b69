//! What the controller does, and how far its signals can go, once a residue saturates.
//!
//! Feeding a clipped residue into a window can sustain a limit cycle even around a stable plant. So
//! the part cut off, the *excess*, is fed back as well. The controller then runs as
//! `x' = A x + B v - G (r - sat r)`, where the *windup gain* `G` makes `A - G D` stable. For an
//! observer `G = L`: it runs on the saturated innovation.

use crate::allowance::Allowance;
use crate::linear::{DelayLines, Obstacle, StateSpace, is_stable, largest_pole, predictor_gain};
use crate::model::{ChannelLimits, ControlLaw};
use crate::peak::system_gains;
use crate::real::{Col, Mat, above, beside};
use crate::{Error, Result};

/// With more states than this, most of them delay states, the Riccati equation would take minutes.
const RICCATI_STATES: usize = 400;

/// Bounds on the controller's signals, whatever its saturated inputs do.
#[derive(Debug)]
pub(crate) struct Envelope {
    /// On each state.
    pub(crate) state: Col,
    /// On each control input, then on each residue before saturation.
    pub(crate) outputs: Col,
}

impl Envelope {
    pub(crate) fn new(
        law: &ControlLaw,
        windup_gain: &Mat,
        limits: &ChannelLimits,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        // The saturated inputs and residues drive x' = (A - G D) x + (B - G E) v + G sat(r).
        let a = law.a() - windup_gain * law.d();
        let b = beside(&(law.b() - windup_gain * law.e()), windup_gain);
        let layout = DelayLines::find(&a, &b);
        let core = Mat::from_fn(layout.core.len(), law.states(), |row, state| {
            f64::from(layout.core[row] == state)
        });
        let c = above(&core, &law.output_matrix());
        let d = Mat::zeros(c.nrows(), b.ncols());
        let gains =
            system_gains(&StateSpace::new(a, b, c, d)?, allowance).ok_or_else(Error::too_slow)?;

        let signals = limits.inputs.iter().chain(&limits.residues).copied();
        let signals = Col::from_vec(signals.collect());
        let initial = law.initial_limit().unwrap_or(0.0);
        let reach = gains.from_input * signals + gains.from_start * initial;

        let mut state = Col::zeros(law.states());
        for (&index, &bound) in layout.core.iter().zip(&reach) {
            state[index] = bound;
        }
        // A delay state holds what its line's head once held, or a part of the initial state.
        for line in &layout.lines {
            for &index in &line.states {
                state[index] = reach[line.head].max(initial);
            }
        }
        Ok(Self {
            state,
            outputs: reach.rows_range(layout.core.len()..)
                + law.direct_matrix().abs() * &limits.inputs,
        })
    }
}

/// A gain `G` for which `A - G D` is stable.
pub(crate) fn windup_gain(law: &ControlLaw) -> Result<Mat> {
    let channels = law.channels();
    // A law that is told more than its residues explain, such as the input that was applied, is often
    // stable by itself. It can then ignore a saturated residue altogether.
    let ignoring = (channels.measurements > channels.residues)
        .then(|| Mat::zeros(law.states(), channels.residues));
    let mut plain = [ignoring, innovation_gain(law)].into_iter().flatten();
    let stabilises = |gain: &Mat| is_stable(largest_pole(&(law.a() - gain * law.d())));
    if let Some(gain) = plain.find(stabilises) {
        return Ok(gain);
    }

    let unseen = |pole| {
        format!(
            "its mode at z = {pole} is on or outside the unit circle and never shows in the \
             residue, so no finite window can replace its state. Choose D so that (A, D) is \
             detectable, or make that mode stable, as anti-windup does for an integrator"
        )
    };
    if law.states() > RICCATI_STATES {
        return Err(Error::Unrealisable(format!(
            "with delays this long it must be stable on its own, or when each measurement is \
             replaced by its prediction, but it has a mode at z = {}. Make it so, or sample more slowly",
            largest_pole(law.a())
        )));
    }
    // Any stable filter will do, so take unit noises on the balanced states.
    let residue = StateSpace::new(
        law.a().clone(),
        law.b().clone(),
        law.d().clone(),
        law.e().clone(),
    )?;
    let noise = Mat::from_diagonal(&residue.balanced().1.map(|scale| scale * scale));
    let unit = Mat::identity(channels.residues, channels.residues);
    predictor_gain(law.a(), law.d(), &noise, &unit).map_err(|obstacle| {
        Error::Unrealisable(match obstacle {
            Obstacle::Unseen(pole) => unseen(pole),
            _ => "its unstable or undamped modes show too faintly in the residue for a window \
                  to replace them. Choose D so that (A, D) is clearly detectable"
                .into(),
        })
    })
}

/// The gain with which the first measurements enter only through the residues, if there is one.
fn innovation_gain(law: &ControlLaw) -> Option<Mat> {
    let channels = law.channels();
    (channels.residues <= channels.measurements).then_some(())?;
    let inverse = Mat::from(law.e().columns(0, channels.residues)).try_inverse()?;
    Some(law.b().columns(0, channels.residues) * inverse)
}
