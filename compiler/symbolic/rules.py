"""A spec's rules as checks and writes, in the order that a checker makes them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

from plancompile.exhaustive import never
from plancompile.pddl import model as pddl
from plancompile.spec import model as m

from . import terms as t
from .expressions import Expressions, Scope, Sensing
from .pddl import Formulas
from .states import Owner, Rule, State, blaming
from .tables import STEPS, TIME
from .terms import Table, Value, Variable

Kinds = tuple[m.Finite, ...]


def owners(spec: m.Spec | None) -> list[Owner]:
    properties = spec.properties if spec else ()
    return [
        Owner(each.name, rule) for each in properties for rule in m.leaves(each.rules)
    ]


def memory_of(owner: Owner, kinds: Kinds) -> tuple[Table, Table, Table]:
    """A rule's flag, for how many steps it has waited, and since what time.

    The flag of `whenever` says that it is waiting. That of the others says it is settled.
    """
    assert isinstance(owner.rule, m.Temporal)
    name = f"{owner.property}_line_{owner.rule.at.line}"
    flag = "waits" if owner.rule.kind == "whenever" else "settled"
    return (
        Table(f"{name}_{flag}", "rule", kinds, m.BOOL),
        Table(f"{name}_delay", "rule", kinds, m.INT),
        Table(f"{name}_since", "rule", kinds, m.REAL),
    )


def parameters_of(action: pddl.Action) -> tuple[Variable, ...]:
    return tuple(Variable(each.name, each.type) for each in action.parameters)


class Rules:
    """Only the rules in `wanted` are followed."""

    def __init__(
        self,
        state: State,
        wanted: Collection[Rule],
        sensing: Sensing,
        keeps_derived: bool = False,
    ) -> None:
        self.state, self.tables, self.wanted = state, state.tables, wanted
        self.formulas = Formulas(state, keeps_derived)
        self.expressions = Expressions(self.formulas, sensing)
        if not self.tables.domain.is_timed:
            self.expressions.clock["step"] = state.read(STEPS)

    def count_a_step(self) -> None:
        if not self.tables.domain.is_timed:
            step = t.calculate("+", self.state.read(STEPS), t.ONE)
            self.expressions.clock["step"] = step
            self.state.write(STEPS, (), step)

    def for_each(self, follow: Callable[[Owner, Scope, Kinds], None]) -> None:
        def visit(
            name: str, rules: Sequence[m.Rule], scope: Scope, kinds: Kinds
        ) -> None:
            for rule in rules:
                if isinstance(rule, m.Each):
                    for member in self.tables.choices(rule.loop.over):
                        with self.state.where(True, member):
                            inner = {**scope, rule.loop.binder: member}
                            visit(name, rule.rules, inner, (*kinds, rule.loop.over))
                elif rule in self.wanted:
                    with self.owned_by(owner := Owner(name, rule)):
                        follow(owner, scope, kinds)

        spec = self.tables.task.spec
        for each in spec.properties if spec else ():
            visit(each.name, each.rules, {}, ())

    @contextmanager
    def owned_by(self, owner: Owner) -> Iterator[None]:
        self.state.owner = owner
        with blaming(owner):
            yield
        self.state.owner = None

    def run_hooks(self, moment: str, action: str, args: Sequence[Value]) -> None:
        def follow(owner: Owner, scope: Scope, _: Kinds) -> None:
            hook = owner.rule
            if not isinstance(hook, m.Hook) or hook.moment != moment:
                return
            unmatched: Value = True
            for pattern in (p for p in hook.patterns if p.action in (None, action)):
                inner = {**scope, **{binder: args[at] for binder, at in pattern.binds}}
                matches = t.every(
                    t.equal(args[at], self.expressions.value(value, inner))
                    for at, value in pattern.equals
                )
                with self.state.where(t.both(unmatched, matches)):
                    self.run(hook.body, inner)
                unmatched = t.both(unmatched, t.negation(matches))

        self.for_each(follow)

    def run(self, block: m.Block, scope: Scope) -> None:
        state, value = self.state, self.expressions.value
        for node in block if state.reached is not False else ():
            match node:
                case m.Require():
                    fails = t.negation(value(node.condition, scope))
                    if node.is_warning:
                        self.say(node.message, fails, scope)
                    else:
                        state.fail_if(fails)
                case m.Let():
                    scope = {**scope, node.binder: value(node.value, scope)}
                case m.Assign():
                    self.assign(node, scope)
                case m.If():
                    self.branch(node.branches, node.otherwise, scope)
                case m.For():
                    for member in self.tables.choices(node.loop.over):
                        inner = {
                            **scope,
                            node.loop.binder: member,
                        }
                        test = node.loop.condition
                        with state.where(True, member):
                            counts = value(test, inner) if test else True
                            with state.where(counts):
                                self.run(node.body, inner)
                case _:
                    never(node)

    def say(self, message: m.Message | None, when: Value, scope: Scope) -> None:
        """Even a warning stops the step if its message is undefined."""
        with self.state.where(when):
            parts = [part for part in message or () if not isinstance(part, str)]
            self.expressions.values(parts, scope)

    def assign(self, node: m.Assign, scope: Scope) -> None:
        table = self.tables.stored[node.target.stored.name]
        args = self.expressions.values(node.target.args, scope)
        value = self.expressions.value(node.value, scope)
        keys = self.state.keys(table, args)
        for when, key in keys:
            old = self.state.read(table, *key)
            new = (
                value
                if node.operator == "="
                else t.calculate(node.operator[0], old, value)
            )
            with self.state.where(when):
                self.state.write(table, key, new)

    def branch(
        self,
        branches: Sequence[tuple[m.Expression, m.Block]],
        otherwise: m.Block,
        scope: Scope,
    ) -> None:
        if not branches:
            self.run(otherwise, scope)
            return
        test = self.expressions.value(branches[0][0], scope)
        with self.state.where(test):
            self.run(branches[0][1], scope)
        with self.state.where(t.negation(test)):
            self.branch(branches[1:], otherwise, scope)

    def judge_state(self) -> None:
        self.for_each(self.judge_rule)

    def judge_rule(self, owner: Owner, scope: Scope, kinds: Kinds) -> None:
        rule, state = owner.rule, self.state
        if not isinstance(rule, m.Temporal) or rule.kind == "finally":
            return
        if rule.kind == "always":
            state.fail_if(t.negation(self.expressions.value(rule.conditions[0], scope)))
            return
        (flag, delay, since), key = memory_of(owner, kinds), tuple(scope.values())
        was_set = state.read(flag, *key)
        with state.where(True if rule.kind == "whenever" else t.negation(was_set)):
            *first, last = self.expressions.values(rule.conditions, scope)
        if rule.kind == "whenever":
            is_due = t.either(was_set, first[0])
            state.write(flag, key, t.both(is_due, t.negation(last)))
        else:
            is_due = t.negation(was_set)
            state.write(flag, key, t.either(was_set, last))
        waits = t.both(is_due, t.negation(last))
        if rule.kind == "until":
            state.fail_if(t.both(waits, first[0]))
        elif rule.limit:
            with state.where(t.either(is_due, rule.kind == "whenever")):
                limit = self.expressions.value(rule.limit, scope)
            if self.tables.domain.is_timed:
                now = state.read(TIME)
                goes_on = t.either(was_set, rule.kind == "eventually")
                opened = t.choice(goes_on, state.read(since, *key), now)
                state.write(since, key, t.choice(waits, opened, t.ZERO))
                so_far = t.calculate("-", now, opened)
            else:
                so_far = state.read(delay, *key)
                later = t.calculate("+", so_far, t.ONE)
                goes_on = t.both(waits, t.compare("<", so_far, limit))
                state.write(delay, key, t.choice(goes_on, later, t.ZERO))
            # A request that is answered at once is in time, even for a limit below zero.
            has_waited = was_set if rule.kind == "whenever" else is_due
            state.fail_if(t.both(has_waited, t.compare(">", so_far, limit)))
            state.fail_if(t.both(waits, t.compare(">=", so_far, limit)))

    def judge_end(self) -> None:
        def follow(owner: Owner, scope: Scope, kinds: Kinds) -> None:
            rule, state = owner.rule, self.state
            if isinstance(rule, m.Temporal) and rule.kind == "finally":
                state.fail_if(
                    t.negation(self.expressions.value(rule.conditions[0], scope))
                )
            elif isinstance(rule, m.Temporal) and rule.kind in (
                "eventually",
                "whenever",
            ):
                flag = state.read(memory_of(owner, kinds)[0], *scope.values())
                state.fail_if(flag if rule.kind == "whenever" else t.negation(flag))

        self.for_each(follow)

    def take_step(self, action: pddl.Action, args: Sequence[Value]) -> None:
        """A plain action, up to the state that it leaves."""
        binding = dict(zip(action.parameters, args))
        self.count_a_step()
        self.state.fail_if(
            t.negation(self.formulas.all_hold(action.start.conditions, binding))
        )
        self.run_hooks("before", action.name, args)
        self.formulas.apply(action.start, binding)
        self.run_hooks("after", action.name, args)
