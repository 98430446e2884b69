import signal
import subprocess
import sys
from pathlib import Path

import control as ct
import matplotlib
import pytest

import encctrl

matplotlib.use("agg")

ROOT = Path(__file__).parents[2]
LOOPS = ROOT / "crates/encctrl-scenario/tests/data/loops"
PLANT = ct.tf([3], [1, 2.4, 3])
PI = ct.tf([0.8, 0.9], [1, 0])


@pytest.fixture(scope="session")
def loop():
    return encctrl.Loop(
        PLANT,
        PI,
        dt=0.1,
        reference=encctrl.Step(1, start=5),
        attack=encctrl.Bias(0.2, start=80),
        steps=100,
    )


@pytest.fixture(scope="session")
def run(loop):
    return loop.simulate()


@pytest.fixture
def keyboard():
    """Let Ctrl-C through, here and in new processes. A shell's background jobs ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def command(*args, cwd=None):
    """Run the package's own command."""
    line = [sys.executable, "-m", "encctrl", *map(str, args)]
    return subprocess.run(line, capture_output=True, text=True, cwd=cwd, timeout=300)
