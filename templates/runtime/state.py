"""The state of a run. Changes go in a journal until they are kept or taken back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

from .config import _Config
from .events import _Event
from .formulas import _Reader
from .problem import Problem
from .results import Failure, Result
from .sensing import _Readings
from .specialised import _FUNCTIONS, _PREDICATES, _VARS, _Spec
from .tables import _copy, _key, _Refusal, _text, _Watched
from .text import InputError, _Path, _Write
from .trace import _Trace


class _Options(NamedTuple):
    config: Mapping[str, Any]
    sensors: Any = None
    strict: bool = False
    trace: _Path | None = None
    epsilon: Any = None


class _State:
    def __init__(self, problem: Problem, options: _Options, spec: bool = True) -> None:
        self.problem, self.options, self.sensors = problem, options, options.sensors
        self.world = _copy(problem._initial, objects := problem.objects)
        self.reader, self.uses = _Reader(self.world, objects), cast("Any", {})
        self.warnings, self.warned = problem.warnings[:], len(problem.warnings)
        self.steps, self.journal, self.shared = 0, list[_Write](), set[Any]()
        self.tried: list[tuple[_Event, list[Any], Any]] = []
        self.trace: _Trace | None = None
        # needs timed
        self.margin: Any = 0
        # needs timed
        self.is_crowded = True  # Whether another event may be within epsilon.
        # unless spec
        for key in options.config:
            raise InputError(f"config: unknown key '{key}': this checker has no spec")
        # needs spec
        self.spec = _Spec(objects, _Config(options.config, objects))
        # needs spec
        self.world.spec = self.spec if spec else None
        # needs sensors
        self.readings: dict[Any, _Readings] = {}

    def start_journal(self) -> None:
        fields, tables = vars(self.world), [(r[0], n) for n, r in _PREDICATES.items()]
        # needs derived
        tables = [table for table in tables if table[0]]
        # needs fluents
        tables += [(row[0], name) for name, row in _FUNCTIONS.items()]
        # needs marks
        tables += [("marks", "")]
        # needs constraints
        tables += [("violations", "")]
        for field, name in tables:
            fields[field] = _Watched(name, fields[field], self.journal)
        # needs spec
        self.memory = _Watched("", memory := vars(self.spec), self.journal)
        # needs spec
        for field in (f for f in _VARS.values() if isinstance(memory[f], dict)):
            memory[field] = _Watched("", memory[field], self.journal)

    def keep(self) -> None:
        if self.trace:
            self.trace.write(*(record for *_, record in self.tried))
        for event, notes, _ in self.tried:
            # needs timed
            self.steps += event.phase in ("", "start")
            # unless timed
            self.steps += 1
            if notes:
                self.warn(event.step, event.number, notes)
        del self.journal[:], self.tried[:]

    def undo(self, start: int = 0) -> None:
        while len(self.journal) > start:
            watched, key, old, _ = self.journal.pop()
            if isinstance(table := watched.table, set):
                (table.add if old else table.discard)(key)
            # needs marks numbers
            elif old is None:
                table.pop(key, None)
            # needs spec numbers
            else:
                table[key] = old
        # needs derived
        self.world.derived.clear()
        # needs timed
        del self.world.notes[:], self.tried[len(self.tried) if start else 0 :]
        # unless timed
        del self.world.notes[:], self.tried[:]

    def take_notes(self) -> list[Any]:
        """The atoms that a step both added and deleted, and the spec's warnings."""
        notes, self.world.notes[:] = self.world.notes[:], ()
        if self.options.strict and (atoms := [n for n in notes if type(n) is tuple]):
            raise _Refusal("inconsistent", _note_text(min(atoms)))
        return notes

    def warn(self, step: Any, number: int, notes: list[Any]) -> None:
        self.warned += len(notes)
        if len(self.warnings) < 100:
            place = f"step {number} ({' '.join(str(step).strip()[1:-1].split())})"
            self.warnings += [f"{place}: {n}" for n in sorted(map(_note_text, notes))]

    def result(self, failure: Failure | None, value: Any = None) -> Result:
        more = self.warned - len(self.warnings)
        world = _copy(self.world, self.problem.objects)
        warnings = self.warnings + [f"and {more} more warnings"] * (more > 0)
        return Result(self.steps, value, failure, self.vars(), warnings, world)

    def vars(self) -> dict[str, Any]:
        # needs spec
        values = [(name, getattr(self.spec, field)) for name, field in _VARS.items()]
        # needs spec
        tables = [(name, getattr(value, "table", value)) for name, value in values]
        # needs grids
        tables = [(name, _nested(table)) for name, table in tables]
        # needs spec
        return {name: dict(t) if type(t) is dict else t for name, t in tables}
        # unless spec
        return {}


# needs grids
def _nested(table: Any) -> Any:
    """A table with several indexes, in the shape that a config gives it."""
    if not isinstance(table, dict) or all(type(key) is str for key in table):
        return table
    rows: dict[str, Any] = {}
    for key, entry in table.items():
        rows.setdefault(key[0], {})[_key(key[1:])] = entry
    return {label: _nested(row) for label, row in rows.items()}


def _note_text(note: Any) -> str:
    return note if type(note) is str else f"adds and deletes {_text(note[0], note[1:])}"
