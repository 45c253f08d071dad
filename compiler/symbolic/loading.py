"""Reading a task, once its own checker has accepted the problem and the config."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plancompile.loading import TIMED_LITERALS, load_checker_for
from plancompile.reference.audit import read_task
from plancompile.reference.world import Task
from plancompile.source import InputError, PathLike
from plancompile.templates.runtime.values.keys import _nested


@dataclass(frozen=True)
class Loaded:
    task: Task
    checker: Any
    problem: Any  # As the checker has read it.
    config: Mapping[str, Any]  # Likewise, with every entry of each param and var.


def refuse_pipes(*paths: PathLike | None) -> None:
    for path in filter(None, paths):
        if os.path.exists(path) and Path(path).is_fifo():
            raise InputError(f"{path}: it is read twice, so give a file and not a pipe")


def load_task(
    domain: PathLike,
    problem: PathLike,
    spec: PathLike | None,
    config: Mapping[str, Any],
    with_timed_literals: bool = False,
) -> Loaded:
    refuse_pipes(domain, problem, spec)
    features = [TIMED_LITERALS] if with_timed_literals else []
    checker = load_checker_for(domain, problem, spec, features)
    try:
        checked = checker.load_problem(problem)
        tables = checker._new_run(checked, checker._Options(config)).tables
    except checker.InputError as error:
        raise InputError(str(error)) from None
    task = read_task(domain, problem, spec, with_timed_literals)
    stored = {**tables.params, **tables.vars}
    entries = {name: _nested(table) for name, table in stored.items()}
    return Loaded(task, checker, checked, entries)
