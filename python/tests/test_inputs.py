"""Every way to write the same thing gives the same run, and every wrong way a clear error."""

import control as ct
import numpy as np
import pytest
from conftest import LOOPS, PI, PLANT
from scipy import io, signal

import encctrl
from encctrl import PID, Bias, Compensator, InputError, Loop, Plant, Step

A, B, C = np.array([[0.0, 1], [-2, -3]]), np.array([[0.0], [1]]), np.array([[2.0, 0]])
SAMPLED = signal.cont2discrete((A, B, C, 0), 0.125)


def response(plant, controller=PI, dt=0.125, **run):
    return Loop(plant, controller, dt).simulate(**({"reference": Step(), "steps": 60} | run))


@pytest.fixture(scope="module")
def clean():
    return response((A, B, C))


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda array: array.astype(int),
        lambda array: array.astype(np.float32),
        lambda array: array.astype(">f8"),
        lambda array: array.astype(complex),
        lambda array: array.astype(object),
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array[..., ::-1].copy()[..., ::-1],
    ],
)
def test_untidy_arrays_give_the_same_bits(convert, clean):
    run = response((convert(A), convert(B), convert(C)), reference=convert(np.ones(60)), steps=None)
    np.testing.assert_array_equal(run.u, clean.u)


def test_a_fortran_order_reference_keeps_its_channels():
    loop = Loop((-np.eye(2), np.eye(2), np.eye(2)), PID([1, 1], [1, 1]), dt=0.1)
    s = np.arange(40.0).reshape(2, 20)
    np.testing.assert_array_equal(loop.simulate(np.asfortranarray(s)).s, s)


@pytest.mark.parametrize(
    "plant",
    [
        ct.ss(A, B, C, 0),
        ct.tf(2, [1, 3, 2]),
        ct.zpk([], [-1, -2], 2),
        ct.c2d(ct.ss(A, B, C, 0), 0.125),
        ct.ss(*SAMPLED[:4], dt=True),
        signal.lti([2], [1, 3, 2]),
        signal.lti([], [-1, -2], 2),
        signal.lti(A, B, C, 0),
        signal.dlti(*SAMPLED[:4], dt=0.125),
        (2, [1, 3, 2]),
        (A, [0, 1], [2, 0], 0),
        SAMPLED,
        Plant(SAMPLED[:4], time="discrete"),
    ],
)
def test_every_form_of_a_plant(plant, clean):
    np.testing.assert_allclose(response(plant).u_nominal, clean.u_nominal, atol=1e-9)


@pytest.mark.parametrize(
    "controller",
    [
        PID(0.8, 0.9),
        ct.ss(PI),
        ct.c2d(PI, 0.125, "tustin"),
        signal.lti([0.8, 0.9], [1, 0]),
        ([0.8, 0.9], [1, 0]),
        Compensator(PI, method="tustin"),
    ],
)
def test_every_form_of_a_controller(controller, clean):
    np.testing.assert_allclose(
        response((A, B, C), controller).u_nominal, clean.u_nominal, atol=1e-9
    )


@pytest.mark.parametrize("gain", [2, np.float32(2), [[2]], ct.tf(2, 1), ct.ss([], [], [], 2)])
def test_every_form_of_a_gain(gain):
    run = response((A, B, C), gain)
    np.testing.assert_allclose(run.u_nominal, 2 * (run.s - run.y_nominal), atol=1e-12)


def test_models_in_files(tmp_path, monkeypatch, clean):
    np.savez(tmp_path / "plant.npz", A=A, B=B, C=C, Ts=0)
    io.savemat(tmp_path / "the plant.mat", {"A": A, "B": B, "C": C})
    monkeypatch.chdir(tmp_path)
    loops = [
        Loop("plant.npz", PI, 0.125),
        Loop(Plant(tmp_path / "the plant.mat", time="continuous"), PI, 0.125),
    ]
    monkeypatch.chdir(tmp_path.parent)
    for loop in loops:
        np.testing.assert_array_equal(loop.simulate(Step(), steps=60).u, clean.u)


def test_names_carry_through():
    plant = ct.ss(-np.eye(2), np.eye(2), np.eye(2), 0, inputs=["f", "g"], outputs=["x", "θ"])
    loop = Loop(plant, PID([1, 1], [1, 1]), dt=0.1, steps=40)
    run = loop.simulate(Step(2, channels="θ"), attack=Bias(1, start=39, channels="x"))
    assert (run.names.y, run.names.u) == (("x", "θ"), ("f", "g"))
    assert run["θ"][-1] == pytest.approx(2, abs=0.2)
    assert run["x"][-2:] == pytest.approx([0, 1], abs=1e-2)
    np.testing.assert_array_equal(run["g"], run.u[1])
    with pytest.raises(InputError, match="the names are x, θ, f, g"):
        run["y"]


