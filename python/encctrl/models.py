"""Plants and controllers, where a bare model does not say enough.

Each field is the key of the same name in a scenario file. Channels count from 0, or go by name.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from ._arrays import FilePath, Matrix
from ._systems import Model, Time

Channels: TypeAlias = int | str | Sequence[int | str]
"""One channel or several, each an index from 0 or a signal's name."""

Method: TypeAlias = Literal["tustin", "zoh", "forward_euler", "backward_euler"]
"""How a continuous controller is sampled. The default is ``"tustin"``."""


@dataclass(frozen=True, eq=False)
class Plant:
    """A plant's model, with its dead time, operating point and initial state.

    As a loop's `true_plant` it needs no model: what it leaves out is the loop's plant's.
    """

    model: Model | None = None
    _: KW_ONLY
    delay: ArrayLike | None = None
    """Dead time in seconds: one number, one for each input, or a matrix for a transfer matrix."""
    y0: ArrayLike | None = None
    """The outputs at the operating point, which is public."""
    u0: ArrayLike | None = None
    """The inputs at the operating point, measured disturbances included."""
    x0: Matrix | None = None
    """The initial state."""
    disturbances: Channels | None = None
    """The inputs that are measured and not controlled."""
    E: Matrix | None = None
    """A descriptor matrix: E x' = A x + B u."""
    time: Time | None = None
    """For a tuple, which is otherwise continuous, or for a file that does not say."""
    variable: str | None = None
    """Which model to take from a file that has several."""
    input_names: Sequence[str] | None = None
    """By default, those of a python-control system."""
    output_names: Sequence[str] | None = None
    mismatch: float | None = None
    """For a true plant: moves each coefficient by up to this share of itself."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _OnError:
    """What every controller that acts on s - y may have."""

    Tt: ArrayLike | None = None
    """The anti-windup's tracking time, for a loop with actuator limits."""
    method: Method | None = None
    Kff: Matrix | None = None
    """Adds Kff d, for the measured disturbances d."""
    track: Channels | None = None
    """The outputs that follow the references. By default, the first ones."""
    x0: Matrix | None = None
    """The initial state."""
    L: Matrix | None = None
    """The gain of the predictor that gives the residue. By default it is a Kalman predictor."""
    Qn: Matrix | None = None
    """That predictor's process covariance."""
    Rn: Matrix | None = None
    """That predictor's sensor covariance."""


@dataclass(frozen=True, eq=False)
class PID(_OnError):
    """u = Kp (b s - y) + Ki/p (s - y) + Kd p/(Tf p + 1) (c s - y), with p the Laplace variable.

    Give `Ki` or ``Ti = Kp/Ki``, and `Kd` or ``Td = Kd/Kp``. Lists give one loop for each channel.
    """

    Kp: ArrayLike | None = None
    Ki: ArrayLike | None = None
    Kd: ArrayLike | None = None
    _: KW_ONLY
    Ti: ArrayLike | None = None
    Td: ArrayLike | None = None
    Tf: ArrayLike | None = None
    """The time constant of the derivative's filter. A derivative needs one."""
    b: ArrayLike | None = None
    """The reference's weight in the proportional term; 1 by default."""
    c: ArrayLike | None = None
    """The reference's weight in the derivative; 1 by default."""


@dataclass(frozen=True, eq=False)
class Compensator(_OnError):
    """A model from s - y to u, as `control.feedback` would connect it, with further settings."""

    model: Model
    _: KW_ONLY
    time: Time | None = None
    """For a tuple, which is otherwise continuous, or for a file that does not say."""
    variable: str | None = None
    """Which model to take from a file that has several."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Observer:
    """State feedback on an estimate: u = K x + Kr s. Gains that are left out are designed.

    The sign is u = +K x, so negate the gain of `control.dlqr` or `control.place`. Gains are for
    the sampled plant.
    """

    K: Matrix | None = None
    L: Matrix | None = None
    """A predictor's gain."""
    M: Matrix | None = None
    """In place of `L`, a current estimator's gain."""
    Kr: Matrix | None = None
    Ki: Matrix | None = None
    """In place of `Kr`, integral action: u = K x + Ki z, where z sums dt (s - y)."""
    Kff: Matrix | None = None
    """Adds Kff d, for the measured disturbances d."""
    Tt: ArrayLike | None = None
    """The anti-windup's tracking time, with `Ki` and actuator limits."""
    Q: Matrix | None = None
    """With `R`, the weights from which `K` is designed."""
    R: Matrix | None = None
    Qn: Matrix | None = None
    """With `Rn`, the covariances from which `L` is designed."""
    Rn: Matrix | None = None
    track: Channels | None = None
    """The outputs that follow the references; ``[]`` for none."""
    x0: Matrix | None = None
    """The initial estimate."""
    file: FilePath | None = None
    """A file with the gains, or some of them."""
    variable: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearLaw:
    """Any discrete controller with a residue of its own.

    With v the measurements and then the references, x' = A x + B v, u = C x + Cv v and
    r = D x + E v. For an ordinary state-space controller, pass the system itself.
    """

    A: Matrix | None = None
    B: Matrix | None = None
    C: Matrix | None = None
    Cv: Matrix | None = None
    D: Matrix | None = None
    E: Matrix | None = None
    x0: Matrix | None = None
    file: FilePath | None = None
    """A file with the matrices."""
    variable: str | None = None
