"""A control loop, and everything that can be done with it."""

from __future__ import annotations

import json
import os
from functools import partial
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _html, _iosystem, _native
from ._arrays import Array, FilePath
from ._document import Document
from ._progress import Progress
from ._settings import Law, Settings, apply
from ._systems import Model
from .audit import Audit
from .errors import InputError, Note, PrivacyWarning, warn
from .models import Plant
from .options import Accuracy, Detection, Limits, Noise, Protocol, Saturation, Security, Test
from .plan import Names, Plan
from .roles import Actuator, Controller, Detector, Key, Roles, Sensor
from .run import Run, record
from .signals import Signal
from .tuning import Tuned, tuner_for, tuning


class Loop:
    """A plant under a controller that runs encrypted. It never changes once it is made.

    What you leave out is designed or proposed, and a `Note` says so when the loop is used.

    Parameters
    ----------
    plant
        A system of python-control or scipy.signal, a tuple such as ``(num, den)`` or
        ``(A, B, C, D)``, or a file. Wrap it in `Plant` for dead time or an operating point.
    controller
        A model or a gain that acts on s - y, as in `control.feedback`; or a `PID`, `Compensator`,
        `Observer` or `LinearLaw`. With none, an observer is designed.
    dt
        The sample period in seconds. By default, that of a discrete model.
    name
        The report's title, and the loop's name on a broker.
    actuator
        The limits on u, as ``(min, max)`` or a `Saturation`.
    resolution
        The step of each sensor. Give it before you deploy: it sizes the dither that hides s.
    network_delay
        The seconds allowed from a measurement to its control input.
    limits
        The signals' ranges. Those left out are proposed from the run that the loop describes.
    accuracy
        How far u and r may stray from the unencrypted loop's: a number, or an `Accuracy`.
    security
        128, 192 or 256 bits, or a `Security`.
    detector
        The test on the residue, as a `Detection` or from `tune`.
    reference, disturbance, attack, attack_start, noise, true_plant, steps, seed
        The run to simulate and audit. See `simulate`.

    Raises
    ------
    InputError
        If anything is wrong, or the loop is unstable once sampled.
    """

    def __init__(
        self,
        plant: Plant | Model,
        controller: Law | None = None,
        dt: float | None = None,
        *,
        name: str | None = None,
        actuator: Saturation | tuple[ArrayLike | None, ArrayLike | None] | None = None,
        resolution: ArrayLike | None = None,
        network_delay: float | None = None,
        limits: Limits | None = None,
        accuracy: Accuracy | float | None = None,
        security: Security | int | None = None,
        detector: Detection | Tuned | None = None,
        reference: Signal | None = None,
        disturbance: Signal | None = None,
        attack: Signal | None = None,
        attack_start: int | None = None,
        noise: Noise | None = None,
        true_plant: Plant | Model | None = None,
        steps: int | None = None,
        seed: int | None = None,
    ) -> None:
        settings = {key: value for key, value in locals().items() if key != "self"}
        self._open(apply(Document(), settings))

    def _open(self, document: Document) -> None:
        self._document = document
        with Progress("designing") as progress:
            self._scenario = document.build(progress.wait)
        self._plans: dict[int, Plan] = {}

    @classmethod
    def _of(cls, document: Document) -> Self:
        loop = cls.__new__(cls)
        loop._open(document)
        return loop

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._document,)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a scenario file, a folder's ``scenario.toml``, or ``"example:NAME"``."""
        with Progress("reading") as progress:
            return cls._of(Document.load(path, progress.wait))

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write a scenario file for the command. A long array goes into a file beside it."""
        self._document.save(Path(path), overwrite)

    def to_toml(self) -> str:
        """The loop as a scenario's text."""
        return self._document.text()

    def replace(self, **changes: Unpack[Settings]) -> Self:
        """The same loop with some arguments changed. None takes one away."""
        return self._of(apply(self._document, changes))

    @property
    def name(self) -> str:
        """The loop's name, or else its file's."""
        return str(self._document.sections.get("name", self._document.title))

    @property
    def dt(self) -> float:
        """The sample period in seconds."""
        return self._scenario.dt

    @property
    def names(self) -> Names:
        """The signals' names. Those that no model gave are ``y[0]``, ``u[0]`` and so on."""
        found = self._scenario.names()

        def named(signal: str, key: str) -> tuple[str, ...]:
            given = self._document.get("plant", key) is not None
            return tuple(found[signal]) if given else numbered(signal, len(found[signal]))

        def numbered(signal: str, count: int) -> tuple[str, ...]:
            return tuple(f"{signal}[{index}]" for index in range(count))

        return Names(
            y=named("y", "output_names"),
            u=named("u", "input_names"),
            s=numbered("s", len(found["tracked"])),
            d=named("d", "input_names"),
            r=numbered("r", found["residues"]),
            tracked=tuple(found["tracked"]),
        )

    @property
    def notes(self) -> list[str]:
        """What was designed, proposed or assumed."""
        return self._scenario.notes()

    @property
    def gains(self) -> dict[str, Array]:
        """An observer's gains, given or designed, by their names in `Observer`."""
        section = self._scenario.gains()
        if section is None:
            raise InputError("this controller is not an observer, so it has no K and L")
        gains = _native.parse_toml(section)["controller"]
        return {name: np.array(gain, dtype=float) for name, gain in gains.items()}

    def plan(self, *, protocol: Protocol = 2) -> Plan:
        """Choose the cheapest secure parameters that meet the accuracy."""
        _check_protocol(protocol)
        if protocol not in self._plans:
            with Progress("planning") as progress:
                native, parties, notes = self._scenario.plan(protocol, progress.wait)
            for note in self.notes + notes:
                warn(note, Note)
            if exposure := _native.describe_parties(parties)[1]:
                warn(exposure, PrivacyWarning)
            self._plans[protocol] = Plan(native, parties, self.names)
        return self._plans[protocol]

    def simulate(
        self,
        reference: Signal | None = None,
        *,
        disturbance: Signal | None = None,
        attack: Signal | None = None,
        attack_start: int | None = None,
        noise: Noise | None = None,
        true_plant: Plant | Model | None = None,
        steps: int | None = None,
        seed: int | None = None,
        protocol: Protocol = 2,
        squeeze: bool | None = None,
        progress: bool | None = None,
    ) -> Run:
        """Run the encrypted loop beside the unencrypted one.

        An argument that is given replaces the loop's own. Limits that the loop leaves out are then
        proposed for this run, so ``run.plan`` may differ from ``loop.plan()``.

        Parameters
        ----------
        reference, disturbance
            An array of absolute values, ``(steps,)`` or ``(channels, steps)``; a file; or terms
            such as `Step` and `Sine`, which add to the operating point.
        attack
            An array or a file that is added to the measurements, or terms such as `Bias`.
        attack_start
            The step from which the detection delay counts. By default, where the attack begins.
        noise
            Both loops see the same samples of it.
        true_plant
            The plant that is simulated, where it differs from the model.
        steps
            By default the length of the arrays given, or the loop's own, or 1000.
        seed
            Makes the noise and the throwaway keys repeatable; 0 by default.
        protocol
            2 trusts the controller for nothing. 1 needs an honest one.
        squeeze
            False keeps every signal two-dimensional. True flattens any that has one channel.
        progress
            Whether a long run shows a bar. By default it does in a terminal or a notebook.

        Raises
        ------
        RunawayError
            If the plant's signals overflow. It holds the run up to there.
        """
        given = locals().items()
        changes = {k: v for k, v in given if k in Settings.__annotations__ and v is not None}
        loop = self.replace(**changes) if changes else self
        plan = loop.plan(protocol=protocol)
        with Progress("tuning", progress) as waiting:
            simulation = loop._scenario.simulation(
                plan._native, plan._parties, loop.name, waiting.wait
            )
        return record(simulation, plan, loop._scenario.steps, squeeze, progress)

    def audit(self, *, protocol: Protocol = 2) -> Audit:
        """Attack the loop's run as an eavesdropper with no key would, and say what is learnt."""
        plan = self.plan(protocol=protocol)
        with Progress("auditing") as progress:
            text, findings = self._scenario.audit(plan._native, progress.wait)
        return Audit(text, json.loads(findings))

    def detector(self) -> Tuned:
        """The loop's test on the residue: as given, or tuned to its false-alarm rate."""
        with Progress("tuning") as progress:
            return Tuned(*_native.detector_of(self._scenario, progress.wait))

    def tune(
        self,
        rate: float = 1e-3,
        *,
        kind: Test | None = None,
        window: int | None = None,
        warm_up: int | None = None,
        reset: bool = False,
        whitening: bool = True,
        alpha: float | None = None,
    ) -> Tuned:
        """Tune a detector to the loop's `noise`. The arguments are those of `encctrl.tune`."""
        tuner = tuner_for(rate, kind, window, warm_up, reset, whitening, alpha)
        with tuning() as progress:
            return Tuned(*tuner.for_scenario(self._scenario, progress.wait))

    def provision(
        self,
        folder: FilePath,
        *,
        name: str | None = None,
        protocol: Protocol = 2,
        overwrite: bool = False,
    ) -> dict[str, Path]:
        """Draw keys, write a file for each role into `folder`, and return their paths by role.

        Only the sensor's and the actuator's files hold the key that decrypts. No other loop on the
        broker may have this `name`, which is the loop's by default.
        """
        plan, design = self.plan(protocol=protocol), self.detector()._design
        files, cautions, traffic = self._scenario.provision(
            plan._native, design, str(name or self.name), os.fspath(folder), bool(overwrite)
        )
        for caution in cautions:
            warn(caution, PrivacyWarning)
        if traffic is not None:
            warn(traffic, Note)
        return {Path(file).stem: Path(folder, file) for file in files}

    def roles(self, *, protocol: Protocol = 2) -> Roles:
        """A sensor, a controller, an actuator and a detector, with a new key.

        Give the loop `limits`, or a `reference` like the real one to propose them from.
        """
        plan = self.plan(protocol=protocol)
        key = Key(plan)
        sensor = Sensor(plan, key, self._scenario.initial_state())
        return Roles(
            sensor,
            Controller(plan, sensor.session),
            Actuator(plan, key, sensor.session),
            Detector(plan, self.detector()),
        )

    def as_system(self, *, name: str | None = None, protocol: Protocol = 2) -> Any:
        """The encrypted controller and its detector, as a `control.NonlinearIOSystem`.

        Its inputs are y, s and d, and its outputs u, r and ``alarm``, under the loop's `names`, so
        `control.interconnect` wires it to the plant. r and the alarm are those of the step
        before. The network delay and the read-back are inside it.

        It is planned with ``Accuracy(exact=True)``. Its one state counts the steps, and it only
        runs forward from 0: `control.linearize` and the like raise an error.
        """
        document = self._document.copy()
        document.set("accuracy", "exact", True)
        exact = self._of(document)
        plan, design = exact.plan(protocol=protocol), exact.detector()._design
        state, seed = exact._scenario.initial_state(), exact._scenario.seed
        start = partial(_native.Lockstep, plan._native, state, design, seed)
        return _iosystem.system(plan, start, name)

    def __repr__(self) -> str:
        names = self.names
        wiring = f"{', '.join(names.u + names.d)} -> {', '.join(names.y)}"
        return f"<Loop {self.name!r}: {wiring}, every {self.dt:g} s>"

    def _repr_html_(self) -> str:
        names = self.names
        signals = {"Outputs": names.y, "Controls": names.u, "Disturbances": names.d}
        rows = [(title, ", ".join(channels)) for title, channels in signals.items() if channels]
        rows += [("Period", f"{self.dt:g} s"), *(("Note", note) for note in self.notes)]
        return _html.table(self.name, rows)


def _check_protocol(protocol: object) -> None:
    if str(protocol) not in ("1", "2") or not isinstance(protocol, int | np.integer):
        raise InputError(f"protocol must be 1 or 2, not {protocol!r}")
