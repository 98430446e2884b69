//! PID controllers, sampled.

use encctrl::linear::StateSpace;

use crate::{Matrix, Method};

/// One loop's `u = Kp (b s - y) + Ki/p (s - y) + Kd p/(Tf p + 1) (c s - y)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pid {
    pub(crate) proportional: f64,
    pub(crate) integral: f64,
    pub(crate) derivative: f64,
    pub(crate) filter_time: f64,
    pub(crate) proportional_weight: f64,
    pub(crate) derivative_weight: f64,
    pub(crate) integral_method: Method,
    pub(crate) derivative_method: Method,
}

impl Pid {
    /// The gain and the pole of the sampled derivative, `gain (z - 1)/(z - pole)`.
    pub(crate) fn sampled_derivative(&self, dt: f64) -> (f64, f64) {
        if self.derivative_method == Method::ZeroOrderHold {
            return (
                self.derivative / self.filter_time,
                (-dt / self.filter_time).exp(),
            );
        }
        let lag = self.filter_time + self.derivative_method.late_share() * dt;
        (self.derivative / lag, 1.0 - dt / lag)
    }

    /// Åström and Hägglund's time for back-calculation: the geometric mean of `Ti` and `Td`, or `Ti`.
    pub(crate) fn usual_tracking_time(&self) -> f64 {
        match self.derivative {
            0.0 => (self.proportional / self.integral).abs(),
            derivative => (derivative / self.integral).abs().sqrt(),
        }
    }
}

/// The loops side by side, from their measurements and then their setpoints to their control inputs.
///
/// The second result has a 1 where a state is a loop's integral, which is in the units of its `u`.
pub(crate) fn sample(loops: &[Pid], dt: f64) -> encctrl::Result<(StateSpace, Matrix)> {
    let count = loops.len();
    let states = loops
        .iter()
        .map(|pid| usize::from(pid.integral != 0.0) + usize::from(pid.derivative != 0.0))
        .sum();
    let (mut a, mut b) = (
        Matrix::zeros(states, states),
        Matrix::zeros(states, 2 * count),
    );
    let (mut c, mut d) = (
        Matrix::zeros(count, states),
        Matrix::zeros(count, 2 * count),
    );
    let mut integrals = Matrix::zeros(states, count);
    let mut state = 0;
    for (channel, pid) in loops.iter().enumerate() {
        let add_error = |matrix: &mut Matrix, row: usize, gain: f64, setpoint_weight: f64| {
            matrix[(row, channel)] -= gain;
            matrix[(row, count + channel)] += gain * setpoint_weight;
        };
        add_error(&mut d, channel, pid.proportional, pid.proportional_weight);
        if pid.integral != 0.0 {
            (
                a[(state, state)],
                c[(channel, state)],
                integrals[(state, channel)],
            ) = (1.0, 1.0, 1.0);
            add_error(&mut b, state, pid.integral * dt, 1.0);
            add_error(
                &mut d,
                channel,
                pid.integral * dt * pid.integral_method.late_share(),
                1.0,
            );
            state += 1;
        }
        if pid.derivative != 0.0 {
            // The state is the filtered error, and the derivative is how far the error is ahead of it.
            let (gain, pole) = pid.sampled_derivative(dt);
            (a[(state, state)], c[(channel, state)]) = (pole, -gain);
            add_error(&mut b, state, 1.0 - pole, pid.derivative_weight);
            add_error(&mut d, channel, gain, pid.derivative_weight);
            state += 1;
        }
    }
    Ok((StateSpace::new(a, b, c, d)?, integrals))
}
