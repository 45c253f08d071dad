"""The passes in order: parse, check, generate.

They are imported late, so that a cached `validate` does not wait for lark or black.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from plancompile.source import InputError, PathLike, Source, read_inputs

if TYPE_CHECKING:
    from plancompile.pddl.model import Domain
    from plancompile.spec.model import Spec

# Enough for black to format the deepest formula that the readers let through.
_RECURSION_LIMIT = 5000


@contextmanager
def room_to_recurse(*sources: Source | None) -> Iterator[None]:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    try:
        yield
    except (RecursionError, MemoryError, SyntaxError) as error:
        if isinstance(error, SyntaxError) and "too many" not in error.msg:
            raise
        paths = " or ".join(source.path for source in sources if source)
        cause = "nested too deeply to express in Python"
        if isinstance(error, SyntaxError):
            cause += ", which allows 20 loops in one another"
        elif isinstance(error, MemoryError):  # Python's parser raises it for depth too.
            cause += ", or too large for this machine's memory"
        else:
            cause += "; shorten the longest formula, or chain of definitions or `elif`s"
        raise InputError(f"{paths}: {cause}") from None
    finally:
        sys.setrecursionlimit(limit)


def _with_plain_spaces(source: Source) -> Source:
    return replace(source, text=source.text.replace("\xa0", " "))


def read_models(
    domain: Source, spec: Source | None, with_timed_literals: bool = False
) -> tuple[Domain, Spec | None]:
    from plancompile.analyse.strata import stratify
    from plancompile.pddl.domain import read_domain

    with room_to_recurse(domain):
        model = read_domain(_with_plain_spaces(domain))
        stratify(model)
    if with_timed_literals:
        model = model.with_timed_literals()
    if spec is None:
        return model, None
    from plancompile.spec.declarations import read_spec

    with room_to_recurse(spec):
        return model, read_spec(_with_plain_spaces(spec), model)


def generate_checker(
    domain: Domain,
    spec: Spec | None,
    with_constraints: bool,
    formatted: bool = True,
    minimal: bool = False,
) -> str:
    from plancompile.generate.module import generate

    with room_to_recurse(domain.source, spec.source if spec else None):
        return generate(domain, spec, with_constraints, formatted, minimal)


def compile_checker(
    domain: PathLike,
    spec: PathLike | None = None,
    *,
    with_constraints: bool = False,
    with_timed_literals: bool = False,
    minimal: bool = False,
) -> str:
    """The source of the checker for a domain file and, if given, a spec file.

    With `minimal`, it is the short form, for whoever must read all that ships.
    """
    models = read_models(*read_inputs(domain, spec), with_timed_literals)
    return generate_checker(*models, with_constraints, minimal=minimal)
