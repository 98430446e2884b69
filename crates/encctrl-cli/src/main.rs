//! The `encctrl` command. All of it is in the library, which the Python package runs too.

use std::process::ExitCode;

fn main() -> ExitCode {
    encctrl_cli::run(std::env::args_os()).into()
}
