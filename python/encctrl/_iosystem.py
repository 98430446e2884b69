"""The encrypted controller as a discrete-time system of python-control.

python-control calls a system's output function several times a step, with trial inputs, and its
update function once. A sensor must encrypt each step once. So the output comes from the plan's
controller in plain integers, which an exact plan decrypts to bit for bit. The update runs the real
roles, and checks that they gave the same value.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, vector
from .errors import Error, InputError, LimitWarning, warn
from .plan import Plan


class _Session:
    """The roles from step 0 on, and the values on their way to the plant."""

    def __init__(self, plan: Plan, native: _native.Lockstep) -> None:
        rest = plan._native.control_point()
        self.native = native
        self.step = 0
        self.applied = rest
        self.waiting = deque([rest] * plan.delay_steps)
        self.watched = [0.0] * (len(plan.names.r) + 1)
        self.has_saturated = False


def system(plan: Plan, start: Callable[[], _native.Lockstep], name: str | None) -> Any:
    try:
        import control
    except ModuleNotFoundError as error:
        raise Error("as_system() needs python-control; run `pip install control`") from error
    names = plan.names
    session = _Session(plan, start())

    def at(state: Array) -> _Session:
        nonlocal session
        if state[0] == 0 and session.step > 0:
            session = _Session(plan, start())
        if state[0] != session.step:
            raise InputError(
                f"the encrypted controller is at step {session.step}, but was asked for step "
                f"{state[0]:g}. It only runs forward from a state of 0, so it cannot be "
                "linearized, resumed, or used twice in one loop"
            )
        return session

    def row(now: _Session, inputs: Array) -> list[float]:
        return vector(inputs, "the inputs") + (now.applied if plan.has_readback else [])

    def output(_time: float, state: Array, inputs: Array, _params: object) -> Array:
        now = at(state)
        control = now.waiting[0] if now.waiting else now.native.preview(row(now, inputs))
        return np.array(control + now.watched)

    def update(_time: float, state: Array, inputs: Array, _params: object) -> Array:
        now = at(state)
        control, residue, alarm, saturated = now.native.step(row(now, inputs))
        now.waiting.append(control)
        now.applied, now.watched = now.waiting.popleft(), [*residue, float(alarm)]
        now.step += 1
        if saturated and not now.has_saturated:
            now.has_saturated = True
            warn("a signal passed its limit and was saturated; raise the limits", LimitWarning)
        return np.array([float(now.step)])

    return control.NonlinearIOSystem(
        update,
        output,
        inputs=[*names.y, *names.s, *names.d],
        outputs=[*names.u, *names.r, "alarm"],
        states=["step"],
        dt=plan.dt,
        name=name,
    )
