//! What the commands that run one role of a loop have in common.

pub(crate) mod broker;
mod lines;
pub(crate) mod log;
pub(crate) mod packets;
pub(crate) mod port;
pub(crate) mod reports;
pub(crate) mod role_file;
pub(crate) mod row;
pub(crate) mod station;
pub(crate) mod stop;
mod streams;
pub(crate) mod time;
