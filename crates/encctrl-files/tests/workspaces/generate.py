"""Writes this folder's MAT-files with mat-io, in MATLAB's layout. The tests do not need it.

Each workspace is saved as v7 and as v7.3, which must read alike. The v6 files are not compressed,
so that damage to them reaches the object reader and not a checksum.
"""

import os

import matio
import numpy as np
import scipy.sparse
from matio.subsystem import MatSubsystem
from matio.utils.matclass import MatlabObject, MatlabOpaque

os.chdir(os.path.dirname(os.path.abspath(__file__)))
EMPTY = np.zeros((0, 0))


def matrix(values):
    return np.atleast_2d(np.asarray(values) + 0.0)


def string(text):
    return np.array([[text]], dtype=np.dtypes.StringDType())


def cells(rows, turn=False):
    grid = np.empty((len(rows), len(rows[0])), dtype=object)
    for place in np.ndindex(grid.shape):
        entry = matrix(rows[place[0]][place[1]])
        grid[place] = entry.T if turn else entry
    return grid


def structs(*elements):
    array = np.empty((1, len(elements)), dtype=[(name, object) for name in elements[0]])
    for place, element in enumerate(elements):
        for name, value in element.items():
            array[0, place][name] = value
    return array


def opaque(name, **properties):
    return MatlabOpaque(properties=properties, classname=name, type_system="MCOS")


def data(name, Ts=0, delay=None, **properties):
    delay = {"Input": 0, "Output": 0, **(delay or {})}
    delay = structs({kind: matrix(value) for kind, value in delay.items()})
    return opaque(f"ltipack.{name}", **properties, Delay=delay, Ts=matrix(Ts))


def model(name, inside, unit=EMPTY):
    return opaque(name, Version_=matrix(19), TimeUnit_=unit, Data_=inside)


def ssdata(a, b, c, d, e=EMPTY, Ts=0, delay=None, **more):
    delay = {"Internal": np.zeros((0, 1)), **(delay or {})}
    letters = {"a": matrix(a), "b": matrix(b), "c": matrix(c), "d": matrix(d), "e": matrix(e)}
    return data("ssdata", Ts, delay, **letters, **more)


def ss(*matrices, unit=EMPTY, **more):
    return model("ss", ssdata(*matrices, **more), unit)


def tf(num, den, unit=EMPTY, **more):
    return model("tf", data("tfdata", num=cells(num), den=cells(den), **more), unit)


def zpk(z, p, k, unit=EMPTY, **more):
    return model(
        "zpk", data("zpkdata", z=cells(z, True), p=cells(p, True), k=matrix(k), **more), unit
    )


def pid(name, inside, Ts=0, formulas="FF", unit=EMPTY, **gains):
    gains = {gain: matrix(value) for gain, value in gains.items()}
    return model(name, data(inside, Ts, IFormula=formulas[0], DFormula=formulas[1], **gains), unit)


def save(name, **variables):
    for version, suffix in (("v7", "v7"), ("v7.3", "v73")):
        matio.save_to_mat(f"{name}_{suffix}.mat", variables, version=version)


def save_uncompressed(name, **variables):
    matio.save_to_mat(f"{name}_v6.mat", variables, version="v7", do_compression=False)


motor = ([[-10, 1], [-0.02, -2]], [[0], [2]], [[1, 0]], 0)
gains = {"Kp": 1.5, "Ki": 0.5, "Kd": 0.4, "Tf": 0.2}
loop = {
    "s": tf([[[1, 0]]], [[[0, 1]]]),
    "G": tf([[[0, 0, 2]]], [[[3, 4, 1]]], delay={"IO": 0.25}),
    "C": pid("pid", "piddataP", **gains),
    "T": zpk([[[]]], [[[-1 + 2j, -1 - 2j]]], 5),
    "a": matrix(3),
    "b": matrix(4),
}
save("loop", **loop)
save_uncompressed("unfiltered", G=loop["G"], C=pid("pid", "piddataP", **{**gains, "Tf": 0}))
save_uncompressed("roots", G=zpk([[[-3]]], [[[-1 + 2j, -1 - 2j]]], 4, unit=string("minutes")))
save_uncompressed("loop", G=ss(*motor, delay={"Input": 0.5}), C=loop["C"], T=loop["G"])

