"""Taking a step from one stage to the next in a domain with time. See `open_steps`."""

from __future__ import annotations

from ..engine.events import _END, _START, _Event
from ..explaining.explanations import _explain
from ..explaining.traces import _changes_in, _described
from ..monitoring.effects import (
    _NO_EFFECT,
    _effects_of,
    _places_of,
    _spans_of,
    _value_in,
)
from ..monitoring.live import _Failed
from ..monitoring.open_steps import (
    _ENDING,
    _RUNNING,
    _STARTING,
    _UNDER_WAY,
    _Open,
    _Ticket,
)
from ..monitoring.standing import _reopen
from ..text.ticks import _from_ticks, _Ticks
from ..values.keys import _text
from ..values.refusals import _Refusal
from ..values.results import Failure
from ..values.tables import _take_back
from .layers import _Layer
from .replays import _force
from .revisions import _by_duration, _Revision
from .scenes import _without_owner, _without_step
from .shadows import _voided
from .timed_live import _TimedLiveRun
from .undoing import (
    _as_found,
    _doubt_of_the_laws,
    _doubt_what_followed,
    _note_reliance,
    _undo,
)

# Each function wants a run that has reached the time of what it does.


def _revise(live: _TimedLiveRun, end: _Event) -> Failure | None:
    """Correct the run for a step's real duration, and give what speaks against it."""
    running, number = live.run.progress.running[end.number], end.number
    length = running.length_until(end)
    if length == running.start.call.length:
        return None
    revision = _Revision(live.layers, live.task, end, set(live.open[number].revisable))
    sensors, live.run.sensors = live.run.sensors, None
    live.scenes = revision.revise(live.scenes)
    live.run.sensors = sensors
    live.shadows = _voided(live.shadows[0], revision.tests), live.shadows[1]
    if revision.changes:
        entry = {"record": "revision", "step": number, "duration": _from_ticks(length)}
        live.record(entry | live.changes(), {})
    return revision.failure


def _do(live: _TimedLiveRun, ticket: _Ticket) -> Failure | _Failed:
    event = ticket.event
    if event.phase == _START:
        return _start(live, ticket, _RUNNING)
    if event.phase == _END:
        _confirm_start(live, event.number)
    if failure := (event.phase == _END and _revise(live, event)) or live.apply(event):
        return failure
    if live.layers.stacks:
        live.layers.add(_effects_of(live.run, event, live.layers.stacks))
    if event.phase == _END:
        _close(live, event.number, event.time)
    return live.take_as_done(ticket)


def _begin(live: _TimedLiveRun, ticket: _Ticket) -> Failure | _Failed:
    event, run = ticket.event, live.run
    if event.phase == _START:
        return _start(live, ticket, _STARTING)
    step = _Open(_UNDER_WAY, ticket, {})
    if event.phase == _END:
        _confirm_start(live, event.number)
        step = live.open[event.number]._replace(stage=_ENDING, ticket=ticket)
    moment = live.save()
    if failure := (event.phase == _END and _revise(live, event)) or live.apply(event):
        return failure
    step = live.with_its_effects(step)
    own_scene = tuple(x for x in live.scenes[-1:] if x.event is event)
    live.go_back(moment)
    run.remember_as_recent(event)
    live.scenes += own_scene
    live.update(step)
    if event.phase == _END:
        run.close_step(event.number)
    return live.record_begin(ticket, live.judge())


def _start(live: _TimedLiveRun, ticket: _Ticket, stage: str) -> Failure | _Failed:
    event, run = ticket.event, live.run
    if failure := live.apply(event):
        return failure
    effects, spans = _effects_of(run, event), _spans_of(run, event.writes)
    revisable = _by_duration(run, event, effects)
    layered = list({**effects, **dict.fromkeys(sorted(revisable, key=str))})
    for each in layered:
        earlier = spans[each][0] if each in spans else _value_in(run, each)
        layer = _Layer(effects.get(each, _NO_EFFECT), event.number, each in revisable)
        live.layers.add_start(each, earlier, layer)
    writes, running = list(effects), run.progress.running[event.number]
    step = _Open(stage, ticket, {}, writes, running, ticket.permit.id, layered)
    step = step._replace(revisable=[each for each in layered if each in revisable])
    live.update(step)
    entry = live.entry("step" if stage == _RUNNING else "begin", ticket)
    found = live.judge(
        event, is_counted=stage == _RUNNING, also_written=_places_of(run, revisable)
    )
    live.record(entry, found)
    return found


def _confirm_start(live: _TimedLiveRun, number: int) -> None:
    step = live.open[number]
    if step.stage == _STARTING:
        live.run.count(step.event)
        live.run.keep()
        live.update(step._replace(stage=_RUNNING, lapse=None))
        if live.is_traced:
            entry = {"record": "step", "begun": True} | _described(live.run, step.event)
            live.record(entry | _changes_in(()), {})


