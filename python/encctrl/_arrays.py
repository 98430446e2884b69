"""Whatever a user calls numbers, as checked arrays of doubles."""

from __future__ import annotations

import os
import reprlib
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import MAX_CHANNELS
from .errors import InputError

Array: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | os.PathLike[str]
Matrix: TypeAlias = ArrayLike | FilePath
"""Numbers, a MATLAB string such as ``"[0 1; -2 -3]"``, or the path of a file."""

_DOUBLE = np.dtype(np.float64)


def real(value: object, what: str) -> Array:
    """`value` as doubles, which may share its memory. Nothing is dropped on the way."""
    if np.ma.is_masked(value):
        raise InputError(f"{what} has masked values; fill them in")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers in rows of equal length") from None
    if array.dtype.kind == "c":
        if array.imag.any():
            raise InputError(f"{what} is complex; every number must be real")
        array = array.real
    if array.dtype.kind == "O" and not any(isinstance(x, str | bytes | None) for x in array.flat):
        # Fractions, SymPy's numbers and very large integers.
        try:
            return np.array([float(x) for x in array.flat]).reshape(array.shape)
        except (TypeError, ValueError, OverflowError):
            pass
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be numbers, not {reprlib.repr(value)}")
    return array.astype(np.float64, copy=False)


def finite(value: object, what: str) -> Array:
    """As `real`, and with no NaN or infinity."""
    array = real(value, what)
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        name = "NaN" if np.isnan(np.atleast_1d(array)[tuple(index)]) else "infinity"
        place = f" at index {index.tolist()}" if array.ndim else ""
        raise InputError(f"{what} holds {name}{place}; every number must be finite")
    return array


def number(value: object, what: str) -> float:
    """One finite number."""
    if isinstance(value, bool):
        raise InputError(f"{what} needs a number, not {value}")
    array = finite(value, what)
    if array.size != 1:
        raise InputError(f"{what} must be one number, but has the shape {array.shape}")
    return float(array.item())


def whole(value: object, what: str) -> int:
    """A whole number from 0 that fits 64 bits. It may be typed as ``1e6``."""
    exact = int(value) if isinstance(value, int | np.integer) else number(value, what)
    if exact != int(exact) or not 0 <= exact < 2**64:
        raise InputError(f"{what} needs a whole number, 0 or more, not {value}")
    return int(exact)


def vector(value: object, what: str) -> list[float]:
    """One step's values. The roles check their length, and that they are finite."""
    # The first three are the usual cases, and this runs several times a step.
    if value is None:
        return []
    if isinstance(value, float):
        return [value]
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype is _DOUBLE:
        listed: list[float] = value.tolist()
        return listed
    array = real(value, what)
    if array.size not in (0, max(array.shape, default=1)):
        raise InputError(f"{what} must be one step's values, but has the shape {array.shape}")
    listed = array.ravel().tolist()
    return listed


def rows(value: object, what: str) -> Array:
    """A signal with time on its last axis, as a new array with a row for each step."""
    array = finite(value, what)
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"{what} has the shape {array.shape}; it must be (steps,) or (channels, steps)"
        )
    if array.ndim == 2 and array.shape[0] > MAX_CHANNELS:
        raise InputError(
            f"{what} has the shape {array.shape}, but time goes along the last axis, as in "
            "python-control; transpose it"
        )
    return np.array(np.atleast_2d(array).T, order="C")
