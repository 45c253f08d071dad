"""Compiling a checker and importing it, by way of the user's cache folder.

A checker that is in the cache must start quickly, so this imports little.
"""

from __future__ import annotations

import marshal
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from types import CodeType, ModuleType
from typing import TYPE_CHECKING

from plancompile import checkers

try:
    from _blake2 import blake2b  # It is hashlib's own, without the wait for OpenSSL.
except ImportError:
    from hashlib import blake2b

if TYPE_CHECKING:
    from plancompile.source import PathLike, Source

CONSTRAINTS, TIMED_LITERALS = FEATURES = "constraints", "timed-literals"
_MINIMAL = "minimal"  # It keys the cache as a feature does.
_PACKAGE = os.path.dirname(__file__)
_COMPILER_FILES = (".py", ".lark", ".jinja")
_DIGEST_SIZE = 16


def _digest(*parts: bytes) -> bytes:
    digest = blake2b(digest_size=_DIGEST_SIZE)
    for part in parts:
        digest.update(b"%d:" % len(part))
        digest.update(part)
    return digest.digest()


def _file_stamps(folder: str) -> Iterator[tuple[str, int, int]]:
    for entry in os.scandir(folder):
        if entry.name.endswith(_COMPILER_FILES):
            status = entry.stat()
            yield entry.path, status.st_size, status.st_mtime_ns
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _file_stamps(entry.path)


@cache
def _compiler_stamp() -> bytes:
    """Of the compiler's own files, since a checkout changes while its version does not."""
    from plancompile import templates

    folders = {_PACKAGE, os.path.dirname(templates.__file__)}
    outermost = [each for each in folders if os.path.dirname(each) not in folders]
    return repr(sorted(s for each in outermost for s in _file_stamps(each))).encode()


def _read_bytes(path: PathLike) -> bytes | None:
    """None for a pipe, which can be read only once, and for what cannot be read."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read()
    except OSError:
        pass
    return None


class _Entry:
    """A checker's source in the cache, and beside it its bytecode with a seal on both."""

    def __init__(self, inputs: Iterable[bytes], features: Iterable[str]) -> None:
        key = _digest(_compiler_stamp(), " ".join(sorted(features)).encode(), *inputs)
        stem = os.path.join(checkers.cache_folder(), f"checker_{key.hex()}")
        self.name = f"{checkers.__name__}.{os.path.basename(stem)}"
        self.path = f"{stem}.py"
        self.bytecode_path = f"{stem}.{sys.implementation.cache_tag}.code"

    def load(self) -> ModuleType | None:
        if self.name in sys.modules:
            return sys.modules[self.name]
        source, sealed = _read_bytes(self.path), _read_bytes(self.bytecode_path)
        if source is None or sealed is None:
            return None
        seal, bytecode = sealed[:_DIGEST_SIZE], sealed[_DIGEST_SIZE:]
        if seal != _digest(source, bytecode):
            return None
        return _execute(self.name, marshal.loads(bytecode))

    def store(self, source: str) -> ModuleType:
        from plancompile.source import InputError, write_atomically

        code = compile(source, self.path, "exec", dont_inherit=True)
        bytecode = marshal.dumps(code)
        try:
            os.makedirs(os.path.dirname(self.path), mode=0o700, exist_ok=True)
            write_atomically(self.path, source)
            write_atomically(
                self.bytecode_path, _digest(source.encode(), bytecode) + bytecode
            )
        except (OSError, InputError):
            pass  # The cache is only a saving.
        return _execute(self.name, code)


def _execute(name: str, code: CodeType) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(__file__=code.co_filename, _bytecode=code)
    exec(code, vars(module))  # noqa: S102
    return module


def import_code(name: str, code: str, origin: str) -> ModuleType:
    return _execute(name, compile(code, origin, "exec", dont_inherit=True))


