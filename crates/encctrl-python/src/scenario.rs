//! A checked scenario, and what the command can do with one.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use encctrl_cli::api;
use encctrl_net::{LoopName, Provisioning, Role};
use encctrl_scenario::draft::{Draft, Recording};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{Table, from_json, to_json};
use crate::error::{Raise, refusal, scenario_refusal};
use crate::plan::{self, Plan};
use crate::simulation::Simulation;
use crate::waiting::patiently;

#[pyclass(module = "encctrl._native", frozen)]
pub(crate) struct Scenario(pub(crate) Arc<encctrl_scenario::Scenario>);

#[pymethods]
impl Scenario {
    /// `signals` holds tables by their keys in `[simulation]`.
    #[new]
    fn new(
        text: &str,
        folder: PathBuf,
        signals: &Bound<'_, PyDict>,
        wait: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        fp_linalg::Backend::checked().or_refuse()?;
        let mut draft = Draft::parse(text, folder).map_err(scenario_refusal)?;
        for (key, recording) in [
            ("reference", Recording::Reference),
            ("disturbance", Recording::Disturbance),
            ("attack", Recording::Attack),
        ] {
            if let Some(array) = signals.get_item(key)? {
                let table = Table::copy(&array)?;
                draft = draft.signal(recording, table.values, table.width);
            }
        }
        let scenario = patiently(wait, move || draft.build().map_err(scenario_refusal))?;
        Ok(Self(Arc::new(scenario)))
    }

    #[getter]
    fn dt(&self) -> f64 {
        self.0.plant().dt()
    }

    #[getter]
    fn steps(&self) -> u64 {
        self.0.steps()
    }

    #[getter]
    fn seed(&self) -> u64 {
        self.0.seed()
    }

    fn names<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (names, found) = (self.0.names(), PyDict::new(py));
        let tracked = (0..self.0.wiring().setpoints()).map(|setpoint| names.tracked(setpoint));
        found.set_item("y", names.outputs())?;
        found.set_item("u", names.controls())?;
        found.set_item("d", names.disturbances())?;
        found.set_item("tracked", tracked.collect::<Vec<_>>())?;
        found.set_item("residues", self.0.law().channels().residues())?;
        Ok(found)
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes().iter().map(ToString::to_string).collect()
    }

    /// An observer's gains, as a `[controller]` section.
    fn gains(&self) -> Option<String> {
        self.0.gains().map(ToString::to_string)
    }

    fn initial_state(&self) -> Vec<f64> {
        self.0.law().initial_state().to_vec()
    }

    /// The plan, who sees what under it, and the notes that were made while planning.
    fn plan(&self, protocol: u8, wait: &Bound<'_, PyAny>) -> PyResult<(Plan, String, Vec<String>)> {
        let (scenario, protocol) = (self.0.clone(), plan::protocol(protocol)?);
        patiently(wait, move || {
            let inner = scenario.plan().map_err(scenario_refusal)?;
            let parties = to_json(&encctrl_audit::parties(&scenario, &inner, protocol))?;
            let notes = scenario.planning_notes().iter().map(ToString::to_string);
            Ok((Plan { inner, protocol }, parties, notes.collect()))
        })
    }

    /// The findings as text and as JSON.
    fn audit(&self, plan: &Plan, wait: &Bound<'_, PyAny>) -> PyResult<(String, String)> {
        let (scenario, inner) = (self.0.clone(), plan.inner.clone());
        let protocol = plan.protocol;
        patiently(wait, move || {
            let found = match encctrl_audit::audit_for(&scenario, &inner, protocol) {
                Err(error) if error.is_runaway() => Err(error).or_fail(),
                found => found.or_refuse(),
            }?;
            Ok((found.to_string(), to_json(&found)?))
        })
    }

    fn simulation(
        &self,
        plan: &Plan,
        parties: &str,
        title: String,
        wait: &Bound<'_, PyAny>,
    ) -> PyResult<Simulation> {
        let (scenario, parties) = (self.0.clone(), from_json(parties)?);
        let (plan, protocol) = (plan.inner.clone(), plan.protocol);
        patiently(wait, move || {
            let simulation = encctrl_scenario::Simulation::for_protocol(&scenario, &plan, protocol)
                .map_err(scenario_refusal)?;
            let run = encctrl_report::Run::of_scenario(title, &scenario, simulation.detector());
            Ok(Simulation::new(
                simulation,
                &plan,
                run.with_parties(parties),
            ))
        })
    }

    /// The names of the files that were written, the command's warnings, and its note on traffic.
    fn provision(
        &self,
        plan: &Plan,
        design: &str,
        name: &str,
        folder: PathBuf,
        overwrite: bool,
    ) -> PyResult<(Vec<String>, Vec<String>, Option<String>)> {
        if let Some(file) = folder.ancestors().find(|path| path.is_file()) {
            let file = file.display();
            return Err(refusal(format_args!("{file} is a file: give a folder")));
        }
        let name = (name.parse::<LoopName>())
            .context("the loop cannot have this name on a broker, so give provision() a name")
            .or_refuse()?;
        let (state, design) = (self.0.law().initial_state(), from_json(design)?);
        let files = Provisioning::for_protocol(plan.protocol, name, &plan.inner, state, &design)
            .or_refuse()?;
        let saved = if overwrite {
            files.save_replacing(&folder)
        } else {
            files.save(&folder)
        };
        match saved {
            Err(error @ encctrl_net::Error::Exists(_)) => Err(refusal(format_args!(
                "{error}: choose another folder, or pass overwrite=True"
            ))),
            Err(error @ encctrl_net::Error::Setting(_)) => Err(error).or_refuse(),
            other => other
                .with_context(|| format!("cannot write to {}", folder.display()))
                .or_fail(),
        }?;
        let roles = Role::RUNNING.into_iter().chain([Role::Listener]);
        Ok((
            roles.map(Role::file_name).collect(),
            api::provision_warnings(&self.0, &folder),
            api::traffic_note(&plan.inner, plan.protocol),
        ))
    }
}
