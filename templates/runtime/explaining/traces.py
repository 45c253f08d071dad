"""Traces: JSON Lines, in which each record's checksum covers all before it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from ..engine.events import _START, _TIMED, _Event, _Passage
from ..engine.outcomes import _variables_of
from ..engine.run import _Run
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.files import _Path, _write_at
from ..text.inexact import _settled
from ..text.json_data import _checksum, _plain, _sha256, _to_json
from ..text.json_input import _Json, _parse_object
from ..text.numerals import _in_decimal
from ..text.sexprs import _read_sexprs, _written
from ..text.ticks import _from_ticks
from ..values.keys import _Key, _nested, _text
from ..values.refusals import _Value
from ..values.results import fluent_values, true_atoms
from ..values.tables import _FACTS, _FLUENTS, _VARS, _Place, _Write

_TRACE_FORMAT = 3
_CHAIN_DIGITS = 16


class _Trace:
    def __init__(self, path: _Path, *, durable: bool) -> None:
        self.path = os.path.abspath(path)
        self.durable = durable
        self.size = 0  # Of the records that count.
        self.chain = ""  # The checksum of the last of them.

    def write(self, *records: _Json) -> None:
        """Add all the records or none, in place of any that were never confirmed."""
        text, chain = "", self.chain
        for record in records:
            data = _plain(record, exact=True)
            chain = _checksum([chain, data])[:_CHAIN_DIGITS]
            text += _to_json(data | {"chain": chain}) + "\n"
        size = _write_at(self.path, self.size, text, durable=self.durable)
        self.size, self.chain = size, chain

    def rewind(self, chain: str = "") -> bool:
        """Go on after the record with this checksum, or else after the last whole one."""
        self.size, self.chain = 0, ""
        if not os.path.isfile(self.path):
            return False
        with open(self.path, "rb") as file:
            for line in file:
                if not line.endswith(b"\n"):
                    break
                self.size += len(line)
                ending = re.search(rb'"chain": "(\w+)"}\s*$', line[-64:])
                self.chain = ending[1].decode() if ending else ""
                if chain and self.chain == chain:
                    return True
        return False

    def first_header(self) -> _Json:
        """That of the file as it is, or nothing if it has none."""
        with suppress(OSError, InputError):
            if os.path.isfile(self.path):
                with open(self.path, encoding="utf-8", errors="replace") as file:
                    return _parse_object(file.readline(), "trace")
        return {}


def _input_hashes(problem: Problem) -> dict[str, str | None]:
    return {**problem._domain.inputs, "problem": _sha256(problem._original.text)}


def _outline(run: _Run) -> _Json:
    """The inputs and the state, with which a trace or a snapshot starts."""
    domain = run.problem._domain
    data: _Json = {
        "domain": domain.name,
        "inputs": _input_hashes(run.problem),
        "config": dict(run.options.config),
        "strict": run.options.strict,
        "steps": run.progress.steps,
        "world": true_atoms(run.world),
        "vars": _variables_of(run),
        "warnings": list(run.progress.warnings.listed),
        "warned": run.progress.warnings.total,
    }
    if domain.functions:
        data["values"] = fluent_values(run.world)
    if domain.is_timed:
        data["epsilon"] = run.books.epsilon
        data["duration_tolerance"] = run.books.tolerance.as_given()
    return data


def _header(run: _Run, *, live: bool) -> _Json:
    header = {"format": _TRACE_FORMAT, "record": "header", "live": live}
    return header | _outline(run) | {"properties": run.problem._domain.properties}


def _net_writes(writes: Iterable[_Write], role: str) -> dict[_Place, _Value]:
    """The new value of each entry that ends up other than it was."""
    before: dict[_Place, _Value | None] = {}
    after: dict[_Place, _Value] = {}
    for write in writes:
        if write.table.role == role and write.new is not None:
            before.setdefault((write.table.name, write.key), _settled(write.old))
            after[write.table.name, write.key] = _settled(write.new)
    return {place: value for place, value in after.items() if value != before[place]}


def _as_changes(
    atoms: Mapping[str, object], values: _Json, variables: Mapping[_Place, _Value]
) -> _Json:
    tables: dict[str, dict[_Key, _Value]] = {}
    for (name, key), value in variables.items():
        tables.setdefault(name, {})[key] = value
    return {
        "added": sorted(atom for atom in atoms if atoms[atom]),
        "removed": sorted(atom for atom in atoms if not atoms[atom]),
        "values": dict(sorted(values.items())),
        "vars": {name: _nested(table) for name, table in tables.items()},
    }


def _changes_in(writes: Sequence[_Write]) -> _Json:
    atoms, values = (
        {_text(*place): value for place, value in _net_writes(writes, role).items()}
        for role in (_FACTS, _FLUENTS)
    )
    return _as_changes(atoms, values, _net_writes(writes, _VARS))


def _readings_of(event: _Event) -> _Json:
    """What an event read from sensors, shaped like a config."""
    readings = event.readings or {}
    nested = _nested(dict(readings.items()))
    return nested if isinstance(nested, dict) else {}


def _described(run: _Run, event: _Event) -> _Json:
    data: _Json = {"step": event.number, "action": str(event.call)}
    if run.problem._domain.is_timed:
        data |= {"time": _from_ticks(event.time), "phase": event.phase}
    elif event.is_stamped:
        data["time"] = _in_decimal(_from_ticks(event.time))
    if event.phase == _START:
        data["duration"] = event.call.as_step(None).duration
    if run.problem._domain.has_sensors:
        data["sensors"] = _readings_of(event)
    return data


def _step_record(run: _Run, event: _Event) -> _Json:
    """The record of the event that was applied last."""
    conditions = []
    if event.phase != _TIMED:
        bound = run.problem._bindings[event.call]
        for node in _read_sexprs(event.part_of(bound.action).condition):
            conditions.append(_written(node, bound.scope()))
    record = {"record": "step", **_described(run, event), "conditions": conditions}
    return record | _changes_in(event.writes)


def _passage_record(run: _Run, passage: _Passage) -> _Json:
    """The record of a stretch of continuous change, or of an event that fired."""
    record: _Json = {"record": passage.kind, "time": _from_ticks(run.progress.clock)}
    if passage.event:
        record["action"] = passage.event
    if samples := passage.samples():
        record["samples"] = samples
    return record | _changes_in(run.journal)
