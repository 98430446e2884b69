//! The actuator: applies what is right, fresh and in range, and otherwise the fallback.

mod drive;
mod health;
mod options;
mod pace;
mod replies;

use std::time::Duration;

use drive::{Drive, Turn};
use encctrl::Plan;
use encctrl::verified::Checkpoint;
pub use options::ActuatorOptions;
use options::Range;
use pace::Pace;
use replies::{Replies, Tried};

use super::machine::{Machine, Node};
use super::settings::{Timing, first_step};
use crate::checkpoint::{LastStep, Whereabouts};
use crate::link::{Answer, Link};
use crate::rate::{self, RateLimit};
use crate::station::Station;
use crate::vitals::Vitals;
use crate::wire::{Clock, Frame, FrameKey, Kind, Receiver, Session};
use crate::{ActuatorFile, Error, Event, Outbox, Output, Refusal, Role};

/// The link on which the actuator tells the detector what the plant is getting.
#[derive(Debug)]
struct Reports {
    key: FrameKey,
    due: Option<Duration>,
    /// The last report of this session.
    sent: Option<(Output, Clock)>,
}

/// The actuator of one loop.
#[derive(Debug)]
pub struct ActuatorNode {
    link: Link,
    controller: FrameKey,
    replies: Replies,
    range: Range,
    /// `None` in lockstep.
    pace: Option<Pace>,
    drive: Drive,
    /// Protocol 1 has none.
    reports: Option<Reports>,
    recalls: RateLimit,
    has_connected: bool,
    /// The sensor's latest answer.
    answer: Option<Answer>,
    /// Whether the loop had run before this actuator first heard from it.
    joined_mid_run: bool,
    /// The newest step that was checked, and when. It outlasts its session.
    last_step: Option<(LastStep, Duration)>,
}

impl ActuatorNode {
    /// An actuator that gives the safe value until its loop runs.
    ///
    /// At first it gives nothing, for it may have been restarted in a running loop. It waits until the
    /// sensor has answered, or for about two seconds and four network delays.
    ///
    /// # Errors
    /// If a setting does not fit the loop, or the operating system gives no randomness.
    pub fn new(
        file: &ActuatorFile,
        options: &ActuatorOptions,
        now: Duration,
    ) -> Result<Self, Error> {
        let plan = &file.shared.plan;
        let station = Station::new(&file.shared, file.status.as_ref())?;
        let values = options.values(plan, file.shared.protocol)?;
        let mut node = Self {
            controller: station.key(&file.controller),
            reports: file.detector.as_ref().map(|key| Reports {
                key: station.key(key),
                due: None,
                sent: None,
            }),
            link: Link::new(Receiver::Actuator, station, &file.sensor),
            replies: Replies::new(file)?,
            range: values.range,
            pace: match options.timing {
                Some(Timing::Lockstep) => None,
                timing => Some(Pace::new(plan, timing.and_then(Timing::limit))?),
            },
            drive: Drive::new(
                plan,
                (values.safe, values.manual),
                options.hold_periods(plan),
            ),
            recalls: RateLimit::for_recalls(),
            has_connected: false,
            answer: None,
            joined_mid_run: false,
            last_step: None,
        };
        if node.pace.is_some() {
            node.drive.open_at(now + rate::opening(plan));
        }
        Ok(node)
    }

    /// Gives the safe value as a last [`Event::Command`], and tells the detector. To leave the plant
    /// at its last value for a planned restart, just drop the node.
    pub fn stop(&mut self, now: Duration, out: &mut Outbox) {
        self.drive.stop(out);
        self.report(now, out);
    }

    /// The safe value of each control input.
    pub fn safe_values(&self) -> &[f64] {
        &self.drive.safe
    }

    /// The steps at which it has given the controller's value.
    pub fn served(&self) -> u64 {
        self.drive.health.served
    }

