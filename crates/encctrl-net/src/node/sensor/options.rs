//! How a sensor starts.

use std::time::Duration;

use encctrl::{Plan, Protocol};

use crate::node::settings::{check_within, for_each_control};
use crate::{ControlValues, Error, rate};

/// Where a sensor's session begins. The default is the controller's initial state, at once.
#[derive(Clone, Debug, Default)]
pub struct SensorOptions {
    pub(super) resume: bool,
    resume_within: Option<Duration>,
    manual: Option<ControlValues>,
}

impl SensorOptions {
    /// Whether to go on where an earlier sensor of this loop stopped. The sensor first asks the
    /// actuator and the controller, and takes no measurement until [`Event::Started`]. It needs
    /// protocol 2: under protocol 1 the sensor starts from the initial state, and says so.
    ///
    /// [`Event::Started`]: crate::Event::Started
    #[must_use]
    pub fn resume(mut self, resume: bool) -> Self {
        self.resume = resume;
        self
    }

    /// How long after its last step a loop can be resumed. The default is a minute, and at least 100
    /// periods.
    #[must_use]
    pub fn resume_within(mut self, time: Duration) -> Self {
        self.resume_within = Some(time);
        self
    }

    /// Starts with no bump from a plant that is held at this input: one number, or one for each
    /// control input. A loop that is resumed ignores it. It needs protocol 2.
    #[must_use]
    pub fn manual(mut self, values: &[f64]) -> Self {
        self.manual = Some(ControlValues::new(values));
        self
    }

    pub(super) fn longest_pause(&self, plan: &Plan) -> Duration {
        let default = (100 * rate::period(plan)).max(Duration::from_secs(60));
        self.resume_within.unwrap_or(default)
    }

    pub(super) fn manual_values(
        &self,
        plan: &Plan,
        protocol: Protocol,
    ) -> Result<Option<ControlValues>, Error> {
        let Some(given) = &self.manual else {
            return Ok(None);
        };
        if protocol == Protocol::V1 {
            return Err(Error::manual_needs_protocol_2());
        }
        let wiring = plan.wiring();
        let values = for_each_control("manual value", given, wiring.controls())?;
        let range = (wiring.control_min(), wiring.control_max());
        check_within("manual value", &values, range)?;
        Ok(Some(ControlValues::new(&values)))
    }
}
