"""What the runtime may assume about the generated set-up. It is never inlined."""

from __future__ import annotations

from ..engine.options import _Options
from ..engine.run import _Run
from ..readers.problems import Problem


def _new_run(problem: Problem, options: _Options) -> _Run:
    """A checker names the features that it uses here. This one uses none."""
    return _Run(problem, options)
