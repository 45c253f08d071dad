"""PDDL's formulas and effects as terms and writes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import combinations, product

from plancompile.analyse.strata import Stratum
from plancompile.exhaustive import never
from plancompile.pddl import model as m
from plancompile.spec.model import BOOL, Objects

from . import terms as t
from .states import State
from .terms import Table, Unsupported, Value, Variable

Binding = Mapping[m.Variable, Value]
_MAX_RECURSIVE_ATOMS = 400
_SYMBOLS = {"increase": "+", "decrease": "-", "scale-up": "*", "scale-down": "/"}


def _args(terms: Sequence[m.Term], binding: Binding) -> tuple[Value, ...]:
    return tuple(binding[a] if isinstance(a, m.Variable) else a.name for a in terms)


def _always_has_a_value(node: m.Arithmetic) -> bool:
    """If its operands do."""
    if node.operator == "/":
        divisors = node.operands[1:]
        return all(isinstance(each, m.Literal) and each.value for each in divisors)
    return node.operator in ("+", "-", "*")


class Formulas:
    """With `keeps_derived`, a derived atom stays a read until its inputs are written."""

    def __init__(self, state: State, keeps_derived: bool = False) -> None:
        self.state, self.tables, self.keeps_derived = state, state.tables, keeps_derived
        self.duration: Value | None = None  # Of the step in hand, if it is followed.

    def value(self, node: m.Expression, binding: Binding) -> Value:
        match node:
            case m.Literal():
                return node.value
            case m.Fluent():
                return self.state.fluent(node.function, *_args(node.args, binding))
            case m.Special():
                if self.duration is None or node.name != "?duration":
                    raise Unsupported(node.name)
                return self.duration
            case m.Arithmetic():
                if node.operator in m.MATHS:
                    raise Unsupported(f"the function {node.operator}")
                values = [self.value(each, binding) for each in node.operands]
                values = values if values[1:] else [t.ZERO, *values]
                return reduce(partial(self.state.calculate, node.operator), values)
            case _:
                never(node)

    def all_hold(self, nodes: Sequence[m.Formula], binding: Binding) -> Value:
        return self.state.in_turn(
            True, (partial(self.holds, n, binding) for n in nodes)
        )

    def holds(self, node: m.Formula, binding: Binding) -> Value:
        match node:
            case m.Atom():
                return self.atom(node.predicate, _args(node.args, binding))
            case m.Equal():
                return t.equal(*_args((node.left, node.right), binding))
            case m.Compare():
                sides = self.value(node.left, binding), self.value(node.right, binding)
                return t.compare(node.operator, *sides)
            case m.Not():
                return t.negation(self.holds(node.body, binding))
            case m.And() | m.Or():
                parts = (partial(self.holds, each, binding) for each in node.parts)
                return self.state.in_turn(isinstance(node, m.And), parts)
            case m.Imply():
                unless = m.Not(node.premise, at=node.at)
                return self.holds(m.Or((unless, node.conclusion), at=node.at), binding)
            case m.Exists() | m.Forall():
                return self.quantified(node, node.variables, binding)
            case _:
                never(node)

    def quantified(
        self, node: m.Exists | m.Forall, left: Sequence[m.Variable], binding: Binding
    ) -> Value:
        if not left:
            return self.holds(node.body, binding)
        return self.state.quantify(
            isinstance(node, m.Forall),
            Objects(left[0].type),
            lambda member: self.quantified(
                node, left[1:], {**binding, left[0]: member}
            ),
        )

    def atom(self, name: str, args: tuple[Value, ...]) -> Value:
        state, table = self.state, self.tables.facts[name]
        stratum = self.tables.strata.get(name)
        if stratum and stratum.compares:
            self.require_always_defined(stratum)
        if not stratum or (self.keeps_derived and not self.has_changed(stratum)):
            return state.read(table, *args)
        if not stratum.is_recursive:
            return t.some(self.by_rule(rule, args) for rule in stratum.rules)
        if self.tables.is_lifted:
            raise Unsupported(f"the recursive predicate {name}")
        if not any(known in stratum.predicates for known, _ in state.derived):
            self.unroll(stratum)
        return t.some(
            t.both(t.all_equal(args, key), state.derived[name, key])
            for key in self.tables.keys(table)
            if t.all_equal(args, key) is not False
        )

    def has_changed(self, stratum: Stratum) -> bool:
        read = stratum.predicates_read | stratum.functions_read
        return any(table.name in read for table in self.state.writes)

    def require_always_defined(self, stratum: Stratum) -> None:
        """A checker works out all the atoms at once, so any of them could be the undefined one."""
        tables, nodes = self.tables, m.walk(*(r.body for r in self.tables.domain.rules))
        arithmetic = (each for each in nodes if isinstance(each, m.Arithmetic))
        if not all(map(_always_has_a_value, arithmetic)) or any(
            tables.defined[f] not in tables.total for f in stratum.functions_read
        ):
            raise Unsupported(
                f"{stratum.predicates[0]} compares numbers that may be undefined"
            )

    def by_rule(self, rule: m.Rule, args: tuple[Value, ...]) -> Value:
        fits = t.every(map(self.is_of_type, args, rule.parameters))
        if fits is False:
            return False
        return t.both(fits, self.holds(rule.body, dict(zip(rule.parameters, args))))

    def is_of_type(self, arg: Value, slot: m.Variable) -> Value:
        if isinstance(arg, Variable) and self.tables.domain.types.within(
            arg.kinds, slot.type
        ):
            return True
        return self.state.quantify(False, Objects(slot.type), partial(t.equal, arg))

    def unroll(self, stratum: Stratum) -> None:
        """The least fixed point, which is reached in as many rounds as there are atoms."""
        tables, derived = self.tables, self.state.derived
        atoms = [
            (p, key) for p in stratum.predicates for key in tables.keys(tables.facts[p])
        ]
        if len(atoms) > _MAX_RECURSIVE_ATOMS:
            raise Unsupported(
                f"{stratum.predicates[0]} is recursive, with too many atoms"
            )
        derived.update(dict.fromkeys(atoms, False))
        for _ in atoms:
            before = [derived[atom] for atom in atoms]
            for name, key in atoms:
                rules = (rule for rule in stratum.rules if rule.predicate == name)
                derived[name, key] = t.some(self.by_rule(rule, key) for rule in rules)
            if before == [derived[atom] for atom in atoms]:
                break

    def has_held(self, guard: m.Guard, members: Sequence[Value]) -> Value:
        """Nothing is remembered of the parts of a condition that look back in time."""
        if not (guard.at_start or guard.over_all):
            return True
        if self.duration is None:
            raise Unsupported("a condition that looks back in time")
        return self.state.anything("has held", BOOL, *t.variables_in(members))

    def changes(
        self, snap: m.Snap, binding: Binding
    ) -> Iterator[tuple[m.SetAtom | m.Update, Binding, Value, tuple[Value, ...]]]:
        """Each change, with its binding, when it is made, and the objects that it is for."""
        for effect in snap.effects:
            kinds = (Objects(each.type) for each in effect.variables)
            for members in product(*map(self.tables.choices, kinds)):
                inner = {**binding, **dict(zip(effect.variables, members))}
                has_held = self.has_held(effect.guard, members)
                with self.state.where(has_held, *members):
                    when = t.both(has_held, self.all_hold(effect.guard.now, inner))
                for change in effect.changes if when is not False else ():
                    yield change, inner, when, members

    def apply(self, snap: m.Snap, binding: Binding) -> None:
        """Everything is read before anything is written, and deletes come before adds."""
        state, atoms, updates = self.state, [], []
        for change, inner, when, members in list(self.changes(snap, binding)):
            if isinstance(change, m.SetAtom):
                atoms.append((change, _args(change.atom.args, inner), when, members))
                continue
            with state.where(when, *members):
                args = _args(change.fluent.args, inner)
                amount = self.value(change.value, inner)
                if change.operator != "assign":
                    old = state.fluent(change.fluent.function, *args)
                    if not change.is_sum:
                        amount = state.calculate(_SYMBOLS[change.operator], old, amount)
            updates.append((change, args, when, members, amount))
        for (a, a_args, a_when, _, x), (b, b_args, b_when, _, y) in combinations(
            updates, 2
        ):
            if a.fluent.function == b.fluent.function and not (a.is_sum and b.is_sum):
                agree = a.operator == b.operator == "assign" and t.equal(x, y)
                meet = t.both(a_when, b_when, t.all_equal(a_args, b_args))
                state.fail_if(t.both(meet, t.negation(agree)))
        for atom, args, when, members in sorted(atoms, key=lambda each: each[0].value):
            with state.where(when, *members):
                state.write(self.tables.facts[atom.atom.predicate], args, atom.value)
        for update, args, when, members, amount in updates:
            table = self.tables.fluents[update.fluent.function]
            with state.where(when, *members):
                if update.is_sum:
                    so_far = state.read(table, *args)
                    amount = t.calculate(_SYMBOLS[update.operator], so_far, amount)
                state.write(table, args, amount)
                if update.operator == "assign":
                    state.write(self.tables.defined[table.name], args, True)

    def apply_what_can_be_followed(self, snap: m.Snap, binding: Binding) -> None:
        """What the other effects change is lost, so only a later read of that is refused."""
        singles = [replace(e, changes=(c,)) for e in snap.effects for c in e.changes]
        followed, lost = [], {}
        for effect in singles:
            trial = Formulas(State(self.tables), self.keeps_derived)
            try:
                trial.apply(m.Snap(effects=(effect,)), binding)
                followed.append(effect)
            except Unsupported as error:
                for table in self.tables_written_by(*effect.changes):
                    lost[table] = f"an effect on {table.name} has {error}"
        self.apply(replace(snap, effects=tuple(followed)), binding)
        for table, reason in lost.items():
            self.state.lose(table, reason)

    def tables_written_by(self, change: m.SetAtom | m.Update) -> Iterator[Table]:
        if isinstance(change, m.SetAtom):
            yield self.tables.facts[change.atom.predicate]
            return
        yield self.tables.fluents[change.fluent.function]
        if change.operator == "assign":
            yield self.tables.defined[change.fluent.function]
