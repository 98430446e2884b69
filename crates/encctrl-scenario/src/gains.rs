//! An observer's gains.

use std::fmt;

use crate::Matrix;
use crate::text::Spell;

/// The gains of `x' = A x + B u + L (y - C x)`, `u = K x + Kr s`, in the states of the model as it was given.
///
/// `Display` gives the `[controller]` section that has them.
#[derive(Clone, Debug)]
pub struct Gains {
    pub(crate) feedback: Matrix,
    pub(crate) estimator: Matrix,
    pub(crate) current: Option<Matrix>,
    pub(crate) reference: Option<Matrix>,
    /// With the measurements whose errors it integrates.
    pub(crate) integral: Option<(Matrix, Vec<usize>)>,
    pub(crate) feedforward: Option<Matrix>,
    pub(crate) designed: bool,
}

impl Gains {
    /// The state feedback, `K`. Its sign is the opposite of MATLAB's. After the model's states it has
    /// a column for each past input in the dead time, and then for each one in the network.
    pub fn feedback(&self) -> &Matrix {
        &self.feedback
    }

    /// The predictor's gain, `L`. For a current estimator that is `A M`.
    pub fn estimator(&self) -> &Matrix {
        &self.estimator
    }

    /// The current estimator's gain, `M`, if the observer is one.
    pub fn current_estimator(&self) -> Option<&Matrix> {
        self.current.as_ref()
    }

    /// The reference gain, `Kr`, if the loop has one.
    pub fn reference(&self) -> Option<&Matrix> {
        self.reference.as_ref()
    }

    /// The gain on the integral of the error, `Ki`, if the loop has one.
    pub fn integral(&self) -> Option<&Matrix> {
        self.integral.as_ref().map(|(gain, _)| gain)
    }

    /// The gain on the measured disturbances, `Kff`, if the loop has one.
    pub fn feedforward(&self) -> Option<&Matrix> {
        self.feedforward.as_ref()
    }

    /// Whether any of them was designed, not given.
    pub fn designed(&self) -> bool {
        self.designed
    }

    /// Whether `K`, `L` and perhaps `Kr` are all that there is.
    pub(crate) fn is_plain(&self) -> bool {
        self.current.is_none() && self.integral.is_none()
    }
}

impl fmt::Display for Gains {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = [
            ("K", Some(&self.feedback)),
            ("L", self.current.is_none().then_some(&self.estimator)),
            ("M", self.current_estimator()),
            ("Kr", self.reference()),
            ("Ki", self.integral()),
            ("Kff", self.feedforward()),
        ];
        f.write_str("[controller]")?;
        for (key, gain) in named {
            gain.map_or(Ok(()), |gain| write!(f, "\n{key} = {}", gain.spell()))?;
        }
        if let Some((_, tracked)) = &self.integral {
            write!(
                f,
                "\ntrack = {}",
                Vec::from_iter(tracked.iter().map(|output| output + 1)).spell()
            )?;
        }
        Ok(())
    }
}
