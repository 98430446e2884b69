//! `encctrl tune`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::ValueEnum;
use cusum::Design;
use encctrl_cli::api::{self, Kind, TuneOptions};
use pyo3::prelude::*;

use crate::convert::{Table, to_json};
use crate::error::{Raise, refusal, scenario_refusal};
use crate::scenario::Scenario;
use crate::waiting::patiently;

/// The fields of Python's `Tuned`: the design as JSON and as a section, a remark, and the range of rates.
type Tuned = (String, String, String, Option<(f64, f64)>);

/// A scenario's own detector, as given or as tuned to its false-alarm rate.
#[pyfunction]
pub(crate) fn detector_of(scenario: &Scenario, wait: &Bound<'_, PyAny>) -> PyResult<Tuned> {
    let scenario = scenario.0.clone();
    patiently(wait, move || {
        given(&scenario.detector().map_err(scenario_refusal)?)
    })
}

fn given(design: &Design) -> PyResult<Tuned> {
    let section = api::detector_section(design);
    Ok((to_json(design)?, section, String::new(), None))
}

fn found(tuned: anyhow::Result<cusum::Tuned>) -> PyResult<Tuned> {
    let tuned = tuned.or_refuse()?;
    let (design, section, ..) = given(tuned.design())?;
    let range = tuned.rate_range().map(RangeInclusive::into_inner);
    Ok((design, section, tuned.to_string(), range))
}

#[pyclass(module = "encctrl._native", frozen)]
pub(crate) struct Tuner(TuneOptions);

#[pymethods]
impl Tuner {
    #[new]
    fn new(
        rate: f64,
        kind: Option<&str>,
        window: Option<usize>,
        warm_up: Option<u64>,
        reset: bool,
        whitening: bool,
        alpha: Option<f64>,
    ) -> PyResult<Self> {
        let named = |name| {
            Kind::from_str(name, true).map_err(|_| {
                refusal(format_args!(
                    "kind cannot be {name:?}; the choices are cusum, chi_squared and \
                     windowed_chi_squared"
                ))
            })
        };
        Ok(Self(TuneOptions {
            rate,
            kind: kind.map(named).transpose()?,
            window,
            warm_up,
            reset,
            whitening,
            alpha,
        }))
    }

    fn for_scenario(&self, scenario: &Scenario, wait: &Bound<'_, PyAny>) -> PyResult<Tuned> {
        let (options, scenario) = (self.0.clone(), scenario.0.clone());
        patiently(wait, move || found(options.for_scenario(&scenario)))
    }

    fn for_record(&self, record: &Bound<'_, PyAny>, wait: &Bound<'_, PyAny>) -> PyResult<Tuned> {
        let (options, table) = (self.0.clone(), Table::copy(record)?);
        patiently(wait, move || {
            found(options.for_record(&table.values, table.width))
        })
    }

    fn for_file(
        &self,
        path: PathBuf,
        columns: Vec<String>,
        wait: &Bound<'_, PyAny>,
    ) -> PyResult<Tuned> {
        let options = self.0.clone();
        patiently(wait, move || found(options.for_file(&path, &columns)))
    }
}
