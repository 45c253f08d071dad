"""Reading a task, once its own checker has accepted the problem and the config."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from plancompile.loading import TIMED_LITERALS, load_checker_for
from plancompile.reference.audit import read_task
from plancompile.reference.world import Task
from plancompile.source import InputError, PathLike


@dataclass(frozen=True)
class Loaded:
    task: Task
    checker: Any
    problem: Any  # As the checker has read it.


def load_task(
    domain: PathLike,
    problem: PathLike,
    spec: PathLike | None,
    config: Mapping[str, Any],
    with_timed_literals: bool = False,
) -> Loaded:
    features = [TIMED_LITERALS] if with_timed_literals else []
    checker = load_checker_for(domain, problem, spec, features)
    try:
        checked = checker.load_problem(problem)
        checker.Monitor(checked, config)
    except checker.InputError as error:
        raise InputError(str(error)) from None
    task = read_task(domain, problem, spec, with_timed_literals)
    return Loaded(task, checker, checked)
