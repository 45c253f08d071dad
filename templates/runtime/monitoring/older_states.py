"""Opening a state of format 2, which has no table of open steps."""

from __future__ import annotations

from ..engine.events import _END, _START, _Event
from ..engine.options import _Options
from ..engine.run import _Run
from ..readers.problems import Problem
from ..text.json_input import _Json
from ..values.keys import _key
from ..values.steps import Permit
from ..values.tables import _FACTS
from .effects import _Effect, _Effects, _Entry, _Spans, _with_object_fluents
from .live import _LiveRun
from .open_steps import _ENDING, _RUNNING, _UNDER_WAY, _Open, _Ticket
from .saving import _load_live, _load_ticket
from .snapshots import _with_twins


def _load_format_2(original: Problem, options: _Options, state: _Json) -> _LiveRun:
    empty: _Json = {"open": [], "layers": [], "scenes": [], "shadows": [[], []]}
    live = _load_live(original, options, state | empty)
    run = live.run
    for running in run.progress.running.values():
        live.update(_Open(_RUNNING, _unnumbered(running.start), {}, running=running))
    tickets = {
        saved["event"]["number"]: saved for saved in state.get("pending", [])[::-1]
    }
    for saved in _with_twins(run, state, "under_way"):
        unknown = {"id": 0, "event": saved["event"], "recovery": False}
        ticket = _load_ticket(tickets.get(saved["event"]["number"], unknown), run)
        ticket.event.notes = [
            x if isinstance(x, str) else tuple(x) for x in saved["notes"]
        ]
        _put_under_way(live, ticket, saved)
    if state["base"]:
        earlier = _load_format_2(
            original, options._replace(sensors=None), state["base"]
        )
        live.load_past_of_format_2(earlier, state["log"])
    if state.get("format") == 1:  # It did not say which rules were broken.
        live.judge(is_final=True)
    return live


def _unnumbered(event: _Event) -> _Ticket:
    return _Ticket(Permit(0, event.call.as_step(event.time), event.number), event)


def _saved_effects(run: _Run, saved: list[_Json]) -> _Effects:
    atoms: _Spans = {}
    effects = {}
    for each in saved:
        entry = _Entry(each["role"], each["name"], _key(each["key"]))
        if entry.role == _FACTS:
            atoms[entry] = not each["value"], each["value"]
        else:
            effects[entry] = _Effect(int(each["is_sum"]), each["value"])
    spans = _with_object_fluents(run, atoms)
    return effects | {entry: _Effect(0, new) for entry, (_, new) in spans.items()}


def _put_under_way(live: _LiveRun, ticket: _Ticket, saved: _Json) -> None:
    run, event = live.run, ticket.event
    effects = _saved_effects(run, saved["effects"])
    if event.phase == _START:
        live.load_start_of_format_2(ticket, effects, saved)
        return
    step = _Open(_UNDER_WAY, ticket, effects, list(effects))
    if event.phase == _END:
        step = step._replace(stage=_ENDING, running=run.progress.running[event.number])
        run.close_step(event.number)
    live.update(step)
