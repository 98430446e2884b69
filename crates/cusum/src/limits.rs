//! The sizes past which a request is refused.

/// The longest window of a windowed chi-squared test, in steps.
pub const MAX_WINDOW: usize = 1_000_000;

/// The most steps that tuning draws from a noise model. It holds eight bytes for each.
pub const MAX_SIMULATED_STEPS: usize = 1 << 25;
