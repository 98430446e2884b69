//! A plan, with the protocol that is to run it.

use encctrl::Protocol;
use encctrl_audit::Parties;
use encctrl_report::PlanSummary;
use pyo3::prelude::*;

use crate::convert::from_json;
use crate::error::Raise;

#[pyclass(module = "encctrl._native", frozen, eq)]
#[derive(PartialEq)]
pub(crate) struct Plan {
    pub(crate) inner: encctrl::Plan,
    pub(crate) protocol: Protocol,
}

pub(crate) fn protocol(number: u8) -> PyResult<Protocol> {
    number.to_string().parse().or_refuse()
}

#[pymethods]
impl Plan {
    #[new]
    fn new(json: &str, protocol: u8) -> PyResult<Self> {
        Ok(Self {
            inner: encctrl::Plan::from_json(json).or_refuse()?,
            protocol: self::protocol(protocol)?,
        })
    }

    /// A pickle holds the plan's stored format, so reading one checks it as any stored plan is.
    fn __getnewargs__(&self) -> PyResult<(String, u8)> {
        Ok((self.inner.to_json().or_fail()?, self.protocol.number()))
    }

    #[getter(protocol)]
    fn protocol_number(&self) -> u8 {
        self.protocol.number()
    }

    #[getter]
    fn delay_steps(&self) -> usize {
        self.inner.wiring().delay_steps()
    }

    #[getter]
    fn has_readback(&self) -> bool {
        self.inner.wiring().has_readback()
    }

    fn summary(&self, parties: &str) -> PyResult<String> {
        let summary = PlanSummary::new(&self.inner);
        Ok(summary.with_parties(from_json(parties)?).to_json())
    }

    fn explain(&self) -> String {
        self.inner.explain_for(self.protocol).trim_end().to_owned()
    }

    /// The limits, by their keys in a scenario.
    fn limits(&self) -> [(&'static str, Vec<f64>); 5] {
        let (limits, wiring) = (self.inner.limits(), self.inner.wiring());
        let (outputs, readback) = limits.measurement().split_at(wiring.outputs());
        let (setpoints, disturbances) = limits.reference().split_at(wiring.setpoints());
        [
            ("measurement", outputs.to_vec()),
            ("reference", setpoints.to_vec()),
            ("residue", limits.residue().to_vec()),
            ("disturbance", disturbances.to_vec()),
            ("readback", readback.to_vec()),
        ]
    }

    fn control_point(&self) -> Vec<f64> {
        self.inner.wiring().control_point().to_vec()
    }

    fn control_limits(&self) -> Vec<(f64, f64)> {
        let wiring = self.inner.wiring();
        let ranges = wiring.control_min().iter().zip(wiring.control_max());
        ranges.map(|(&min, &max)| (min, max)).collect()
    }
}

/// Who sees what, in words, and the warning for a loop that is exposed.
#[pyfunction]
pub(crate) fn describe_parties(parties: &str) -> PyResult<(String, Option<String>)> {
    let parties: Parties = from_json(parties)?;
    Ok((parties.to_string(), parties.warning()))
}
