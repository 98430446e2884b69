//! The public interface: the scheme, its samplers, and what is stored.

mod arithmetic;
mod formats;
mod sampling;
mod scheme;
#[cfg(feature = "serde")]
mod stored;
