//! The crates' errors as the package's exceptions, which `encctrl/errors.py` defines.

use std::fmt::Display;

use pyo3::prelude::*;

pyo3::import_exception!(encctrl.errors, Error);
pyo3::import_exception!(encctrl.errors, InputError);
pyo3::import_exception!(encctrl.errors, MessageError);
pyo3::import_exception!(encctrl.errors, SecretError);

/// Chooses an error's exception. Its message is the command's, with every cause in the chain.
pub(crate) trait Raise<T> {
    /// The user's input is at fault, as when the command exits with status 2.
    fn or_refuse(self) -> PyResult<T>;
    /// A message between roles is at fault.
    fn or_reject(self) -> PyResult<T>;
    /// Something else is, such as the disk.
    fn or_fail(self) -> PyResult<T>;
}

impl<T, E: Into<anyhow::Error>> Raise<T> for Result<T, E> {
    fn or_refuse(self) -> PyResult<T> {
        self.map_err(|error| InputError::new_err(chain(error)))
    }

    fn or_reject(self) -> PyResult<T> {
        self.map_err(|error| MessageError::new_err(chain(error)))
    }

    fn or_fail(self) -> PyResult<T> {
        self.map_err(|error| Error::new_err(chain(error)))
    }
}

fn chain(error: impl Into<anyhow::Error>) -> String {
    format!("{:#}", error.into())
}

pub(crate) fn refusal(message: impl Display) -> PyErr {
    InputError::new_err(message.to_string())
}

/// A scenario's refusal without its place, which is in a text that the user has not seen.
pub(crate) fn scenario_refusal(error: encctrl_scenario::Error) -> PyErr {
    refusal(error.cause())
}
