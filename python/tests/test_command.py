"""The package and the command agree, through scenario files and what they write."""

import dataclasses
import json
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from conftest import LOOPS, PI, PLANT, ROOT, command

import encctrl
from encctrl import InputError, Loop, Noise, _settings


@pytest.fixture(scope="module")
def file(loop, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "loop.toml"
    loop.save(path)
    return path


def test_a_saved_run_is_the_commands(run, file, tmp_path):
    assert command("simulate", file, "--out", tmp_path / "theirs").returncode == 0
    report = run.save(tmp_path / "ours", figure=tmp_path / "run.svg")

    def written(side):
        summary = json.loads((tmp_path / side / "summary.json").read_text())
        return (tmp_path / side / "trace.csv").read_text(), summary | {"step_seconds": None}

    assert written("ours") == written("theirs")
    assert run.summary | {"step_seconds": None} == written("theirs")[1]
    assert report.read_text(encoding="utf-8") == run.report()
    assert (tmp_path / "run.svg").read_text(encoding="utf-8").startswith("<svg")


def test_the_plan_and_the_audit_are_the_commands(loop, file):
    assert loop.plan().summary == json.loads(command("plan", file, "--json").stdout)
    assert loop.audit().findings == json.loads(command("audit", file, "--json").stdout)
    assert loop.audit().parties["controller"]["verdict"] == "private"


def test_a_refusal_has_the_commands_words(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text('[plant]\ntime = "continuous"\ndt = -1\nnum = [1]\nden = [1, 1]\n')
    refused = command("plan", path)
    assert refused.returncode == 2
    with pytest.raises(InputError) as from_file:
        Loop.load(path)
    with pytest.raises(InputError) as typed:
        Loop(([1], [1, 1]), dt=-1)
    assert refused.stderr == f"error: {from_file.value}\n"
    assert str(from_file.value) == f"{path}, line 3: {typed.value}"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGINT to one process")
@pytest.mark.usefixtures("keyboard")
def test_ctrl_c_ends_the_command():
    line = [sys.executable, "-m", "encctrl", "broker", "--port", "0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as broker:
        try:
            broker.stdout.readline()
            assert broker.poll() is None
            broker.send_signal(signal.SIGINT)
            assert broker.wait(60) in (0, -signal.SIGINT)
        finally:
            broker.kill()


def test_demo_starts_its_roles_through_python(tmp_path):
    Loop(PLANT, PI, dt=0.1, reference=encctrl.Step(), steps=10).save(tmp_path / "short.toml")
    done = command("demo", "short.toml", "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "out/summary.json").read_text())["steps"] == 10


@pytest.mark.parametrize(
    "source", ["example:two_mass_private_setpoint", LOOPS / "wood_berry", LOOPS / "feedforward"]
)
def test_a_scenario_survives_loading_and_saving(source, tmp_path):
    loaded = Loop.load(source)
    loaded.save(tmp_path / "deep/copy.toml")
    np.testing.assert_array_equal(
        Loop.load(tmp_path / "deep/copy.toml").simulate().u, loaded.simulate().u
    )


@pytest.mark.parametrize("steps", [50, 10_001])
def test_arrays_names_and_paths_are_saved(steps, tmp_path):
    np.savez(tmp_path / "plant.npz", A=[[0.9]], B=[[0.1]], C=[[1]], Ts=0.1)
    plant = encctrl.Plant(tmp_path / "plant.npz", output_names=['level "A"\\'])
    loop = Loop(plant, 2, name="tänk\n# 2", reference=np.sin(np.arange(steps) / 7))
    loop.save(tmp_path / "loops/tank.toml")
    moved = tmp_path.rename(tmp_path.with_name(tmp_path.name + " moved"))

    loaded = Loop.load(moved / "loops/tank.toml")
    assert (loaded.name, loaded.names) == (loop.name, loop.names)
    np.testing.assert_array_equal(loaded.simulate().s, np.sin(np.arange(steps) / 7))
    with pytest.raises(InputError, match="overwrite=True"):
        loaded.save(moved / "loops/tank.toml")


def test_every_key_of_a_scenario_has_an_argument():
    schema = (ROOT / "crates/encctrl-scenario/src/document/schema.rs").read_text()
    layouts = re.findall(r'(?:once|repeated)\(\s*"(\w+)",\s*&\[(.*?)\]', schema, re.DOTALL)
    assert len(layouts) >= 14

    def fields(*classes):
        return {field.name for one in classes for field in dataclasses.fields(one)}

    model = {"file", "dt", "A", "B", "C", "D", "num", "den"}
    terms = fields(*encctrl.signals.Term.__subclasses__()) | {"kind"}
    laws = fields(encctrl.PID, encctrl.Compensator, encctrl.Observer, encctrl.LinearLaw)
    typed = {name: fields(one) for name, one in _settings._SECTIONS.items()}
    typed |= dict.fromkeys(["plant", "true_plant"], fields(encctrl.Plant) | model)
    typed |= dict.fromkeys(["reference", "disturbance", "attack"], terms)
    typed |= {"controller": laws | model | {"input"}}
    typed |= {"simulation": {"reference", "disturbance", "attack"}}
    for section, key in _settings._KEYS.values():
        typed.setdefault(section, set()).add(key)
    for section, keys in layouts:
        assert set(re.findall(r'"(\w+)"', keys)) <= typed[section], section


def test_tuning_meets_its_rate(tmp_path):
    loop = Loop(PLANT, PI, dt=0.1, noise=Noise(sensor=0.01), steps=20_000)
    tuned = loop.tune(0.05, kind="chi_squared")
    run = loop.replace(detector=tuned).simulate()
    assert run.alarm.mean() == pytest.approx(0.05, rel=0.15)

    recorded = encctrl.tune(run.r, 0.05, kind="chi_squared")
    assert recorded.threshold == pytest.approx(tuned.threshold, rel=0.1)
    log = tmp_path / "log.csv"
    np.savetxt(log, np.c_[run.y, run.r], delimiter=",", header="level,innovation", comments="")
    for column in ("innovation", 1):
        assert encctrl.tune(log, 0.05, kind="chi_squared", columns=column) == recorded


def test_tuning_refuses_what_it_cannot_use(loop):
    with pytest.raises(InputError, match="no noise"):
        loop.tune()
    with pytest.raises(InputError, match="the choices are"):
        encctrl.tune(np.ones(100), kind="cumsum")
    with pytest.raises(InputError, match="needs `window`"):
        encctrl.tune(np.ones(100), kind="windowed_chi_squared")
    with pytest.raises(InputError, match="NaN"):
        encctrl.tune([np.nan] * 100)


@pytest.mark.filterwarnings("ignore:on Windows")
def test_provision_writes_each_role_once(loop, tmp_path):
    with pytest.warns(encctrl.PrivacyWarning, match="resolution"):
        files = loop.provision(tmp_path, name="tank")
    assert set(files) == {"sensor", "controller", "actuator", "detector", "listener"}
    first = files["sensor"].read_bytes()

    real = loop.replace(resolution=1e-4)
    with pytest.raises(InputError, match="overwrite=True"):
        real.provision(tmp_path)
    with pytest.raises(InputError, match="name"):
        real.provision(tmp_path / "other", name="long" * 20)
    assert files["sensor"].read_bytes() == first
    real.provision(tmp_path, overwrite=True)
    assert files["sensor"].read_bytes() != first
