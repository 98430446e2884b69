"""References, disturbances and attacks that need no array. Several in a list add up.

Time counts steps from 0, not seconds. Sizes are for each chosen channel, or one for all. A
reference or a disturbance adds to the operating point.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from numpy.typing import ArrayLike

from ._arrays import FilePath
from .models import Channels


@dataclass(frozen=True, eq=False, kw_only=True)
class Term:
    """One part of a signal."""

    kind: ClassVar[str]
    start: int | None = None
    """The first step. By default a reference starts at 0, and an attack halfway."""
    end: int | None = None
    """The first step at which it no longer acts."""
    channels: Channels | None = None
    """By default, all."""


@dataclass(frozen=True, eq=False)
class Step(Term):
    """A constant reference or disturbance."""

    kind = "step"
    value: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class Ramp(Term):
    """A reference, disturbance or attack that grows by `slope` at each step."""

    kind = "ramp"
    slope: ArrayLike


@dataclass(frozen=True, eq=False)
class Sine(Term):
    """A reference or disturbance that starts at zero phase. `period` is in steps."""

    kind = "sine"
    amplitude: ArrayLike
    period: float


@dataclass(frozen=True, eq=False)
class Bias(Term):
    """An attack that adds a constant to the measurements."""

    kind = "bias"
    value: ArrayLike


@dataclass(frozen=True, eq=False)
class RandomBias(Term):
    """An attack that adds a new uniform value, up to `amplitude` in size, at each step."""

    kind = "random"
    amplitude: ArrayLike


@dataclass(frozen=True, eq=False)
class Replay(Term):
    """An attack that plays the last `delay` readings over and over; by default, all of them."""

    kind = "replay"
    delay: int | None = None


@dataclass(frozen=True, eq=False)
class Frozen(Term):
    """An attack that holds the last reading."""

    kind = "frozen"


@dataclass(frozen=True, eq=False)
class ActuatorBias(Term):
    """An attack that adds a constant to u on its way to the plant. Its channels are inputs."""

    kind = "actuator_bias"
    value: ArrayLike


Signal: TypeAlias = Term | ArrayLike | FilePath | Sequence[Term | ArrayLike | FilePath]
"""Terms, with at most one array or file.

An array is ``(steps,)`` or ``(channels, steps)``, as in python-control. As a reference or a
disturbance it holds absolute values, and its last value is held.
"""
