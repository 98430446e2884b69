"""Times the package beside the command and ECLib, and fails if it misses a target.

    python benches/python_package.py [PATH OF THE COMMAND]

It needs a release build of the package, a Unix system, and ECLib 2 for the last row. The command is
the package's own unless another is named.
"""

import importlib.metadata
import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import encctrl

# The plant and the PI controller of ECLib's examples.
A = np.array([[0.3547, -0.1567], [0.1254, 0.9817]])
B = np.array([[0.0313], [0.0037]])
C = np.array([[0.0, 1.0]])
DT, KP, KI = 0.1, 10.0, 10.0

SHORT, LONG, REPEATS = 10_000, 210_000, 5
MEMORY_STEPS = 1_000_000
# 128-bit security needs a Paillier modulus of 3072 bits, which is two primes of this size.
PAILLIER_PRIME_BITS = 1536


def make_loop(steps: int) -> encctrl.Loop:
    warnings.simplefilter("ignore", encctrl.EncctrlWarning)
    return encctrl.Loop(
        (A, B, C, 0, DT),
        encctrl.PID(KP, KI, method="forward_euler"),
        limits=encctrl.Limits(measurement=4, reference=2, residue=1),
        reference=encctrl.Step(1),
        steps=steps,
    )


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def simulation_steps(command: list[str]) -> tuple[float, float]:
    """Seconds a step, in Python and by the command. It is a long run less a short one."""
    times: dict[tuple[str, int], list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(REPEATS):
            for steps in (SHORT, LONG):
                loop, file = make_loop(steps), Path(folder, "loop.toml")
                loop.save(file, overwrite=True)
                line = [*command, "simulate", str(file), "--out", folder]
                calls: dict[str, Callable[[], object]] = {
                    "python": loop.simulate,
                    "command": partial(subprocess.run, line, check=True, capture_output=True),
                }
                for side, call in calls.items():
                    times.setdefault((side, steps), []).append(seconds(call))
    python, native = (
        (min(times[side, LONG]) - min(times[side, SHORT])) / (LONG - SHORT)
        for side in ("python", "command")
    )
    return python, native


def memory() -> tuple[int, int]:
    """How far a long run raises the peak of resident memory, and the bytes of its arrays."""

    def peak() -> int:
        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit

    make_loop(100).simulate()
    before = peak()
    run = make_loop(MEMORY_STEPS).simulate()
    return peak() - before, sum(array.nbytes for array in run._arrays.values())


def role_steps() -> tuple[float, float]:
    """The median seconds of the four roles' step, driven from Python and inside the library."""
    loop = make_loop(50_000)
    run, (sensor, controller, actuator, detector) = loop.simulate(squeeze=False), loop.roles()
    times = []
    for y, s in zip(run.y.T, run.s.T, strict=True):
        start = time.perf_counter()
        request, disclosure = sensor.encrypt(y, s)
        actuator.decrypt(controller.compute(request))
        detector.observe(disclosure)
        times.append(time.perf_counter() - start)
    return statistics.median(times), run.summary["step_seconds"]["median"]


def eclib_step(steps: int = 8) -> float:
    """The median seconds of the same controller's step under ECLib's Paillier encryption."""
    from eclib import paillier

    parameters, public, secret = paillier.keygen(PAILLIER_PRIME_BITS)
    scale = 1e-6
    # The next integral and u, from the integral, s and y.
    gains = paillier.encode(parameters, np.array([[1, DT, -DT], [KI, KP, -KP]]), scale)
    x, integral, times = np.zeros(2), 0.0, []
    for expected in make_loop(steps).simulate().u_nominal:
        start = time.perf_counter()
        inputs = paillier.enc(parameters, public, [integral, 1.0, (C @ x).item()], scale)
        outputs = paillier.int_mult(parameters, gains, inputs)
        integral, u = paillier.dec(parameters, secret, outputs, scale**2)
        times.append(time.perf_counter() - start)
        assert abs(u - expected) < 1e-3, "ECLib must run the same loop"
        x = A @ x + B[:, 0] * u
    return statistics.median(times)


def main() -> None:
    # A new process, whose peak is not yet raised by the other measurements.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        held, result = pool.apply(memory)
    python, command = simulation_steps(sys.argv[1:2] or [sys.executable, "-m", "encctrl"])
    driven, inside = role_steps()
    rows = [
        (
            f"simulate: {python * 1e6:.2f} µs a step, and the command {command * 1e6:.2f} µs: "
            f"{python / command:.2f} times, of at most 1.2",
            python <= 1.2 * command,
        ),
        (
            f"memory: {held / 1e6:.1f} MB for a result of {result / 1e6:.1f} MB: "
            f"{held / result:.2f} times, of at most 1.2",
            held <= 1.2 * result,
        ),
        (
            f"roles: {driven * 1e6:.2f} µs a step from Python, and {inside * 1e6:.2f} µs in the "
            f"library: {(driven - inside) * 1e6:.2f} µs added, of at most 10",
            driven - inside < 10e-6,
        ),
    ]
    for text, is_met in rows:
        print(text + ("" if is_met else " (MISSED)"))
    try:
        version = importlib.metadata.version("eclib")
    except importlib.metadata.PackageNotFoundError:
        print("ECLib: not installed")
    else:
        theirs = eclib_step()
        print(f"ECLib {version}: {theirs * 1e3:.0f} ms a step, {theirs / driven:,.0f} times ours")
    sys.exit(not all(is_met for _, is_met in rows))


if __name__ == "__main__":
    main()
