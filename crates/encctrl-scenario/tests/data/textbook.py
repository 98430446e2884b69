"""Writes textbook.json: loops from textbooks, with y and u from python-control.

Each plant runs at a tenth of the loop's period, so that a dead time is a whole number of its steps. Every entry of a
transfer matrix runs by itself. The crate under test does neither.
"""

import json
from fractions import Fraction
from pathlib import Path

import control as ct
import numpy as np

FINE = 10
STEPS = 240
EVERY = 6
START = 10
s = ct.tf("s")


class Block:
    """A discrete model in motion."""

    def __init__(self, system):
        self.model = ct.ss(system)
        self.state = np.zeros(self.model.nstates)

    def output(self, value):
        return (self.model.C @ self.state + self.model.D[:, 0] * value).item()

    def step(self, value):
        result = self.output(value)
        self.state = self.model.A @ self.state + self.model.B[:, 0] * value
        return result


def sampled(system, dt, method):
    return Block(system if system.isdtime(strict=True) else ct.c2d(ct.ss(system), dt, method))


def run(plant, controller, dt, setpoint, delay=0.0, network=0, method="tustin"):
    """Rows of y and then u."""
    outputs, inputs = len(plant), len(plant[0])
    lags = (
        np.rint(np.broadcast_to(delay, (outputs, inputs)) / dt * FINE).astype(int) + network * FINE
    )
    paths = [[sampled(entry, dt / FINE, "zoh") for entry in row] for row in plant]
    gains = [[sampled(entry, dt, method) for entry in row] for row in controller]
    held = [np.zeros(inputs)] * (lags.max() + 1)
    last = np.zeros((outputs, inputs))
    rows = []
    for step in range(STEPS):
        y = np.array(
            [
                sum(path.output(last[i, j]) for j, path in enumerate(row))
                for i, row in enumerate(paths)
            ]
        )
        error = np.resize(setpoint, outputs) * (step >= START) - y
        u = np.array([sum(gain.step(error[j]) for j, gain in enumerate(row)) for row in gains])
        rows.append([*y, *u])
        for _ in range(FINE):
            held.append(u)
            for i, j in np.ndindex(outputs, inputs):
                last[i, j] = held[-1 - lags[i, j]][j]
                paths[i][j].step(last[i, j])
    return rows


def polynomials(model):
    num = [[entry.num[0][0].tolist() for entry in row] for row in model]
    den = [[entry.den[0][0].tolist() for entry in row] for row in model]
    if len(model) == len(model[0]) == 1:
        num, den = num[0][0], den[0][0]
    return f"num = {num}\nden = {den}\n"


def scenario(plant, controller, setpoint, rest=""):
    return (
        f"[plant]\n{plant}\n[controller]\n{controller}\n{rest}\n[simulation]\nsteps = {STEPS}\n"
        f"[[reference]]\nkind = 'step'\nstart = {START}\nvalue = {setpoint}\n"
    )


def case(plant, controller, dt, setpoint, keys=None, **options):
    """`keys` spells the controller, unless it is given by its polynomials."""
    method = {"backward_diff": "backward_euler", "euler": "forward_euler"}.get(
        options.get("method"), options.get("method")
    )
    if keys is None:
        time = "discrete" if controller[0][0].isdtime(strict=True) else "continuous"
        keys = f"time = '{time}'\n{polynomials(controller)}"
    keys += f"\nmethod = '{method}'" if method else ""
    text = f"time = 'continuous'\ndt = {dt}\n{polynomials(plant)}delay = {options.get('delay', 0)}"
    network = f"[network]\ndelay = {options['network'] * dt}" if "network" in options else ""
    return scenario(text, keys, setpoint, network), run(plant, controller, dt, setpoint, **options)


def crowded_poles():
    """Eleven poles and three zeros near z = 1 under a PI, in exact fractions of the coefficients as they are typed."""
    den = np.poly(np.linspace(0.55, 0.85, 11))
    num = np.poly([0.7, 0.8, 0.9])
    num *= np.polyval(den, 1) / np.polyval(num, 1)
    a, b = [Fraction(x) for x in den], [Fraction(0)] * 8 + [Fraction(x) for x in num]
    y, u, integral = [Fraction(0)] * 11, [Fraction(0)] * 11, Fraction(0)
    for step in range(STEPS):
        now = sum(b[k] * u[-k] - a[k] * y[-k] for k in range(1, 12))
        now = Fraction(round(now * 2**200), 2**200)
        error = int(step >= START) - now
        y.append(now)
        u.append(error / 4 + integral)
        integral += error / 64
    plant = f"time = 'discrete'\ndt = 1\nnum = {num.tolist()}\nden = {den.tolist()}"
    text = scenario(plant, "Kp = 0.25\nKi = 0.015625\nmethod = 'forward_euler'", [1])
    return text, [[float(one), float(other)] for one, other in zip(y[11:], u[11:], strict=True)]


