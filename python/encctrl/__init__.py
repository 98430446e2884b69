"""Run a linear controller on encrypted signals, and detect attacks on it without a key.

>>> import encctrl
>>> loop = encctrl.Loop(([3], [1, 2.4, 3]), encctrl.PID(Kp=0.8, Ki=0.9), dt=0.02)
>>> run = loop.simulate(encctrl.Step(1), attack=encctrl.Bias(0.1, start=800), steps=1000)
>>> run.plan.security_bits, run.detection_delay
(128, 0)

Start from `Loop`. It plans, simulates, audits, tunes and provisions, and gives the four roles.
"""

from ._native import VERSION as __version__
from .audit import Audit
from .errors import (
    EncctrlWarning,
    Error,
    InputError,
    LimitWarning,
    MessageError,
    Note,
    PrivacyWarning,
    SecretError,
)
from .loop import Loop
from .models import PID, Compensator, LinearLaw, Observer, Plant
from .options import Accuracy, Detection, Limits, Noise, Saturation, Security
from .plan import Names, Plan
from .roles import Actuator, Controller, Detector, Key, Reading, Roles, Sensor
from .run import Run, RunawayError
from .signals import ActuatorBias, Bias, Frozen, Ramp, RandomBias, Replay, Sine, Step
from .tuning import Tuned, tune

__all__ = [
    "PID",
    "Accuracy",
    "Actuator",
    "ActuatorBias",
    "Audit",
    "Bias",
    "Compensator",
    "Controller",
    "Detection",
    "Detector",
    "EncctrlWarning",
    "Error",
    "Frozen",
    "InputError",
    "Key",
    "LimitWarning",
    "Limits",
    "LinearLaw",
    "Loop",
    "MessageError",
    "Names",
    "Noise",
    "Note",
    "Observer",
    "Plan",
    "Plant",
    "PrivacyWarning",
    "Ramp",
    "RandomBias",
    "Reading",
    "Replay",
    "Roles",
    "Run",
    "RunawayError",
    "Saturation",
    "SecretError",
    "Security",
    "Sensor",
    "Sine",
    "Step",
    "Tuned",
    "__version__",
    "tune",
]