    /// The steps at which it has given a fallback, since the loop first ran.
    pub fn missed(&self) -> u64 {
        self.drive.health.missed
    }

    /// The likely time from a measurement to its reply's arrival, over the last few steps.
    pub fn round_trip(&self) -> Option<Duration> {
        self.drive.health.round_trip
    }

    fn plan(&self) -> &Plan {
        &self.station().shared.plan
    }

    fn take_answer(&mut self, now: Duration, answer: Answer) {
        let is_running = answer.position > 0;
        if self.answer.replace(answer).is_none() {
            self.joined_mid_run = answer.position > 1;
        }
        let plan = &self.link.station.shared.plan;
        if let Some(pace) = &self.pace {
            let next_value = (now + pace.period).saturating_add(pace.allowed());
            if is_running {
                self.drive.expect_steps_from(next_value);
            }
            if answer.is_new {
                // In a running loop, a first value that is lost should not bring the safe value.
                let grace = rate::opening(plan) / 2 * u32::from(is_running);
                self.drive.open_at(next_value.saturating_add(grace));
            }
        }
        if answer.is_new {
            let first_step = first_step(answer.next_step, self.pace.is_none());
            self.replies.join(plan, &answer.session, first_step);
            if let Some(reports) = &mut self.reports {
                (reports.due, reports.sent) = (Some(now), None);
            }
        }
    }

    fn take_control(
        &mut self,
        now: Duration,
        frame: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let (session, body) = self.link.open(now, frame, Some(&self.controller), out)?;
        let step = frame.header.step;
        let is_first_from_sender = self.replies.is_first_from(frame.sender(), step);
        let tried = (self.replies).try_step((&session, self.link.key()), frame.header, body);
        match tried.and_then(|tried| self.take_step(now, (session, step), tried, out)) {
            Err(Refusal::Replayed) if is_first_from_sender => Ok(()),
            // The frame was authentic, so no broker can have caused these.
            Err(refusal @ (Refusal::WrongSum | Refusal::BadTicket | Refusal::Malformed)) => {
                self.drive.health.catch_wrong_reply(now);
                Err(refusal)
            }
            taken => taken,
        }
    }

    fn take_step(
        &mut self,
        now: Duration,
        (session, step): (Session, u64),
        tried: Tried,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let age = tried.measured.map(|measured| self.link.age(now, measured));
        if let Some(age) = age {
            self.drive.health.time_reply(age.likely);
            self.remember(now, (session, step), age.most);
        }
        let values = tried.values.and_then(|values| {
            let is_in_range = self.range.contains(&values);
            is_in_range.then_some(values).ok_or(Refusal::OutOfRange)
        });
        let verdict = values.as_ref().map(drop).map_err(|refusal| *refusal);
        let turn = Turn {
            session: session.id(),
            step,
            values: values.ok(),
        };
        match (&mut self.pace, age) {
            (None, _) => self.drive.take_in_lockstep(turn, self.joined_mid_run, out),
            (Some(pace), Some(age)) => {
                let window = pace.window(now, age);
                if let Some(notice) = pace.note(now, age, window.is_none()) {
                    out.report(Event::Notice(notice));
                }
                let Some(window) = window else {
                    // A slow challenge makes every frame look old, and a quicker one would show it.
                    self.link.ask(now, out);
                    return Err(Refusal::Stale);
                };
                self.drive.schedule(turn, window)?;
                self.drive.wake(now, out);
            }
            // Its fallback comes when its time is up.
            (Some(_), None) => {}
        }
        verdict
    }

    /// Keeps the newest step for a sensor that restarts.
    fn remember(&mut self, now: Duration, (session, step): (Session, u64), age: Duration) {
        let is_later = |(last, _): (LastStep, _)| {
            last.checkpoint.seed() == session.seed && last.checkpoint.step() > step
        };
        if let Some(answer) = self
            .answer
            .filter(|_| !self.last_step.is_some_and(is_later))
        {
            let last = LastStep {
                checkpoint: Checkpoint::new(session.seed, step),
                position: (answer.position + step + 1).saturating_sub(answer.next_step),
                age,
            };
            self.last_step = Some((last, now));
        }
    }

