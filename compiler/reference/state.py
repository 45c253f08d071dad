"""Everything that a run remembers, and the events that move it on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from plancompile.pddl import model as m

from .obligations import History
from .properties import Memory
from .world import Ground, World


@dataclass(frozen=True)
class Event:
    """`phase` is "" for a plain action, "start", "end", or "timed" for timed literals."""

    number: int
    name: str = ""
    args: tuple[str, ...] = ()
    time: Fraction | None = None
    duration: Fraction | None = None
    phase: str = ""
    sensors: Any = field(default=None, compare=False)
    position: int | None = None  # What `step` reads, if that is not the number.
    happened: Fraction | None = None  # When an end really was, if it was reported late.


@dataclass(frozen=True)
class Running:
    start: Event
    limits: tuple[tuple[str, Fraction], ...]
    # The conditions that look back in time and have held so far, with their objects.
    held: frozenset[tuple[int, tuple[str, ...]]]

    @property
    def due(self) -> Fraction:
        return (self.start.time or Fraction(0)) + (self.start.duration or 0)


@dataclass(frozen=True)
class Footprint:
    event: Event
    reads: frozenset[Ground]
    adds: frozenset[Ground] = frozenset()
    deletes: frozenset[Ground] = frozenset()
    changes: frozenset[Ground] = frozenset()

    def interferes(self, other: Footprint) -> bool:
        is_timed = self.event.phase == "timed", other.event.phase == "timed"
        if is_timed[0] != is_timed[1] and self.changes & other.changes:
            return True  # A timed literal assigns, which does not commute with a sum.
        return any(
            a.reads & (b.adds | b.deletes | b.changes) or a.adds & b.deletes
            for a, b in ((self, other), (other, self))
        )


@dataclass
class State:
    world: World
    memory: Memory = field(default_factory=dict)
    steps: int = 0
    warnings: int = 0
    now: Fraction = Fraction(0)
    makespan: Fraction = Fraction(0)
    histories: dict[tuple[str, ...], History] = field(default_factory=dict)
    lost: set[tuple[str, ...]] = field(default_factory=set)
    violations: dict[str, int] = field(default_factory=dict)
    # Rules whose memory of a start that was taken back is not known. They are not judged.
    unsure: frozenset[tuple[str, ...]] = frozenset()
    running: dict[int, Running] = field(default_factory=dict)
    recent: tuple[Footprint, ...] = ()
    # A live run goes on after a breach, and may hear of more events at its instant.
    is_live: bool = False
    # With continuous change, events may yet fire at the present instant.
    instant_is_open: bool = False
    # In a trace of format 1, a metric that is undefined makes the plan invalid.
    needs_a_metric: bool = False

    def copy(self) -> State:
        return replace(
            self,
            memory=dict(self.memory),
            histories=dict(self.histories),
            lost=set(self.lost),
            violations=dict(self.violations),
            running=dict(self.running),
        )

    def variables(self) -> dict[str, Any]:
        spec = self.world.task.spec
        names: dict[str, Any] = {
            stored.name: {} for stored in (spec.stored if spec else ()) if stored.is_var
        }
        return names | nested(
            {key: v for key, v in self.memory.items() if key[0] in names}
        )


def nested(flat: Mapping[tuple[Any, ...], Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for (*path, last), value in flat.items():
        row = found
        for key in path:
            row = row.setdefault(key, {})
        row[last] = value
    return found


def atom_text(atom: Ground) -> str:
    return f"({' '.join(atom)})"


def snap_of(action: m.Action, event: Event) -> m.Snap:
    return action.end if action.end and event.phase == "end" else action.start


def action_of(world: World, event: Event) -> m.Action | None:
    """The event's action, if its name and objects are in order."""
    task = world.task
    for action in task.domain.actions:
        if action.name == event.name and len(action.parameters) == len(event.args):
            pairs = zip(event.args, action.parameters)
            return (
                action if all(arg in task.objects(p.type) for arg, p in pairs) else None
            )
    return None
