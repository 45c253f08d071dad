"""The present state of a run as a PDDL problem."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

from ..engine.run import _Run
from ..readers.problems import _SECTIONS
from ..text.numbers import _MAX_DIGITS, Number
from ..text.numerals import _in_decimal
from ..text.sexprs import _List, _written
from ..text.ticks import _from_ticks, _Ticks
from ..values.keys import _text
from ..values.results import fluent_values, true_atoms
from ..values.tables import _Change


def _readable(value: Number) -> str:
    """Within the limits on a number, even if a decay has made it tiny."""
    text = _in_decimal(value)
    if len(text.partition(".")[2]) <= _MAX_DIGITS:
        return text
    tiny = Decimal(text)
    return f"{tiny:e}" if tiny.adjusted() > -1000 else "0"


def _literal_text(subject: str, value: bool | Number) -> str:
    if isinstance(value, bool):
        return subject if value else f"(not {subject})"
    return f"(= {subject} {_readable(value)})"


def _problem_text(run: _Run, future: Mapping[_Ticks, list[_Change]]) -> str:
    """Timed literals count from the present as time 0."""
    atoms, lowering = true_atoms(run.world), run.problem._domain.object_fluents
    init: _List = [":init", *(map(lowering.as_written, atoms) if lowering else atoms)]
    init += [_literal_text(*each) for each in fluent_values(run.world).items()]
    for time, changes in future.items():
        wait = _in_decimal(_from_ticks(time - run.progress.clock))
        for name, key, value in changes:
            init.append(f"(at {wait} {_literal_text(_text(name, key), value)})")
    domain: _List = [":domain", run.problem._domain.name]
    sections = run.problem._sections | {":domain": domain, ":init": init}
    texts = [_written(sections[name], {}) for name in _SECTIONS if name in sections]
    return "\n  ".join(["(define (problem now)", *texts]) + ")\n"
