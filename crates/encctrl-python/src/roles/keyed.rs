//! The key, and the two roles that hold it.

use encctrl::verified::{self, Disclosure, Reply, Request, SharedKey};
use encctrl::{EncryptedControl, Protocol, Sample, Saturation, Wiring};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::message::{Kind, Message, pack, seed};
use crate::error::{Raise, SecretError, refusal};
use crate::plan::Plan;

/// The process in which a role was made. A fork copies the role, with the masks that it has yet to use.
struct Home(u32);

impl Home {
    fn here() -> Self {
        Self(std::process::id())
    }

    fn check(&self, role: &str, harm: &str) -> PyResult<()> {
        if self.0 == std::process::id() {
            return Ok(());
        }
        Err(SecretError::new_err(format!(
            "this {role} was made before a fork, and going on would {harm}; make new roles in this \
             process"
        )))
    }
}

#[pyclass(module = "encctrl._native", frozen)]
pub(crate) struct Key(SharedKey);

#[pymethods]
impl Key {
    #[new]
    fn new(plan: &Plan) -> PyResult<Self> {
        SharedKey::generate(&plan.inner).map(Self).or_fail()
    }
}

enum Encrypting {
    V1(Box<(encctrl::Sensor, Sample)>),
    V2(Box<(verified::Sensor, Request, Disclosure)>),
}

#[pyclass(module = "encctrl._native")]
pub(crate) struct Sensor {
    role: Encrypting,
    wiring: Wiring,
    home: Home,
}

#[pymethods]
impl Sensor {
    #[new]
    fn new(py: Python<'_>, plan: &Plan, key: &Key, initial_state: Vec<f64>) -> PyResult<Self> {
        let (protocol, plan, key) = (plan.protocol, &plan.inner, &key.0);
        let role = py.detach(|| -> encctrl::Result<_> {
            Ok(if protocol == Protocol::V1 {
                let sensor = encctrl::Sensor::new(plan, key.lwe_key(), &initial_state)?;
                Encrypting::V1(Box::new((sensor, Sample::new(plan))))
            } else {
                let sensor = verified::Sensor::new(plan, key, &initial_state)?;
                Encrypting::V2(Box::new((
                    sensor,
                    Request::new(plan),
                    Disclosure::new(plan),
                )))
            })
        });
        Ok(Self {
            role: role.or_refuse()?,
            wiring: plan.wiring().clone(),
            home: Home::here(),
        })
    }

    fn session<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        let seed = match &self.role {
            Encrypting::V1(parts) => parts.0.seed(),
            Encrypting::V2(parts) => parts.0.seed(),
        };
        PyBytes::new(py, &seed.to_bytes())
    }

    /// The request, the disclosure, and how many values were saturated.
    fn encrypt<'py>(
        &mut self,
        py: Python<'py>,
        mut y: Vec<f64>,
        mut reference: Vec<f64>,
        disturbance: Vec<f64>,
        applied: Vec<f64>,
    ) -> PyResult<(Bound<'py, PyBytes>, Bound<'py, PyBytes>, usize)> {
        self.home.check("sensor", "use its masks twice")?;
        check("y", &y, self.wiring.outputs())?;
        check("reference", &reference, self.wiring.setpoints())?;
        check("disturbance", &disturbance, self.wiring.disturbances())?;
        check("applied", &applied, self.wiring.readbacks())?;
        y.extend(applied);
        reference.extend(disturbance);
        let both = |protocol, step, bodies: [&[u8]; 2], saturation: Saturation| {
            (
                pack(py, (protocol, Kind::Request), step, bodies[0]),
                pack(py, (protocol, Kind::Disclosure), step, bodies[1]),
                saturation.count(),
            )
        };
        match &mut self.role {
            // Under protocol 1 the controller and the detector get the same sample.
            Encrypting::V1(parts) => {
                let (sensor, sample) = &mut **parts;
                let saturation = sensor.encrypt(&y, &reference, sample).or_refuse()?;
                let mut body = Vec::new();
                sample.write(&mut body);
                Ok(both(Protocol::V1, sample.step(), [&body; 2], saturation))
            }
            Encrypting::V2(parts) => {
                let (sensor, request, disclosure) = &mut **parts;
                let saturation =
                    (sensor.encrypt(&y, &reference, request, disclosure)).or_refuse()?;
                let bodies = [
                    request.as_bytes().or_fail()?,
                    disclosure.as_bytes().or_fail()?,
                ];
                Ok(both(Protocol::V2, request.step(), bodies, saturation))
            }
        }
    }
}

/// The roles see the four arguments joined into two, and so cannot name the one at fault.
fn check(name: &str, values: &[f64], wanted: usize) -> PyResult<()> {
    if values.len() != wanted {
        let found = values.len();
        return Err(refusal(format_args!(
            "`{name}` has a length of {found}, but this loop takes {wanted}"
        )));
    }
    if !values.iter().all(|value| value.is_finite()) {
        return Err(refusal(format_args!(
            "`{name}` holds NaN or infinity; every number must be finite"
        )));
    }
    Ok(())
}

enum Decrypting {
    V1(Box<(encctrl::Actuator, EncryptedControl)>),
    V2(Box<(verified::Actuator, Reply)>),
}

#[pyclass(module = "encctrl._native")]
pub(crate) struct Actuator {
    role: Decrypting,
    home: Home,
}

#[pymethods]
impl Actuator {
    #[new]
    fn new(plan: &Plan, key: &Key, session: &[u8]) -> PyResult<Self> {
        let (protocol, plan, seed) = (plan.protocol, &plan.inner, seed(session)?);
        let role = if protocol == Protocol::V1 {
            let actuator = encctrl::Actuator::new(plan, key.0.lwe_key()).or_refuse()?;
            Decrypting::V1(Box::new((
                actuator,
                EncryptedControl::new(plan).or_refuse()?,
            )))
        } else {
            let actuator = verified::Actuator::new(plan, &key.0, seed).or_refuse()?;
            Decrypting::V2(Box::new((actuator, Reply::new(plan))))
        };
        Ok(Self {
            role,
            home: Home::here(),
        })
    }

    fn decrypt(&mut self, reply: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
        self.home.check("actuator", "accept a reply twice")?;
        match &mut self.role {
            Decrypting::V1(parts) => {
                let (actuator, control) = &mut **parts;
                let message = Message::unpack(reply, (Protocol::V1, Kind::Reply))?;
                control.read(message.body()).or_reject()?;
                let command = actuator.decrypt(control).or_reject()?;
                Ok(command.values().or_reject()?.to_vec())
            }
            Decrypting::V2(parts) => {
                let (actuator, control) = &mut **parts;
                let message = Message::unpack(reply, (Protocol::V2, Kind::Reply))?;
                control.read(message.step, message.body()).or_reject()?;
                let checked = actuator.decrypt(control).map_err(encctrl::Error::from);
                Ok(checked.or_reject()?.values().to_vec())
            }
        }
    }
}
