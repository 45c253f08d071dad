"""The steps that have begun and are not over, and what must wait for them.

A step goes through these stages. To commit a permit that has not begun does both at once.

    stage       on          does                            and becomes
    (a plain step)  begin   settles which effects fire      under way
    under way   commit      its effects                     over
    under way   abort       nothing                         over
    (a start)   begin       the start's effects             starting
    starting    commit      nothing                         running
    starting    abort       takes back the start            over
    running     begin       settles which effects fire      ending
    ending      commit      the end's effects               over
    ending      abort       nothing                         running
    any durative    ended   the end's effects               over
    any durative    cancel  with undo, takes back the start over

To cancel a step that is ending first aborts that end.
Its `over all` condition, its rates and its due time count while it is starting or running.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..engine.events import _START, _Event, _Running
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..text.errors import InputError
from ..values.refusals import _Refusal
from ..values.results import Failure
from ..values.steps import Permit
from ..values.tables import _FLUENTS
from .effects import _Effects, _Entry, _places_of

_UNDER_WAY = "under way"
_STARTING = "starting"
_RUNNING = "running"
_ENDING = "ending"


class _Ticket(NamedTuple):
    """What the monitor keeps of a permit."""

    permit: Permit
    event: _Event
    recovery: bool = False


class _Open(NamedTuple):
    stage: str
    ticket: _Ticket  # The last that it was given.
    effects: _Effects  # What its commit will do.
    writes: Sequence[_Entry] = ()  # What its commit or its abort could change.
    # The rest is for a durative step.
    running: _Running | None = None
    first_permit: int = 0  # The id of its start's.
    layered: Sequence[_Entry] | None = None  # None if an older state did not say.
    revisable: Sequence[_Entry] = ()  # Those that another duration could change.
    # What has happened that its abort would make a breach.
    lapse: Failure | None = None

    @property
    def event(self) -> _Event:
        return self.ticket.event


def _under_way_in(steps: Mapping[int, _Open]) -> list[_Open]:
    """Those that have a permit to commit or abort, in the order that they began."""
    waiting = [step for step in steps.values() if step.stage != _RUNNING]
    return sorted(waiting, key=lambda step: step.ticket.permit.id)


def _reads_of(run: _Run, event: _Event) -> _Named:
    """All that an event's conditions, effects and rules name, and what it relies on."""
    action = run.problem._bindings[event.call].action
    phase = event.part_of(action)
    text = phase.reads + phase.rules_read
    if event.phase == _START and action.invariant:
        text += action.invariant.reads + action.flow_reads
    return run.schemas.named_by(event, text)


def _invariant_reads(run: _Run, running: _Running) -> _Named:
    action, args = running.bound.action, running.bound.args
    assert action.invariant, "a running step is durative"
    return run.schemas.watched.named(action.invariant.reads, action.parameters, args)


def _named_by_laws(run: _Run) -> _Named:
    """All that the domain's processes and events read or write."""
    return run.schemas.mentions.named(run.problem._domain.named_by_laws, (), ())


def _may_upset(run: _Run, writes: _Named, reads: _Named) -> bool:
    domain, objects = run.problem._domain, run.problem.objects
    if not domain.set_by_events:
        return False
    laws = _named_by_laws(run)
    changed = run.schemas.mentions.named(domain.set_by_events, (), ())
    return laws.overlaps(writes, objects) and changed.overlaps(reads, objects)


def _conflict(
    run: _Run, event: _Event, writes: Collection[_Entry], others: Sequence[_Open]
) -> _Refusal | None:
    """Why an event cannot go beside the steps under way, if it cannot.

    An effect on a fluent that is no sum also reads it. So only sums can share one.
    """
    objects, domain = run.problem.objects, run.problem._domain
    reads, ours = _reads_of(run, event), _Named(_places_of(run, writes), [])
    claims = _Named(_places_of(run, (x for x in writes if x.role != _FLUENTS)), [])
    for other in others:
        theirs = _Named(_places_of(run, other.writes), [])
        their_reads = _reads_of(run, other.event)
        common = (
            reads.first_of(theirs, objects)
            or their_reads.first_of(ours, objects)
            or claims.first_of(theirs, objects)
        )
        names = event.call.name, other.event.call.name
        if common:
            why = f"both touch {run.tables.describe(common)}"
        elif _may_upset(run, theirs, reads) or _may_upset(run, ours, their_reads):
            why = "one could set off an event that changes what the other reads"
        elif any(domain.actions[name].reads_step for name in names):
            why = "a rule reads `step`, which depends on their order"
        else:
            continue
        cause = f"{other.event} is under way, and {why}"
        return _Refusal("mutex", cause, {"under way": other.event.number})
    return None


def _not_running(number: object) -> InputError:
    return InputError(f"step {number!r} is not running")
