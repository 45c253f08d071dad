"""What one event checks and writes: a plain step, a start, an end, or timed literals.

The rules over time and the `over all` conditions are judged after the last event of an
instant. Any event may be that one. A step that is running may end at any time, but ends come
before starts, unless they are of steps that take no time.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from plancompile.pddl import model as m
from plancompile.reference.stepping import Options
from plancompile.spec.model import BOOL, INT, REAL, Objects, Scalar
from plancompile.symbolic import terms as t
from plancompile.symbolic.pddl import Binding, Formulas
from plancompile.symbolic.rules import Rules, parameters_of
from plancompile.symbolic.states import Check, LookUp, Rule, State
from plancompile.symbolic.tables import TIME, Tables
from plancompile.symbolic.terms import Table, Unsupported, Value, Variable

from .reach import running

EPSILON = Options().epsilon
INSTANT_IS_OPEN = Table("instant_is_open", "rule", (), BOOL)
STARTS_HAVE_BEGUN = Table("starts_have_begun", "rule", (), BOOL)  # In this instant.
LITERALS_DONE = Table("timed_literals_done", "rule", (), INT)
NOW = t.read(Table("now", "free", (), REAL))
DURATION = t.read(Table("duration", "free", (), REAL))
ENDS_THE_INSTANT = t.read(Table("ends the instant", "free", (), BOOL))


@dataclass(frozen=True)
class Move:
    """`phase` is "start", "end" or "". Timed literals have no action."""

    state: State
    action: m.Action | None = None
    phase: str = ""
    parameters: tuple[Variable, ...] = ()
    limits: tuple[tuple[str, Value], ...] = ()  # On the duration. No proof uses them.
    literals: tuple[m.Fact, ...] = ()


def _any_reading(state: State, table: Table, args: tuple[Value, ...]) -> Value:
    """There is none of an empty type. That stops the step, but fails no property."""
    tables, kind = state.tables, table.type
    if not (tables.is_lifted or isinstance(kind, Scalar) or tables.members(kind)):
        state.checks.append(Check(state.reached, state.owner, is_a_breach=False))
    return state.read(table, *args)


def without_durations(tests: m.Conjunction) -> list[m.Formula]:
    return [
        x for x in tests if not any(isinstance(node, m.Special) for node in m.walk(x))
    ]


def over_all(state: State, action: m.Action, args: tuple[Value, ...]) -> Value:
    binding = dict(zip(action.parameters, args))
    return Formulas(state).all_hold(without_durations(action.invariant), binding)


def _bound(rules: Rules, limit: m.DurationLimit, binding: Binding) -> Value:
    """By cases, for each value of the object fluents that it reads."""
    bound: Value = t.ZERO
    options = (rules.expressions.listed(Objects(v.type)) for v in limit.variables)
    for members in product(*options):
        inner = {**binding, **dict(zip(limit.variables, members))}
        is_the_case = rules.formulas.all_hold(limit.lookups, inner)
        with rules.state.where(is_the_case):
            value = rules.formulas.value(limit.bound, inner)
        bound = t.choice(is_the_case, value, bound)
    return bound


def _takes_time(action: m.Action) -> bool:
    """Whether a checker refuses it with a duration of 0, at the default tolerance."""
    return any(
        each.relation != "<="
        and isinstance(each.bound, m.Literal)
        and each.bound.value > EPSILON
        for each in action.start.limits
    )


class Moves:
    """Without `counts_running`, whoever takes the moves must pair ends with starts."""

    def __init__(
        self, tables: Tables, wanted: Collection[Rule], counts_running: bool
    ) -> None:
        self.tables, self.wanted = tables, wanted
        self.is_timed, actions = tables.domain.is_timed, tables.domain.actions
        self.counted = [each for each in actions if each.end and counts_running]
        facts = tables.task.problem.init
        self.literal_times = sorted({f.time for f in facts if f.time is not None})

    def rules(self, before: LookUp | None = None) -> Rules:
        rules = Rules(State(self.tables, before), self.wanted, _any_reading)
        if self.is_timed:
            rules.expressions.clock["time"] = rules.state.read(TIME)
        return rules

    def all(self) -> Iterator[Move]:
        for action in self.tables.domain.actions:
            for phase in ("start", "end") if action.end else ("",):
                yield self.of_action(action, phase)
        yield from map(self.of_literals, range(len(self.literal_times)))

    def of_action(self, action: m.Action, phase: str) -> Move:
        rules, args = self.rules(), parameters_of(action)
        state, binding = rules.state, dict(zip(action.parameters, args))
        if not self.is_timed:
            rules.take_step(action, args)
            rules.judge_state()
            return Move(state, action, phase, args)
        self.begin(rules)
        for done, time in enumerate(self.literal_times):
            is_next = t.equal(state.read(LITERALS_DONE), Fraction(done))
            state.fail_if(t.both(is_next, t.compare(">=", NOW, time)))
        duration = DURATION if phase else t.ZERO
        rules.formulas.duration = rules.expressions.clock["duration"] = duration
        state.fail_if(t.compare("<", duration, t.ZERO))
        if phase == "end" and _takes_time(action):
            state.fail_if(state.read(STARTS_HAVE_BEGUN))
        elif phase != "end":
            state.write(STARTS_HAVE_BEGUN, (), True)
        if action in self.counted:
            self.count(state, action, phase)
        snap = action.end if action.end and phase == "end" else action.start
        state.fail_if(t.negation(rules.formulas.all_hold(snap.conditions, binding)))
        limits = []
        for limit in snap.limits:
            with suppress(Unsupported):
                limits.append((limit.relation, _bound(rules, limit, binding)))
        if phase != "end":
            rules.run_hooks("before", action.name, args)
        rules.formulas.apply(snap, binding)
        if phase != "start":
            rules.run_hooks("after", action.name, args)
        self.finish(rules)
        return Move(state, action, phase, args, tuple(limits))

    def of_literals(self, done: int) -> Move:
        rules, time, tables = self.rules(), self.literal_times[done], self.tables
        state = rules.state
        self.begin(rules)
        state.fail_if(t.compare("!=", NOW, time))
        state.fail_if(t.compare("!=", state.read(LITERALS_DONE), Fraction(done)))
        state.write(LITERALS_DONE, (), Fraction(done + 1))
        facts = [each for each in tables.task.problem.init if each.time == time]
        for fact in sorted(facts, key=lambda each: each.value is not False):
            target, args = fact.target, tuple(arg.name for arg in fact.target.args)
            if isinstance(target, m.Atom):
                state.write(tables.facts[target.predicate], args, fact.value)
            else:
                state.write(tables.fluents[target.function], args, fact.value)
                state.write(tables.defined[target.function], args, True)
        self.finish(rules)
        return Move(state, literals=tuple(facts))

    def begin(self, rules: Rules) -> None:
        state = rules.state
        state.fail_if(t.compare("<", NOW, state.read(TIME)))
        has_passed = t.compare(">", NOW, state.read(TIME))
        state.fail_if(t.both(state.read(INSTANT_IS_OPEN), has_passed))
        state.write(TIME, (), NOW)
        rules.expressions.clock["time"] = NOW

    def count(self, state: State, action: m.Action, phase: str) -> None:
        table, args = running(action), parameters_of(action)
        so_far = state.read(table, *args)
        if phase == "end":
            state.fail_if(t.compare("<", so_far, t.ONE))
            state.fail_if(t.negation(t.every(self.static_conditions(action))))
        state.write(
            table, args, t.calculate("-" if phase == "end" else "+", so_far, t.ONE)
        )

    def static_conditions(self, action: m.Action) -> Iterator[Value]:
        """Those of its start that nothing can change, so that they hold at its end."""
        formulas = Formulas(State(self.tables))
        formulas.duration = DURATION
        binding = dict(zip(action.parameters, parameters_of(action)))
        for condition in action.start.conditions:
            holds = formulas.holds(condition, binding)
            if all(table in self.tables.static for table, _ in t.reads_in(holds)):
                yield holds

    def finish(self, rules: Rules) -> None:
        rules.state.write(INSTANT_IS_OPEN, (), t.negation(ENDS_THE_INSTANT))
        with rules.state.where(ENDS_THE_INSTANT):
            rules.state.write(STARTS_HAVE_BEGUN, (), False)
            self.judge_running(rules.state)
            rules.judge_state()

    def running_steps(
        self, state: State
    ) -> Iterator[tuple[m.Action, tuple[Variable, ...]]]:
        """Each durative action, in a block that counts for each of its running steps."""
        for action in self.counted:
            serial, table = next(self.tables.serials), running(action)
            args = tuple(
                Variable(f"{p.name} {serial}", p.type) for p in action.parameters
            )
            with state.where(t.compare(">", state.read(table, *args), t.ZERO), *args):
                yield action, args

    def judge_running(self, state: State) -> None:
        for action, args in self.running_steps(state):
            state.fail_if(t.negation(over_all(state, action, args)))

    def ending(self) -> State:
        """Over any number of objects, the goal is left out: it belongs to one problem."""
        rules = self.rules()
        state = rules.state
        if self.is_timed:
            done = Fraction(len(self.literal_times))
            state.fail_if(state.read(INSTANT_IS_OPEN))
            state.fail_if(
                t.compare("!=", state.read(LITERALS_DONE), done) if done else False
            )
        for _ in self.running_steps(state):
            state.fail_if(True)
        if not self.tables.is_lifted:
            goal = self.tables.task.problem.goal
            state.fail_if(t.negation(rules.formulas.holds(goal, {})))
        rules.judge_end()
        return state
