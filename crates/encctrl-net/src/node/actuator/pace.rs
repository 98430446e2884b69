//! When a value is due, when it is too late, and when to say that the link is too slow.

use std::time::Duration;

use encctrl::Plan;

use crate::link::{Age, NOTICE_INTERVAL};
use crate::rate::{self, RateLimit};
use crate::{Error, Notice};

/// With no network delay the default maximum age is one period, and no less than this.
const LEAST_DEFAULT_AGE: Duration = Duration::from_millis(20);

/// Lateness is judged over at least this time and this many replies.
const SPELL: (Duration, u32) = (Duration::from_secs(1), 4);

/// When a fresh value is to be applied, and when it would have been too late, on this node's clock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub(super) due: Duration,
    pub(super) expires: Duration,
}

/// The replies since one came late.
#[derive(Clone, Copy, Debug)]
struct Spell {
    began: Duration,
    replies: u32,
    late: u32,
    /// The worst of the spell's second half. The backlog after an outage is all in its first.
    worst: Option<Age>,
}

/// The timing of a plant that runs at its own rate.
#[derive(Debug)]
pub(super) struct Pace {
    pub(super) period: Duration,
    delay: Duration,
    /// A limit on the age that can be proved. With `None`, the limit is on the likely age.
    max_age: Option<Duration>,
    spell: Option<Spell>,
    notices: RateLimit,
}

impl Pace {
    pub(super) fn new(plan: &Plan, max_age: Option<Duration>) -> Result<Self, Error> {
        let (period, delay) = (rate::period(plan), rate::delay(plan));
        if max_age.is_some_and(|max_age| max_age < delay) {
            return Err(Error::Setting(format!(
                "the maximum age is less than the plan's network delay of {delay:?}: give a longer \
                 one, or none"
            )));
        }
        let default = delay.is_zero().then(|| period.max(LEAST_DEFAULT_AGE));
        Ok(Self {
            period,
            delay,
            max_age: max_age.or(default),
            spell: None,
            notices: RateLimit::new(NOTICE_INTERVAL, 1),
        })
    }

    /// The age at which a value is too late.
    pub(super) fn allowed(&self) -> Duration {
        self.max_age.unwrap_or(self.delay + self.period * 3 / 4)
    }

    /// `None` if a value of this age is too late.
    pub(super) fn window(&self, now: Duration, age: Age) -> Option<Window> {
        // A broker that holds back answers makes values look younger. It can gain no more than this.
        let most_skew = self.delay + self.period / 2;
        let likely = age.likely.max(age.most.saturating_sub(most_skew));
        let counted = self.max_age.map_or(likely, |_| age.most);
        let left = self.allowed().checked_sub(counted)?;
        // A little into its period, so that an error in the estimate cannot move it to the one before.
        let wait = match self.delay {
            Duration::ZERO => Duration::ZERO,
            delay => (delay + self.period / 4).saturating_sub(likely),
        };
        Some(Window {
            due: now + wait.min(left),
            expires: now.saturating_add(left),
        })
    }

    /// Notes a reply, and gives a notice if over a quarter of them keep coming late.
    pub(super) fn note(&mut self, now: Duration, age: Age, is_late: bool) -> Option<Notice> {
        if !is_late && self.spell.is_none() {
            return None;
        }
        let spell = self.spell.get_or_insert(Spell {
            began: now,
            replies: 0,
            late: 0,
            worst: None,
        });
        let lasted = now.saturating_sub(spell.began);
        spell.replies += 1;
        spell.late += u32::from(is_late);
        let is_worse = spell.worst.is_none_or(|worst| worst.likely < age.likely);
        if is_late && is_worse && lasted >= SPELL.0 / 2 {
            spell.worst = Some(age);
        }
        if lasted < SPELL.0 || spell.replies < SPELL.1 {
            return None;
        }
        let spell = self.spell.take()?;
        let worst = spell.worst.filter(|_| 4 * spell.late > spell.replies)?;
        let needed = worst.likely.saturating_add(worst.likely / 4);
        let periods = rate::periods_in(needed.max(self.delay + self.period), self.period);
        self.notices.admit(now).then(|| Notice::SlowLink {
            measured: worst.likely,
            proven: worst.most,
            allowed: self.allowed(),
            delay: self.period.saturating_mul(periods),
        })
    }
}
