"""`prove_properties`. It can be imported without z3."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from typing import Any

from plancompile.compiling import room_to_recurse
from plancompile.source import InputError, PathLike
from plancompile.symbolic.loading import load_task
from plancompile.templates.runtime.text.errors import _unknown

from .answers import Proof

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
) -> dict[str, Proof]:
    """Say of each property whether some plan, with some readings, can fail it.

    `properties` picks some by name. The others still act as guards.
    """
    if not find_spec("z3"):
        raise InputError(
            "z3 is not installed: install plancompile's extra 'prove' (z3-solver)"
        )
    if not 0 < time_limit < 1e6:
        raise InputError("the time limit is a number of seconds above 0")
    from .prover import Prover
    from .solving import Deadline

    deadline = Deadline.after(time_limit)
    loaded = load_task(domain, problem, spec, config or {})
    known = (
        [each.name for each in loaded.task.spec.properties] if loaded.task.spec else []
    )
    names = known if properties is None else list(dict.fromkeys(properties))
    if not known:
        raise InputError(f"{spec}: there is no property to prove")
    for name in names:
        if name not in known:
            raise InputError(_unknown("property", name, known))
    with room_to_recurse(loaded.task.domain.source):
        return Prover(loaded, config or {}, deadline, progress or str).prove(names)
