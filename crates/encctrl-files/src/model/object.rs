//! The model in one of MATLAB's `ss`, `tf`, `zpk` and PID objects.

use nalgebra::Complex;

use super::dynamics::{Dynamics, Formula, Pid, Roots, TransferFunction};
use super::matrices::Matrices;
use super::polynomials::{self, Grid};
use super::saved::{Place, SampleTime, Saved};
use crate::error::{printable, refusal};
use crate::value::{Contents, Fields, Object, Value, field};
use crate::{Array, Matrix, Result, classes, limits};

struct Properties<'a> {
    object: &'a Object,
    fields: &'a Fields,
}

pub(super) fn read(object: &Object) -> Result<Saved> {
    let Contents::Properties(fields) = &object.contents else {
        return Err(object.refusal());
    };
    let properties = Properties { object, fields };
    let sample_time = match SampleTime::read("Ts", properties.require("Ts")?)? {
        SampleTime::Unstated => return Err(properties.unknown("Ts is empty")),
        stated => stated,
    };
    let dynamics = match object.class.as_str() {
        "ss" => properties.matrices()?,
        "tf" => polynomials::read(
            [
                ("num", properties.require("num")?),
                ("den", properties.require("den")?),
            ],
            properties.any(&["Variable_", "Variable"]),
        )?,
        "zpk" => properties.roots()?,
        _ => properties.pid(sample_time)?,
    };
    let mut saved = Saved::new(dynamics, sample_time);
    properties.add_delays(&mut saved)?;
    if !properties.any(&["Offsets"]).is_none_or(is_nothing) {
        return Err(refusal!(
            Unsupported,
            "it has offsets; give its operating point as y0 and u0 in the scenario, and clear them in MATLAB with{}",
            classes::save_model(&format!("{}; converted.Offsets = []", object.name))
        ));
    }
    saved.in_seconds(properties.any(&["TimeUnit_", "TimeUnit"]))
}

/// Whether a value is empty or zero throughout.
fn is_nothing(value: &Value) -> bool {
    match value {
        Value::Struct(fields) => fields.iter().all(|(_, value)| is_nothing(value)),
        value => value
            .to_array()
            .is_ok_and(|array| array.is_none_or(|array| array.matrix().amax() == 0.0)),
    }
}

