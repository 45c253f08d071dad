"""Lowering an action to phases, each of which looks only at the present state.

A condition that looks back in time becomes a note that the action holds: the start
makes the note, the invariant may drop it, and the end tests it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from plancompile.pddl import model as m
from plancompile.pddl.object_fluents import unset_by
from plancompile.pddl.printing import declaration, group, text

# The predicate of such notes. No PDDL name is empty.
HELD = ""


@dataclass(frozen=True)
class Violate:
    preference: str


Change = m.SetAtom | m.Update | Violate


@dataclass(frozen=True)
class Branch:
    variables: tuple[m.Variable, ...]
    condition: m.Conjunction
    changes: tuple[Change, ...]

    @property
    def inputs(self) -> list[m.Formula | m.Expression]:
        values = [each.value for each in self.changes if isinstance(each, m.Update)]
        return [*self.condition, *values]


@dataclass
class Phase:
    """`name` is execute, start, invariant or end."""

    name: str
    conditions: m.Conjunction
    limits: tuple[m.DurationLimit, ...] = ()
    branches: list[Branch] = field(default_factory=list)
    # Besides the conditions, formulas that name what another event may not change.
    reads: list[str] = field(default_factory=list)
    # Those on which it depends which effects fire, or what they work out.
    depends: list[str] = field(default_factory=list)

    def note_reads(
        self, variables: tuple[m.Variable, ...], *nodes: m.Formula | m.Expression
    ) -> None:
        parts = _for_each(variables, [each for n in nodes for each in _mentions(n)])
        self.reads += [part for part in parts if part not in self.reads]

    @property
    def writes(self) -> list[str]:
        """Formulas that name each atom and fluent that the effects could set."""
        return _targets(self.branches)

    @property
    def writes_by_duration(self) -> list[str]:
        """The same, for the effects that read `?duration`."""
        return _targets(map(_only_by_duration, self.branches))

    def unsets(self, object_fluents: Collection[str]) -> list[str]:
        """Those that it leaves with no value, whatever holds. `*` stands for the value."""
        return [
            text(atom, {branch.variables[0]: "*"})
            for branch in self.branches
            if (atom := unset_by(branch.variables, branch.condition, branch.changes))
            if atom.predicate in object_fluents
        ]

    @property
    def reads_duration(self) -> bool:
        inputs = (node for branch in self.branches for node in branch.inputs)
        return _has_duration([*self.conditions, *inputs])


def _has_duration(nodes: Iterable[m.Formula | m.Expression]) -> bool:
    return any(isinstance(node, m.Special) for node in m.walk(*nodes))


def _only_by_duration(branch: Branch) -> Branch:
    if _has_duration(branch.condition):
        return branch
    updates = (each for each in branch.changes if isinstance(each, m.Update))
    changes = tuple(each for each in updates if _has_duration([each.value]))
    return Branch(branch.variables, branch.condition, changes)


def read_by_rates(action: m.Action) -> list[str]:
    found = []
    for rate in action.rates:
        inputs = Branch(rate.variables, rate.guard.now, rate.changes).inputs
        found += _for_each(
            rate.variables, [x for node in inputs for x in _mentions(node)]
        )
    return list(dict.fromkeys(found))


def rates_read_duration(action: m.Action) -> bool:
    branches = (Branch(x.variables, x.guard.now, x.changes) for x in action.rates)
    return any(_has_duration(branch.inputs) for branch in branches)


def _targets(branches: Iterable[Branch]) -> list[str]:
    found = []
    for branch in branches:
        targets: list[m.Formula | m.Fluent] = []
        for change in branch.changes:
            if isinstance(change, m.Update):
                targets.append(change.fluent)
            elif isinstance(change, m.SetAtom) and not _is_note(change.atom):
                targets.append(change.atom)
        found += _for_each(branch.variables, targets)
    return list(dict.fromkeys(found))


def _mentions(node: m.Formula | m.Expression) -> list[m.Formula | m.Fluent]:
    """A formula that reads the state, or the fluents in an expression."""
    leaves = [each for each in m.walk(node) if isinstance(each, m.Atom | m.Fluent)]
    return [node] if leaves and isinstance(node, m.Formula) else [*leaves]


def _is_note(node: m.Formula | m.Expression) -> bool:
    return isinstance(node, m.Atom) and node.predicate == HELD


def _for_each(
    variables: tuple[m.Variable, ...], nodes: list[m.Formula | m.Fluent]
) -> list[str]:
    declared, names = declaration(variables, nodes, {})
    parts = [text(node, names) for node in nodes]
    if parts and variables:
        return [group("forall", declared, group("and", *parts))]
    return parts


def lower(action: m.Action) -> list[Phase]:
    start = Phase(
        "start" if action.end else "execute",
        action.start.conditions,
        action.start.limits,
    )
    invariant = Phase("invariant", action.invariant)
    phases = [(start, action.start)]
    if action.end:
        phases.append(
            (Phase("end", action.end.conditions, action.end.limits), action.end)
        )
    for phase, snap in phases:
        for limit in snap.limits:
            phase.note_reads(limit.variables, limit.bound)
        items: list[m.Preference | m.Effect] = [*snap.preferences, *snap.effects]
        for index, item in enumerate(items, 1):
            phase.note_reads(item.variables, *item.guard.now)
            condition = (*_remember(item, index, start, invariant), *item.guard.now)
            if isinstance(item, m.Preference):
                wish = (
                    condition[0]
                    if len(condition) == 1
                    else m.And(condition, at=item.at)
                )
                phase.branches.append(
                    Branch(item.variables, m.denial(wish), (Violate(item.name),))
                )
                continue
            branch = Branch(item.variables, condition, item.changes)
            phase.branches.append(branch)
            inputs = *item.guard.over_all, *branch.inputs
            named = [each for n in inputs if not _is_note(n) for each in _mentions(n)]
            phase.depends += _for_each(item.variables, named)
            for change in item.changes:
                if isinstance(change, m.Update):
                    # Only sums commute, so any other update claims its fluent.
                    exclusive = not change.is_sum
                    also = [change.fluent] if exclusive else []
                    phase.note_reads(item.variables, change.value, *also)
    return [start, invariant, phases[1][0]] if action.end else [start]


def _remember(
    item: m.Preference | m.Effect, index: int, start: Phase, invariant: Phase
) -> m.Conjunction:
    guard, variables, at = item.guard, item.variables, item.at
    if not guard.at_start and not guard.over_all:
        return ()
    note = m.Atom(
        HELD, (m.Constant(f"condition {index}", (), at=at), *variables), at=at
    )
    start.branches.append(
        Branch(variables, guard.at_start, (m.SetAtom(note, True, at=at),))
    )
    start.note_reads(variables, *guard.at_start)
    if guard.over_all:
        broken = note, m.Not(m.And(guard.over_all, at=at), at=at)
        invariant.branches.append(
            Branch(variables, broken, (m.SetAtom(note, False, at=at),))
        )
        invariant.note_reads(variables, *guard.over_all)
    return (note,)
