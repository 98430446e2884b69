"""The roles as objects, and as a system of python-control."""

import copy
import os
import pickle
import warnings

import control as ct
import numpy as np
import pytest
from conftest import LOOPS, PI, PLANT

import encctrl
from encctrl import InputError, Loop, MessageError, SecretError, Step


@pytest.mark.parametrize("protocol", [1, 2])
def test_stepping_the_roles_gives_the_simulation(loop, run, protocol):
    sensor, controller, actuator, detector = loop.roles(protocol=protocol)
    plant, x = ct.c2d(ct.ss(PLANT), 0.1), np.zeros(2)
    for step in range(run.steps):
        y = plant.C @ x + 0.2 * (step >= 80)
        request, disclosure = sensor.encrypt(y, run.s[step])
        u, reading = actuator.decrypt(controller.compute(request)), detector.observe(disclosure)
        assert u == pytest.approx([run.u_nominal[step]], abs=run.plan.error_bound)
        assert reading.residue == pytest.approx([run.r_nominal[step]], abs=run.plan.error_bound)
        assert step > 80 or reading.alarm == (step == 80)
        x = plant.A @ x + plant.B @ u


def test_the_roles_take_absolute_values_and_a_read_back():
    loop = Loop.load(LOOPS / "cruise_saturation")
    run, (sensor, controller, actuator, _) = loop.simulate(), loop.roles()
    with pytest.raises(InputError, match="`applied` has a length of 0, but this loop takes 1"):
        sensor.encrypt(20, 20)
    applied = [0.1687, *run.u]
    for step in range(60):
        request, _ = sensor.encrypt(run.y[step], run.s[step], applied=applied[step])
        assert actuator.decrypt(controller.compute(request)) == pytest.approx(run.u[step], abs=1e-3)
    assert run.u[:60].max() == 1


def test_a_controller_needs_only_what_is_public(loop):
    sensor, _, actuator, _ = loop.roles()
    remote = encctrl.Controller(pickle.loads(pickle.dumps(loop.plan())), sensor.session)
    request, disclosure = sensor.encrypt(0, 1)
    reply = remote.compute(bytearray(request))
    assert actuator.decrypt(reply) == pytest.approx([0.8 + 0.9 * 0.05], abs=1e-3)
    for kind, message in enumerate([request, disclosure, reply], 1):
        assert message[:10] == bytes([2, kind]) + bytes(8)


def test_any_change_to_a_reply_is_refused(loop):
    sensor, controller, actuator, _ = loop.roles()

    def reply():
        return bytearray(controller.compute(sensor.encrypt(0.1, 0.5)[0]))

    for index in range(len(reply())):
        forged = reply()
        forged[index] ^= 1
        with pytest.raises(MessageError):
            actuator.decrypt(forged)
    actuator.decrypt(honest := reply())
    with pytest.raises(MessageError):
        actuator.decrypt(honest)


@pytest.mark.parametrize("protocol", [1, 2])
def test_wrong_messages_and_values_leave_the_roles_working(loop, protocol):
    sensor, controller, actuator, detector = loop.roles(protocol=protocol)
    for y in ([0, 0], [], np.nan, np.inf, 1j, "0", np.zeros((2, 2)), None):
        with pytest.raises(InputError, match="y"):
            sensor.encrypt(y, 0)
    request, disclosure = messages = sensor.encrypt(np.float32(0), [[1]])
    for wrong in (b"", request[:-1], request + b"\0", disclosure, messages, "text", None):
        with pytest.raises(MessageError):
            controller.compute(wrong)
    with pytest.raises(MessageError, match="a disclosure"):
        detector.observe(request)
    with pytest.raises(MessageError, match="a reply"):
        actuator.decrypt(request)
    with pytest.raises(InputError, match="session"):
        encctrl.Controller(loop.plan(), b"short")
    assert actuator.decrypt(controller.compute(request)) == pytest.approx([0.845], abs=1e-3)


def test_saturation_warns_once_and_alarms(loop):
    sensor, _, _, detector = loop.roles()
    with pytest.warns(encctrl.LimitWarning):
        reading = detector.observe(sensor.encrypt(1e6, 0)[1])
    sensor.encrypt(1e6, 0)
    assert reading.saturated and reading.alarm and sensor.limit_events == 2


@pytest.mark.parametrize("duplicate", [pickle.dumps, copy.copy, copy.deepcopy])
def test_what_holds_a_key_is_never_duplicated_or_shown(loop, duplicate):
    roles, key = loop.roles(), encctrl.Key(loop.plan())
    for secret in (key, roles.sensor, roles.actuator):
        assert repr(secret) == f"<{type(secret).__name__}>"
        with pytest.raises(SecretError):
            duplicate(secret)
        with pytest.raises(TypeError):
            duplicate(secret._native)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_sensor_stops_in_a_forked_child(loop):
    sensor = loop.roles().sensor
    with warnings.catch_warnings(action="ignore"):
        child = os.fork()
    if child == 0:
        status = 1
        try:
            loop.roles().sensor.encrypt(0, 0)
            status = 2
            sensor.encrypt(0, 0)
        except SecretError:
            status = 0 if status == 2 else 3
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0
    sensor.encrypt(0, 0)


@pytest.mark.parametrize(
    "changes", [{}, {"actuator": (-0.2, 1.05)}, {"network_delay": 0.2}], ids=str
)
def test_python_control_closes_the_loop_round_the_encrypted_controller(changes):
    loop = Loop(PLANT, PI, 0.1, reference=Step(1, start=5), steps=70, **changes)
    run = loop.simulate()
    closed = ct.interconnect(
        [ct.c2d(ct.ss(PLANT), 0.1), loop.as_system()],
        inplist="s[0]",
        outlist=["y[0]", "u[0]", "alarm"],
        check_unused=False,
    )
    # The second response starts the same system again.
    for _ in range(2):
        y, u, alarm = ct.input_output_response(closed, run.time, run.s).outputs
        delay = run.plan.delay_steps
        np.testing.assert_allclose(y, run.y_nominal, atol=2e-3)
        np.testing.assert_allclose(u[delay:], run.u_nominal[: run.steps - delay], atol=1e-3)
        assert not alarm.any()


def test_the_system_refuses_to_be_linearized(loop):
    with pytest.raises(InputError, match="only runs forward"):
        loop.as_system().linearize(0, [0, 0])
