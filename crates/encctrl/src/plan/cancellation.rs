//! How the masks on a plan's inputs must be edited for its residue to have none.

use alloc::vec::Vec;

use fp_linalg::{Field, Matrix};
use zerodyn::{Cancellation, System};

use super::Plan;
use crate::Result;

impl Plan {
    /// The zero-dynamics of the residue's taps, which the paper's Algorithm 1 runs.
    pub(crate) fn cancellation<F: Field>(&self) -> Result<Cancellation<F>> {
        let (law, field) = (self.law(), self.parameters::<F>()?.field());
        let inputs = law.inputs.len();
        let taps: Vec<_> = (0..=law.window)
            .map(|lag| {
                Matrix::from_fn(field, law.residues.len(), inputs, |residue, input| {
                    field.reduce(law.residues[residue].output.taps[lag * inputs + input])
                })
            })
            .collect();
        let cancellation = Cancellation::new(&System::from_taps(&taps)?)?;
        if self.is_dithered() && !cancellation.supports_dither() {
            return Err(zerodyn::Error::DitherUnsupported.into());
        }
        Ok(cancellation)
    }
}