def smith_predictor():
    """A PI round the undelayed model, as one discrete transfer function of order 14."""
    z = ct.tf([1, 0], [1], 1)
    model = ct.c2d(1 / (10 * s + 1), 1)
    inner = ct.c2d(2 * (1 + 1 / (8 * s)), 1, "tustin")
    return case(
        [[1 / (10 * s + 1)]],
        [[ct.feedback(inner, model * (1 - z**-12))]],
        1,
        [1],
        delay=12,
    )


def pid(kp, ki, kd, tf):
    return kp + ki / s + kd * s / (tf * s + 1)


tanks = [
    [2.6 / (62 * s + 1), 1.5 / ((23 * s + 1) * (62 * s + 1))],
    [1.4 / ((30 * s + 1) * (90 * s + 1)), 2.8 / (90 * s + 1)],
]
pi = 1 + 1 / (40 * s)
modes = sum(
    gain / (s**2 + 0.04 * w * s + w**2) for gain, w in [(1, 2), (3, 7), (5, 13), (9, 21), (14, 34)]
)
cases = {
    "decoupled_tanks": case(tanks, [[3 * pi, -0.8 * pi], [-0.6 * pi, 2.7 * pi]], 2, [1, -0.5]),
    "levels_with_shared_integrators": case(
        [[1 / s, -0.3 / (s * (2 * s + 1))], [0.4 / s, 0.8 / s]],
        [[0.3 + 0.01 / s, 0 * s], [0 * s, 0.3 + 0.01 / s]],
        0.5,
        [1, 0.5],
        "Kp = 0.3\nKi = 0.01",
        delay=[[0.5, 1.2], [1.35, 0]],
    ),
    "one_tank_seen_twice": case(
        [[0.2 / s], [0.2 / (s * (s + 1))]],
        [[1 + 0.05 / s, 0 * s]],
        0.5,
        [1],
        "Kp = 1\nTi = 20",
        delay=[[0.3], [2]],
    ),
    "ball_and_beam_over_a_network": case(
        [[0.21 / s**2]],
        [[15 + 20 * s / (0.05 * s + 1)]],
        0.02,
        [0.25],
        "Kp = 15\nKd = 20\nTf = 0.05",
        network=3,
    ),
    "magnetic_levitation": case(
        [[-25 / (s**2 - 980)]],
        [[-400 * (s + 30) * (s + 2) / ((s + 200) * s)]],
        0.001,
        [0.001],
        method="backward_diff",
    ),
    "inverse_response_by_zoh": case(
        [[(1 - 2 * s) / (s + 1) ** 3]],
        [[pid(0.3, 0.15, 0.2, 0.3)]],
        0.2,
        [1],
        "Kp = 0.3\nKi = 0.15\nKd = 0.2\nTf = 0.3",
        method="zoh",
    ),
    "pid_by_backward_euler": case(
        [[1 / (s + 1) ** 2]],
        [[pid(3, 2, 1, 0.02)]],
        0.05,
        [1],
        "Kp = 3\nTi = 1.5\nKd = 1\nTf = 0.02",
        method="backward_diff",
        delay=0.02,
    ),
    "lag_by_forward_euler": case(
        [[5 / ((s + 1) * (s + 2))]],
        [[2 * (s + 0.5) / (s + 0.05)]],
        0.05,
        [1],
        method="euler",
    ),
    "conveyor_with_only_dead_time": case(
        [[2 + 0 * s]], [[0.1 + 0.05 / s]], 1, [3], "Kp = 0.1\nKi = 0.05", delay=4.5
    ),
    "flexible_beam": case([[modes]], [[0.5 * s / (0.02 * s + 1) + 1 + 0.2 / s]], 0.01, [1]),
    "smith_predictor": smith_predictor(),
    "crowded_poles": crowded_poles(),
}
lines = [
    f"{json.dumps(name)}: {json.dumps({'scenario': text, 'rows': [[float(f'{x:.10g}') for x in row] for row in rows[::EVERY]]})}"
    for name, (text, rows) in cases.items()
]
Path(__file__).with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
