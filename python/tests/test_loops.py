"""The published loops, typed as a Python user would, against python-control."""

import tomllib

import control as ct
import numpy as np
import pytest
from conftest import LOOPS, PI, PLANT

import encctrl
from encctrl import PID, Bias, Compensator, Loop, Observer, Plant, Step

ECLIB = ct.ss([[0.3547, -0.1567], [0.1254, 0.9817]], [[0.0313], [0.0037]], [[0, 1]], 0, dt=0.1)


def scenario(name):
    return tomllib.loads((LOOPS / name / "scenario.toml").read_text())


def system(name, section):
    keys = scenario(name)[section]
    return ct.ss(keys["A"], keys["B"], keys["C"], keys.get("D", 0))


def observer(name):
    return Observer(**{key: np.array(gain) for key, gain in scenario(name)["controller"].items()})


TYPED = {
    "cruise_saturation": lambda: Loop(
        Plant(ct.tf(1.32, [1, 0.0101]), y0=20, u0=0.1687),
        PID(0.5, 0.1, Tt=0.5, method="forward_euler"),
        dt=0.1,
        actuator=(0, 1),
    ),
    "feedforward": lambda: Loop(
        Plant(
            ct.tf([[[1], [1]]], [[[21.3, 1], [25, 1]]], inputs=["steam", "inflow"]),
            disturbances="inflow",
        ),
        PID(1.2, Ti=21.3, Kff=-1),
        dt=1,
        disturbance=Step(0.5, start=150),
    ),
    "feedthrough": lambda: Loop(ct.tf([0.3, 1], [2, 1]), ct.tf([1, 1.5], [1, 0]), dt=0.05),
    "filtering_pendulum": lambda: Loop(
        system("filtering_pendulum", "plant"), observer("filtering_pendulum"), dt=0.01
    ),
    "h_infinity": lambda: Loop(
        ct.tf(200, [0.025, 1.0025, 10.1, 1]),
        Compensator(system("h_infinity", "controller"), method="zoh"),
        dt=0.005,
    ),
    "heater_dead_time": lambda: Loop(
        Plant(ct.tf(0.9, [175, 1]), delay=15.4, y0=350, u0=50), PID(5.98, Ti=175), dt=1
    ),
    "lead_pitch": lambda: Loop(
        ct.tf([1.151, 0.1774], [1, 0.739, 0.921, 0]), ct.tf([5.5, 10], [0.022, 1]), dt=0.01
    ),
    "lqi_motor": lambda: Loop(system("lqi_motor", "plant"), observer("lqi_motor"), dt=0.02),
    "pi_forward_euler": lambda: Loop(ECLIB, ct.c2d(ct.tf([10, 10], [1, 0]), 0.1, "euler")),
    "pid_motor": lambda: Loop(
        ct.tf(0.01, [0.005, 0.06, 0.1001]), PID(100, 200, 10, Tf=0.01), dt=0.01
    ),
    "pid_weighted": lambda: Loop(
        ct.tf(1, [1, 3, 3, 1]), PID(2.4, Ti=1.8, Td=0.45, Tf=0.045, b=0.5, c=0), dt=0.1
    ),
    "proportional": lambda: Loop(ECLIB, 50),
    "servo_saturation": lambda: Loop(
        system("servo_saturation", "plant"),
        observer("servo_saturation"),
        dt=0.05,
        actuator=encctrl.Saturation(min=-1, max=1),
    ),
    "wood_berry": lambda: Loop(
        Plant(
            ct.tf(
                [[[12.8], [-18.9]], [[6.6], [-19.4]]],
                [[[16.7, 1], [21, 1]], [[10.9, 1], [14.4, 1]]],
            ),
            delay=[[1, 3], [7, 3]],
        ),
        PID([0.375, -0.075], Ti=[8.29, 23.6]),
        dt=1,
    ),
}


