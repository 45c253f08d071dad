"""An action's effects as statements: first all that they read, then all they write."""

from __future__ import annotations

from dataclasses import dataclass, field

from plancompile.analyse.phases import HELD, Branch, Change, Violate
from plancompile.pddl import model as m

from .code import COMPARISON, Code, as_key, as_tuple, binary, block, junction, minus
from .conditions import Conditions, Source, variables_in
from .names import quote, snake

_ASSIGNMENTS = {"assign": "=", "increase": "+=", "decrease": "-="}


@dataclass
class _Bound:
    """A branch whose condition has been worked out into the local `name`."""

    branch: Branch
    name: str = ""
    variables: tuple[m.Variable, ...] = ()
    # The shape of each item of `name`, if it is not just the variables in order.
    pattern: tuple[m.Variable | None, ...] = ()
    deletes: list[m.Atom] = field(default_factory=list)
    adds: list[m.Atom] = field(default_factory=list)


def _nodes(change: Change) -> tuple[m.Formula | m.Expression, ...]:
    if isinstance(change, m.SetAtom):
        return (change.atom,)
    return (change.fluent, change.value) if isinstance(change, m.Update) else ()


def _noting(by_test: dict[str, list[str]]) -> list[str]:
    """The statements that note clashes, each under its test if it has one."""
    lines = ["# An atom that is both deleted and added gets a warning."]
    for test, notes in by_test.items():
        lines += block(f"if {test}", notes) if test else notes
    return lines


