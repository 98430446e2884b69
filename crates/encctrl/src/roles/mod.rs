//! The four roles of protocol 1, which is the paper's scheme, and the parts that protocol 2 shares.

mod actuator;
mod control;
mod controller;
mod detector;
mod encoder;
mod encoding;
mod encryptor;
mod feedback;
mod key_id;
mod reader;
mod sample;
mod sensor;

pub(crate) use actuator::decode_control;
pub use actuator::{Actuator, Command};
pub use control::EncryptedControl;
pub use controller::Controller;
pub use detector::{Detector, Residue};
pub use encoder::Saturation;
pub(crate) use encoder::{input_gains, quantise, refuse_infinite, startup_terms};
pub(crate) use encoding::{blank, check_length, lift, out_of_range, read_element, read_level};
pub(crate) use encryptor::Encryptor;
pub(crate) use feedback::Feedback;
pub use key_id::KeyId;
pub use sample::Sample;
pub use sensor::Sensor;
