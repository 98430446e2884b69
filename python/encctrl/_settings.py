"""Where each argument of a `Loop` goes in its scenario."""

from __future__ import annotations

import dataclasses
import difflib
import math
import os
import reprlib
from collections.abc import Mapping
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import number, real, rows, whole
from ._document import Document, Section, value_of
from ._systems import Model, describe, static_gain
from .errors import InputError
from .models import PID, Compensator, LinearLaw, Observer, Plant
from .options import Accuracy, Detection, Limits, Noise, Saturation, Security
from .signals import ActuatorBias, Signal, Step, Term
from .tuning import Tuned

Law: TypeAlias = PID | Compensator | Observer | LinearLaw | Model | ArrayLike
"""A controller. A bare model, number or matrix acts on s - y."""


class Settings(TypedDict, total=False):
    """The arguments of `Loop`."""

    plant: Plant | Model
    controller: Law | None
    dt: float | None
    name: str | None
    actuator: Saturation | tuple[ArrayLike | None, ArrayLike | None] | None
    resolution: ArrayLike | None
    network_delay: float | None
    limits: Limits | None
    accuracy: Accuracy | float | None
    security: Security | int | None
    detector: Detection | Tuned | None
    reference: Signal | None
    disturbance: Signal | None
    attack: Signal | None
    attack_start: int | None
    noise: Noise | None
    true_plant: Plant | Model | None
    steps: int | None
    seed: int | None


_KEYS = {
    "resolution": ("sensor", "resolution"),
    "network_delay": ("network", "delay"),
    "steps": ("simulation", "steps"),
    "seed": ("simulation", "seed"),
    "attack_start": ("simulation", "attack_start"),
}
_SECTIONS: dict[str, type] = {
    "actuator": Saturation,
    "limits": Limits,
    "accuracy": Accuracy,
    "security": Security,
    "detector": Detection,
    "noise": Noise,
}


def apply(document: Document, settings: Mapping[str, Any]) -> Document:
    """A copy of `document` in which each setting replaces its part. None removes the part."""
    order = list(Settings.__annotations__)
    for name in settings.keys() - order:
        near = difflib.get_close_matches(name, order, 1)
        advice = f"did you mean {near[0]}?" if near else f"they are {', '.join(order)}"
        raise InputError(f"a loop has no setting called {name}; {advice}")
    document = document.copy()
    # The plant goes first, since the others may use its signals' names.
    for name in sorted(settings, key=order.index):
        _apply(document, name, settings[name])
    _settle_period(document)
    lengths = [len(array) for name, array in document.signals.items() if name in settings]
    if lengths and settings.get("steps") is None:
        document.set("simulation", "steps", max(lengths))
    return document


def _apply(document: Document, name: str, value: Any) -> None:
    if name in _KEYS:
        document.set(*_KEYS[name], value)
    elif name == "dt":
        document.set("plant", "dt", None if value is None else number(value, "dt"))
    elif name in ("reference", "disturbance", "attack"):
        _signal(document, name, value)
    elif value is None and name != "plant":
        document.sections.pop(name, None)
        document.periods.pop(name, None)
    elif name == "name":
        document.sections[name] = str(value)
    elif name in ("plant", "true_plant"):
        _plant(document, name, value if isinstance(value, Plant) else Plant(value))
    elif name == "controller":
        _controller(document, value)
    else:
        document.sections[name] = _fields(_option(name, value), name, {})


def _option(name: str, value: Any) -> object:
    """A section's object, from the short form that some of them have."""
    if isinstance(value, _SECTIONS[name]):
        return value
    if name == "detector" and isinstance(value, Tuned):
        return value.detection
    if name == "actuator" and isinstance(value, tuple | list) and len(value) == 2:
        return Saturation(*value)
    if name in ("accuracy", "security") and isinstance(value, int | float | np.number):
        return _SECTIONS[name](value)
    wanted = _SECTIONS[name].__name__
    raise InputError(f"{name} must be an encctrl.{wanted}, not {reprlib.repr(value)}")


def _fields(options: Any, section: str, names: Mapping[str, list[str]]) -> Section:
    """The fields that were given. `names` has the signals' names for each that picks channels."""
    keys: Section = {}
    for field in dataclasses.fields(options):
        key, value = field.name, getattr(options, field.name)
        if value is None or key == "model":
            continue
        what = f"[{section}] {key}"
        if key in names:
            keys[key] = _channels(value, names[key], what)
        elif key.endswith("_names"):
            keys[key] = [value] if isinstance(value, str) else [str(name) for name in value]
        else:
            keys[key] = value_of(key, value, what)
    return keys


def _listed(chosen: Any) -> list[Any]:
    return list(chosen) if np.iterable(chosen) and not isinstance(chosen, str) else [chosen]


def _channels(chosen: Any, names: list[str], what: str) -> list[int]:
    """Indices from 0 and names, as a scenario's numbers from 1."""
    numbers = []
    for channel in _listed(chosen):
        if not isinstance(channel, str):
            index = whole(channel, what)
            if names and index >= len(names):
                raise InputError(f"{what} has the index {index}, but the last is {len(names) - 1}")
        elif channel in names:
            index = names.index(channel)
        else:
            known = f"the names are {', '.join(names)}" if names else "give its index"
            raise InputError(f"{what} names {channel!r}, which is no such signal; {known}")
        numbers.append(index + 1)
    return numbers


