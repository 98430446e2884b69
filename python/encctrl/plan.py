"""The encryption's parameters, as the planner chose them."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import _html, _native
from ._arrays import Array
from .options import Protocol


@dataclass(frozen=True)
class Names:
    """The name of each channel of a loop's signals."""

    y: tuple[str, ...]
    """The plant's outputs."""
    u: tuple[str, ...]
    """The control inputs."""
    s: tuple[str, ...]
    """The references."""
    d: tuple[str, ...]
    """The measured disturbances."""
    r: tuple[str, ...]
    """The residues."""
    tracked: tuple[int | None, ...]
    """For each reference, the index of the output that follows it, if one does."""


class Plan:
    """An integer controller, and secure parameters for it. `Loop.plan` makes one.

    A plan is public and holds no key. ``print(plan)`` explains it.
    """

    def __init__(self, native: _native.Plan, parties: str, names: Names) -> None:
        self._native = native
        self._parties = parties
        self.names = names
        """The signals' names."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What ``encctrl plan --json`` prints."""
        summary: dict[str, Any] = json.loads(self._native.summary(self._parties))
        return summary

    @property
    def protocol(self) -> Protocol:
        """The protocol that the roles run."""
        return 1 if self._native.protocol == 1 else 2

    @property
    def security_bits(self) -> int:
        """The security level."""
        return int(self.summary["security_bits"])

    @property
    def error_bound(self) -> float:
        """How far u and r can ever stray from the unencrypted loop's, within the limits."""
        return float(self.summary["error_bound"])

    @property
    def control_bounds(self) -> Array:
        """The error bound of each control input. `error_bound` covers them all."""
        return np.array(self.summary["control_bounds"])

    @property
    def residue_bounds(self) -> Array:
        """The error bound of each residue."""
        return np.array(self.summary["residue_bounds"])

    @property
    def lwe_dimension(self) -> int:
        """The length of the key."""
        return int(self.summary["lwe_dimension"])

    @property
    def modulus(self) -> int:
        """The prime that all arithmetic is modulo."""
        return int(self.summary["modulus"])

    @property
    def window(self) -> int:
        """How many past samples the controller keeps."""
        return int(self.summary["window"])

    @property
    def dt(self) -> float:
        """The sample period in seconds."""
        return float(self.summary["dt"])

    @property
    def delay_steps(self) -> int:
        """The periods from a measurement until its control input is to be applied."""
        return self._native.delay_steps

    @property
    def has_readback(self) -> bool:
        """Whether the sensor must be told the input that was applied in the step before."""
        return self._native.has_readback

    @property
    def limits(self) -> dict[str, list[float]]:
        """The limits, given or proposed, so that ``Limits(**plan.limits)`` fixes them."""
        return {name: values for name, values in self._native.limits() if values}

    @property
    def parties(self) -> dict[str, Any]:
        """What the broker, the controller and the detector can each learn."""
        parties: dict[str, Any] = self.summary["parties"]
        return parties

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._native == other._native

    def __hash__(self) -> int:
        return hash((self.modulus, self.window))

    def __repr__(self) -> str:
        return (
            f"<Plan: {self.security_bits}-bit security, protocol {self.protocol}, "
            f"window {self.window}, error bound {self.error_bound:.2g}>"
        )

    def __str__(self) -> str:
        return f"{self._native.explain()}\n\n{_native.describe_parties(self._parties)[0]}"

    def _repr_html_(self) -> str:
        size = f"LWE dimension {self.lwe_dimension}, {self.modulus.bit_length()}-bit modulus"
        on_u, on_r = self.control_bounds.max(), self.residue_bounds.max()
        rows = [
            ("Security", f"{self.security_bits} bits: {size}"),
            ("Error bound", f"{on_u:.2g} on u and {on_r:.2g} on r, within the limits"),
            ("Controller", f"a window of {self.window} samples, every {self.dt:g} s"),
        ]
        return (
            _html.table(f"Plan for protocol {self.protocol}", rows)
            + _html.text(_native.describe_parties(self._parties)[0])
            + _html.folded("Why these parameters", self._native.explain())
        )