impl Properties<'_> {
    fn any(&self, names: &[&str]) -> Option<&Value> {
        names.iter().find_map(|name| field(self.fields, name))
    }

    fn unknown(&self, what: &str) -> crate::Error {
        let contents = Contents::Unreadable(refusal!(Unsupported, "{what}"));
        let Object { name, class, .. } = self.object;
        Object {
            name: name.clone(),
            class: class.clone(),
            contents,
        }
        .refusal()
    }

    fn require(&self, name: &str) -> Result<&Value> {
        self.any(&[name])
            .ok_or_else(|| self.unknown(&format!("it has no {name}")))
    }

    fn matrix(&self, name: &str) -> Result<Option<Matrix>> {
        let array = self.require(name)?.to_array();
        Ok(array
            .map_err(|error| error.about(name))?
            .map(Array::into_matrix))
    }

    /// A gain or a time, which may be infinite: that is how a `pidstd` leaves a term out.
    fn number(&self, name: &str) -> Result<f64> {
        let number = match self.require(name)? {
            Value::Dense { numbers, .. } if numbers.len() == 1 => numbers.iter().next(),
            Value::Array(array) => array.scalar(),
            _ => None,
        };
        number.ok_or_else(|| self.unknown(&format!("{name} is not one number")))
    }

    fn matrices(&self) -> Result<Dynamics> {
        let d = self.matrix("d")?;
        let matrices = match (self.matrix("a")?, self.matrix("b")?, self.matrix("c")?, &d) {
            (Some(a), Some(b), Some(c), _) => Matrices::new(a, b, c)?,
            (None, None, None, Some(gain)) => Matrices::new(
                Matrix::zeros(0, 0),
                Matrix::zeros(0, gain.ncols()),
                Matrix::zeros(gain.nrows(), 0),
            )?,
            _ => {
                return Err(refusal!(
                    Invalid,
                    "it has no inputs or no outputs; give it B and C"
                ));
            }
        };
        let e = self.any(&["e"]).map_or(Ok(None), |_| self.matrix("e"))?;
        let none = || Matrix::zeros(0, 0);
        let matrices = matrices
            .with_direct(d.unwrap_or_else(none))?
            .with_descriptor(e.unwrap_or_else(none))?;
        Ok(Dynamics::StateSpace(matrices))
    }

    fn roots(&self) -> Result<Dynamics> {
        let grid = |name| {
            Grid::of_cells(self.require(name)?, complex_list).map_err(|error| error.about(name))
        };
        let (zeros, poles) = (grid("z")?, grid("p")?);
        let gains = self
            .matrix("k")?
            .filter(|gains| [zeros.shape(), poles.shape()] == [gains.shape(); 2]);
        let gains = gains.ok_or_else(|| self.unknown("its z, p and k differ in shape"))?;
        if zeros
            .lists
            .iter()
            .chain(&poles.lists)
            .map(Vec::len)
            .sum::<usize>()
            > limits::ROOTS
        {
            return Err(refusal!(
                TooLarge,
                "it has more than {} zeros and poles; reduce the model",
                limits::ROOTS
            ));
        }
        let entries = (zeros.lists.into_iter().zip(poles.lists).zip(&gains)).map(
            |((zeros, poles), &gain)| {
                Roots::new(zeros, poles, gain).map(TransferFunction::from_roots)
            },
        );
        Ok(Dynamics::of_entries(
            zeros.outputs,
            entries.collect::<Result<_>>()?,
        ))
    }

    fn pid(&self, sample_time: SampleTime) -> Result<Dynamics> {
        let class = &self.object.class;
        let kp = self.number("Kp")?;
        let (ki, kd, tf) = if class.starts_with("pidstd") {
            let td = self.number("Td")?;
            (kp / self.number("Ti")?, kp * td, td / self.number("N")?)
        } else {
            (self.number("Ki")?, self.number("Kd")?, self.number("Tf")?)
        };
        let (b, c) = if class.ends_with('2') {
            (self.number("b")?, self.number("c")?)
        } else {
            (1.0, 1.0)
        };
        let formula = |name| match self.require(name)? {
            Value::Text(word) if word.starts_with('F') => Ok(Formula::ForwardEuler),
            Value::Text(word) if word.starts_with('B') => Ok(Formula::BackwardEuler),
            Value::Text(word) if word.starts_with('T') => Ok(Formula::Trapezoidal),
            _ => Err(self.unknown(&format!("its {name} is not known"))),
        };
        let formulas = if sample_time.is_discrete() {
            Some((formula("IFormula")?, formula("DFormula")?))
        } else {
            None
        };
        Ok(Dynamics::Pid(Pid {
            kp,
            ki,
            kd,
            tf,
            b,
            c,
            formulas,
        }))
    }

    fn add_delays(&self, saved: &mut Saved) -> Result<()> {
        let Value::Struct(delays) = self.require("Delay")? else {
            return Err(self.unknown("its delays are in a form that is not known"));
        };
        for (kind, delay) in delays {
            match kind.as_str() {
                "Input" => saved.add_delay("InputDelay", delay, Place::Inputs)?,
                "Output" => saved.add_delay("OutputDelay", delay, Place::Outputs)?,
                "IO" => saved.add_delay("ioDelay", delay, Place::Paths)?,
                // Each internal delay adds an input and an output to the matrices, even if it is 0.
                "Internal" if !matches!(delay, Value::Empty) => {
                    return Err(internal_delay(&self.object.name, saved.sample_time));
                }
                _ if is_nothing(delay) => {}
                kind => {
                    return Err(self.unknown(&format!(
                        "it has a delay `{}`, which is not known",
                        printable(kind)
                    )));
                }
            }
        }
        Ok(())
    }
}

pub(super) fn internal_delay(name: &str, sample_time: SampleTime) -> crate::Error {
    let (sampled, period) = if sample_time.is_discrete() {
        (name.to_owned(), "")
    } else {
        (
            format!("c2d({name}, dt)"),
            ", where dt is the loop's period,",
        )
    };
    refusal!(
        Unsupported,
        "it has internal delays, which are no dead time at an input or an output; turn them into states in MATLAB{period} with{}",
        classes::save_model(&format!("absorbDelay({sampled})"))
    )
}

fn complex_list(value: &Value) -> Result<Vec<Complex<f64>>> {
    let roots: Vec<_> = match value {
        Value::Complex { real, imaginary } => real
            .iter()
            .zip(imaginary.iter())
            .map(|(re, im)| Complex::new(re, im))
            .collect(),
        value => value
            .to_array()?
            .iter()
            .flat_map(Array::matrix)
            .map(Complex::from)
            .collect(),
    };
    if roots
        .iter()
        .all(|root| root.re.is_finite() && root.im.is_finite())
    {
        Ok(roots)
    } else {
        Err(refusal!(
            Invalid,
            "a root is not a finite number; remove it"
        ))
    }
}
