"""`prove_properties`. It can be imported without z3."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from typing import Any

from plancompile.compiling import read_models
from plancompile.loading import TIMED_LITERALS, features_for
from plancompile.source import InputError, PathLike, read_inputs
from plancompile.symbolic.loading import refuse_pipes
from plancompile.templates.runtime.text.errors import _unknown

from .answers import Proof
from .worker import Job, answers_in_time

DEFAULT_SECONDS = 80.0


def prove_properties(
    domain: PathLike,
    problem: PathLike,
    spec: PathLike,
    *,
    config: Mapping[str, Any] | None = None,
    properties: Iterable[str] | None = None,
    time_limit: float = DEFAULT_SECONDS,
    progress: Callable[[str], object] | None = None,
    with_timed_literals: bool = False,
) -> dict[str, Proof]:
    """Say of each property whether some plan, with some readings, can fail it.

    `properties` picks some by name. The others still act as guards.
    `with_timed_literals` proves it of a checker that was compiled with that feature.
    """
    if not find_spec("z3"):
        raise InputError(
            "z3 is not installed: install plancompile's extra 'prove' (z3-solver)"
        )
    if not 0 < time_limit < 1e6:
        raise InputError("the time limit is a number of seconds above 0")
    refuse_pipes(domain, problem, spec)
    started = time.monotonic()
    is_timed = with_timed_literals or TIMED_LITERALS in features_for(problem)
    rules = read_models(*read_inputs(domain, spec), is_timed)[1]
    known = [each.name for each in rules.properties] if rules else []
    names = known if properties is None else list(dict.fromkeys(properties))
    if not known:
        raise InputError(f"{spec}: there is no property to prove")
    for name in names:
        if name not in known:
            raise InputError(_unknown("property", name, known))
    seconds = time_limit - (time.monotonic() - started)
    paths = os.fspath(domain), os.fspath(problem), os.fspath(spec)
    job = Job(*paths, config or {}, names, seconds, with_timed_literals)
    return answers_in_time(job, progress or str)
