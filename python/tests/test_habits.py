"""What a Python user takes for granted."""

import _thread
import doctest
import multiprocessing
import pickle
import re
import subprocess
import sys
import threading
import tracemalloc
import warnings

import control as ct
import numpy as np
import pytest
from conftest import PI, PLANT, ROOT
from matplotlib import pyplot
from matplotlib.figure import Figure

import encctrl
from encctrl import Bias, Limits, Loop, Step, _progress


def test_loops_plans_and_runs_pickle(loop, run):
    same_loop, plan, same_run = pickle.loads(pickle.dumps((loop, run.plan, run)))
    assert plan == run.plan == same_loop.plan() != loop.plan(protocol=1)
    assert str(plan) == str(run.plan)
    np.testing.assert_array_equal(same_run.u, run.u)
    assert same_run.report() == run.report()


def test_a_sweep_runs_in_other_processes(loop):
    loops = [loop.replace(controller=gain * PI) for gain in (0.5, 1.5)]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        runs = pool.map(Loop.simulate, loops)
    for one, run in zip(loops, runs, strict=True):
        np.testing.assert_array_equal(run.u, one.simulate().u)


def test_proposed_limits_can_be_fixed(loop):
    fixed = loop.replace(limits=Limits(**loop.plan().limits))
    assert not any("[limits]" in note for note in fixed.notes)
    with pytest.warns(encctrl.LimitWarning, match="at step 0"):
        run = fixed.simulate(Step(100))
    assert run.summary["limit_events"] == run.limit_events.sum() > 0


def test_a_runaway_keeps_its_steps():
    loop = Loop(ct.tf(1, [1, -2], dt=1), 1.5, limits=Limits(measurement=1, residue=1, reference=1))
    with pytest.raises(encctrl.RunawayError, match="ran away") as raised:
        loop.simulate(attack=Bias(5, start=10), steps=2000)
    error = pickle.loads(pickle.dumps(raised.value))
    assert 1000 < error.run.steps < 2000
    assert np.isfinite(error.run.y).all()
    error.run.plot(Figure())


def test_an_exposed_loop_warns():
    with pytest.warns(encctrl.PrivacyWarning, match="exposed"):
        Loop(PLANT, dt=0.1, controller=encctrl.Observer(track=[])).plan(protocol=1)


@pytest.mark.usefixtures("keyboard")
def test_ctrl_c_stops_a_run_that_shows_progress_and_frees_the_gil(loop, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    long = loop.replace(steps=20_000_000, limits=Limits(**loop.plan().limits))
    draw, started = _progress.Progress.count, threading.Event()
    monkeypatch.setattr(_progress.Progress, "count", lambda *args: (draw(*args), started.set()))
    keyboard = threading.Thread(target=lambda: started.wait(60) and _thread.interrupt_main())
    keyboard.start()
    with pytest.raises(KeyboardInterrupt):
        long.simulate(progress=True)
    keyboard.join()
    shown = capsys.readouterr().err
    assert "/20,000,000 steps" in shown
    assert shown.endswith(" \r")


@pytest.mark.usefixtures("keyboard")
def test_ctrl_c_stops_a_call_that_cannot_count_its_steps(monkeypatch):
    monkeypatch.setattr(_progress.Progress, "wait", lambda _: _thread.interrupt_main())
    plant = (-np.diag(np.arange(1.0, 61)), np.ones((60, 1)), np.ones((1, 60)))
    with pytest.raises(KeyboardInterrupt):
        Loop(plant, dt=0.01, steps=1_000_000)


def test_a_run_holds_little_more_than_its_result(loop):
    long = loop.replace(steps=100_000)
    long.plan()
    tracemalloc.start()
    run = long.simulate()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.25 * sum(array.nbytes for array in run._arrays.values())


def test_results_cannot_drift_from_their_summary(run):
    with pytest.raises(ValueError, match="read-only"):
        run.u[0] = 1


def test_text_stays_text_in_a_notebook_and_a_plot():
    hostile = "<script>$\\bad{$"
    plant = encctrl.Plant(PLANT, output_names=[hostile], input_names=["_valve"])
    loop = Loop(plant, PI, 0.1, name=hostile, reference=Step(), steps=30)
    run = loop.simulate()
    for shown in (loop, run, run.plan, loop.audit()):
        assert "<script>" not in shown._repr_html_()
    assert "&lt;script&gt;" in run._repr_html_()
    assert "128" in run.plan._repr_html_()
    figure = run.plot()
    figure.canvas.draw()
    assert figure.axes[1].get_legend().get_texts()[0].get_text().endswith("_valve")
    pyplot.close(figure)


def test_a_long_plot_keeps_its_peak(loop):
    spike = np.zeros(20_000)
    spike[12_345] = 9
    run = loop.simulate(attack=spike)
    drawn = run.plot(Figure()).axes[0].lines[0].get_ydata()
    assert len(drawn) <= 4000
    assert (drawn.min(), drawn.max()) == (run.y.min(), run.y.max())


def test_numpy_is_the_only_library_that_is_needed():
    script = """
import sys
sys.modules.update(control=None, scipy=None, matplotlib=None)
import encctrl
loop = encctrl.Loop(([1], [1, 1]), 2, dt=0.1)
run = loop.simulate([1] * 10)
for call in (run.plot, loop.as_system):
    try:
        call()
    except encctrl.Error as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert re.findall("pip install (\\w+)", done.stdout) == ["matplotlib", "control"], done.stderr


def test_every_public_name_has_a_docstring():
    for name in set(encctrl.__all__) - {"__version__"}:
        item = getattr(encctrl, name)
        assert item.__doc__, name
        for member, value in vars(item).items():
            assert member[0] == "_" or not callable(value) or value.__doc__, (name, member)
    assert doctest.testmod(encctrl).failed == 0


def test_the_manuals_code_runs(tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert blocks
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FigureCanvasAgg")
        exec("\n".join(blocks), {})
    pyplot.close("all")
