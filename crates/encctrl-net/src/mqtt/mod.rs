//! Running nodes through an MQTT 3.1.1 broker.
//!
//! A [`Host`] drives nodes, over a connection whose own thread reads, reconnects and keeps time.

mod broker;
mod connection;
mod failure;
mod host;
mod loopback;
mod news;
mod outlet;
mod reliable;
mod schedule;
mod session;
mod tls;
mod wire;

pub use broker::Broker;
pub use host::{Activity, Host, Remote};
pub use loopback::LoopbackBroker;
pub use news::Trouble;
