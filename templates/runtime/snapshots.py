"""A run as data, in PDDL and spec names, so that any later checker can read it."""

from __future__ import annotations

from typing import Any

from .clock import _from_ticks, _to_ticks
from .events import _Event
from .numbers import Number, _in_decimal
from .problem import _SECTIONS
from .results import Step
from .run import _Run
from .sexpr import _written
from .specialised import _DOMAIN
from .tables import _assign, _key, _text, _Watched, fluent_values, true_atoms
from .text import InputError
from .timed import _Running


# needs marks timed
def _dump_run(run: _Run) -> dict[str, Any]:
    state = run.outline()
    # needs marks
    state["marks"] = [[*key, run.world.marks[key]] for key in run.world.marks]
    # needs constraints
    state["violations"] = {n: run.world.violations[n] for n in run.world.violations}
    # needs timed
    state |= _dump_time(run)
    return state


def _load_run(like: _Run, state: dict[str, Any], trace: Any) -> _Run:
    options = like.options._replace(config=state["config"] | state["vars"], trace=None)
    (run := type(like)(like.problem, options)).start_journal()
    old, values = true_atoms(run.world), state.get("values", {})
    for change in run.problem._changes(state["world"], old, values):
        _assign(run.world, *change)
    run.options, run.steps = options._replace(config=state["config"]), state["steps"]
    run.warnings, run.warned, run.trace = state["warnings"][:], state["warned"], trace
    # needs marks
    for *key, value in state.get("marks", []):
        run.world.marks[tuple(key)] = value
    # needs constraints
    for name, count in state.get("violations", {}).items():
        run.world.violations[name] = count
    # needs timed
    _load_time(run, state)
    run.journal.clear()
    return run


def _write_problem(run: _Run) -> str:
    init: list[Any] = true_atoms(run.world)
    # needs fluents
    init += [_assignment(f, value) for f, value in fluent_values(run.world).items()]
    # needs timed
    init += _literals_to_come(run)
    given = run.problem._sections | {":domain": [_DOMAIN], ":init": init}
    parts = [_written([name, *given[name]], {}) for name in _SECTIONS if name in given]
    return "\n  ".join(["(define (problem now)", *parts]) + ")\n"


# needs fluents timed
def _assignment(fluent: str, value: Number) -> str:
    return f"(= {fluent} {_in_decimal(value)})"


# needs timed
def _literals_to_come(run: Any) -> list[str]:
    """The timed literals that are still to come, with the present as time 0."""
    if run.running.table:
        raise InputError("a PDDL problem cannot hold running steps: end or cancel them")
    written = []
    for ticks, changes in run.literals.items():
        for name, key, value in changes:
            atom = _text(name, key)
            literal = atom if value else f"(not {atom})"
            literal = literal if isinstance(value, bool) else _assignment(atom, value)
            written += [f"(at {_in_decimal(_from_ticks(ticks - run.clock))} {literal})"]
    return written


# needs timed
def _dump_event(event: _Event) -> list[Any]:
    step, time = event.step, _from_ticks(event.time)
    return [step.name, list(step.args), event.number, time, step.duration, event.phase]


# needs timed
def _load_event(saved: list[Any]) -> _Event:
    name, args, number, time, duration, phase = saved
    step = Step(name, tuple(args), time, duration)
    return _Event(step, number, _to_ticks(time), phase)


# needs timed
def _dump_time(run: Any) -> dict[str, Any]:
    claims, horizon = run.uses.table, run.clock - run.margin
    return {
        "clock": _from_ticks(run.clock),
        "makespan": _from_ticks(run.makespan),
        "literals": len(run.literals),
        "running": [
            [_dump_event(start), sorted(map(list, held), key=str)]
            for start, held in run.running.table.values()
        ],
        "recent": [
            [use, name, [key] if isinstance(key, str) else [*key], _dump_event(event)]
            for (use, name, key), event in claims.items()
            if event.time >= horizon
        ],
    }


# needs timed
def _load_time(run: Any, state: dict[str, Any]) -> None:
    run.clock, run.makespan = _to_ticks(state["clock"]), _to_ticks(state["makespan"])
    passed = len(run.literals) - state["literals"]
    run.literals = dict([*run.literals.items()][passed:])
    for saved, keys in state["running"]:
        start, held = _load_event(saved), set(map(tuple, keys))
        run.running[start.number] = _Running(start, _Watched("", held, run.journal))
        run.watch(start, True)
    for use, name, args, saved in state["recent"]:
        run.uses[use, name, _key(args)] = _load_event(saved)
