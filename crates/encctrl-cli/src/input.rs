//! The scenario that a command is given.

use std::path::{Path, PathBuf};

use anyhow::Result;
use encctrl::{Plan, Protocol};
use encctrl_audit::Parties;
use encctrl_scenario::Scenario;

use crate::exit::OrRefuse;
use crate::{api, console};

#[derive(Debug, clap::Args)]
pub(crate) struct ScenarioArg {
    /// A scenario file, or example:NAME for one that `encctrl examples` lists
    #[arg(value_name = "SCENARIO")]
    scenario: PathBuf,
}

impl ScenarioArg {
    /// As the user typed it.
    pub(crate) fn path(&self) -> &Path {
        &self.scenario
    }

    pub(crate) fn load(&self) -> Result<Scenario> {
        load(self.path())
    }

    pub(crate) fn title(&self, scenario: &Scenario) -> String {
        api::title(self.path(), scenario)
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct ProtocolArg {
    /// 2 checks the controller's results and shows it no residue; 1 trusts it, as the paper does
    #[arg(long, value_name = "1|2", default_value_t)]
    protocol: Protocol,
}

impl ProtocolArg {
    pub(crate) fn get(&self) -> Protocol {
        self.protocol
    }
}

/// Reads a scenario, and tells the user what was decided for them.
pub(crate) fn load(path: &Path) -> Result<Scenario> {
    let scenario = api::load_scenario(path)?;
    for note in scenario.notes() {
        console::remark("note", note);
    }
    Ok(scenario)
}

/// Plans a scenario, and tells the user what was decided on the way.
pub(crate) fn plan(scenario: &Scenario) -> Result<Plan> {
    let plan = scenario.plan().or_refuse()?;
    for note in scenario.planning_notes() {
        console::remark("note", note);
    }
    Ok(plan)
}

/// Finds who sees what. An exposed loop still runs, but nobody should take it for a private one.
pub(crate) fn survey(scenario: &Scenario, plan: &Plan, protocol: Protocol) -> Parties {
    let parties = encctrl_audit::parties(scenario, plan, protocol);
    if let Some(warning) = parties.warning() {
        console::remark("warning", warning);
    }
    parties
}