    fn tell_whereabouts(
        &mut self,
        now: Duration,
        recall: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let asker = self.link.open_recall(recall)?;
        if !self.recalls.admit(now) {
            return Err(Refusal::TooFrequent);
        }
        let (values, is_manual) = self.drive.present();
        let whereabouts = Whereabouts {
            last: self.last_step.map(|(last, checked_at)| LastStep {
                age: last.age.saturating_add(now.saturating_sub(checked_at)),
                ..last
            }),
            values: values.clone(),
            is_manual,
        };
        let header = self.station().header(Kind::Checkpoint);
        (self.link).send(header, None, &[&asker, &whereabouts.to_bytes()], out);
        Ok(())
    }

    /// Tells the detector what the plant is getting, if that is due or has changed. The report is
    /// stamped with a time that the sensor's clock has surely reached, so the detector can bound its age.
    fn report(&mut self, now: Duration, out: &mut Outbox) {
        let (Some(reports), Some(session), Some(time)) = (
            &mut self.reports,
            self.link.session(),
            self.link.sensor_time(now),
        ) else {
            return;
        };
        let output = self.drive.health.output(now);
        let time = match reports.sent {
            Some((told, _)) if told == output && reports.due > Some(now) => return,
            Some((_, last)) => time.max(Clock::from_ticks(last.ticks() + 1)),
            None => time,
        };
        let station = &mut self.link.station;
        reports.sent = Some((output, time));
        reports.due = Some(now + rate::report_interval(&station.shared.plan));
        let header = station
            .header(Kind::Report)
            .in_session(&session, 0)
            .at(time);
        let body = [&[output as u8][..]];
        let frame = (station.sender).frame(header, &reports.key, Some(&session), &body);
        out.send(Role::Detector, frame);
    }
}

impl Machine for ActuatorNode {
    fn station(&self) -> &Station {
        &self.link.station
    }

    fn station_mut(&mut self) -> &mut Station {
        &mut self.link.station
    }

    fn take(&mut self, now: Duration, frame: &Frame<'_>, out: &mut Outbox) -> Result<(), Refusal> {
        if self.drive.health.is_stopped() {
            return Ok(());
        }
        let taken = match frame.header.kind {
            Kind::Control => self.take_control(now, frame, out),
            Kind::Recall => self.tell_whereabouts(now, frame, out),
            _ => (self.link.handshake(now, frame, out))
                .map(|answer| answer.map_or((), |answer| self.take_answer(now, answer))),
        };
        self.report(now, out);
        taken
    }

    fn vitals(&self, now: Duration) -> Vitals {
        Vitals {
            two_sensors: self.link.has_two_sensors(),
            output: self.drive.health.output(now),
            served: self.served(),
            missed: self.missed(),
            round_trip: self.round_trip(),
            ..Vitals::default()
        }
    }
}

impl Node for ActuatorNode {
    const ROLE: Role = Role::Actuator;

    fn connected(&mut self, now: Duration, out: &mut Outbox) {
        let is_first = !std::mem::replace(&mut self.has_connected, true);
        if is_first && self.pace.is_some() && self.answer.is_none() {
            self.drive.open_at(now + rate::opening(self.plan()));
        }
        self.link.ask(now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        let report_at = self.reports.as_ref().and_then(|reports| reports.due);
        (self.link).wake_at(self.drive.wake_at().into_iter().chain(report_at))
    }

    fn wake(&mut self, now: Duration, out: &mut Outbox) {
        self.link.wake(now, out);
        self.drive.wake(now, out);
        self.report(now, out);
    }

    fn prepare(&mut self) {
        self.replies.prepare();
    }
}
