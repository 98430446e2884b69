"""The four roles as objects, to step against a plant of your own. Their messages are bytes.

    Sensor -- request --> Controller -- reply --> Actuator
       `----- disclosure --> Detector

A disclosure shows the residue to whoever has it, so carry it on a link that you trust.
"""

from __future__ import annotations

from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, vector
from .errors import InputError, LimitWarning, SecretError, warn
from .plan import Plan
from .tuning import Tuned


def _check(value: object, wanted: type, name: str) -> None:
    if not isinstance(value, wanted):
        # The value itself is left out, since it may be a secret in the wrong place.
        raise InputError(f"{name} must be a {wanted.__name__}, not a {type(value).__name__}")


class _Secret:
    """Holds a key, so it stays in its process, and its text shows nothing."""

    _why = "that would put its key where nothing wipes it"

    def __reduce__(self) -> NoReturn:
        name = type(self).__name__
        raise SecretError(
            f"encctrl.{name} cannot be pickled or copied, since {self._why}; send the loop to the "
            "other process, and call roles() there"
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


class Key(_Secret):
    """A new secret for one plan's sensor and actuator, from the operating system."""

    def __init__(self, plan: Plan) -> None:
        _check(plan, Plan, "plan")
        self._native = _native.Key(plan._native)


class Sensor(_Secret):
    """Encrypts measurements and references. Each sensor begins a new session, with new masks.

    It cannot be pickled or copied, and refuses to go on in a forked process. `initial_state` is
    the controller's, if that is not zero.
    """

    _why = "two of them would use the same masks"

    def __init__(self, plan: Plan, key: Key, initial_state: ArrayLike | None = None) -> None:
        _check(plan, Plan, "plan")
        _check(key, Key, "key")
        state = vector(initial_state, "the initial state")
        self._native = _native.Sensor(plan._native, key._native, state)
        self.limit_events = 0
        """How many values have been past their limits, and saturated. The first gives a warning."""

    @property
    def session(self) -> bytes:
        """The public seed by which the controller and the actuator join this sensor."""
        return self._native.session()

    def encrypt(
        self,
        y: ArrayLike,
        reference: ArrayLike | None = None,
        *,
        disturbance: ArrayLike | None = None,
        applied: ArrayLike | None = None,
    ) -> tuple[bytes, bytes]:
        """Encrypt one step, and return the controller's request and the detector's disclosure.

        All values are absolute. A plan with a read-back needs `applied`: the input that the plant
        really had in the step before. If this raises, the sensor has not moved on.
        """
        request, disclosure, saturated = self._native.encrypt(
            vector(y, "y"),
            vector(reference, "the reference"),
            vector(disturbance, "the disturbance"),
            vector(applied, "the applied input"),
        )
        if saturated:
            self.limit_events += saturated
            if self.limit_events == saturated:
                warn(
                    "a value passed its limit and was saturated; give the loop limits that cover "
                    "your plant's signals",
                    LimitWarning,
                )
        return request, disclosure


class Controller:
    """Computes on ciphertexts. It has the public plan and `Sensor.session`, and no key."""

    def __init__(self, plan: Plan, session: bytes) -> None:
        _check(plan, Plan, "plan")
        _check(session, bytes, "session")
        self._native = _native.Controller(plan._native, session)

    def compute(self, request: bytes) -> bytes:
        """Take in a request, and return the reply for the actuator.

        Raises `MessageError` if the request is malformed, or one of the `Plan.window` before it
        has not come. After a loss it is right again once that many have come in a row.
        """
        return self._native.compute(request)

    def __repr__(self) -> str:
        return "<Controller>"


class Actuator(_Secret):
    """Checks the controller's replies, and decrypts them."""

    def __init__(self, plan: Plan, key: Key, session: bytes) -> None:
        _check(plan, Plan, "plan")
        _check(key, Key, "key")
        _check(session, bytes, "session")
        self._native = _native.Actuator(plan._native, key._native, session)

    def decrypt(self, reply: bytes) -> Array:
        """Return the control inputs, absolute and clipped. Apply them `Plan.delay_steps` later.

        Under protocol 2, a reply that is forged, damaged or replayed raises `MessageError`, and
        each step has one try. Apply a fallback of your own then. Protocol 1 cannot tell a forgery.
        """
        return np.array(self._native.decrypt(reply))


class Reading(NamedTuple):
    """What the detector makes of one step."""

    residue: Array
    statistic: float
    alarm: bool
    saturated: bool
    """Whether the residue or a plant's output was past its limit, which raises the alarm too."""


class Detector:
    """Reads the residue with no key, and tests it. `Loop.detector` or `tune` gives the `test`."""

    def __init__(self, plan: Plan, test: Tuned) -> None:
        _check(plan, Plan, "plan")
        _check(test, Tuned, "test")
        self._native = _native.Detector(plan._native, test._design)

    def observe(self, disclosure: bytes) -> Reading:
        """Take in one step's disclosure."""
        residue, statistic, alarm, saturated = self._native.observe(disclosure)
        return Reading(np.array(residue), statistic, alarm, saturated)

    def __repr__(self) -> str:
        return "<Detector>"


class Roles(NamedTuple):
    """One loop's roles, in one session."""

    sensor: Sensor
    controller: Controller
    actuator: Actuator
    detector: Detector