def assert_near(found, expected, share):
    found, expected = np.atleast_2d(found, expected)
    assert found.shape == expected.shape
    assert (np.abs(found - expected).max(axis=1) <= share * np.ptp(expected, axis=1)).all()


@pytest.mark.parametrize("name", sorted(folder.name for folder in LOOPS.glob("*/")))
def test_a_published_loop_follows_python_control(name):
    keys = scenario(name)
    (step,), (bias,) = keys["reference"], keys["attack"]
    run = TYPED[name]().simulate(
        Step(step["value"], start=step["start"]),
        attack=Bias(bias["value"], start=bias["start"], channels=0),
        steps=keys["simulation"]["steps"],
    )
    table = np.genfromtxt(LOOPS / name / "expected.csv", delimiter=",", names=True)
    y, u = ([table[key] for key in table.dtype.names if key[0] == signal] for signal in "yu")
    assert_near(run.y, y, 1e-3)
    assert_near(run.u, u, 1e-3)
    assert_near(run.u_nominal, u, 1e-5)
    assert np.abs(run.u - run.u_nominal).max() <= run.plan.error_bound
    assert run.plan.security_bits == 128
    assert not run.alarm[: bias["start"]].any()
    assert run.detection_delay <= 10


def test_a_controller_acts_as_in_feedback():
    time = np.arange(600) * 0.02
    s = np.sin(time) + (time > 1)
    run = Loop(PLANT, PI, dt=0.02).simulate(reference=s)

    plant, controller = ct.c2d(PLANT, 0.02), ct.c2d(PI, 0.02, "tustin")
    assert_near(run.y, ct.forced_response(ct.feedback(plant * controller), time, s).outputs, 1e-3)
    assert_near(run.u, ct.forced_response(ct.feedback(controller, plant), time, s).outputs, 1e-3)
    np.testing.assert_allclose(run.time, time)
    np.testing.assert_array_equal(run.s, s)
    assert run.y.shape == run.u.shape == run.r.shape == run.alarm.shape == (600,)


def test_several_channels_are_laid_out_as_python_control_does():
    plant = ct.ss([[-1, 0.3], [0.2, -2]], np.eye(2), np.eye(2), 0)
    controller = ct.ss(np.zeros((2, 2)), np.eye(2), [[1, 0.2], [0, 2]], [[0.5, 0], [0.1, 0.7]])
    time = np.arange(120) * 0.1
    s = np.array([np.sin(time), time > 3])
    run = Loop(plant, controller, dt=0.1).simulate(s)

    closed = ct.feedback(ct.c2d(plant, 0.1) * ct.c2d(controller, 0.1, "tustin"), np.eye(2))
    assert_near(run.y, ct.forced_response(closed, time, s).outputs, 1e-3)
    assert run.y.shape == (2, 120)


def test_only_a_loop_of_one_channel_is_squeezed(loop):
    assert loop.simulate(squeeze=False).y.shape == (1, 100)
    plant = ct.ss(np.diag([-1, -2]), [[1], [1]], np.eye(2), 0)
    wide = Loop(plant, dt=0.1, reference=Step(), steps=20)
    response = ct.forced_response(plant, np.arange(20), 1)
    run = wide.simulate()
    assert (run.y.shape, run.u.shape) == (response.outputs.shape, response.inputs.shape)
    assert wide.simulate(squeeze=True).u.shape == (20,)


def test_with_no_controller_one_is_designed():
    plant = ct.ss([[0, 1], [2, -1]], [[0], [1]], [[1, 0]], 0)
    loop = Loop(plant, dt=0.1)
    with pytest.warns(encctrl.Note) as notes:
        run = loop.simulate(Step(0.5), steps=200)
    assert any("LQR" in str(note.message) for note in notes)
    assert {note.filename for note in notes} == {__file__}
    assert run.y[-1] == pytest.approx(0.5, abs=1e-2)
    gain, *_ = ct.dlqr(ct.c2d(plant, 0.1), np.eye(2), 1)
    np.testing.assert_allclose(loop.gains["K"], -gain, rtol=1e-6)