# A reference to a 1 x 2 array of objects, which mat-io cannot nest.
family = np.array([[0xDD000000, 2, 1, 2, 2, 2, 2]], dtype=np.uint32).T
save(
    "models",
    delayed=ss(*motor, delay={"Input": 0.125, "Output": 0.25}),
    sampled=ss(
        0.5,
        [[1, 2]],
        [[1], [3]],
        np.zeros((2, 2)),
        Ts=2,
        unit="minutes",
        delay={"Input": [[1], [0]], "Output": [[0], [3]]},
    ),
    slow=ss(-3, 6, 1, 0.5, e=2, unit=string("minutes"), delay={"Input": 0.5}),
    gain=ss(EMPTY, np.zeros((0, 2)), np.zeros((1, 0)), [[2, 3]]),
    column=tf(
        [[[12.8], [-18.9]], [[6.6], [-19.4]]],
        [[[16.7, 1], [21, 1]], [[10.9, 1], [14.4, 1]]],
        unit="minutes",
        delay={"IO": [[1, 3], [7, 3]]},
    ),
    roots=zpk([[[-3]]], [[[-1 + 2j, -4, -1 - 2j]]], 4),
    hourly=zpk([[[]]], [[[-3600]]], 7200, unit="hours"),
    standard=pid("pidstd", "piddataS", Kp=2, Ti=np.inf, Td=0.5, N=10),
    weighted=pid("pid2", "piddataP2", **gains, b=0.5, c=0),
    discrete=pid("pid", "piddataP", Ts=0.5, formulas="TB", unit="minutes", **gains),
    rig=structs({"inner": tf([[[1]]], [[[1, 1]]], Ts=-1, delay={"Input": 2})}),
    looped=ss(-1, [[1, 1]], [[1], [1]], np.zeros((2, 2)), delay={"Internal": 0.3}),
    shifted=ss(*motor, Offsets=structs({"u": matrix(50), "y": EMPTY})),
    strange=tf([[[1]]], [[[1, 1]]], delay={"Transport": 2}),
    fortnightly=tf([[[1]]], [[[1, 1]]], unit="fortnights"),
    lopsided=zpk([[[]]], [[[-1 + 2j]]], 1),
    family=model("ss", family),
    fitted=opaque("idproc", Version_=matrix(19)),
    old=MatlabObject(structs({"a": matrix(-1), "b": matrix(1)}), "ss"),
)

A, B, C = (matrix(part) for part in motor[:3])
save(
    "plain",
    A=scipy.sparse.csc_array(A),
    B=B.astype(np.int16),
    C=C.astype(np.float32),
    dt=matrix(0.1),
    time=string("continuous"),
    title="Prüfstand",
    on=np.array([[True]]),
    K=EMPTY,
    poles=matrix([1 + 2j]),
    ramp=np.arange(3000.0).reshape(1000, 3),
    pair=structs({"num": cells([[[1], [2]]]), "den": cells([[[1, 3], [1, 4, 5]]])}),
)

time = 0.5 * np.arange(3).reshape(3, 1)
first = {"values": matrix([[1], [2], [3]]), "dimensions": matrix(1), "label": ""}
second = {
    "values": np.array([[[4.0, 5, 6]], [[7, 8, 9]]]),
    "dimensions": matrix([2, 1]),
    "label": "x",
}
save(
    "log",
    simout=structs({"time": time, "signals": structs(first), "blockName": "rig/Out"}),
    tout=time / 2,
)
save("scope", ScopeData=structs({"time": EMPTY, "signals": structs(first, second)}))
save("series", y=opaque("timeseries", Name="y"), gain=matrix(2))


# MATLAB leaves out a property that has its class's default. mat-io writes no defaults, so they are put in.
def with_defaults(subsystem, wrap=MatSubsystem.set_fwrap_data):
    wrapper = wrap(subsystem)
    defaults = wrapper.properties[-1, 0].copy()
    for number in range(1, len(defaults)):
        defaults[number, 0] = structs(
            {"IFormula": "F", "DFormula": "F", "Ki": matrix(0), "Tf": matrix(0)}
        )
    wrapper.properties[-1, 0] = defaults
    return wrapper


MatSubsystem.set_fwrap_data = with_defaults
save("defaults", C=model("pid", data("piddataP", 0.5, Kp=matrix(2), Kd=matrix(3), DFormula="B")))
