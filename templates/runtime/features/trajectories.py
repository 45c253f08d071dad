"""PDDL3 trajectory constraints and preferences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import prod as _prod
from typing import NamedTuple

from ..engine.evaluation import _denial, _Evaluator
from ..engine.patterns import _Mentions, _Named
from ..engine.run import _Rule, _Run
from ..text.sexprs import _written
from ..values.declared_world import World
from ..values.formulas import _Constraint, _ConstraintGroup, _Formula, _Modal
from ..values.keys import _Key
from ..values.objects import _Scope, _Variables
from ..values.refusals import _STOPS, _Refusal
from .obligations import _eventually, _just_after, _moment, _respond, _until, _wake_at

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
        if name == "at end" or (
            name in _SETTLED_BY_A_MARK and mark in world._books.marks
        ):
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
        if closes and closes[0] <= opens:
            return True  # No state overlaps a window that is empty.
        if mark in world._books.marks:
            del world._books.marks[mark]
            if world._books.time > opens:
                return False
        if holds:
            return True
        if world._books.time < opens:
            world._books.marks[mark] = _moment(world)
            _wake_at(world, opens)
            return True
        return bool(closes) and world._books.time >= closes[0]

    def is_met(self, evaluator: _Evaluator, mark: _Key) -> bool:
        """At the end, given that it has survived every state."""
        name = self.modal.operator
        if name == "at end":
            return evaluator.holds(self.modal.formulas[0], self.scope)
        if name in ("always", "at-most-once", "sometime-before"):
            return True
        if name in ("sometime", "within"):
            return mark in evaluator.world._books.marks
        return mark not in evaluator.world._books.marks

    def refusal(self) -> _Refusal:
        text = _written(self.modal.node, self.scope)
        return _Refusal("constraint", f"{text} is violated")


def _at_most_once(world: World, mark: _Key, holds: bool) -> bool:
    stage = world._books.marks.get(mark)
    if stage is None and holds:
        world._books.marks[mark] = _HOLDING
    elif stage == _HOLDING and not holds:
        world._books.marks[mark] = _STOPPED
    return not (stage == _STOPPED and holds)


class _Trajectory:
    """One part of a constraint. Each is judged by itself, when what it reads changes."""

    reads_clock = False

    def __init__(self, run: _Run, part: _Part, whole: _Preference | None) -> None:
        self.run, self.problem, self.world = run, run.problem, run.world
        self.part = part
        self.whole = whole  # Its preference, or None if it is hard.
        self.lost_mark = ("violated", *part.name)
        self.mark = ("constraint", *part.name)
        self.name = " ".join(("violated", *part.name))
        self.settles = part.modal.operator in _SETTLED_BY_A_MARK
        self.marks: Sequence[_Key] = ()
        if part.modal.operator not in ("always", "at end"):
            self.marks = self.mark, _just_after(self.mark)
        if whole:
            self.marks = *self.marks, self.lost_mark

    def reads(self, mentions: _Mentions) -> _Named:
        modal, scope, _ = self.part
        named = _Named([], [])
        for formula in () if modal.operator == "at end" else modal.formulas:
            named.extend(mentions.named_in(formula, scope, tuple(scope.values())))
        return named

    def judge_state(self) -> None:
        if self.lost_mark in self.world._books.marks:
            return
        try:
            survives = self.part.survives(
                _Evaluator(self.problem, self.world), self.mark
            )
        except _STOPS:
            # In a live run, the loss of another part may yet be taken back.
            if self.run.is_live or not (self.whole and self.whole.is_lost()):
                raise
            survives = False  # It no longer matters that this part is undefined.
        if not survives:
            if not self.whole:
                raise self.part.refusal()
            self.world._books.marks[self.lost_mark] = 0

    def is_met(self) -> bool:
        return self.part.is_met(_Evaluator(self.problem, self.world), self.mark)

    def judge_end(self) -> None:
        if not self.whole and not self.is_met():
            raise self.part.refusal()


class _LastStateRule:
    """It has nothing to judge or to remember before the end."""

    marks: Sequence[_Key] = ()
    settles = reads_clock = False

    def reads(self, mentions: _Mentions) -> _Named:
        return _Named([], [])

    def judge_state(self) -> None:
        pass


class _Preference(_LastStateRule):
    """One instance of a preference. It is violated once, if any of its parts fails."""

    def __init__(self, run: _Run, preference: str, parts: list[_Part]) -> None:
        self.world = run.world
        self.preference = preference
        self.name = " ".join(("preference", *parts[0].name))
        self.parts = [_Trajectory(run, part, self) for part in parts]

    def is_lost(self) -> bool:
        return any(part.lost_mark in self.world._books.marks for part in self.parts)

    def judge_end(self) -> None:
        if self.is_lost() or [part for part in self.parts if not part.is_met()]:
            self.world._books.violations[self.preference] += 1


class _Wishes(_LastStateRule):
    """All the instances of a preference on the last state. A join counts those that fail."""

    def __init__(
        self,
        run: _Run,
        preference: str,
        variables: _Variables,
        wish: _Formula,
        scope: _Scope,
    ) -> None:
        self.run = run
        self.name = self.preference = preference
        self.variables, self.wish, self.scope = variables, wish, scope

    def judge_end(self) -> None:
        evaluator = _Evaluator(self.run.problem, self.run.world)
        found = evaluator.solutions(self.variables, _denial(self.wish), self.scope)
        self.run.books.violations[self.preference] += sum(1 for _ in found)


def _as_wishes(run: _Run, group: _ConstraintGroup, scope: _Scope) -> _Wishes | None:
    """For `(forall (...) (preference NAME (at end ...)))`, as a goal's preference is."""
    variables: _Variables = {}
    while group.preference is None:
        match group.parts:
            case [_ConstraintGroup() as inner] if variables.keys().isdisjoint(
                group.variables
            ):
                variables, group = variables | group.variables, inner
            case _:
                return None
    match group.parts:
        case [_Modal("at end", _, [wish])] if variables:
            return _Wishes(run, group.preference, variables, wish, scope)
    return None


