"""An inverted pendulum under attack: a nonlinear plant, stepped against the four roles.

python python/examples/pendulum.py [FOLDER]
"""

import sys
from pathlib import Path

import control as ct
import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

import encctrl

DT, STEPS = 0.02, 600
NOISE, SETPOINT = 5e-4, 0.2
# The steps at which the setpoint moves, a reply is forged, and the sensor starts to lie.
MOVE, FORGERY, SENSOR_ATTACK = 50, 300, 450


def motion(_time: float, x: NDArray[np.float64], u: NDArray[np.float64], _: object) -> list[float]:
    """The angle from upright and its rate, under gravity, friction and a torque."""
    return [x[1], 9.81 * np.sin(x[0]) - 0.3 * x[1] + u[0]]


def main(folder: Path) -> None:
    pendulum = ct.nlsys(
        motion, lambda t, x, u, p: x[:1], states=2, inputs="torque", outputs="angle"
    )
    loop = encctrl.Loop(
        pendulum.linearize([0, 0], [0], copy_names=True),
        encctrl.PID(Kp=40, Ki=40, Kd=9, Tf=0.02, b=0.3, c=0),
        dt=DT,
        steps=STEPS,
        reference=encctrl.Step(SETPOINT, start=MOVE),
        limits=encctrl.Limits(measurement=1, reference=0.5, residue=0.5),
        noise=encctrl.Noise(sensor=NOISE),
        detector=encctrl.Detection(false_alarm_rate=1e-6),
    )
    sensor, controller, actuator, detector = loop.roles()

    random = np.random.default_rng(0)
    x, u = np.zeros(2), np.zeros(1)
    rows, refused = [], []
    for step in range(STEPS):
        setpoint = SETPOINT * (step >= MOVE)
        y = x[0] + random.normal(0, NOISE) + 0.05 * (step >= SENSOR_ATTACK)
        request, disclosure = sensor.encrypt(y, setpoint)
        reply = controller.compute(request)
        if step == FORGERY:
            reply = reply[:-1] + bytes([reply[-1] ^ 1])
        try:
            u = actuator.decrypt(reply)
        except encctrl.MessageError as error:
            print(f"Step {step}: {error}. The last torque is held.")
            refused.append(step)
        reading = detector.observe(disclosure)
        rows.append((x[0], setpoint, u[0], reading.residue[0], reading.alarm))
        x = solve_ivp(motion, (0, DT), x, args=(u, None), rtol=1e-8).y[:, -1]

    angle, setpoints, torque, residue, alarm = np.transpose(rows)
    print(f"The sensor is attacked at step {SENSOR_ATTACK}; the alarm comes at {alarm.argmax()}.")

    time = np.arange(STEPS) * DT
    figure, (top, middle, bottom) = pyplot.subplots(3, sharex=True, layout="constrained")
    top.plot(time, angle, label="true angle")
    top.plot(time, setpoints, "--", color="0.4", label="private setpoint")
    top.set(ylabel="angle (rad)", title="An inverted pendulum with an attacked sensor")
    middle.plot(time, torque)
    middle.set(ylabel="torque")
    bottom.plot(time, residue, label="residue")
    bottom.plot(time[alarm > 0], residue[alarm > 0], ".", color="tab:red", label="alarm")
    bottom.set(ylabel="residue (rad)", xlabel="time (s)")
    top.legend()
    bottom.legend()
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "pendulum.png")

    assert refused == [FORGERY] and alarm.argmax() == SENSOR_ATTACK
    assert abs(angle[SENSOR_ATTACK - 1] - SETPOINT) < 0.01, "the pendulum should hold its setpoint"


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out"))