def _plant(document: Document, section: str, plant: Plant) -> None:
    keys: Section = {}
    document.periods.pop(section, None)
    if plant.model is not None or section == "plant":
        found = describe(plant.model, plant.time, f"the {section.replace('_', ' ')}")
        keys = found.keys
        if found.period is not None:
            document.periods[section] = found.period
        if section == "plant" and found.inputs:
            keys |= {"input_names": found.inputs, "output_names": found.outputs}
    inputs = list(plant.input_names or keys.get("input_names", []))
    keys |= _fields(plant, section, {"disturbances": inputs})
    if section == "plant" and (dt := document.get("plant", "dt")) is not None:
        keys["dt"] = dt
    document.sections[section] = keys


def _controller(document: Document, law: Any) -> None:
    document.periods.pop("controller", None)
    if isinstance(law, int | float | np.number | np.ndarray | list):
        gain = static_gain(law, "the controller")
        document.sections["controller"] = gain | {"time": "continuous"}
        return
    if not isinstance(law, PID | Compensator | Observer | LinearLaw):
        law = Compensator(law)
    # A section that says nothing would ask for an observer to be designed.
    if isinstance(law, PID) and all(gain is None for gain in (law.Kp, law.Ki, law.Kd)):
        raise InputError("a PID needs a gain: Kp, Ki or Kd")
    if isinstance(law, LinearLaw) and law.A is None and law.file is None:
        raise InputError("a LinearLaw needs its matrices, or a file")
    keys: Section = {}
    if isinstance(law, Compensator):
        found = describe(law.model, law.time, "the controller")
        keys = found.keys | ({"input": "error"} if "A" in found.keys else {})
        if found.period is not None:
            document.periods["controller"] = found.period
    outputs = document.get("plant", "output_names") or []
    document.sections["controller"] = keys | _fields(law, "controller", {"track": outputs})


def _settle_period(document: Document) -> None:
    """The loop's period is `dt`, or else a discrete model's. All that are stated must agree."""
    dt, source = document.get("plant", "dt"), "dt"
    for section, period in document.periods.items():
        model = f"the {section.replace('_', ' ')}'s sample time"
        if dt is None:
            dt, source = period, model
            document.set("plant", "dt", dt)
        elif not math.isclose(dt, period, rel_tol=1e-6):
            raise InputError(
                f"{model} is {period:g}, but {source} is {dt:g}; sample every model at one "
                "period, or pass the continuous ones"
            )


def _signal(document: Document, name: str, value: Any) -> None:
    document.sections.pop(name, None)
    document.signals.pop(name, None)
    document.set("simulation", name, None)
    if name == "attack":
        # The start of the attack that is replaced says nothing of the new one.
        document.set("simulation", "attack_start", None)
    if value is None or (isinstance(value, list | tuple) and not value):
        return
    is_mixed = isinstance(value, list | tuple) and any(isinstance(part, Term) for part in value)
    parts = value if is_mixed else [value]
    terms = [part for part in parts if isinstance(part, Term)]
    recorded = [part for part in parts if not isinstance(part, Term)]
    if len(recorded) > 1:
        raise InputError(f"{name} may have one array or file beside its terms; add them up first")
    for part in recorded:
        if isinstance(part, str | os.PathLike):
            document.sections["simulation"][name] = value_of("file", part, name)
        elif np.ndim(array := real(part, name)) > 0:
            document.signals[name] = rows(array, name)
        elif name == "attack" or document.get("plant", "y0" if name == "reference" else "u0"):
            term = "Bias" if name == "attack" else "Step"
            raise InputError(
                f"{name} is one number, which could mean several things; give an array of "
                f"values, or encctrl.{term}(size, start=step)"
            )
        else:
            terms.append(Step(array))
    document.sections[name] = [
        {"kind": term.kind} | _fields(term, name, {"channels": _names(document, name, term)})
        for term in terms
    ]


def _names(document: Document, signal: str, term: Term) -> list[str]:
    """The names of the channels that a term can act on. A reference goes by its output's."""
    inputs, outputs = (document.get("plant", f"{side}_names") or [] for side in ("input", "output"))
    measured = [int(number) - 1 for number in _listed(document.get("plant", "disturbances") or [])]
    if signal == "disturbance":
        return [inputs[index] for index in measured if index < len(inputs)]
    if isinstance(term, ActuatorBias):
        return [name for index, name in enumerate(inputs) if index not in measured]
    if signal == "attack":
        return list(outputs)
    is_named = any(isinstance(one, str) for one in _listed(term.channels))
    return _tracked(document, outputs) if is_named and outputs else []


def _tracked(document: Document, outputs: list[str]) -> list[str]:
    """Which output each reference is for. Only the library knows, if it designs the controller."""
    probe = document.copy()
    probe.sections["reference"] = [{"kind": "step", "value": 0}]
    tracked = probe.build().names()["tracked"]
    return [outputs[index] if index is not None else "" for index in tracked]
