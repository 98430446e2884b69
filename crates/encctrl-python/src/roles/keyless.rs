//! The two roles that hold no key.

use cusum::Monitor;
use encctrl::verified::{self, Disclosure, Reply, Request};
use encctrl::{EncryptedControl, Protocol, Sample};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::message::{Kind, Message, pack, seed};
use crate::convert::from_json;
use crate::error::Raise;
use crate::plan::Plan;

enum Computing {
    V1(Box<(encctrl::Controller, Sample, EncryptedControl)>),
    V2(Box<(verified::Controller, Request, Reply)>),
}

#[pyclass(module = "encctrl._native")]
pub(crate) struct Controller(Computing);

#[pymethods]
impl Controller {
    #[new]
    fn new(plan: &Plan, session: &[u8]) -> PyResult<Self> {
        let (protocol, plan, seed) = (plan.protocol, &plan.inner, seed(session)?);
        Ok(Self(if protocol == Protocol::V1 {
            Computing::V1(Box::new((
                encctrl::Controller::new(plan, seed).or_refuse()?,
                Sample::new(plan),
                EncryptedControl::new(plan).or_refuse()?,
            )))
        } else {
            Computing::V2(Box::new((
                verified::Controller::new(plan, seed).or_refuse()?,
                Request::new(plan),
                Reply::new(plan),
            )))
        }))
    }

    fn compute<'py>(&mut self, request: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
        let py = request.py();
        match &mut self.0 {
            Computing::V1(parts) => {
                let (controller, sample, control) = &mut **parts;
                let message = Message::unpack(request, (Protocol::V1, Kind::Request))?;
                sample.read(message.step, message.body()).or_reject()?;
                controller.receive(sample).or_reject()?;
                let (step, mut body) = (controller.output(control).or_reject()?, Vec::new());
                control.write(&mut body);
                Ok(pack(py, (Protocol::V1, Kind::Reply), step, &body))
            }
            Computing::V2(parts) => {
                let (controller, received, reply) = &mut **parts;
                let message = Message::unpack(request, (Protocol::V2, Kind::Request))?;
                received.read(message.step, message.body()).or_reject()?;
                controller.receive(received).or_reject()?;
                controller.answer(message.step, reply).or_reject()?;
                let body = reply.as_bytes().or_fail()?;
                Ok(pack(py, (Protocol::V2, Kind::Reply), message.step, body))
            }
        }
    }
}

enum Observing {
    V1(Box<(encctrl::Detector, Sample)>),
    V2(Box<(verified::Detector, Disclosure)>),
}

#[pyclass(module = "encctrl._native")]
pub(crate) struct Detector {
    role: Observing,
    monitor: Monitor,
}

#[pymethods]
impl Detector {
    #[new]
    fn new(plan: &Plan, design: &str) -> PyResult<Self> {
        let (protocol, plan) = (plan.protocol, &plan.inner);
        let role = if protocol == Protocol::V1 {
            let detector = encctrl::Detector::new(plan).or_refuse()?;
            Observing::V1(Box::new((detector, Sample::new(plan))))
        } else {
            let detector = verified::Detector::new(plan).or_refuse()?;
            Observing::V2(Box::new((detector, Disclosure::new(plan))))
        };
        let monitor = Monitor::new(&from_json(design)?, plan.channels().residues()).or_refuse()?;
        Ok(Self { role, monitor })
    }

    /// The residue, the statistic, the alarm, and whether anything was saturated.
    fn observe(&mut self, disclosure: &Bound<'_, PyAny>) -> PyResult<(Vec<f64>, f64, bool, bool)> {
        let residue = match &mut self.role {
            Observing::V1(parts) => {
                let (detector, sample) = &mut **parts;
                let message = Message::unpack(disclosure, (Protocol::V1, Kind::Disclosure))?;
                sample.read(message.step, message.body()).or_reject()?;
                detector.observe(sample).or_reject()?
            }
            Observing::V2(parts) => {
                let (detector, received) = &mut **parts;
                let message = Message::unpack(disclosure, (Protocol::V2, Kind::Disclosure))?;
                received.read(message.step, message.body()).or_reject()?;
                detector.observe(received).or_reject()?
            }
        };
        let (values, saturated) = (residue.values(), residue.is_saturated());
        let reading = (self.monitor.observe_saturated(values, saturated)).or_fail()?;
        let (statistic, alarm) = (reading.statistic(), reading.alarm());
        Ok((values.to_vec(), statistic, alarm, saturated))
    }
}