def test_an_array_is_absolute_and_a_term_adds_to_the_operating_point():
    loop = Loop(Plant(PLANT, y0=20, u0=3), PI, dt=0.1, steps=30)
    by_array, by_term = loop.simulate(np.full(30, 21)), loop.simulate(Step(1))
    np.testing.assert_array_equal(by_array.y, by_term.y)
    assert by_array.y[0] == 20
    with pytest.raises(InputError, match=r"encctrl\.Step"):
        loop.simulate(21)


def test_a_loop_keeps_its_own_copy_of_an_array():
    s = np.ones(10)
    loop = Loop(PLANT, PI, dt=0.1, reference=s)
    s[:] = 5
    assert (loop.simulate(seed=1).s == 1).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plant": (A, B[:1], C)}, "B"),
        ({"plant": (A * np.nan, B, C)}, r"the plant's A holds NaN at index \[0, 0\]"),
        ({"plant": (A * 1j, B, C)}, "the plant's A is complex"),
        ({"plant": ([[0, 1], [2]], B, C)}, "rows of equal length"),
        ({"plant": (np.ones((2, 2, 2)), B, C)}, r"\[plant\] A"),
        ({"plant": ([], [-1], 2)}, "scipy.signal.lti"),
        ({"plant": ([], [])}, r"\[plant\]"),
        ({"plant": None}, "the plant must be a system"),
        ({"plant": A}, "the plant must be a system"),
        ({"plant": "missing.mat"}, "missing.mat"),
        ({"plant": ct.nlsys(lambda t, x, u, p: -x, states=1, inputs=1)}, "linearize"),
        ({"plant": ct.ss(A, B, C, 0, dt=None)}, "dt=None"),
        ({"plant": Plant(PLANT, time="discrete")}, "is continuous, but time"),
        ({"plant": Plant(PLANT, delay=-1)}, r"\[plant\] delay"),
        ({"plant": Plant(PLANT, disturbances="wind")}, "no such signal"),
        ({"plant": ct.c2d(PLANT, 0.2)}, "the plant's sample time is 0.2, but dt is 0.1"),
        ({"controller": ct.c2d(PI, 0.2)}, "the controller's sample time is 0.2, but dt is 0.1"),
        ({"true_plant": ct.c2d(PLANT, 0.2)}, "the true plant's sample time is 0.2"),
        ({"controller": PID(1, Kd=1)}, "Tf"),
        ({"controller": -PI}, "opposite sign"),
        ({"controller": Compensator(PI, method="bilinar")}, "method"),
        ({"dt": None}, "dt"),
        ({"dt": True}, "dt needs a number"),
        ({"controller": PID()}, "needs a gain"),
        ({"plant": (np.empty((0, 2)), [1, 1])}, "needs a polynomial"),
        ({"dt": -1}, "dt must be above zero"),
        ({"dt": np.inf}, "dt holds infinity"),
        ({"dt": "fast"}, "dt must be numbers"),
        ({"reference": [0, np.nan]}, r"reference holds NaN at index \[1\]"),
        ({"reference": [1j]}, "reference is complex"),
        ({"reference": np.empty(0)}, "has the shape"),
        ({"reference": np.ones((100, 1))}, "transpose it"),
        (
            {"reference": np.ones((2, 100))},
            r"is \(2, 100\) in channels and steps, but the loop has 1",
        ),
        ({"reference": np.ones((1, 1, 9))}, r"\(channels, steps\)"),
        ({"reference": np.ma.masked_equal([1, 2], 2)}, "masked"),
        ({"reference": [1, None]}, "must be numbers"),
        ({"reference": Bias(1)}, "kind"),
        ({"reference": Step(1, start=0.5)}, "whole number"),
        ({"attack": Bias(1, channels=1)}, "has the index 1, but the last is 0"),
        ({"reference": Step(channels=1)}, "in Python the first is 0"),
        ({"attack": Bias(1, channels=-1)}, "0 or more"),
        ({"steps": 0}, "steps"),
        ({"steps": 10**30}, "steps"),
        ({"limits": 3}, "must be an encctrl.Limits"),
        ({"limits": encctrl.Limits(measurement=np.nan)}, "NaN"),
        ({"security": 100}, "bits"),
        ({"actuator": (1, 0)}, "min"),
        ({"name": "\ud800"}, "Unicode"),
        ({"referense": 1}, "did you mean reference"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        Loop(PLANT, PI, dt=0.1).replace(**changes)
    assert "line" not in str(refusal.value).split()


def test_a_discrete_scenario_keeps_its_period():
    with pytest.raises(InputError, match=r"sample time is 0\.1, but dt is 0\.2"):
        Loop.load(LOOPS / "proportional").replace(dt=0.2)


def test_bad_arguments_of_a_run(loop):
    with pytest.raises(InputError, match="protocol must be 1 or 2"):
        loop.simulate(protocol=3)
    with pytest.raises(InputError, match="do not fit in memory"):
        loop.simulate(steps=2**62)
    with pytest.raises(InputError, match="accuracy"):
        loop.replace(accuracy=1e-30).plan()
