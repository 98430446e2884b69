//! From a control frame to a step's values, under either protocol. Each step gets one try.

use encctrl::verified::{self, Reply, SharedKey};
use encctrl::{Actuator, EncryptedControl, Plan, Protocol};

use crate::wire::{Body, Clock, FrameKey, Header, SenderId, Session};
use crate::{ActuatorFile, ControlValues, Error, Refusal};

/// The most controllers that are told apart.
const MOST_CONTROLLERS: usize = 8;

/// A step that has had its try.
#[derive(Debug)]
pub(super) struct Tried {
    /// When it was measured, by the sensor's word. It is not known if the reply was refused.
    pub(super) measured: Option<Clock>,
    pub(super) values: Result<ControlValues, Refusal>,
}

#[derive(Debug)]
struct First {
    actuator: Actuator,
    control: EncryptedControl,
}

#[derive(Debug)]
struct Second {
    key: SharedKey,
    actuator: Option<verified::Actuator>,
    reply: Reply,
}

#[derive(Debug)]
enum Decryptor {
    V1(Box<First>),
    V2(Box<Second>),
}

#[derive(Debug)]
pub(super) struct Replies {
    decryptor: Decryptor,
    /// No step before this one is tried.
    first_step: u64,
    /// The newest step that each controller has sent.
    controllers: Vec<(SenderId, u64)>,
}

impl Replies {
    pub(super) fn new(file: &ActuatorFile) -> Result<Self, Error> {
        let plan = &file.shared.plan;
        // Under either protocol, this is what refuses a key or a backend at the start.
        let actuator = Actuator::new(plan, &file.lwe_key)?;
        let decryptor = if file.shared.protocol == Protocol::V1 {
            let control = EncryptedControl::new(plan)?;
            Decryptor::V1(Box::new(First { actuator, control }))
        } else {
            Decryptor::V2(Box::new(Second {
                key: SharedKey::new(&file.lwe_key, file.sensor.expose()),
                actuator: None,
                reply: Reply::new(plan),
            }))
        };
        Ok(Self {
            decryptor,
            first_step: 0,
            controllers: Vec::new(),
        })
    }

    pub(super) fn join(&mut self, plan: &Plan, session: &Session, first_step: u64) {
        self.first_step = first_step;
        self.controllers.clear();
        if let Decryptor::V2(second) = &mut self.decryptor {
            second.actuator = verified::Actuator::new(plan, &second.key, session.seed).ok();
        }
    }

    pub(super) fn prepare(&mut self) {
        if let Decryptor::V2(second) = &mut self.decryptor
            && let Some(actuator) = &mut second.actuator
        {
            actuator.prepare();
        }
    }

    /// Notes who sent an authentic frame, and returns whether this is the first time that it has sent
    /// that step. If the step is spent all the same, another controller was quicker, which is no fault.
    pub(super) fn is_first_from(&mut self, sender: Option<SenderId>, step: u64) -> bool {
        let Some(sender) = sender else { return false };
        let place = self.controllers.iter().position(|(id, _)| *id == sender);
        let newest = place.map(|place| self.controllers.remove(place).1);
        self.controllers.truncate(MOST_CONTROLLERS - 1);
        (self.controllers).insert(0, (sender, step.max(newest.unwrap_or(0))));
        newest < Some(step)
    }

    /// # Errors
    /// If the frame is refused without using up its step's try.
    pub(super) fn try_step(
        &mut self,
        (session, sensor): (&Session, &FrameKey),
        header: Header,
        mut body: Body<'_>,
    ) -> Result<Tried, Refusal> {
        match &mut self.decryptor {
            Decryptor::V1(first) => {
                sensor.verify_ticket(header, session, &body.array()?)?;
                if header.step < self.first_step {
                    return Err(Refusal::Replayed);
                }
                let read = first.control.read(body.rest());
                read.map_err(|_| Refusal::Malformed)?;
                self.first_step = header.step + 1;
                let command = first.actuator.decrypt(&first.control);
                let values = command.and_then(|command| command.values().map(ControlValues::new));
                Ok(Tried {
                    measured: Some(header.clock),
                    values: values.map_err(|_| Refusal::OutOfRange),
                })
            }
            Decryptor::V2(_) if header.step < self.first_step => Err(Refusal::Replayed),
            Decryptor::V2(second) => second.try_step(header.step, body.rest()),
        }
    }
}

impl Second {
    fn try_step(&mut self, step: u64, bytes: &[u8]) -> Result<Tried, Refusal> {
        let actuator = self.actuator.as_mut().ok_or(Refusal::UnknownSession)?;
        (self.reply.read(step, bytes)).map_err(|_| Refusal::Malformed)?;
        let refusal = match actuator.decrypt(&self.reply) {
            Ok(control) => {
                return Ok(Tried {
                    measured: Some(Clock::from_ticks(control.stamp())),
                    values: Ok(ControlValues::new(control.values())),
                });
            }
            Err(verified::Refusal::WrongSum) => Refusal::WrongSum,
            Err(verified::Refusal::OutOfRange) => Refusal::OutOfRange,
            Err(verified::Refusal::BadTicket) => return Err(Refusal::BadTicket),
            Err(verified::Refusal::Stale) => return Err(Refusal::Replayed),
            Err(_) => return Err(Refusal::Malformed),
        };
        Ok(Tried {
            measured: None,
            values: Err(refusal),
        })
    }
}
