"""Other libraries' linear systems as a scenario's keys.

The libraries are looked up among those already imported, so neither is ever a dependency.
"""

from __future__ import annotations

import os
import reprlib
import sys
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import FilePath, finite, number
from ._document import Section, value_of
from .errors import InputError


class System(Protocol):
    """A linear system of python-control or scipy.signal."""

    @property
    def dt(self) -> Any: ...


Model: TypeAlias = System | tuple[ArrayLike, ...] | FilePath
"""A system, ``(num, den)``, ``(A, B, C)``, ``(A, B, C, D)``, ``(A, B, C, D, dt)``, or a file."""

Time: TypeAlias = Literal["continuous", "discrete"]


@dataclass
class Described:
    """What a model says of itself."""

    keys: Section
    time: Time | None = None
    period: float | None = None
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)


def describe(model: object, time: Time | None, what: str) -> Described:
    """Read `model`. `time` is the user's word for one that does not say."""
    found = _read(model, what)
    if time is not None and found.time not in (None, time):
        raise InputError(f"{what} is {found.time}, but time is {time!r}; leave time out")
    found.time = found.time or time or ("continuous" if isinstance(model, tuple) else None)
    if found.time is None and "file" not in found.keys:
        if not _is_static(found.keys):
            raise InputError(f"{what} has dt=None; give it dt=0 if it is continuous, or its period")
        found.time = "continuous"
    if found.time is not None:
        found.keys["time"] = found.time
    return found


def _read(model: Any, what: str) -> Described:
    control, scipy = sys.modules.get("control"), sys.modules.get("scipy.signal")
    if isinstance(model, str | os.PathLike):
        return Described({"file": value_of("file", model, what)})
    if isinstance(model, tuple):
        return _from_tuple(model, what)
    if control and isinstance(model, getattr(control, "InputOutputSystem", ())):
        if isinstance(model, control.StateSpace):
            keys = _state_space(what, model.A, model.B, model.C, model.D)
        elif isinstance(model, control.TransferFunction):
            keys = _transfer(what, model.num, model.den)
        else:
            raise InputError(
                f"{what} is a {type(model).__name__}, but must be a StateSpace or a "
                "TransferFunction; linearize it, and step the roles against the original"
            )
        time, period = _timebase(model.dt, what)
        return Described(keys, time, period, model.input_labels, model.output_labels)
    if scipy and isinstance(model, scipy.lti | scipy.dlti):
        if isinstance(model, scipy.StateSpace):
            keys = _state_space(what, model.A, model.B, model.C, model.D)
        else:
            transfer = model.to_tf()
            keys = _from_polynomials(what, transfer.num, transfer.den)
        return Described(keys, *_timebase(0 if model.dt is None else model.dt, what))
    raise InputError(
        f"{what} must be a system of python-control or scipy.signal, a tuple (num, den) or "
        f"(A, B, C, D), or the path of a file, not {reprlib.repr(model)}"
    )


def _from_tuple(parts: tuple[Any, ...], what: str) -> Described:
    if len(parts) == 2:
        return Described(_from_polynomials(what, *parts))
    # SciPy reads three parts as (zeros, poles, gain) or as (num, den, dt). Both end in a number.
    if len(parts) == 4 or (len(parts) == 3 and _depth(parts[2]) > 0):
        return Described(_state_space(what, *parts))
    if len(parts) == 5:
        return Described(_state_space(what, *parts[:4]), *_timebase(parts[4], what))
    raise InputError(
        f"{what} must be (num, den), (A, B, C), (A, B, C, D) or (A, B, C, D, dt); make any other "
        "tuple a system first, with scipy.signal.lti or dlti"
    )


def _timebase(dt: object, what: str) -> tuple[Time | None, float | None]:
    """python-control's ``dt``: None is either, 0 continuous, and True discrete at any period."""
    if dt is None:
        return None, None
    if isinstance(dt, bool):
        return ("discrete" if dt else "continuous"), None
    period = number(dt, f"{what}'s dt")
    return ("discrete", period) if period else ("continuous", None)


def _state_space(what: str, a: object, b: object, c: object, d: object = 0) -> Section:
    given = zip("ABCD", (a, b, c, d), strict=True)
    matrices = {key: finite(value, f"{what}'s {key}") for key, value in given}
    if matrices["A"].size == 0:
        return static_gain(matrices["D"], what)
    if not matrices["D"].any() and matrices["D"].ndim == 0:
        del matrices["D"]
    return {key: matrix.tolist() for key, matrix in matrices.items()}


def static_gain(gain: object, what: str) -> Section:
    """A number or a matrix, as a transfer function with no poles."""
    matrix = np.atleast_2d(finite(gain, what))
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"{what} must be a number or a matrix, but has the shape {matrix.shape}")
    return _transfer(what, matrix[..., None], np.ones((*matrix.shape, 1)))


def _is_static(keys: Section) -> bool:
    if "den" not in keys:
        return False
    nested = keys["den"] if _depth(keys["den"]) == 3 else [[keys["den"]]]
    return all(len(entry) == 1 for row in nested for entry in row)


def _depth(value: Any) -> int:
    """How deep the first number lies. Polynomials of unlike degrees make no NumPy array."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.ndim
    if isinstance(value, list | tuple | np.ndarray):
        return 1 + (_depth(value[0]) if len(value) else 0)
    return 0


def _from_polynomials(what: str, num: Any, den: Any) -> Section:
    if _depth(num) == _depth(den) == 3:
        return _transfer(what, num, den)
    if _depth(num) == 2 and _depth(den) <= 1:
        # SciPy's form for several outputs: a numerator each, over one denominator.
        return _transfer(what, [[row] for row in num], [[den]] * len(num))
    return _transfer(what, [[num]], [[den]])


def _transfer(what: str, num: Any, den: Any) -> Section:
    """Polynomials by output and then input."""

    def polynomials(nested: Any, key: str) -> Any:
        if len(nested) == 0 or any(_depth(row) == 0 or len(row) == 0 for row in nested):
            raise InputError(f"{what}'s {key} needs a polynomial for each output and input")
        name = f"{what}'s {key}"
        lists = [[np.atleast_1d(finite(entry, name)).tolist() for entry in row] for row in nested]
        return lists[0][0] if len(lists) == len(lists[0]) == 1 else lists

    return {"num": polynomials(num, "num"), "den": polynomials(den, "den")}
