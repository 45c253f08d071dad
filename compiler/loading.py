"""Compiling a checker and importing it, by way of the user's cache folder."""

from __future__ import annotations

import hashlib
import importlib.machinery
import importlib.util
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType

from plancompile import checkers, templates
from plancompile.compiling import generate_checker, read_models
from plancompile.source import (
    InputError,
    PathLike,
    Source,
    read_inputs,
    read_source,
    write_atomically,
)

CONSTRAINTS, TIMED_LITERALS = FEATURES = "constraints", "timed-literals"
_COMPILER_FILES = (".py", ".lark", ".jinja")


@cache
def _compiler_digest() -> str:
    """Of the compiler's own files, since a checkout changes while its version does not."""
    digest = hashlib.sha256()
    for root in (Path(__file__).parent, Path(templates.__file__).parent):
        for path in sorted(p for p in root.rglob("*") if p.suffix in _COMPILER_FILES):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _seal(code: str) -> str:
    return f"# {hashlib.sha256(code.encode()).hexdigest()}\n"


def _read_cached(path: Path) -> str | None:
    try:
        text = path.read_text("utf-8")
    except (OSError, ValueError):
        return None
    code = text[: -len(_seal(""))]
    return code if text == code + _seal(code) else None


def load_sources(
    domain: Source,
    spec: Source | None,
    with_constraints: bool,
    with_timed_literals: bool = False,
) -> ModuleType:
    inputs = [(source.name, source.sha256) for source in (domain, spec) if source]
    key = repr(
        (_compiler_digest(), inputs, with_constraints, with_timed_literals)
    ).encode()
    stem = f"checker_{hashlib.sha256(key).hexdigest()[:32]}"
    name, path = f"{checkers.__name__}.{stem}", Path(
        checkers.cache_folder(), f"{stem}.py"
    )
    if name in sys.modules:
        return sys.modules[name]
    if (code := _read_cached(path)) is None:
        models = read_models(domain, spec, with_timed_literals)
        code = generate_checker(*models, with_constraints)
        with suppress(OSError, InputError):  # The cache is only a saving.
            os.makedirs(path.parent, mode=0o700, exist_ok=True)
            write_atomically(path, code + _seal(code))
    return import_code(name, code, str(path))


def import_code(name: str, code: str, origin: str) -> ModuleType:
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__, sys.modules[name] = origin, module
    vars(module)["_code"] = code
    exec(compile(code, origin, "exec"), vars(module))  # noqa: S102
    return module


def load_checker(
    domain: PathLike,
    spec: PathLike | None = None,
    *,
    with_constraints: bool = False,
    with_timed_literals: bool = False,
) -> ModuleType:
    """The checker for a domain file and, if given, a spec file, as a module."""
    return load_sources(
        *read_inputs(domain, spec), with_constraints, with_timed_literals
    )


def features_in(problem_text: str) -> set[str]:
    """What a problem needs beyond its domain. For PDDL3 it may err towards yes."""
    text, found = re.sub(";.*", "", problem_text).lower(), set()
    if ":constraints" in text or "preference" in text:
        found.add(CONSTRAINTS)
    if re.search(r"\(\s*at\s+[-+.\d][-+.\de]*\s*\(", text):
        found.add(TIMED_LITERALS)
    return found


def features_for(problem: PathLike | None) -> set[str]:
    """A pipe is not looked at, since it can be read only once."""
    with suppress(InputError):
        if problem is not None and os.path.isfile(problem):
            return features_in(read_source(problem).text)
    return set()


def load_checker_for(
    domain: PathLike,
    problem: PathLike | None,
    spec: PathLike | None = None,
    features: Iterable[str] = (),
) -> ModuleType:
    """The checker with these features, and with any that the problem needs."""
    wanted = features_for(problem).union(features)
    return load_sources(
        *read_inputs(domain, spec), CONSTRAINTS in wanted, TIMED_LITERALS in wanted
    )


def worker_starter(checker: ModuleType) -> Callable[[], object]:
    """Loads the checker in a process that was spawned, even with no usable cache."""
    return partial(_import_once, checker.__name__, checker._code, str(checker.__file__))


def _import_once(name: str, code: str, origin: str) -> None:
    if name not in sys.modules:
        import_code(name, code, origin)
