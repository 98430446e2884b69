//! Prints what is read from a file: `show variables|model|controller|matrix|signal FILE [CHANNELS]`.

use std::error::Error;
use std::process::ExitCode;

use encctrl_files::{Columns, Model, Signal, Variables, read_matrix};
use nalgebra::DMatrix;

fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix
        .row_iter()
        .map(|row| row.iter().copied().collect())
        .collect()
}

fn show(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    match *arguments {
        ["variables", path] => {
            let variables = Variables::read(path)?;
            for name in variables.names() {
                match variables.require(name) {
                    Ok(array) => println!("{name} = {:?}", rows(array.matrix())),
                    Err(error) => println!("{name} is refused: {error}"),
                }
            }
        }
        ["model", path] => println!("{:?}", Model::plant(&Variables::read(path)?)?),
        ["controller", path] => println!("{:?}", Model::controller(&Variables::read(path)?)?),
        ["matrix", path] => println!("{:?}", rows(read_matrix(path)?.matrix())),
        ["signal", path, ref channels @ ..] => {
            let channels = channels.first().map(|count| count.parse()).transpose()?;
            let signal = Signal::read(path, channels.map_or(Columns::all(), Columns::count))?;
            println!("{} rows of {}", signal.rows(), signal.channels());
            signal.iter().take(20).for_each(|row| println!("{row:?}"));
        }
        _ => {
            return Err(
                "usage: show variables|model|controller|matrix|signal FILE [CHANNELS]".into(),
            );
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match show(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}