def _commit(live: _TimedLiveRun, number: int) -> _Failed:
    step = live.open[number]
    if step.stage == _STARTING:
        _confirm_start(live, number)
        return {}
    live.reach_the_present()
    found: dict[str, Failure] = {}
    if step.running:
        live.run.open_step(step.running)
        found = _as_found(live, _revise(live, step.event))
    found = found or _as_found(live, _lost_value(live, step))
    ticket = live.carry_out(step)
    live.layers.add(step.effects)
    _close(live, number, step.event.time)
    return live.take_as_committed(ticket, found)


def _lost_value(live: _TimedLiveRun, step: _Open) -> Failure | None:
    """An undo can leave a step under way with no number to add to."""
    for entry, effect in step.effects.items():
        if effect.factor and _value_in(live.run, entry) is None:
            cause = f"{_text(entry.name, entry.key)} no longer has a value"
            return _explain(live.run, _Refusal("undefined", cause), step.event)
    return None


def _abort(live: _TimedLiveRun, number: int, *, doubts_motion: bool) -> _Failed:
    run, step = live.run, live.open[number]
    event, found = step.event, dict[str, Failure]()
    live.scenes = tuple(each for each in live.scenes if not _is_same(each.event, event))
    if step.stage == _STARTING:
        live.scenes = tuple(each for each in live.scenes if each.start != number)
        found = _undo(live, step) | _as_found(live, step.lapse)
    _forget_as_recent(live, event)
    if step.stage == _ENDING and step.running:
        run.open_step(step.running)
        live.update(step._replace(stage=_RUNNING, effects={}, lapse=None))
        found = _as_found(live, step.lapse)
    else:
        _close(live, number, event.time)
    if doubts_motion and run.progress.clock > event.time:
        found |= _doubt_what_followed(live, step, is_start=step.stage == _STARTING)
    entry = live.abort_entry(event)
    if step.running:
        _reopen(run, live.standing)
        found |= {name: x for name, x in live.judge().items() if name not in found}
    live.record(entry, found)
    return found


def _ended(
    live: _TimedLiveRun, ticket: _Ticket, objection: Failure | None
) -> Failure | None:
    """Apply an end that has happened. Gives what would have refused it in itself."""
    run, event = live.run, ticket.event
    _confirm_start(live, event.number)
    _note_reliance(live, event)
    failure = _revise(live, event)
    first_write, scenes = len(run.journal), live.scenes
    if refusal := live.apply(event):
        _take_back(run.journal, first_write)
        run.books.derived.clear()
        run.books.notes.clear()
        live.scenes, (effects, _) = scenes, _force(run, event)
        run.remember_as_recent(event)
    else:
        effects = _effects_of(run, event, live.layers.stacks)
    live.layers.add(effects)
    _close(live, event.number, event.time)
    entry = live.entry("step", ticket) | {"reported": True}
    if event.happened is not None:
        entry["happened"] = _from_ticks(event.happened)
    failure = objection or failure or refusal or live.clash_with_literals(event)
    live.record(entry, _as_found(live, failure) | dict(live.judge(event)))
    return failure


def _cancel(live: _TimedLiveRun, number: int, *, undo: bool) -> None:
    _confirm_start(live, number)
    step = live.open[number]
    found = _undo(live, step) if undo else {}
    if undo and step.running:
        _forget_as_recent(live, step.running.start)
        if live.present > step.running.start.time:
            found |= _doubt_what_followed(live, step, is_start=True)
        elif live.domain.events:  # Those of this instant have just fired.
            found |= _as_found(live, _doubt_of_the_laws(live.run, step))
    _close(live, number, live.present)
    entry = {"record": "cancel", "step": number} | ({"undo": True} if undo else {})
    entry |= live.changes()
    judged = live.judge(is_final=True, is_a_scene=undo)
    live.record(entry, found or judged)
    live.flow_to(live.present)


def _correct_the_late(live: _TimedLiveRun) -> Failure | None:
    now, failure = live.present, None
    for _, running in sorted(live.run.progress.running.items()):
        if running.due < now:
            objection = _revise(live, running.start.in_phase(_END, now))
            failure = failure or objection
    return failure


def _close(live: _TimedLiveRun, number: int, since: _Ticks) -> None:
    """A step is over, and has not run since this time."""
    step = live.close(number)
    if step.running:
        live.run.close_step(number)
        live.layers.release(number, step.layered or ())
        live.scenes = _without_step(_without_owner(live.scenes, number), number, since)


def _forget_as_recent(live: _TimedLiveRun, event: _Event) -> None:
    window = live.run.window
    for recent in [each for each in window.footprints if _is_same(each, event)]:
        window.remove(recent)


def _is_same(one: _Event | None, other: _Event) -> bool:
    return one is not None and (one.number, one.phase) == (other.number, other.phase)
