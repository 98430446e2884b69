"""Detectors that are tuned to a false-alarm rate."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _native
from ._arrays import FilePath, number, rows, whole
from ._progress import Progress
from .errors import InputError
from .options import Detection, Test


@dataclass(frozen=True, repr=False)
class Tuned:
    """A detector with every number fixed. Give it to a `Loop` or a `Detector`.

    It prints as a ``[detector]`` section to paste into a scenario.
    """

    _design: str
    _section: str
    remark: str = ""
    """How well the threshold is known."""
    rate_range: tuple[float, float] | None = None
    """The false-alarm rates that a short record leaves open."""

    @property
    def detection(self) -> Detection:
        """Its settings."""
        return Detection(**_native.parse_toml(self._section)["detector"])

    @property
    def threshold(self) -> float:
        """The statistic above which it alarms."""
        return float(self.detection.eta or 0)

    def __repr__(self) -> str:
        return f"# {self.remark}.\n{self._section}" if self.remark else self._section


def tune(
    residues: ArrayLike | FilePath,
    rate: float = 1e-3,
    *,
    columns: str | int | Sequence[str | int] | None = None,
    kind: Test | None = None,
    window: int | None = None,
    warm_up: int | None = None,
    reset: bool = False,
    whitening: bool = True,
    alpha: float | None = None,
) -> Tuned:
    """Tune a detector on residues that were recorded with no attack.

    Parameters
    ----------
    residues
        An array such as ``run.r``, with time on its last axis, or the path of a log.
    rate
        The share of steps in alarm when there is no attack.
    columns
        A log's columns that hold the residues, by heading or by index from 0.
    kind
        The test. It is CUSUM by default, or the windowed test if there is a `window`.
    window
        The steps that the windowed test sums.
    warm_up
        The steps to ignore at the start.
    reset
        Start the statistic again after each alarm.
    whitening
        False uses the residue's plain sum of squares.
    alpha
        Fixes the energy that a CUSUM forgives at each step, and turns whitening off.
    """
    tuner = tuner_for(rate, kind, window, warm_up, reset, whitening, alpha)
    with tuning() as progress:
        if isinstance(residues, str | os.PathLike):
            return Tuned(*tuner.for_file(os.fspath(residues), _columns(columns), progress.wait))
        if columns is not None:
            raise InputError("columns is only for a file; index the array instead")
        return Tuned(*tuner.for_record(rows(residues, "the record"), progress.wait))


@contextmanager
def tuning() -> Iterator[Progress]:
    """Shows progress, and turns the flags that a refusal names into their arguments."""
    try:
        with Progress("tuning") as progress:
            yield progress
    except InputError as error:
        message = re.sub(r"(?<= )--([a-z-]+)", lambda flag: _argument(flag[1]), str(error))
        raise InputError(message) from None


def _argument(flag: str) -> str:
    return {"column": "`columns`"}.get(flag, f"`{flag.replace('-', '_')}`")


def _columns(columns: str | int | Sequence[str | int] | None) -> list[str]:
    """As the command takes them: headings, or numbers from 1."""
    if columns is None:
        return []
    listed = [columns] if isinstance(columns, str) or not hasattr(columns, "__iter__") else columns
    return [one if isinstance(one, str) else str(whole(one, "columns") + 1) for one in listed]


def tuner_for(
    rate: float,
    kind: Test | None,
    window: int | None,
    warm_up: int | None,
    reset: bool,
    whitening: bool,
    alpha: float | None,
) -> _native.Tuner:
    return _native.Tuner(
        number(rate, "rate"),
        None if kind is None else str(kind),
        None if window is None else whole(window, "window"),
        None if warm_up is None else whole(warm_up, "warm_up"),
        bool(reset),
        bool(whitening),
        None if alpha is None else number(alpha, "alpha"),
    )
