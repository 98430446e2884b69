//! One module per subcommand.

pub(crate) mod actuator;
pub(crate) mod audit;
pub(crate) mod broker;
pub(crate) mod completions;
pub(crate) mod controller;
pub(crate) mod demo;
pub(crate) mod detector;
pub(crate) mod examples;
pub(crate) mod init;
pub(crate) mod plan;
pub(crate) mod plant;
pub(crate) mod provision;
pub(crate) mod sensor;
pub(crate) mod simulate;
pub(crate) mod status;
pub(crate) mod tune;
