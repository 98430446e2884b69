"""A scenario file as Python values. The library reads its text, and checks what it means."""

from __future__ import annotations

import copy
import json
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arrays import Array, FilePath, real
from .errors import Error, InputError

Section: TypeAlias = dict[str, Any]

# A longer signal is saved beside the scenario, where a shorter one is typed into it.
_MOST_TYPED = 10_000
# The keys whose text is a word, never a path.
_WORDS = {"name", "kind", "time", "method", "input", "dither", "variable"}


def value_of(key: str, value: object, what: str) -> object:
    """An argument as a scenario holds it: text, a flag, a path, or numbers in lists."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, os.PathLike) or (key == "file" and isinstance(value, str)):
        return Path(value).absolute()
    if isinstance(value, str):
        return _path_or_text(key, value, Path())
    if isinstance(value, int | np.integer):
        return int(value)
    return real(value, what).tolist()


def _path_or_text(key: str, value: object, folder: Path) -> object:
    """A path is made absolute, so that it outlives a change of folder."""
    if isinstance(value, str) and key not in _WORDS and os.path.isfile(folder / value):
        return (folder / value).absolute()
    return value


@dataclass
class Document:
    """A scenario's sections, and what goes with them in memory."""

    sections: dict[str, Any] = field(default_factory=dict)
    signals: dict[str, Array] = field(default_factory=dict)
    """The arrays that stand for files of ``[simulation]``, with a row for each step."""
    periods: dict[str, float] = field(default_factory=dict)
    """The sample time of each discrete model, by section."""
    files: dict[str, bytes] = field(default_factory=dict)
    """A built-in example's files, which have no lasting place on disk."""
    title: str = "loop"

    @classmethod
    def load(cls, path: FilePath, wait: Callable[[], None]) -> Document:
        with tempfile.TemporaryDirectory() as scratch:
            file, title, sections = _native.read_scenario(os.fspath(path), scratch, wait)
            document = cls(sections, title=title)
            for section in ("plant", "controller"):
                if document.get(section, "time") == "discrete" and document.get("plant", "dt"):
                    document.periods[section] = document.get("plant", "dt")
            if file.is_relative_to(scratch):
                others = (other for other in file.parent.iterdir() if other != file)
                document.files = {other.name: other.read_bytes() for other in others}
                return document
        for section in sections.values():
            for table in _tables(section):
                for key, value in table.items():
                    table[key] = _path_or_text(key, value, file.parent)
        return document

    def copy(self) -> Document:
        """A copy to edit. The arrays are shared, since nothing writes to them."""
        sections = copy.deepcopy(self.sections)
        return Document(sections, dict(self.signals), dict(self.periods), self.files, self.title)

    def get(self, section: str, key: str) -> Any:
        return self.sections.get(section, {}).get(key)

    def set(self, section: str, key: str, value: object) -> None:
        """Set one key, or remove it if `value` is None."""
        table = self.sections.setdefault(section, {})
        table.pop(key, None)
        if value is not None:
            table[key] = value_of(key, value, f"[{section}] {key}")

    def build(self, wait: Callable[[], None] = lambda: None) -> _native.Scenario:
        try:
            with self._folder() as folder:
                return _native.Scenario(_text(self.sections, None), folder, self.signals, wait)
        except InputError as error:
            raise InputError(self._for_python(str(error))) from None

    def _for_python(self, message: str) -> str:
        """Mends the two refusals whose advice holds only for a file."""
        if re.search(r"\] (channels|track|disturbances) (needs|names)", message):
            return f"{message} (counting from 1; in Python the first is 0)"
        found = re.match(r"\[simulation\] (\w+) has .*, (but the loop has .*);", message)
        if found and found[1] in self.signals:
            shape = self.signals[found[1]].T.shape
            return f"{found[1]} is {shape} in channels and steps, {found[2]}"
        return message

    @contextmanager
    def _folder(self) -> Iterator[str]:
        if not self.files:
            yield ""
            return
        with tempfile.TemporaryDirectory() as scratch:
            for name, content in self.files.items():
                Path(scratch, name).write_bytes(content)
            yield scratch

    def text(self) -> str:
        return _text(self._with_signals({}), None)

    def _with_signals(self, names: dict[str, str]) -> dict[str, Any]:
        typed = {key: names.get(key) or rows.tolist() for key, rows in self.signals.items()}
        return self.sections | {"simulation": self.sections.get("simulation", {}) | typed}

    def save(self, path: Path, overwrite: bool) -> None:
        long = (key for key, rows in self.signals.items() if rows.size > _MOST_TYPED)
        names = {key: f"{path.stem}.{key}.npy" for key in long}
        text = _text(self._with_signals(names), path.parent)
        files = self.files | {path.name: text.encode()}
        taken = [name for name in [*files, *names.values()] if (path.parent / name).exists()]
        if taken and not overwrite:
            raise InputError(
                f"{path.parent / taken[-1]} already exists; choose another name, or pass "
                "overwrite=True"
            )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # Each file is whole before any takes its place, and the scenario goes last.
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                for key, name in names.items():
                    np.save(Path(scratch, name), self.signals[key])
                for name, content in files.items():
                    Path(scratch, name).write_bytes(content)
                for name in [*names.values(), *files]:
                    Path(scratch, name).replace(path.parent / name)
        except OSError as error:
            raise Error(f"cannot write {path}: {error.strerror}") from error


def _tables(section: object) -> list[Section]:
    """The tables of ``[name]`` or ``[[name]]``. A plain key has none."""
    if isinstance(section, dict):
        return [section]
    return section if isinstance(section, list) else []


def _text(sections: dict[str, Any], folder: Path | None) -> str:
    """TOML, with paths relative to `folder` if there is one."""
    plain = {key: value for key, value in sections.items() if not isinstance(value, dict | list)}
    blocks = [_keys(plain, folder)] if plain else []
    for name, section in sections.items():
        heading = f"[[{name}]]" if isinstance(section, list) else f"[{name}]"
        blocks += [f"{heading}\n{_keys(table, folder)}" for table in _tables(section) if table]
    text = "\n\n".join(blocks) + "\n"
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError("a name or a path is not valid Unicode; rename it") from None
    return text


def _keys(table: Section, folder: Path | None) -> str:
    return "\n".join(f"{key} = {_value(value, folder)}" for key, value in table.items())


def _value(value: object, folder: Path | None) -> str:
    if isinstance(value, Path):
        value = _relative(value, folder).as_posix()
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if not isinstance(value, list):
        return repr(value)
    items = [_value(item, folder) for item in value]
    if len(value) > 1 and isinstance(value[0], list):
        return "[\n" + "".join(f"  {item},\n" for item in items) + "]"
    return f"[{', '.join(items)}]"


def _relative(path: Path, folder: Path | None) -> Path:
    if folder is None:
        return path
    try:
        # Links are resolved first, since ".." leads out of a link's target.
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    except ValueError:
        # On Windows, no relative path leads to another drive.
        return path
