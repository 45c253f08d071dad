"""A live run as data, and a live run from data, perhaps with another task."""

from __future__ import annotations

from collections.abc import Mapping

from ..engine.events import _END, _Event
from ..engine.options import _Options
from ..engine.run import _Run
from ..readers.problems import Problem
from ..text.inexact import _TWIN
from ..text.json_input import _Json
from ..values.keys import _key, _objects_in
from ..values.results import Failure
from ..values.steps import Permit
from ..values.tables import _MEMORY
from .declared_live import _live_class
from .effects import _Effect, _Entry
from .live import _LiveRun
from .open_steps import _ENDING, _Open, _Ticket
from .snapshots import (
    _dump_event,
    _dump_run,
    _dump_running,
    _load_event,
    _load_run,
    _load_running,
    _with_twins,
    _without_twins,
)
from .standing import _Memo, _Standing
from .tasks import _merged, _problem_for

_MAY_BE_INEXACT = ("running", "standing", "open", "layers", "scenes", "shadows")


def _dump_failures(failures: Mapping[str, Failure]) -> _Json:
    return {name: failure._asdict() for name, failure in failures.items()}


def _load_failures(saved: _Json) -> dict[str, Failure]:
    return {name: Failure(**fields) for name, fields in saved.items()}


def _dump_standing(standing: _Standing) -> _Json:
    first, provisional = standing.first_breach, None
    if standing.provisional is not None:
        provisional = [
            [table, list(key), old] for table, key, old in standing.provisional
        ]
    return {
        "broken": _dump_failures(standing.broken),
        "found": _dump_failures(standing.found),
        "first_breach": first._asdict() if first else None,
        "provisional": provisional,
        "was_clean": standing.was_clean,
    }


def _load_standing(saved: _Json) -> _Standing:
    first, memos = saved["first_breach"], saved["provisional"]
    if memos is not None:
        memos = [_Memo(table, tuple(key), old) for table, key, old in memos]
    return _Standing(
        broken=_load_failures(saved["broken"]),
        found=_load_failures(saved["found"]),
        first_breach=Failure(**first) if first else None,
        provisional=memos,
        was_clean=saved["was_clean"],
    )


def _dump_entry(entry: _Entry) -> list[str]:
    return [entry.role, entry.name, *_objects_in(entry.key)]


def _load_entry(saved: list[str]) -> _Entry:
    role, name, *objects = saved
    return _Entry(
        role,
        name,
        tuple(objects) if name == "marks" and role == _MEMORY else _key(objects),
    )


def _dump_ticket(ticket: _Ticket) -> _Json:
    permit, event, recovery = ticket
    return {"id": permit.id, "event": _dump_event(event), "recovery": recovery}


def _load_ticket(saved: _Json, run: _Run, start: _Event | None = None) -> _Ticket:
    """The permit for an end shows its step as that started."""
    event = _load_event(saved["event"])
    if event.phase == _END and not start:
        start = run.progress.running[event.number].start
    time = (start or event).time if run.problem._domain.is_timed else None
    permit = Permit(saved["id"], event.call.as_step(time), event.number, event.phase)
    return _Ticket(permit, event, saved["recovery"])


def _dump_open(step: _Open) -> _Json:
    is_ending = step.stage == _ENDING
    return {
        "stage": step.stage,
        "ticket": _dump_ticket(step.ticket),
        "notes": list(step.event.notes),
        "effects": [[_dump_entry(at), *effect] for at, effect in step.effects.items()],
        "writes": list(map(_dump_entry, step.writes)),
        "running": _dump_running(step.running) if step.running and is_ending else None,
        "first_permit": step.first_permit,
        "layered": (
            None if step.layered is None else list(map(_dump_entry, step.layered))
        ),
        "revisable": list(map(_dump_entry, step.revisable)),
        "lapse": step.lapse._asdict() if step.lapse else None,
    }


def _load_open(saved: _Json, run: _Run) -> _Open:
    running = run.progress.running.get(saved["ticket"]["event"]["number"])
    if saved["running"]:
        running = _load_running(run.problem, saved["running"])
    ticket = _load_ticket(saved["ticket"], run, running.start if running else None)
    ticket.event.notes = [n if isinstance(n, str) else tuple(n) for n in saved["notes"]]
    layered = saved["layered"]
    return _Open(
        saved["stage"],
        ticket,
        {_load_entry(entry): _Effect(*effect) for entry, *effect in saved["effects"]},
        list(map(_load_entry, saved["writes"])),
        running,
        saved["first_permit"],
        None if layered is None else list(map(_load_entry, layered)),
        list(map(_load_entry, saved["revisable"])),
        Failure(**saved["lapse"]) if saved["lapse"] else None,
    )


def _dump_live(live: _LiveRun) -> _Json:
    state: _Json = _dump_run(live.run) | {
        "task": live.task,
        "standing": _dump_standing(live.standing),
        "open": list(map(_dump_open, live.open.values())),
        **live.dump_past(),
    }
    for field in _MAY_BE_INEXACT:
        state[field] = _without_twins(state[field], (_TWIN, field), state["marks"])
    return state


def _load_live(original: Problem, options: _Options, state: _Json) -> _LiveRun:
    problem = _problem_for(original, state["task"])
    config = _merged(state["config"], state["task"].get("config", {}))
    live = _live_class()(_load_run(problem, options._replace(config=config), state))
    run = live.run
    state = state | {field: _with_twins(run, state, field) for field in _MAY_BE_INEXACT}
    run.options = options._replace(config=state["config"])
    live.task = state["task"]
    live.standing = _load_standing(state["standing"])
    steps = (_load_open(saved, run) for saved in state["open"])
    live.open = {step.event.number: step for step in steps}
    live.load_past(state)
    return live


def _retasked(live: _LiveRun, change: _Json) -> _LiveRun:
    """A copy of a live run, with more `objects` and `config`, or another `goal`."""
    state = _dump_live(live) | {"task": _merged(live.task, change)}
    copy = _load_live(live.run.problem._original, live.run.options, state)
    copy.open = {  # The host holds the permits themselves.
        number: step._replace(ticket=live.open[number].ticket)
        for number, step in copy.open.items()
    }
    copy.note_new_objects(change.get("objects", ()))
    copy.is_traced, copy.records, copy.news = live.is_traced, live.records, live.news
    return copy
