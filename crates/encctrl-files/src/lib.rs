//! Models, matrices and signals from MAT, NumPy, JSON and CSV files.
//!
//! ```
//! use encctrl_files::{Columns, Dynamics, Model, SampleTime, Signal, Variables};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (model, log) = (folder.path().join("model.json"), folder.path().join("log.csv"));
//! std::fs::write(&model, r#"{"A": "[0 1; -2 -3]", "B": [0, 1], "C": [1, 0], "Ts": 0, "InputDelay": 0.3}"#)?;
//! let model = Model::plant(&Variables::read(&model)?)?;
//! let Dynamics::StateSpace(plant) = model.dynamics() else { unreachable!() };
//! assert_eq!(plant.b().shape(), (2, 1));
//! assert_eq!(model.input_delay(0.1), Some(vec![0.3]));
//! assert_eq!(model.sample_time(), SampleTime::Continuous);
//!
//! std::fs::write(&log, "Valve test\r\nZeit;Soll\r\n0;1,5\r\n0,1;2,25\r\n")?;
//! let signal = Signal::read(&log, Columns::count(1))?;
//! signal.check_period(0.1)?;
//! assert_eq!(signal.values(), [1.5, 2.25]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A file's format is told from its content, never from its name. Every number handed out is real and
//! finite. What can be read in two ways is refused with the file, the line and the cure, and so is
//! input past the [`limits`].

mod array;
mod binary;
mod classes;
mod error;
mod expression;
mod formats;
pub mod limits;
mod matrix_file;
mod model;
mod signal;
mod source;
mod table;
mod text;
mod units;
mod value;
mod variables;

pub use array::Array;
pub use error::{Error, ErrorKind, Result};
pub use expression::parse_matrix;
pub use matrix_file::read_matrix;
pub use model::{
    Dynamics, Formula, Matrices, Model, Pid, Roots, SampleTime, TransferFunction, TransferMatrix,
};
pub use signal::{Columns, Signal};
pub use source::read_text;
pub use variables::Variables;

/// The former name of [`Matrices`].
#[deprecated(note = "use `Matrices`")]
pub type StateSpace = Matrices;

type Matrix = nalgebra::DMatrix<f64>;
