"""The package's exceptions and warnings."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

_PACKAGE = Path(__file__).parent


class Error(Exception):
    """The base of every exception that encctrl raises."""


class InputError(Error, ValueError):
    """Input was refused. The message names the cause and the cure, as the command's does."""


class MessageError(InputError):
    """A role refused a message: it is damaged, forged, replayed or meant for another role."""


class SecretError(Error, TypeError):
    """Something that holds a key was pickled, copied, or used after a fork."""


class EncctrlWarning(UserWarning):
    """The base of every warning that encctrl gives."""


class Note(EncctrlWarning):
    """Something was designed, proposed or assumed because you left it open."""


class PrivacyWarning(EncctrlWarning):
    """The loop runs, but hides less than you may think."""


class LimitWarning(EncctrlWarning):
    """A signal passed its limit and was saturated, so the error bound no longer holds."""


def warn(message: str, category: type[EncctrlWarning]) -> None:
    """Warn at the line of the user's code that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and Path(frame.f_code.co_filename).parent == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
