"""Turning what stopped a step into a `Failure`. None of this runs for a valid plan."""

from __future__ import annotations

from collections import ChainMap as _ChainMap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

from ..engine.evaluation import _as_one_quantifier, _denial, _Evaluator, _ground
from ..engine.events import _OVER_ALL, _Blame, _Event
from ..engine.run import _note_deletes, _Run
from ..text.inexact import _settled
from ..text.sexprs import _written
from ..text.showing import _show
from ..text.ticks import _from_ticks
from ..values.formulas import (
    _Atom,
    _Comparison,
    _Connective,
    _FactList,
    _Formula,
    _Quantified,
)
from ..values.keys import _objects_in, _text
from ..values.objects import _Scope
from ..values.refusals import _STOPS, Unmet, _as_refusal, _Refusal
from ..values.results import Failure
from ..values.tables import _Place

_REFUSALS = (*_STOPS, _Blame)  # All that a run raises to refuse something.
_MAX_UNMET = 1000


class _Explainer:
    """Says which parts of a formula are false in one state, and what is known of why."""

    def __init__(self, evaluator: _Evaluator, deleted_by: Mapping[_Place, int]) -> None:
        self.evaluator = evaluator
        evaluator.is_ordered = True
        self.deleted_by = deleted_by

    def refusal(self, kind: str, formula: _Formula, scope: _Scope) -> _Refusal:
        unmet = dict(islice(self.unmet(formula, scope), _MAX_UNMET))
        lines = [f"{text} is false{hint}" for text, hint in unmet.items()]
        return _Refusal(kind, "\n  ".join(lines), dict.fromkeys(unmet, False))

    def is_false(self, formula: _Formula, scope: _Scope) -> bool:
        """A part that is undefined was not reached, and so is not to blame."""
        try:
            return not self.evaluator.holds(formula, scope)
        except _STOPS:
            return False

    def unmet(self, formula: _Formula, scope: _Scope) -> Iterator[tuple[str, str]]:
        """Each smallest part that is false, as text, with a hint."""
        if isinstance(formula, _Connective) and formula.operator == "and":
            for part in formula.parts:
                yield from self.unmet(part, scope)
        elif not self.is_false(formula, scope):
            return
        elif isinstance(formula, _Connective) and formula.operator == "imply":
            yield from self.unmet(formula.parts[1], scope)
        elif isinstance(formula, _Quantified) and formula.operator == "forall":
            for inner in self.counterexamples(formula, scope):
                yield from self.unmet(formula.body, inner)
        else:
            yield _written(formula.node, scope), self.hint(formula, scope)

    def counterexamples(self, formula: _Quantified, scope: _Scope) -> list[_Scope]:
        """Bindings that break a `forall`, in the order that objects are declared."""
        evaluator, variables = self.evaluator, formula.variables
        found: list[_Scope] = []
        merged = _as_one_quantifier(variables, _denial(formula.body))
        solutions = evaluator.solutions(*merged, scope)
        try:
            for solution in islice(solutions, _MAX_UNMET):
                found.append(scope | {name: solution[name] for name in variables})
        except _STOPS:
            pass  # The rest are undefined, and evaluation stopped before them.
        rank = {name: at for at, name in enumerate(evaluator.objects["object"])}
        return sorted(found, key=lambda each: [rank[each[name]] for name in variables])

    def hint(self, formula: _Formula, scope: _Scope) -> str:
        hints = []
        if isinstance(formula, _Comparison):
            for node, side in zip(formula.node[1:], (formula.left, formula.right)):
                text = _written(node, scope)
                value = _show(self.evaluator.value(side, scope))
                if text != value:
                    hints.append(f"{text} is {value}")
        elif isinstance(formula, _Atom):
            key = _ground(formula.terms, scope)
            if near := self.one_argument_away(formula.predicate, _objects_in(key)):
                hints.append(f"instead {', '.join(near)}")
            with suppress(KeyError):
                if step := self.deleted_by[formula.predicate, key]:
                    hints.append(f"step {step} deleted it")
        return "".join(f"; {hint}" for hint in hints)

    def one_argument_away(self, predicate: str, objects: tuple[str, ...]) -> list[str]:
        """True facts that differ in one argument alone, and as late a one as any."""
        if len(objects) < 2:
            return []
        facts = self.evaluator.facts(predicate)
        for at in reversed(range(len(objects))):
            before, after = objects[:at], objects[at + 1 :]
            others = (
                (*before, name, *after) for name in self.evaluator.objects["object"]
            )
            if near := [fact for fact in others if fact in facts]:
                return sorted(_text(predicate, fact) for fact in near)[:3]
        return []


def _goal_to_explain(run: _Run, evaluator: _Evaluator) -> _Formula:
    """Of a list of facts, only those that are false need to be made a formula."""
    goal = run.problem._goal
    if not isinstance(goal, _FactList):
        return goal
    false = {
        (name, *_objects_in(key))
        for name, keys in goal.facts.items()
        for key in keys - evaluator.facts(name)
    }
    nodes = goal.node[1:] if goal.node[0] == "and" else [goal.node]
    return run.problem._reader.formula(
        ["and", *(n for n in nodes if tuple(n) in false)], {}
    )


def _why_unmet(run: _Run, event: _Event | None) -> _Refusal:
    deleted_by = run.deleted_by
    if run.tried:
        deleted_by = _ChainMap({}, deleted_by)
        for tried in run.tried:
            _note_deletes(tried, deleted_by)
    explainer = _Explainer(_Evaluator(run.problem, run.world), deleted_by)
    if event is None:
        return explainer.refusal("goal", _goal_to_explain(run, explainer.evaluator), {})
    kind = "invariant" if event.phase == _OVER_ALL else "precondition"
    return explainer.refusal(kind, *run.schemas.condition_of(event))


def _explain(run: _Run, error: Exception, event: _Event | None) -> Failure:
    """The failure for one of `_REFUSALS`. The run must be as the error left it."""
    time = None
    if event and run.problem._domain.is_timed:
        time = _from_ticks(event.time)
    if isinstance(error, _Blame):
        event, error = error.event, error.error
    if isinstance(error, Unmet):
        refusal = _why_unmet(run, event)
    else:
        refusal = run.strict_refusal() or _as_refusal(error)
    failure = Failure(
        refusal.kind,
        refusal.message,
        property=refusal.property,
        rule=refusal.rule,
        evidence=refusal.evidence
        and {label: _settled(value) for label, value in refusal.evidence.items()},
        time=time,
    )
    if event is None or event.number == 0:
        return failure
    return failure._replace(step=event.number, line=event.line, action=str(event.call))


def _explain_state(run: _Run, error: Exception) -> Failure:
    """The failure of a state that no step led to."""
    failure = _explain(run, error, None)
    time = _from_ticks(run.progress.clock) if run.problem._domain.is_timed else None
    return failure._replace(step=failure.step or run.progress.steps, time=time)
