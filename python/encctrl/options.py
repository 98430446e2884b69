"""What is asked of the encryption, the actuator and the detector.

Each class is the section of a scenario file that its docstring names, and each field a key. A value
for each channel may also be one number for all.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from ._arrays import Matrix

Protocol: TypeAlias = Literal[1, 2]
"""Protocol 2 trusts the controller for nothing. Protocol 1 needs an honest one."""

Test: TypeAlias = Literal["cusum", "chi_squared", "windowed_chi_squared"]
"""The test that a detector applies to the residue."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Limits:
    """``[limits]``: each signal's largest distance from the operating point, for each channel.

    Past its limit a signal is saturated. One that is left out is proposed from the loop's run.
    """

    measurement: ArrayLike | None = None
    reference: ArrayLike | None = None
    residue: ArrayLike | None = None
    disturbance: ArrayLike | None = None
    readback: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Accuracy:
    """``[accuracy]``: how far the encrypted loop may ever stray from the unencrypted one."""

    epsilon: float | None = None
    """For both u and r."""
    _: KW_ONLY
    control: ArrayLike | None = None
    residue: ArrayLike | None = None
    window: int | None = None
    """Fixes how many past samples the controller keeps. By default, the cheapest number."""
    exact: bool | None = None
    """Makes u the integer controller's, bit for bit."""


@dataclass(frozen=True, eq=False)
class Security:
    """``[security]``: the level, 128 bits by default, and the dither on the residue."""

    bits: Literal[128, 192, 256] | None = None
    _: KW_ONLY
    dither: Literal["auto", "off"] | None = None
    """``"off"`` lets the residue's low digits give the reference away."""


@dataclass(frozen=True, eq=False)
class Saturation:
    """``[actuator]``: the absolute values to which u is clipped, for each channel."""

    min: ArrayLike | None = None
    max: ArrayLike | None = None
    _: KW_ONLY
    readback: bool | None = None
    """Whether the controller is told what was applied. By default it is."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise:
    """``[noise]``: the standard deviations of white Gaussian noise."""

    sensor: ArrayLike | None = None
    """For each measurement."""
    process: ArrayLike | None = None
    """For each state of the true plant, added at each step."""


@dataclass(frozen=True, eq=False)
class Detection:
    """``[detector]``: a test on the residue. Give a threshold `eta`, or have one tuned."""

    kind: Test | None = None
    _: KW_ONLY
    eta: float | None = None
    alpha: float | None = None
    """The energy that a CUSUM forgives at each step."""
    window: int | None = None
    """The steps that the windowed test sums."""
    covariance: Matrix | None = None
    """Whitens the residue. It goes with `eta`."""
    false_alarm_rate: float | None = None
    """In place of `eta`: the share of steps in alarm with no attack; 0.001 by default."""
    warm_up: int | None = None
    """The steps that are ignored at the start."""
    reset: bool | None = None
    """Starts the statistic again after an alarm."""
