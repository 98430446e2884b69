//! What the unencrypted integer controller makes of each step. Every event is held to it.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use encctrl::{Plan, Twin, TwinStep};
use encctrl_net::{SessionId, Start};

use crate::loops::INITIAL_STATE;

/// How many steps are remembered.
const MEMORY: usize = 256;

/// One measured step, and what has become of it.
pub(crate) struct Truth {
    pub(crate) measured: Duration,
    /// `None` after a bumpless start, whose past is made up.
    pub(crate) twin: Option<TwinStep>,
    pub(crate) applied: bool,
    pub(crate) observed: Option<Duration>,
}

pub(crate) struct Truths {
    fresh: Twin,
    /// The twin after each of the loop's latest positions, newest last.
    twins: VecDeque<(u64, Option<Twin>)>,
    steps: HashMap<(SessionId, u64), Truth>,
    order: VecDeque<(SessionId, u64)>,
}

impl Truths {
    pub(crate) fn new(plan: &Plan) -> Self {
        let fresh = Twin::new(plan, &INITIAL_STATE).unwrap();
        Self {
            twins: [(0, Some(fresh.clone()))].into(),
            fresh,
            steps: HashMap::new(),
            order: VecDeque::new(),
        }
    }

    /// A sensor has started. One that resumed must go on exactly as the twin at that position would.
    pub(crate) fn start(&mut self, start: Start, position: u64) {
        match start {
            Start::Resumed => {
                self.twins.retain(|(at, _)| *at <= position);
                assert_eq!(self.twins.back().unwrap().0, position);
            }
            Start::Initial(_) => self.twins = [(position, Some(self.fresh.clone()))].into(),
            _ => self.twins = [(position, None)].into(),
        }
    }

    pub(crate) fn measure(&mut self, now: Duration, at: (SessionId, u64), y: &[f64], s: &[f64]) {
        let (position, mut twin) = self.twins.back().unwrap().clone();
        let truth = Truth {
            measured: now,
            twin: twin.as_mut().map(|twin| twin.step(y, s).unwrap()),
            applied: false,
            observed: None,
        };
        assert!(self.steps.insert(at, truth).is_none());
        self.twins.push_back((position + 1, twin));
        self.order.push_back(at);
        if self.twins.len() > MEMORY {
            self.twins.pop_front();
        }
        if self.order.len() > MEMORY {
            self.steps.remove(&self.order.pop_front().unwrap());
        }
    }

    #[track_caller]
    pub(crate) fn of(&mut self, session: SessionId, step: u64) -> &mut Truth {
        let truth = self.steps.get_mut(&(session, step));
        truth.unwrap_or_else(|| panic!("step {step} of {session} was not measured lately"))
    }
}