class Effects:
    def __init__(self, writer: Conditions, branches: list[Branch]) -> None:
        self.writer, self.symbols = writer, writer.symbols
        self.reads: list[str] = []
        self.bound = [self.bind(branch) for branch in branches]
        self.updates = [
            (b, c)
            for b in self.bound
            for c in b.branch.changes
            if isinstance(c, m.Update)
        ]
        self.notes = self.find_clashes()

    def statements(self) -> list[str]:
        writes = []
        for method in ("discard", "add"):
            for bound in self.bound:
                writes += self.set_atoms(bound, method)
        writes += self.update_fluents()
        for bound in self.bound:
            for change in bound.branch.changes:
                if isinstance(change, Violate):
                    self.symbols.counts_preferences = True
                    counter = f"world._books.violations[{quote(change.preference)}]"
                    writes += self.under(bound, [f"{counter} += 1"], set())
        return self.reads + writes + self.forget_derived()

    def bind(self, branch: Branch) -> _Bound:
        writer, bound = self.writer, _Bound(branch)
        for change in branch.changes:
            if isinstance(change, m.SetAtom):
                atoms = bound.adds if change.value else bound.deletes
                if change.atom not in atoms:
                    atoms.append(change.atom)
        if not branch.variables and not branch.condition:
            return bound
        # Numbers count every binding. An atom is set once, however many ask for it.
        counts = not all(isinstance(change, m.SetAtom) for change in branch.changes)
        used = variables_in(
            *(node for change in branch.changes for node in _nodes(change))
        )
        needs_all = counts or writer.may_be_undefined(branch.condition)
        bound.variables = tuple(v for v in branch.variables if needs_all or v in used)
        bound.name = writer.namer.claim(self.describe(branch.changes[0]))
        if not bound.variables:
            value = str(writer.some(branch.variables, branch.condition))
        else:
            clauses = writer.join(branch.variables, branch.condition)
            targets = tuple(writer.terms(bound.variables))
            first = clauses[0]
            by_name = dict(zip(targets, bound.variables))
            if (
                isinstance(first, Source)
                and not clauses[1:]
                and not first.checks
                and set(first.targets) - {"_"} == set(targets)
            ):
                # A copy of the facts themselves is the cheapest way to keep them.
                bound.pattern = tuple(map(by_name.get, first.targets))
                value = f"list({first.iterable})"
            else:
                value = f"{as_key(targets)} {writer.clauses(clauses)}"
                value = f"[{value}]" if counts else f"{{{value}}}"
        self.reads.append(f"{bound.name} = {value}")
        return bound

    def describe(self, change: Change) -> str:
        if isinstance(change, Violate):
            return f"violates_{snake(change.preference)}"
        if isinstance(change, m.Update):
            return f"changes_{self.symbols.functions[change.fluent.function]}"
        if change.atom.predicate == HELD:
            return "holds" if change.value else "lapses"
        return f"{'adds' if change.value else 'deletes'}_{self.symbols.predicates[change.atom.predicate]}"

    def loop(self, bound: _Bound, used: set[m.Variable]) -> Source:
        names = [
            self.writer.term(v) if v and v in used else "_"
            for v in bound.pattern or bound.variables
        ]
        return Source(tuple(names) if set(names) != {"_"} else (), bound.name)

    def under(self, bound: _Bound, body: list[str], used: set[m.Variable]) -> list[str]:
        if not body or not bound.name:
            return body
        return block(
            str(self.loop(bound, used)) if bound.variables else f"if {bound.name}", body
        )

    def set_atoms(self, bound: _Bound, method: str) -> list[str]:
        atoms, writer = bound.adds if method == "add" else bound.deletes, self.writer
        body = [
            f"{writer.table(atom.predicate)}.{method}({writer.key(atom)})"
            for atom in atoms
        ]
        body += self.notes.get((id(bound), method), [])
        return self.under(bound, body, variables_in(*atoms))

    def find_clashes(self) -> dict[tuple[int, str], list[str]]:
        """Statements that note an atom both deleted and added, by where they belong."""
        deletes: dict[str, list[tuple[_Bound, m.Atom]]] = {}
        for bound in self.bound:
            for atom in bound.deletes:
                deletes.setdefault(atom.predicate, []).append((bound, atom))
        notes: dict[tuple[int, str], dict[str, list[str]]] = {}
        for adder, added in (
            (bound, atom) for bound in self.bound for atom in bound.adds
        ):
            for deleter, deleted in deletes.get(added.predicate, ()):
                pairs = list(zip(deleted.args, added.args))
                if any(self.writer.equality(*pair) is False for pair in pairs):
                    continue
                in_delete_loop = bool(deleter.variables and not adder.variables)
                host, other = (deleter, adder) if in_delete_loop else (adder, deleter)
                if other.variables:
                    tests = [
                        Code(
                            f"{self.writer.key(added)} in {self.keys(deleter, deleted)}",
                            COMPARISON,
                        )
                    ]
                else:
                    tests = [] if other.name in ("", host.name) else [Code(other.name)]
                    equal = (m.Equal(a, b, at=added.at) for a, b in pairs if a != b)
                    tests += map(self.writer.test, dict.fromkeys(equal))
                clash = as_tuple(
                    [quote(added.predicate), *self.writer.terms(added.args)]
                )
                place = id(host), "discard" if in_delete_loop else "add"
                test = junction("and", tests).text if tests else ""
                lines = notes.setdefault(place, {}).setdefault(test, [])
                lines.append(f"world._books.notes.append({clash})")
        return {place: _noting(by_test) for place, by_test in notes.items()}

    def keys(self, bound: _Bound, atom: m.Atom) -> str:
        """A set of the keys that a quantified effect gives an atom."""
        same_shape = atom.args == (bound.pattern or bound.variables)
        only_atoms = all(isinstance(c, m.SetAtom) for c in bound.branch.changes)
        if same_shape and only_atoms and not bound.pattern:
            return bound.name
        name = self.writer.namer.claim(f"{bound.name}_keys")
        value = f"{{{self.writer.key(atom)} {self.loop(bound, variables_in(atom))}}}"
        self.reads.append(f"{name} = {f'set({bound.name})' if same_shape else value}")
        return name

    def update_fluents(self) -> list[str]:
        by_function: dict[str, list[tuple[_Bound, m.Update]]] = {}
        for bound, update in self.updates:
            by_function.setdefault(update.fluent.function, []).append((bound, update))
        lines = []
        for function, updates in by_function.items():
            if self.may_conflict(updates):
                lines.append(self.checked_updates(function, updates))
            else:
                for bound, update in updates:
                    lines += self.plain_update(bound, update, set(by_function))
        return lines

    def may_conflict(self, updates: list[tuple[_Bound, m.Update]]) -> bool:
        for bound, update in updates:
            if update.is_sum:
                continue
            if not set(bound.variables) <= set(update.fluent.args):
                return True
            for _, other in updates:
                pairs = zip(update.fluent.args, other.fluent.args)
                if other is not update and all(
                    self.writer.equality(*p) is not False for p in pairs
                ):
                    return True
        return False

    def new_value(self, update: m.Update) -> Code:
        value, old = self.writer.value(update.value), self.writer.value(update.fluent)
        if update.operator == "scale-up":
            return binary("*", old, value)
        return (
            Code(f"_divide({old}, {value})")
            if update.operator == "scale-down"
            else value
        )

    def plain_update(
        self, bound: _Bound, update: m.Update, written: set[str]
    ) -> list[str]:
        target, value = self.writer.fluent(update.fluent), self.new_value(update)
        operator = _ASSIGNMENTS.get(update.operator, "=")
        used = variables_in(update.fluent, update.value)
        read = {n.function for n in m.walk(update.value) if isinstance(n, m.Fluent)}
        if read.isdisjoint(written) or (len(self.updates) == 1 and not bound.variables):
            return self.under(bound, [f"{target} {operator} {value}"], used)
        field_name = self.symbols.functions[update.fluent.function]
        name = self.writer.namer.claim(
            f"{'new' if operator == '=' else 'change_in'}_{field_name}"
        )
        if not bound.variables:
            condition = f" if {bound.name} else 0" if bound.name else ""
            self.reads.append(f"{name} = {value}{condition}")
            return self.under(bound, [f"{target} {operator} {name}"], used)
        key = as_key(self.writer.terms(update.fluent.args))
        self.reads.append(f"{name} = [({key}, {value}) {self.loop(bound, used)}]")
        key, amount = self.writer.namer.claim("key"), self.writer.namer.claim("amount")
        return block(
            f"for {key}, {amount} in {name}",
            [f"world.{field_name}[{key}] {operator} {amount}"],
        )

    def checked_updates(
        self, function: str, updates: list[tuple[_Bound, m.Update]]
    ) -> str:
        field_name = self.symbols.functions[function]
        name = self.writer.namer.claim(f"{field_name}_updates")
        key_type = self.symbols.key_annotation(self.symbols.domain.functions[function])
        self.reads.append(f"{name}: list[tuple[{key_type}, str, Number]] = []")
        for bound, update in updates:
            self.fix_the_order_of(bound)
            value = self.new_value(update)
            value = minus(value) if update.operator == "decrease" else value
            how = {"assign": "=", "increase": "+", "decrease": "+"}.get(
                update.operator, "*"
            )
            key = as_key(self.writer.terms(update.fluent.args))
            line = f"{name}.append(({key}, {quote(how)}, {value}))"
            self.reads += self.under(
                bound, [line], variables_in(update.fluent, update.value)
            )
        return f"_update({quote(function)}, world.{field_name}, {name})"

    def fix_the_order_of(self, bound: _Bound) -> None:
        """A join goes through sets, and would leave to chance which fault is met first."""
        condition, line = bound.branch.condition, f"{bound.name}.sort()"
        atoms = (part for part in condition if isinstance(part, m.Atom))
        binds_by_atoms = not variables_in(*atoms).isdisjoint(bound.variables)
        is_a_join = binds_by_atoms and not self.writer.may_be_undefined(condition)
        if is_a_join and line not in self.reads:
            self.reads.append(line)

    def forget_derived(self) -> list[str]:
        predicates = {atom.predicate for b in self.bound for atom in b.adds + b.deletes}
        functions = {update.fluent.function for _, update in self.updates}
        stale = [
            name
            for name, stratum in self.symbols.strata.items()
            if predicates & stratum.predicates_read
            or functions & stratum.functions_read
        ]
        if stale and len(stale) == len(self.symbols.strata):
            return ["world._books.derived.clear()"]
        return [f"world._books.derived.pop({quote(name)}, None)" for name in stale]
