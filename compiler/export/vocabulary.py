"""The predicates, functions, objects and facts that an export adds to the user's own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from plancompile.pddl.actions import UPDATES
from plancompile.pddl.formulas import CONNECTIVES
from plancompile.pddl.model import MATHS
from plancompile.pddl.printing import group, number_text, type_text
from plancompile.spec.model import BOOL, Objects
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Unsupported, Value, Variable

from .counters import Counters

_LARGEST_SPELT = 10**20
_WORDS_OF_PDDL = (
    *CONNECTIVES,
    *UPDATES,
    *MATHS,
    *("at", "over", "all", "start", "end", "either", "number", "object", "undefined"),
    *("always", "sometime", "within", "oneof", "probabilistic", "minimize", "maximize"),
    *("total-cost", "total-time", "is-violated", "define", "domain", "problem"),
)


def numeral(number: Fraction) -> str:
    if Fraction(text := number_text(number)) == number:
        return text
    return group("/", str(number.numerator), str(number.denominator))


def _name_for(value: Value, serial: int) -> str:
    if not isinstance(value, Fraction):
        return str(value)
    if max(abs(value.numerator), value.denominator) > _LARGEST_SPELT:
        return f"long-number-{serial}"
    return f"n{value}".replace("-", "-minus-").replace("/", "-over-")


class Vocabulary:
    def __init__(self, tables: Tables, counters: Counters) -> None:
        self.tables, self.counters, domain = tables, counters, tables.domain
        self.taken = {*domain.predicates, *domain.functions, *domain.types.parents}
        self.taken |= {each.name for each in domain.actions}
        self.taken |= {*tables.task.problem.objects, *_WORDS_OF_PDDL}
        self.value_type, self.object_type = self.claim("spec-value"), self.claim(
            "thing"
        )
        self.stem = "?spec"  # No variable of the user's begins with it.
        while f"{self.stem}-" in domain.source.text.lower():
            self.stem += "x"
        self.names: dict[Table, str] = {}
        self.copies: dict[Table, str] = {}
        # Numbers and labels, as objects.
        self.values: dict[tuple[type, Value], str] = {}
        self.predicates: list[str] = []
        self.functions: list[str] = []
        # The head and body of each derived predicate.
        self.rules: list[tuple[str, str]] = []
        self.init: list[str] = []

    def claim(self, wish: str) -> str:
        stem = name = re.sub(r"[^a-z0-9_-]", "-", wish.lower())
        stem = name = stem if stem[0].isalpha() else f"spec{stem}"
        number = 1
        while name in self.taken:
            number += 1
            name = f"{stem}-{number}"
        self.taken.add(name)
        return name

    def word(self, value: Value, is_an_object: bool) -> str:
        if isinstance(value, Variable):
            return value.name
        if is_an_object:
            return str(value)
        if (key := (type(value), value)) not in self.values:
            self.values[key] = self.claim(_name_for(value, len(self.values)))
        return self.values[key]

    def type_of(self, kind: object) -> str:
        return type_text(kind.kinds) if isinstance(kind, Objects) else self.value_type

    def declaration(self, name: str, types: Iterable[str]) -> str:
        return group(name, *(f"?x{n} - {kind}" for n, kind in enumerate(types, 1)))

    def words(self, table: Table, args: Sequence[Value]) -> list[str]:
        pairs = zip(args, (*table.indexes, table.type))
        return [self.word(arg, isinstance(kind, Objects)) for arg, kind in pairs]

    def is_the_users(self, table: Table) -> bool:
        is_pddl = table.role in ("fact", "derived", "fluent")
        return is_pddl and not self.counters.is_listed(table)

    def text(self, table: Table, args: Sequence[Value]) -> str:
        """An atom or a fluent. A listed table has its value as the last argument."""
        if self.is_the_users(table):
            return group(table.name, *self.words(table, args))
        if table not in self.names:
            self.declare(table)
        return group(self.names[table], *self.words(table, args))

    def declare(self, table: Table) -> None:
        is_listed = self.counters.is_listed(table)
        suffix = (
            "-is" if is_listed else "-is-defined" if table.role == "defined" else ""
        )
        name = self.names[table] = self.claim(table.name + suffix)
        kinds = (*table.indexes, table.type) if is_listed else table.indexes
        is_predicate = is_listed or table.type == BOOL
        declared = self.declaration(name, map(self.type_of, kinds))
        (self.predicates if is_predicate else self.functions).append(declared)
        for key in self.tables.keys(table):
            value = self.tables.at_start(table, key)
            if is_listed:
                self.init.append(self.text(table, (*key, value)))
            elif isinstance(value, Fraction):
                if numeral(value).startswith("("):
                    raise Unsupported(
                        f"{table.name} starts at {value}, which is no decimal"
                    )
                self.init.append(group("=", self.text(table, key), numeral(value)))
            elif value:
                self.init.append(self.text(table, key))

    def relation(
        self, wish: str, types: Sequence[str], rows: Iterable[Sequence[str]]
    ) -> str:
        """A new static predicate with these facts."""
        name = self.claim(wish)
        self.predicates.append(self.declaration(name, types))
        self.init += dict.fromkeys(group(name, *row) for row in rows)
        return name

    def derived(self, wish: str, parameters: Sequence[Variable], body: str) -> str:
        """An atom of a new derived predicate."""
        name = self.claim(wish)
        head = group(
            name, *(f"{each.name} - {type_text(each.kinds)}" for each in parameters)
        )
        self.predicates.append(head)
        self.rules.append((head, body))
        return group(name, *(each.name for each in parameters))

    def copy(self, table: Table, args: Sequence[Value]) -> str:
        """An atom of a derived predicate that holds just where one of the user's does."""
        if table not in self.copies:
            own = enumerate(self.tables.domain.predicates[table.name].parameters, 1)
            slots = [Variable(f"?x{number}", each.type) for number, each in own]
            atom = self.derived(f"{table.name}-holds", slots, self.text(table, slots))
            self.copies[table] = atom[1:-1].split()[0]
        return group(self.copies[table], *self.words(table, args))
