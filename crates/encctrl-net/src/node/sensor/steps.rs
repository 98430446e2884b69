//! A session's steps: encrypted under either protocol, and kept for as long as they may be wanted.

use std::collections::VecDeque;
use std::fmt;

use encctrl::verified::{self, Checkpoint, Disclosure, Request, SharedKey};
use encctrl::{Protocol, Sample, Saturation, Sensor};
use zeroize::Zeroizing;

use crate::wire::{self, Clock, Session, Stream};
use crate::{Error, SensorFile};

/// One step, as it was first sent. A step is never encrypted twice.
pub(super) struct Sent {
    pub(super) step: u64,
    pub(super) measured: Clock,
    to_controller: Vec<u8>,
    /// `None` if it is the same. It shows the residue.
    to_detector: Option<Zeroizing<Vec<u8>>>,
}

impl Sent {
    pub(super) fn message(&self, stream: Stream) -> &[u8] {
        match &self.to_detector {
            Some(disclosure) if stream == Stream::ToDetector => disclosure,
            _ => &self.to_controller,
        }
    }
}

impl fmt::Debug for Sent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sent({})", self.step)
    }
}

#[derive(Debug)]
struct Verified {
    key: SharedKey,
    sensor: verified::Sensor,
    request: Request,
    disclosure: Disclosure,
}

#[derive(Debug)]
enum Encryptor {
    V1(Box<(Sensor, Sample)>),
    V2(Box<Verified>),
}

#[derive(Debug)]
pub(super) struct Steps {
    encryptor: Encryptor,
    /// The newest is first.
    history: VecDeque<Sent>,
    capacity: usize,
    /// The steps before this one repeat a past, and are only for the controller.
    first_live: u64,
}

impl Steps {
    pub(super) fn new(file: &SensorFile) -> Result<Self, Error> {
        let (plan, protocol) = (&file.shared.plan, file.shared.protocol);
        let encryptor = if protocol == Protocol::V1 {
            let sensor = Sensor::new(plan, &file.lwe_key, &file.initial_state)?;
            Encryptor::V1(Box::new((sensor, Sample::new(plan))))
        } else {
            let key = SharedKey::new(&file.lwe_key, file.actuator.expose());
            Encryptor::V2(Box::new(Verified {
                sensor: verified::Sensor::new(plan, &key, &file.initial_state)?,
                key,
                request: Request::new(plan),
                disclosure: Disclosure::new(plan),
            }))
        };
        Ok(Self {
            encryptor,
            history: VecDeque::new(),
            capacity: wire::history(plan, protocol),
            first_live: 0,
        })
    }

    pub(super) fn session(&self) -> Session {
        let seed = match &self.encryptor {
            Encryptor::V1(first) => first.0.seed(),
            Encryptor::V2(second) => second.sensor.seed(),
        };
        Session { seed }
    }

    pub(super) fn history(&self) -> &VecDeque<Sent> {
        &self.history
    }

    pub(super) fn next_step(&self) -> u64 {
        self.history.front().map_or(0, |sent| sent.step + 1)
    }

    pub(super) fn first_live(&self) -> u64 {
        self.first_live
    }

    pub(super) fn prepare(&mut self) {
        // Were it to fail, the step itself would do the work again and report why.
        let _ = match &mut self.encryptor {
            Encryptor::V1(first) => first.0.prepare(),
            Encryptor::V2(second) => second.sensor.prepare(),
        };
    }

    pub(super) fn encrypt(
        &mut self,
        measured: Clock,
        measurement: &[f64],
        reference: &[f64],
    ) -> Result<Saturation, Error> {
        let (saturation, to_controller, to_detector) = match &mut self.encryptor {
            Encryptor::V1(first) => {
                let ((sensor, sample), mut bytes) = (&mut **first, Vec::new());
                let saturation = sensor.encrypt(measurement, reference, sample)?;
                sample.write(&mut bytes);
                (saturation, bytes, None)
            }
            Encryptor::V2(second) => {
                let (request, disclosure) = (&mut second.request, &mut second.disclosure);
                let (sensor, stamp) = (&mut second.sensor, measured.ticks());
                let saturation =
                    sensor.encrypt_stamped(measurement, reference, stamp, request, disclosure)?;
                let disclosure = Zeroizing::new(disclosure.as_bytes()?.to_vec());
                (saturation, request.as_bytes()?.to_vec(), Some(disclosure))
            }
        };
        self.history.truncate(self.capacity - 1);
        self.history.push_front(Sent {
            step: self.next_step(),
            measured,
            to_controller,
            to_detector,
        });
        Ok(saturation)
    }

    /// Begins the session with an earlier one's last window.
    pub(super) fn resume(&mut self, checkpoint: Checkpoint, window: &[u8]) -> Result<(), Error> {
        self.begin_with_past(|sensor, key| sensor.resume(key, checkpoint, window))
    }

    /// Begins the session with a past in which the plant rested at `control`.
    pub(super) fn take_over(
        &mut self,
        (measurement, reference): (&[f64], &[f64]),
        control: &[f64],
        ramp_steps: u32,
    ) -> Result<(), Error> {
        self.begin_with_past(|sensor, _| {
            sensor.take_over(measurement, reference, control, ramp_steps)
        })
    }

    fn begin_with_past(
        &mut self,
        choose: impl FnOnce(&mut verified::Sensor, &SharedKey) -> encctrl::Result<()>,
    ) -> Result<(), Error> {
        let Encryptor::V2(second) = &mut self.encryptor else {
            return Err(Error::Setting("only protocol 2 has a past".to_owned()));
        };
        choose(&mut second.sensor, &second.key)?;
        while second.sensor.replay(&mut second.request)? {
            self.history.push_front(Sent {
                step: second.request.step(),
                measured: Clock::default(),
                to_controller: second.request.as_bytes()?.to_vec(),
                to_detector: None,
            });
        }
        self.first_live = self.next_step();
        Ok(())
    }
}
