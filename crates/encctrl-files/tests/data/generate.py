"""Writes this folder's fixtures with NumPy and SciPy. The tests need neither.

Every `plant_*` file holds the same A, B, C and sample time.
"""

import io
import os
import struct
import zlib

import numpy as np
import scipy.io
import scipy.sparse

os.chdir(os.path.dirname(os.path.abspath(__file__)))

A = np.array([[0.5, 1.0, 0.0], [-0.25, 0.0, 2.0], [0.0, -3.0, 0.125]])
B = np.array([[0.0], [-1.0], [300.0]])
C = np.array([[1.0, 0.0, 2.0]])
plant = dict(A=A, B=B, C=C, D=0.0, Ts=0.25)
sparse = {**plant, "A": scipy.sparse.csc_array(A), "B": scipy.sparse.csc_array(B)}
clutter = dict(
    note="Prüfstand 3",
    names=np.array(["ab", "cd"]),
    cells=np.array([1.0, "two", np.eye(2)], dtype=object),
    poles=np.array([1 + 2j, 1 - 2j]),
    cube=np.zeros((2, 2, 2)),
    runs=np.array([(1.0,), (2.0,)], dtype=[("gain", "O")]),
    lost=np.array([[1.0, np.nan]]),
    K=np.zeros((0, 0)),
)

savemat = scipy.io.savemat
savemat("plant_v4.mat", {"note": "text", "poles": clutter["poles"], **plant}, format="4")
savemat("plant_v4_sparse.mat", sparse, format="4")
savemat("plant_v4_packed.mat", dict(ABCD=np.block([[A, B], [C, 0]]), nx=3.0, Ts=0.25), format="4")
savemat("plant_v5_clutter.mat", {**clutter, **plant})
savemat("plant_v5_sparse.mat", sparse)
savemat("plant_v7_lower.mat", {k.lower(): v for k, v in plant.items()}, do_compression=True)
savemat(
    "plant_v7_struct.mat", dict(rig=dict(sys=plant), gains=dict(K=C, D=7.0)), do_compression=True
)
polynomials = {name: np.empty(1, dtype=object) for name in ("num", "den")}
polynomials["num"][0], polynomials["den"][0] = np.array([0.0, 2.0]), np.array([1.0, 3.0])
savemat("tfdata.mat", polynomials)

np.savez("plant.npz", A=A, B=B, C=C, D=np.zeros((1, 1)), dt=0.25, time="discrete")
np.savez_compressed(
    "plant_mixed.npz",
    A=np.asfortranarray(A.astype(">f4")),
    B=B[:, 0].astype(">i2"),
    C=C[0].astype("u1"),
    dt=np.float32(0.25),
    **clutter,
)
np.savez("pickled.npz", sys=np.array(dict(A=1), dtype=object))
np.savez("no_period.npz", A=A, B=B, dt=True)
np.savez("response.npz", t=0.25 * np.arange(4), y=np.arange(8.0).reshape(2, 4))
np.save("a_big_endian.npy", A.astype(">f8"))
with open("a_version_2.npy", "wb") as file:
    np.lib.format.write_array(file, np.asfortranarray(A), version=(2, 0))


# SciPy writes neither big-endian files, doubles stored as integers nor opaque objects. These are
# packed here, and SciPy reads them back as a check.
def element(kind, data):
    if 0 < len(data) <= 4:
        return struct.pack(">HH", len(data), kind) + data.ljust(4, b"\0")
    return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(name, values, kind, dtype, mx_class=6):
    values = np.atleast_2d(values)
    head = element(6, struct.pack(">II", mx_class, 0)) + element(
        5, struct.pack(">ii", *values.shape)
    )
    return element(14, head + element(1, name) + element(kind, values.astype(dtype).tobytes("F")))


def write(path, content):
    with open(path, "wb") as file:
        file.write(content)


header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI"
opaque = element(6, struct.pack(">II", 17, 0)) + b"".join(
    element(1, s) for s in (b"rig", b"MCOS", b"ss")
)
opaque = zlib.compress(element(14, opaque + array(b"", [[1], [2]], 6, ">u4", 13)))
opaque = struct.pack(">II", 15, len(opaque)) + opaque
arrays = [(b"A", A, 9, ">f8"), (b"B", B, 3, ">i2"), (b"C", C, 2, "u1"), (b"Ts", 0.25, 7, ">f4")]
write("ss_object.mat", header + opaque)
write("plant_v5_big_endian.mat", header + opaque + b"".join(array(*a) for a in arrays))
v4 = io.BytesIO()
for name, values, _, dtype in arrays:
    values = np.atleast_2d(values)
    code = 1000 + 10 * [">f8", ">f4", ">i4", ">i2", ">u2", "u1"].index(dtype)
    v4.write(struct.pack(">5i", code, *values.shape, 0, len(name) + 1) + name + b"\0")
    v4.write(values.astype(dtype).tobytes("F"))
write("plant_v4_big_endian.mat", v4.getvalue())
for path in ("plant_v5_big_endian.mat", "plant_v4_big_endian.mat"):
    read = scipy.io.loadmat(path)
    assert all(
        np.array_equal(read[name], np.atleast_2d(plant[name])) for name in ("A", "B", "C", "Ts")
    )
