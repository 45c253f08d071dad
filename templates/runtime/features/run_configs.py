"""A config that puts a spec's params and vars among the tables of a run."""

from __future__ import annotations

from typing import Any

from ..engine.run import _Run
from ..readers.configs import _Config, _Kind
from ..values.refusals import _Value
from ..values.tables import _VARS


class _RunConfig(_Config):
    def __init__(self, run: _Run) -> None:
        super().__init__(run.options.config, run.problem.objects)
        self.tables = run.tables
        self.params, self.vars = run.tables.params, run.tables.vars

    def var(self, name: str, kind: _Kind, *indexes: _Kind, default: _Value) -> Any:
        start = super().var(name, kind, *indexes, default=default)
        self.vars[name] = self.tables.mapping(_VARS, name, start)
        return self.vars[name]