def _generate(domain: Source, spec: Source | None, features: set[str]) -> str:
    """Nobody reviews a cached checker, so it is not formatted."""
    from plancompile.compiling import generate_checker, read_models

    models = read_models(domain, spec, TIMED_LITERALS in features)
    return generate_checker(
        *models, CONSTRAINTS in features, formatted=False, minimal=_MINIMAL in features
    )


def _features(with_constraints: bool, with_timed_literals: bool) -> set[str]:
    wanted = {CONSTRAINTS: with_constraints, TIMED_LITERALS: with_timed_literals}
    return {feature for feature in wanted if wanted[feature]}


def _entry_for(inputs: Iterable[tuple[PathLike, bytes]], features: set[str]) -> _Entry:
    names_and_data = (
        (os.fsencode(os.path.basename(path)), data) for path, data in inputs
    )
    return _Entry([part for pair in names_and_data for part in pair], features)


def load_sources(
    domain: Source,
    spec: Source | None,
    with_constraints: bool,
    with_timed_literals: bool = False,
) -> ModuleType:
    return _load_sources(domain, spec, _features(with_constraints, with_timed_literals))


def _load_sources(
    domain: Source, spec: Source | None, features: set[str]
) -> ModuleType:
    entry = _entry_for(
        [(each.path, each.data) for each in (domain, spec) if each], features
    )
    if checker := entry.load():
        return checker
    from plancompile.compiling import room_to_recurse

    with room_to_recurse(domain, spec):
        return entry.store(_generate(domain, spec, features))


def _load_files(
    domain: PathLike, spec: PathLike | None, features: set[str]
) -> ModuleType:
    paths = [domain] if spec is None else [domain, spec]
    inputs = [(path, data) for path in paths if (data := _read_bytes(path)) is not None]
    if len(inputs) == len(paths) and (checker := _entry_for(inputs, features).load()):
        return checker
    from plancompile.source import read_inputs

    return _load_sources(*read_inputs(domain, spec), features)


def load_checker(
    domain: PathLike,
    spec: PathLike | None = None,
    *,
    with_constraints: bool = False,
    with_timed_literals: bool = False,
    minimal: bool = False,
) -> ModuleType:
    """The checker for a domain file and, if given, a spec file, as a module."""
    features = _features(with_constraints, with_timed_literals)
    return _load_files(domain, spec, features | {_MINIMAL} if minimal else features)


def features_in(problem_text: str) -> set[str]:
    """What a problem needs beyond its domain. For PDDL3 it may err towards yes."""
    import re

    text = problem_text.lower()
    if ";" in text:
        text = re.sub(";[^\r\n]*", "", text)
    has_pddl3 = ":constraints" in text or "preference" in text
    sections = re.split(r"\(\s*:", text)
    init = "".join(each for each in sections if each.startswith("init"))
    return _features(
        has_pddl3, bool(re.search(r"\(\s*at\s+[-+.\d][-+.\de]*\s*\(", init))
    )


def features_for(problem: PathLike | None) -> set[str]:
    data = (None if problem is None else _read_bytes(problem)) or b""
    if data.isascii() and b"\0" not in data:
        return features_in(data.decode())
    from plancompile.templates.runtime.text.files import _encoding

    return features_in(data.decode(_encoding(data[:2]), "else-latin-1"))


def load_checker_for(
    domain: PathLike,
    problem: PathLike | None,
    spec: PathLike | None = None,
    features: Iterable[str] = (),
) -> ModuleType:
    """The checker with these features, and with any that the problem needs."""
    return _load_files(domain, spec, features_for(problem).union(features))


def worker_starter(checker: ModuleType) -> Callable[[], object]:
    """Loads the checker in a process that was spawned, even with no usable cache."""
    return partial(_load_once, checker.__name__, marshal.dumps(checker._bytecode))


def _load_once(name: str, bytecode: bytes) -> None:
    if name not in sys.modules:
        _execute(name, marshal.loads(bytecode))
