"""PDDL3 trajectory constraints and preferences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..engine.evaluation import _Evaluator
from ..engine.patterns import _Mentions, _Named
from ..engine.run import _Run
from ..text.sexprs import _written
from ..values.declared_world import World
from ..values.formulas import _Constraint, _Modal
from ..values.objects import _Scope
from ..values.refusals import _Refusal
from ..values.tables import _Key
from .obligations import _eventually, _respond, _until, _wake_at

# These are settled for good once their mark is set.
_SETTLED_BY_A_MARK = ("sometime", "within", "sometime-before")
# The marks of `at-most-once`.
_HOLDING = 1
_STOPPED = 0


class _Part(NamedTuple):
    """One operator, applied to particular objects."""

    modal: _Modal
    scope: _Scope
    name: tuple[str, ...]  # The operator's position in the text, and the objects.

    def survives(self, evaluator: _Evaluator, mark: _Key) -> bool:
        """Take in the present state, and say whether the part can still hold."""
        world, name, times = evaluator.world, self.modal.operator, self.modal.times
        if name == "at end" or (name in _SETTLED_BY_A_MARK and mark in world.marks):
            return True
        truths = [evaluator.holds(each, self.scope) for each in self.modal.formulas]
        if name == "always":
            return truths[0]
        if name in ("sometime", "within"):
            return _eventually(world, mark, truths[0], *times)
        if name in ("sometime-after", "always-within"):
            return _respond(world, mark, truths[0], truths[1], *times)
        if name == "sometime-before":
            return not truths[0] and _until(world, mark, False, truths[1])
        if name == "at-most-once":
            return _at_most_once(world, mark, truths[0])
        return self.holds_in_window(world, mark, truths[0])

    def holds_in_window(self, world: World, mark: _Key, holds: bool) -> bool:
        """A state that fails before the window is marked, as it may last into it."""
        opens, *closes = self.modal.times
        if mark in world.marks:
            del world.marks[mark]
            if world.time > opens:
                return False
        if holds:
            return True
        if world.time < opens:
            world.marks[mark] = world.time
            _wake_at(world, opens)
            return True
        return bool(closes) and world.time >= closes[0]

    def is_met(self, evaluator: _Evaluator, mark: _Key) -> bool:
        """At the end, given that it has survived every state."""
        name = self.modal.operator
        if name == "at end":
            return evaluator.holds(self.modal.formulas[0], self.scope)
        if name in ("always", "at-most-once", "sometime-before"):
            return True
        if name in ("sometime", "within"):
            return mark in evaluator.world.marks
        return mark not in evaluator.world.marks

    def refusal(self) -> _Refusal:
        text = _written(self.modal.node, self.scope)
        return _Refusal("constraint", f"{text} is violated")


def _at_most_once(world: World, mark: _Key, holds: bool) -> bool:
    stage = world.marks.get(mark)
    if stage is None and holds:
        world.marks[mark] = _HOLDING
    elif stage == _HOLDING and not holds:
        world.marks[mark] = _STOPPED
    return not (stage == _STOPPED and holds)


class _Trajectory:
    """A hard constraint, or one instance of a preference: all its parts must hold."""

    def __init__(self, run: _Run, preference: str | None, parts: list[_Part]) -> None:
        self.problem = run.problem
        self.world = run.world
        self.preference = preference
        self.parts: dict[_Key, _Part] = {("constraint", *p.name): p for p in parts}
        # It is known by its first part, which new objects do not displace.
        self.lost_mark = ("violated", *parts[0].name) if parts else ("violated",)
        self.name = " ".join(self.lost_mark)

    def reads(self, mentions: _Mentions) -> _Named:
        named = _Named([], [])
        for part in self.parts.values():
            if part.modal.operator != "at end":
                objects = tuple(part.scope.values())
                for formula in part.modal.formulas:
                    named.extend(mentions.named_in(formula, part.scope, objects))
        return named

    def judge_state(self) -> None:
        if self.lost_mark in self.world.marks:
            return
        evaluator = _Evaluator(self.problem, self.world)
        for mark, part in self.parts.items():
            if not part.survives(evaluator, mark):
                if self.preference is None:
                    raise part.refusal()
                self.world.marks[self.lost_mark] = self.world.time
                return

    def judge_end(self) -> None:
        is_lost = self.lost_mark in self.world.marks
        unmet = [] if is_lost else self.unmet_parts()
        if self.preference is None:
            if unmet:
                raise unmet[0].refusal()
        elif is_lost or unmet:
            self.world.violations[self.preference] += 1

    def unmet_parts(self) -> list[_Part]:
        evaluator = _Evaluator(self.problem, self.world)
        return [p for mark, p in self.parts.items() if not p.is_met(evaluator, mark)]


def _modals_in(constraints: Iterable[_Constraint]) -> Iterator[_Modal]:
    for constraint in constraints:
        if isinstance(constraint, _Modal):
            yield constraint
        else:
            yield from _modals_in(constraint.parts)


def _trajectories(run: _Run) -> list[_Trajectory]:
    """Each hard part by itself, and each instance of a preference with its parts."""
    modals = _modals_in(run.problem._constraints)
    positions = {id(modal): str(at) for at, modal in enumerate(modals)}

    def instances(
        constraint: _Constraint, scope: _Scope, chosen: tuple[str, ...]
    ) -> Iterator[tuple[str | None, list[_Part]]]:
        if isinstance(constraint, _Modal):
            yield None, [_Part(constraint, scope, (positions[id(constraint)], *chosen))]
            return
        for inner in run.problem.objects.bindings(constraint.variables, scope):
            objects = (*chosen, *(inner[name] for name in constraint.variables))
            found = [x for p in constraint.parts for x in instances(p, inner, objects)]
            if constraint.preference is None:
                yield from found
            else:
                yield constraint.preference, [p for _, parts in found for p in parts]

    trajectories = [
        _Trajectory(run, preference, parts)
        for constraint in run.problem._constraints
        for preference, parts in instances(constraint, {}, ())
    ]
    for number, trajectory in enumerate(trajectories):
        run.former_marks["violated", str(number)] = trajectory.lost_mark
        for at, mark in enumerate(trajectory.parts):
            run.former_marks["constraint", str(number), str(at)] = mark
    return trajectories
