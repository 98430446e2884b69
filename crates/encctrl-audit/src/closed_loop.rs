//! The unencrypted loop as one linear system, which anyone who knows the model can write down.

use encctrl::linear::above;
use encctrl::{ControlLaw, Plan, Plant};

use crate::{Column, Matrix};

/// The loop's equations on `z`: the plant's state, the controller's, whatever is added to the
/// measurements, and the references. The first two are the loop's state.
pub(crate) struct ClosedLoop {
    /// The next state.
    pub(crate) next: Matrix,
    /// The measurements, then the control inputs.
    pub(crate) signals: Matrix,
    pub(crate) residues: Matrix,
}

impl ClosedLoop {
    pub(crate) fn new(plant: &Plant, law: &ControlLaw) -> Self {
        let (channels, states) = (law.channels(), plant.states() + law.states());
        let width = states + channels.inputs();
        let z = Matrix::identity(width, width);
        let (plant_state, state) = (
            z.rows(0, plant.states()),
            z.rows(plant.states(), law.states()),
        );
        let mut inputs = z.rows(states, channels.inputs()).into_owned();
        let mut measurements = inputs.rows_mut(0, channels.measurements());
        measurements += plant.c() * plant_state;
        let measurements = measurements.into_owned();
        let controls = law.c() * state + law.cv() * &inputs;
        let disturbed = plant.disturbance_matrix() * z.rows_range(width - plant.disturbances()..);
        Self {
            next: above(
                &(plant.a() * plant_state + plant.b() * &controls + disturbed),
                &(law.a() * state + law.b() * &inputs),
            ),
            signals: above(&measurements, &controls),
            residues: law.d() * state + law.e() * inputs,
        }
    }

    pub(crate) fn states(&self) -> usize {
        self.next.nrows()
    }

    /// The largest response of each of `outputs` (by row) to a step in each reference (by column),
    /// as a share of the reference's limit.
    ///
    /// It looks at the first steps, where by Cayley and Hamilton any response must show, and then at
    /// steps twice as far each time, where a slow one does.
    pub(crate) fn reach(&self, outputs: &Matrix, plan: &Plan) -> Matrix {
        let limits = Column::from_column_slice(plan.limits().reference());
        let driven = |matrix: &Matrix| {
            matrix.columns_range(matrix.ncols() - limits.len()..) * Matrix::from_diagonal(&limits)
        };
        let (direct, first) = (driven(outputs), driven(&self.next));
        let mut power = self.next.columns(0, self.states()).into_owned();
        let mut largest = direct.abs();
        let mut observe = |state: &Matrix| {
            largest = largest.sup(&(outputs.columns(0, self.states()) * state + &direct).abs());
        };
        let mut state = first.clone();
        for _ in 0..4 * self.states() {
            observe(&state);
            state = &power * state + &first;
        }
        state = first;
        // The slowest pole that counts as stable has died out by step 2^36.
        for _ in 0..36 {
            state = &power * &state + state;
            power = &power * &power;
            observe(&state);
        }
        largest
    }
}
