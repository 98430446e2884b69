//! The plant as its controller meets it: behind the network, and with the read-back among its outputs.

use encctrl::Plant;

use crate::Matrix;

/// What lies between a controller and its plant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Link {
    /// The periods from a measurement to the step at which its control input is applied.
    pub(crate) delay: usize,
    /// Whether the input that was applied comes back in the next row.
    pub(crate) readback: bool,
}

impl Link {
    /// The stages through which a control input passes: the network's, then the read-back's.
    pub(crate) fn stages(self) -> usize {
        self.delay + usize::from(self.readback)
    }

    /// `plant` with a state for each control input in each stage, newest first, after its own.
    pub(crate) fn wire(self, plant: &Plant) -> encctrl::Result<Plant> {
        let (own, inputs) = (plant.states(), plant.inputs());
        let states = own + self.stages() * inputs;
        let mut a = plant.a().clone().resize(states, states, 0.0);
        let mut b = plant.b().clone().resize_vertically(states, 0.0);
        if self.delay > 0 {
            a.columns_mut(own + (self.delay - 1) * inputs, inputs)
                .copy_from(&b);
            b.fill(0.0);
        }
        for state in own..states {
            match state - own {
                input if input < inputs => b[(state, input)] = 1.0,
                _ => a[(state, state - inputs)] = 1.0,
            }
        }
        let readbacks = usize::from(self.readback) * inputs;
        let mut c = plant
            .c()
            .clone()
            .resize(plant.outputs() + readbacks, states, 0.0);
        c.view_range_mut(plant.outputs().., states - readbacks..)
            .fill_diagonal(1.0);
        rebuilt(plant, a, b, c)
    }

    /// The plant that [`wire`](Self::wire) made `wired` from, if it did.
    pub(crate) fn unwire(self, wired: &Plant) -> Option<Plant> {
        let inputs = wired.inputs();
        let own = wired.states().checked_sub(self.stages() * inputs)?;
        let outputs = wired
            .outputs()
            .checked_sub(usize::from(self.readback) * inputs)?;
        let b = match self.delay {
            0 => wired.b().view((0, 0), (own, inputs)),
            delay => wired
                .a()
                .view((0, own + (delay - 1) * inputs), (own, inputs)),
        };
        let (a, c) = (
            wired.a().view((0, 0), (own, own)),
            wired.c().view((0, 0), (outputs, own)),
        );
        let plant = rebuilt(wired, a.into(), b.into(), c.into()).ok()?;
        (self.wire(&plant).ok()? == *wired).then_some(plant)
    }
}

/// A plant with other matrices, whose disturbances enter the same states as before.
pub(crate) fn rebuilt(plant: &Plant, a: Matrix, b: Matrix, c: Matrix) -> encctrl::Result<Plant> {
    let entry = plant
        .disturbance_matrix()
        .clone()
        .resize_vertically(a.nrows(), 0.0);
    Plant::discrete(a, b, c, plant.dt())?.with_disturbances(entry)
}
