"""What an eavesdropper with no key learns from a loop."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from . import _html


@dataclass(frozen=True, repr=False)
class Audit:
    """The findings of `Loop.audit`. ``print(audit)`` explains them."""

    text: str
    """What ``encctrl audit`` prints."""
    findings: dict[str, Any]
    """What ``encctrl audit --json`` prints."""

    @property
    def verdict(self) -> Literal["private", "exposed"]:
        """For whoever has the residue, if the plant is its model. `parties` has model error."""
        return "private" if self.findings["verdict"] == "private" else "exposed"

    @property
    def parties(self) -> dict[str, Any]:
        """What the broker, the controller and the detector can each learn."""
        parties: dict[str, Any] = self.findings["parties"]
        return parties

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return _html.text(self.text)
