"""A run, drawn with matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ._arrays import Array
from .run import Run

# A longer line is drawn by the least and greatest value in each of this many stretches.
_STRETCHES = 2000
# With more channels than this, those of one signal share a panel.
_MOST_PANELS = 4
# A plant that ran away has values that overflow an axis. They are left out.
_LARGEST = 1e100
_ALARM = "tab:red"


def draw(run: Run, figure: Figure | None) -> Figure:
    names, summary = run.names, run.summary
    apart = len(names.y) + len(names.u) <= _MOST_PANELS
    outputs, controls = _groups(len(names.y), apart), _groups(len(names.u), apart)
    count = len(outputs) + len(controls) + bool(names.d) + 3
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(8.5, 0.6 + 1.45 * count), layout="constrained")
    axes = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    panels = iter(axes)
    for group in outputs:
        _outputs(next(panels), run, group)
    for group in controls:
        _controls(next(panels), run, group)
    if names.d:
        _lines(next(panels), run, "d", range(len(names.d)), "disturbance")
    _error(next(panels), run)
    _lines(next(panels), run, "r", range(len(names.r)), "residue")
    _statistic(next(panels), run)

    start = summary["attack_start"]
    for panel in axes:
        if start is not None:
            label = "attack" if panel is axes[-1] else None
            panel.axvline(start * run.plan.dt, color=_ALARM, linestyle=":", label=label)
        panel.grid(alpha=0.3)
        panel.margins(x=0)
        if panel.get_legend_handles_labels()[0]:
            columns = 1 + len(panel.lines) // 7
            place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
            panel.legend(**place, frameon=False, fontsize="small", ncols=columns)
    axes[-1].set_xlabel("time (s)")
    figure.align_ylabels(axes)
    figure.suptitle(_plain(summary["name"]))
    return figure


def _groups(channels: int, apart: bool) -> list[range]:
    return [range(one, one + 1) for one in range(channels)] if apart else [range(channels)]


def _plain(text: str) -> str:
    """matplotlib reads text between dollars as mathematics, and hides labels that start with _."""
    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def _thinned(run: Run, values: Array) -> tuple[Array, Array]:
    """Times and values to draw. No peak is lost."""
    values = np.where(np.abs(values) < _LARGEST, values, np.nan)
    if run.steps <= 2 * _STRETCHES:
        return run.time, values
    starts = np.linspace(0, run.steps, _STRETCHES, endpoint=False).astype(int)
    extremes = [np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
    return np.repeat(starts * run.plan.dt, 2), np.column_stack(extremes).ravel()


def _lines(panel: Axes, run: Run, signal: str, channels: range, title: str, **style: Any) -> None:
    names, values = getattr(run.names, signal), np.atleast_2d(getattr(run, signal))
    for color, channel in enumerate(channels):
        line = _thinned(run, values[channel])
        panel.plot(*line, color=f"C{color}", label=_plain(names[channel]), linewidth=1.2, **style)
    panel.set_ylabel(title)


def _outputs(panel: Axes, run: Run, channels: range) -> None:
    _lines(panel, run, "y", channels, "output")
    references = zip(run.names.s, run.names.tracked, np.atleast_2d(run.s), strict=True)
    for name, output, values in references:
        if (output or 0) in channels:
            color = "0.4" if output is None or len(channels) == 1 else f"C{output}"
            style: dict[str, Any] = {"linestyle": "--", "linewidth": 1, "drawstyle": "steps-post"}
            panel.plot(*_thinned(run, values), color=color, label=_plain(name), **style)


def _controls(panel: Axes, run: Run, channels: range) -> None:
    _lines(panel, run, "u", channels, "control", drawstyle="steps-post")
    ranges, values = run.plan._native.control_limits(), np.atleast_2d(run.u)
    reached = {limit for one in channels for limit in ranges[one] if limit in values[one]}
    for index, limit in enumerate(reached):
        label = None if index else "limit"
        panel.axhline(limit, color="0.4", linestyle="--", linewidth=1, label=label, zorder=1)


def _error(panel: Axes, run: Run) -> None:
    error = np.abs(np.atleast_2d(run.u - run.u_nominal)).max(axis=0)
    bound = float(run.plan.control_bounds.max())
    panel.plot(*_thinned(run, error), linewidth=0.8, label="u against\nunencrypted")
    label = "bound, which does\nnot cover this run" if run.summary["caveats"] else "certified bound"
    panel.axhline(bound, color="0.4", linestyle="--", linewidth=1, label=label)
    _logarithmic(panel, error, bound)
    panel.set_ylabel("error")


def _statistic(panel: Axes, run: Run) -> None:
    threshold = run.summary["detector"]["threshold"]
    panel.plot(*_thinned(run, run.statistic), linewidth=0.8, label="statistic")
    panel.axhline(threshold, color="0.4", linestyle="--", linewidth=1, label="threshold")
    _logarithmic(panel, run.statistic, threshold)
    if run.alarm.any():
        # The edge keeps an alarm of one step visible in a long run.
        panel.broken_barh(
            _spans(run.alarm, run.plan.dt),
            (0, 1),
            transform=panel.get_xaxis_transform(),
            color=_ALARM,
            alpha=0.2,
            label="alarm",
        )
    panel.set_ylabel("detector")


def _logarithmic(panel: Axes, values: Array, level: float) -> None:
    """A scale that shows `level`, the largest value, and the usual ones."""
    positive = values[(values > 0) & (values < _LARGEST)]
    marks = [*np.percentile(positive, [10, 100])] if positive.size else []
    marks += [level] if level > 0 else []
    if marks:
        panel.set_yscale("log")
        panel.set_ylim(max(min(marks), level * 1e-6) / 5, max(marks) * 5)


def _spans(flags: NDArray[np.bool_], dt: float) -> list[tuple[float, float]]:
    """The start and length of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2) * dt
    return [(start, end - start) for start, end in edges]
