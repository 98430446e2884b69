//! A plan's taps as matrices.

use nalgebra::DMatrix;

use super::{Output, Plan};

impl Plan {
    /// The integer coefficients from the quantised inputs to the control inputs, by lag from 0 to the window.
    pub fn control_taps(&self) -> Vec<DMatrix<i128>> {
        self.taps(&self.law().controls.iter().collect::<Vec<_>>())
    }

    /// The integer coefficients from the quantised inputs to the residues, by lag from 0 to the window.
    pub fn residue_taps(&self) -> Vec<DMatrix<i128>> {
        self.taps(
            &self
                .law()
                .residues
                .iter()
                .map(|residue| &residue.output)
                .collect::<Vec<_>>(),
        )
    }

    fn taps(&self, outputs: &[&Output]) -> Vec<DMatrix<i128>> {
        let inputs = self.channels().inputs();
        (0..=self.window())
            .map(|lag| {
                DMatrix::from_fn(outputs.len(), inputs, |row, input| {
                    outputs[row].taps[lag * inputs + input]
                })
            })
            .collect()
    }
}
