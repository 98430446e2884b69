"""Writes python_control.json: designs and traces from python-control, for the tests to compare with.

Run it from this folder. The tests read its output and do not need Python.
"""

import json

import control as ct
import numpy as np


def chain(masses):
    """Masses on undamped springs, pushed at both ends, with five positions measured."""
    stiffness = 2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1)
    a = np.block(
        [[np.zeros((masses, masses)), np.eye(masses)], [-stiffness, np.zeros((masses, masses))]]
    )
    return a, np.eye(2 * masses)[:, [masses, 2 * masses - 1]], np.eye(2 * masses)[[0, 3, 6, 10, 14]]


def design(a, b, c, dt, continuous, q=1, r=1, qn=1, rn=1):
    a, b, c = (np.array(m, float) for m in (a, b, c))
    plant = ct.c2d(ct.ss(a, b, c, 0), dt) if continuous else ct.ss(a, b, c, 0, dt)

    def full(w, n):
        return (
            np.array(w, float) if np.ndim(w) == 2 else np.diag(np.broadcast_to(w, n)).astype(float)
        )

    n, m, p = len(a), b.shape[1], len(c)
    k = -ct.dlqr(plant.A, plant.B, full(q, n), full(r, m))[0]
    gain = ct.dlqe(plant.A, np.eye(n), plant.C, full(qn, n), full(rn, p))[0]
    text = f'[plant]\ntime = "{"continuous" if continuous else "discrete"}"\ndt = {dt}\n'
    text += "".join(
        f"{key} = {json.dumps(m.tolist(), separators=(',', ':'))}\n".replace(".0,", ",")
        for key, m in zip("ABC", (a, b, c), strict=True)
    )
    text += f"[controller]\nQ = {q}\nR = {r}\nQn = {qn}\nRn = {rn}\n"
    return {"scenario": text, "K": k.tolist(), "L": gain.tolist()}


designs = {
    "30 undamped states": design(*chain(15), 0.2, True),
    "detectable, not observable": design(
        [[1.1, 0, 0], [0.3, 0.6, 0], [0, 1, 0.2]], [[1], [0], [0]], [[1, 0, 0]], 1, False
    ),
    "stabilisable, not controllable": design(
        [[1.2, 1], [0, 0.5]], [[1], [0]], [[1, 0]], 1, False, q=[[2, 1], [1, 3]], r=0.1
    ),
    "delays": design(
        [[1, 1, 0], [0, 0, 1], [0, 0, 0]],
        [[0], [0], [1]],
        [[1, 0, 0]],
        1,
        False,
        q=[1, 0, 0],
        qn=[0, 0, 1],
    ),
    "unweighted unstable mode": design(
        [[2, 0], [0, 0.5]], [[1], [1]], [[1, 1]], 1, False, q=[0, 1], qn=[0, 1]
    ),
    "stiff": design(
        [[0, 1, 0], [0, -1.0865, 8487.18], [0, -9963.64, -1454545.45]],
        [[0], [0], [363636.36]],
        [[1, 0, 0]],
        0.001,
        True,
    ),
    "fast sampling": design(
        [[0, 1], [9.8, 0]], [[0], [1]], [[1, 0]], 1e-4, True, q=[1e4, 1], r=1e-3, qn=1e-8, rn=1e-2
    ),
}

# A transfer function under a PI controller with a measurement filter, following a step past a sensor bias.
plant = ct.c2d(ct.ss(ct.tf([2, 3], [2, 5, 6, 2])), 0.1)
controller = ct.ss(
    [[1, 0], [0, 0.5]],
    [[-0.1, 0.1], [0.5, 0]],
    [[0.2, 0], [0, -1]],
    [[-0.4, 0.3], [1, 0]],
    0.1,
    inputs=["y", "s"],
    outputs=["u", "r"],
)
plant = ct.ss(plant, inputs="u", outputs="z")
loop = ct.interconnect(
    [plant, controller, ct.summing_junction(["z", "a"], "y", dt=0.1)],
    inputs=["s", "a"],
    outputs=["y", "u", "r"],
)
steps = np.arange(60)
response = ct.forced_response(
    loop, 0.1 * steps, [1.0 * (steps >= 5), 0.2 * (steps >= 40)], X0=[0, 0, 0, 0.5, -0.25]
)

with open("python_control.json", "w") as file:
    json.dump(
        {"designs": designs, "general_loop": response.outputs.T.tolist()},
        file,
        separators=(",", ":"),
    )
    file.write("\n")
