"""Input files, positions in them, and errors that point at a position."""

from __future__ import annotations

import hashlib
import os
import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from plancompile.templates.runtime.text.errors import InputError, _error_at, _unknown
from plancompile.templates.runtime.text.files import _read_text

__all__ = [
    "MAX_DEPTH",
    "MAX_LOOP_DEPTH",
    "InputError",
    "PathLike",
    "Position",
    "Source",
]
__all__ += ["read_inputs", "read_source", "refuse_overwriting", "write_atomically"]

PathLike = str | os.PathLike[str]
MAX_DEPTH = 100
# Of quantifiers through a whole chain of definitions. Each takes room on Python's stack,
# which must hold a spec's chain and a domain's at once.
MAX_LOOP_DEPTH = 150


@dataclass(frozen=True)
class Source:
    path: str
    text: str = field(repr=False)
    data: bytes = field(default=b"", repr=False)  # As the file holds it.

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @property
    def name(self) -> str:
        return Path(self.path).name

    @cached_property
    def _line_ends(self) -> list[int]:
        return [end.start() for end in re.finditer("\n", self.text)]

    def position(self, start: int, end: int | None = None) -> Position:
        line = bisect_left(self._line_ends, start) + 1
        return Position(self, line, start, start if end is None else end)


@dataclass(frozen=True)
class Position:
    source: Source = field(repr=False)
    line: int
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}"

    def error(self, cause: str) -> InputError:
        return _error_at(self.source.path, self.source.text, self.start, cause)

    def unknown(self, what: str, name: str, known: Iterable[str]) -> InputError:
        return self.error(_unknown(what, name, known))

    def unsupported(self, feature: str) -> InputError:
        return self.error(f"not supported: {feature}")


def read_source(path: PathLike) -> Source:
    text = _read_text(path)
    # A pipe cannot be read twice, so it is known by its text.
    data = Path(path).read_bytes() if os.path.isfile(path) else text.encode()
    return Source(os.fspath(path), text, data)


def read_inputs(
    domain: PathLike, spec: PathLike | None
) -> tuple[Source, Source | None]:
    return read_source(domain), None if spec is None else read_source(spec)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Leave either the old file or the whole new one."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)
            return
        try:
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def refuse_overwriting(output: PathLike, *inputs: PathLike | None) -> None:
    for path in filter(None, inputs):
        if os.path.realpath(path) == os.path.realpath(output):
            raise InputError(f"{output}: this is an input, and would be overwritten")


def write_files(
    folder: PathLike, files: Mapping[str, str], inputs: Sequence[PathLike | None]
) -> None:
    """Write none of them if one would replace an input."""
    for name in files:
        refuse_overwriting(Path(folder, name), *inputs)
    for name, text in files.items():
        path = Path(folder, name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{path.parent}: cannot be made: {error.strerror}"
            ) from None
        write_atomically(path, text)
