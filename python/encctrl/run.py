"""A simulation's result."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _html, _native
from ._arrays import Array, FilePath
from ._progress import Progress
from .errors import Error, InputError, LimitWarning, warn
from .plan import Names, Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The most steps that pass between the library and the arrays at once.
_CHUNK = 4096
# What need not be a double.
_TYPES = {"alarm": np.bool_, "limit_events": np.uint8, "seconds": np.float32}


class RunawayError(Error):
    """The simulated plant's signals overflowed. `run` has the steps that led up to it."""

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message, run)
        self.run = run

    def __str__(self) -> str:
        return str(self.args[0])


class Run:
    """An encrypted loop's signals, beside the unencrypted loop's. `Loop.simulate` makes one.

    As in python-control, a signal is ``(channels, steps)``, or ``(steps,)`` if the plant has one
    output and one control input. ``run["name"]`` is one channel. Values are absolute, and the
    arrays are read-only. ``print(run)`` sums the run up.
    """

    def __init__(
        self, plan: Plan, description: str, arrays: dict[str, NDArray[Any]], squeeze: bool | None
    ) -> None:
        self.plan = plan
        """The plan that ran."""
        self._description = description
        self._arrays = arrays
        self._squeeze = len(plan.names.y) == len(plan.names.u) == 1 if squeeze is None else squeeze

    def _view(self, name: str, squeeze: bool) -> NDArray[Any]:
        array = self._arrays[name]
        view = array[0] if squeeze and len(array) == 1 else array.view()
        # The summary and the report are worked out from these arrays when they are asked for.
        view.flags.writeable = False
        return view

    @property
    def steps(self) -> int:
        """The length of the run."""
        return int(self._arrays["y"].shape[1])

    @property
    def names(self) -> Names:
        """The signals' names."""
        return self.plan.names

    @property
    def time(self) -> Array:
        """The time of each step, in seconds."""
        return np.arange(self.steps, dtype=np.float64) * self.plan.dt

    @property
    def y(self) -> Array:
        """The measurements, with noise and attack."""
        return self._view("y", self._squeeze)

    @property
    def u(self) -> Array:
        """The decrypted control inputs. They reach the plant `plan.delay_steps` later."""
        return self._view("u", self._squeeze)

    @property
    def r(self) -> Array:
        """The residue, as the detector reads it with no key."""
        return self._view("r", self._squeeze)

    @property
    def s(self) -> Array:
        """The references."""
        return self._view("s", self._squeeze)

    @property
    def d(self) -> Array:
        """The measured disturbances."""
        return self._view("d", self._squeeze)

    @property
    def y_nominal(self) -> Array:
        """The unencrypted loop's measurements."""
        return self._view("y_nominal", self._squeeze)

    @property
    def u_nominal(self) -> Array:
        """The unencrypted loop's control inputs."""
        return self._view("u_nominal", self._squeeze)

    @property
    def r_nominal(self) -> Array:
        """The unencrypted loop's residue."""
        return self._view("r_nominal", self._squeeze)

    @property
    def statistic(self) -> Array:
        """The detector's statistic after each step's residue."""
        return self._view("statistic", True)

    @property
    def alarm(self) -> NDArray[np.bool_]:
        """Whether the detector is in alarm at each step."""
        return self._view("alarm", True)

    @property
    def limit_events(self) -> NDArray[np.uint8]:
        """How many signals were past their limits, and saturated, at each step."""
        return self._view("limit_events", True)

    def __getitem__(self, name: str) -> Array:
        """One channel by its name, such as an output's in the plant's model."""
        names = {signal: getattr(self.names, signal) for signal in "yusdr"}
        for signal, channels in names.items():
            if name in channels:
                channel: Array = self._view(signal, False)[channels.index(name)]
                return channel
        known = ", ".join(channel for channels in names.values() for channel in channels)
        raise InputError(f"no signal is called {name!r}; the names are {known}")

    # Without this, `t, y = run` would ask for the signals called 0 and 1.
    __iter__ = None

    @cached_property
    def _summary(self) -> tuple[dict[str, Any], str]:
        figures, text = self._report().summary()
        return json.loads(figures), text

    @property
    def summary(self) -> dict[str, Any]:
        """The fields of ``summary.json``: errors, alarms, caveats and times."""
        return self._summary[0]

    @property
    def detection_delay(self) -> int | None:
        """The steps from the attack's start to the first alarm that begins at or after it."""
        delay: int | None = self.summary["detection_delay"]
        return delay

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw the run with matplotlib, on `figure` or a new one, and return that figure."""
        try:
            from ._plot import draw
        except ModuleNotFoundError as error:
            raise Error("plot() needs matplotlib; run `pip install matplotlib`") from error
        return draw(self, figure)

    def report(self) -> str:
        """The text of ``report.html``. It holds the signals in the clear."""
        return self._report().html()

    def save(self, folder: FilePath, *, figure: FilePath | None = None) -> Path:
        """Write ``trace.csv``, ``summary.json`` and ``report.html``, and return the last's path.

        They replace an earlier run's once all are whole, and hold the signals in the clear.
        `figure` names an SVG file for a picture of the run.
        """
        picture = None if figure is None else os.fspath(figure)
        recorder = _native.Recorder(
            self.plan._native, self._description, os.fspath(folder), picture
        )
        for table in self._tables():
            recorder.push(table)
        recorder.finish()
        return Path(folder, "report.html")

    def _report(self) -> _native.Report:
        report = _native.Report(self.plan._native, self._description)
        for table in self._tables():
            report.push(table)
        return report

    def _tables(self) -> Iterator[Array]:
        """The steps again, as the library gave them."""
        with Progress("reporting") as progress:
            for start in range(0, self.steps, _CHUNK):
                parts = [array[:, start : start + _CHUNK] for array in self._arrays.values()]
                yield np.ascontiguousarray(np.concatenate(parts, dtype=np.float64).T)
                progress.count(start, self.steps)

    def __repr__(self) -> str:
        alarms = np.count_nonzero(self.alarm)
        return f"<Run: {self.steps} steps of {self.plan.dt:g} s, {alarms} in alarm>"

    def __str__(self) -> str:
        return self._summary[1]

    def _repr_html_(self) -> str:
        picture = _html.picture(self._report().svg(), "The run's signals, error and alarms")
        return picture + _html.text(str(self))


def record(
    simulation: _native.Simulation, plan: Plan, steps: int, squeeze: bool | None, show: bool | None
) -> Run:
    """Run a simulation to its end, a few steps at a time, straight into the result's arrays."""
    layout = simulation.columns()
    arrays: dict[str, NDArray[Any]]
    try:
        arrays = {name: np.empty((width, steps), _TYPES.get(name, float)) for name, width in layout}
    except (MemoryError, ValueError):
        raise InputError(
            f"{steps} steps do not fit in memory; save the loop and run `encctrl simulate`, "
            "whose memory does not grow"
        ) from None
    done, runaway = 0, None
    with Progress("simulating", show) as progress:
        while done < steps and runaway is None:
            chunk, runaway = simulation.advance(min(_CHUNK, steps - done))
            table = np.frombuffer(chunk).reshape(-1, sum(width for _, width in layout)).T
            first, end = 0, done + table.shape[1]
            for name, width in layout:
                arrays[name][:, done:end] = table[first : first + width]
                first += width
            done = end
            progress.count(done, steps)
    if runaway is not None:
        kept = {name: array[:, :done].copy() for name, array in arrays.items()}
        raise RunawayError(runaway, Run(plan, simulation.description(), kept, squeeze))
    run = Run(plan, simulation.description(), arrays, squeeze)
    if run.limit_events.any():
        warn(
            f"a signal passed its limit at step {np.argmax(run.limit_events > 0)} and was "
            "saturated, so the error bound does not cover this run; raise its limit",
            LimitWarning,
        )
    return run
