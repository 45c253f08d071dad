"""Compiling a checker and importing it, by way of the user's cache folder."""

from __future__ import annotations

import hashlib
import importlib.machinery
import importlib.util
import os
import sys
from contextlib import suppress
from functools import cache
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
    domain: Source, spec: Source | None, with_constraints: bool
) -> ModuleType:
    inputs = [(source.name, source.sha256) for source in (domain, spec) if source]
    key = repr((_compiler_digest(), inputs, with_constraints)).encode()
    stem = f"checker_{hashlib.sha256(key).hexdigest()[:32]}"
    name, path = f"{checkers.__name__}.{stem}", Path(
        checkers.cache_folder(), f"{stem}.py"
    )
    if name in sys.modules:
        return sys.modules[name]
    if (code := _read_cached(path)) is None:
        code = generate_checker(*read_models(domain, spec), with_constraints)
        with suppress(OSError, InputError):  # The cache is only a saving.
            os.makedirs(path.parent, mode=0o700, exist_ok=True)
            write_atomically(path, code + _seal(code))
    return import_code(name, code, str(path))


def import_code(name: str, code: str, origin: str) -> ModuleType:
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__, sys.modules[name] = origin, module
    exec(compile(code, origin, "exec"), vars(module))  # noqa: S102
    return module


def load_checker(
    domain: PathLike, spec: PathLike | None = None, *, with_constraints: bool = False
) -> ModuleType:
    """The checker for a domain file and, if given, a spec file, as a module."""
    return load_sources(*read_inputs(domain, spec), with_constraints)


def mentions_pddl3(problem: PathLike) -> bool:
    """A guess that errs on the side of including support which is not needed."""
    with suppress(InputError):
        text = read_source(problem).text.lower() if os.path.isfile(problem) else ""
        return ":constraints" in text or "preference" in text
    return False
