//! The public interface, against big integers, worked examples and defining properties.

mod field;
mod foreign;
mod matrix;
mod number;
#[cfg(feature = "serde")]
mod stored;
mod vector;