def _modals_in(constraints: Iterable[_Constraint]) -> Iterator[_Modal]:
    for constraint in constraints:
        if isinstance(constraint, _Modal):
            yield constraint
        else:
            yield from _modals_in(constraint.parts)


def _trajectories(run: _Run) -> list[_Rule]:
    """Each part of each constraint, and after its parts, each instance of a preference."""
    modals = _modals_in(run.problem._constraints)
    positions = {id(modal): str(at) for at, modal in enumerate(modals)}

    def instances(
        constraint: _Constraint, scope: _Scope, chosen: tuple[str, ...]
    ) -> Iterator[_Wishes | tuple[str | None, list[_Part]]]:
        if isinstance(constraint, _Modal):
            yield None, [_Part(constraint, scope, (positions[id(constraint)], *chosen))]
            return
        if wishes := _as_wishes(run, constraint, scope):
            yield wishes
            return
        for inner in run.problem.objects.bindings(constraint.variables, scope):
            objects = (*chosen, *(inner[name] for name in constraint.variables))
            found = [x for p in constraint.parts for x in instances(p, inner, objects)]
            if constraint.preference is None:
                yield from found
            else:
                hard = (each[1] for each in found if isinstance(each, tuple))
                yield constraint.preference, [part for parts in hard for part in parts]

    rules: list[_Rule] = []
    found = (x for each in run.problem._constraints for x in instances(each, {}, ()))
    number = 0  # Of the instance, by which state format 1 knew it.
    for instance in found:
        if isinstance(instance, _Wishes):
            rules.append(instance)
            kinds = instance.variables.values()
            number += _prod(len(run.problem.objects[kind]) for kind in kinds)
            continue
        preference, parts = instance
        if preference is None or not parts:
            trajectories = [_Trajectory(run, part, None) for part in parts]
            rules += trajectories
        else:
            whole = _Preference(run, preference, parts)
            run.former_marks["violated", str(number)] = whole.parts[0].lost_mark
            trajectories = whole.parts
            rules += [*trajectories, whole]
        for at, each in enumerate(trajectories):
            run.former_marks["constraint", str(number), str(at)] = each.mark
        number += 1
    return rules
