"""Guesses at helper invariants, in the spec's own syntax. Induction keeps the true ones."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, islice, permutations, product

from plancompile.pddl.printing import number_text
from plancompile.reference.properties import Evaluator
from plancompile.source import InputError, Source
from plancompile.spec import model as m
from plancompile.spec.declarations import read_spec
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table

_MAX_ARITY = 3
_MAX_CANDIDATES = 600
_PROPERTY = "HelperInvariantsOfTheProver"


@dataclass(frozen=True, eq=False)
class Candidate:
    text: str
    condition: m.Expression

    @property
    def claims_existence(self) -> bool:
        """Over any number of objects, such a claim can keep the solver from ever ending."""
        return self.text.startswith("all(any(")


def _written(name: str) -> str:
    is_plain = re.fullmatch("[a-zA-Z][a-zA-Z0-9]*", name) and not keyword.iskeyword(
        name
    )
    return name if is_plain else f"`{name}`"


class _Guesser:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.types = tables, tables.domain.types
        rules = tables.task.spec
        words = re.findall(
            r"\w+",
            (rules.source.text if rules else "") + tables.domain.source.text.lower(),
        )
        fresh = (f"{letter}{n or ''}" for n in range(99) for letter in "xyzuvw")
        self.names = [name for name in fresh if name not in words]

    def kind(self, kind: m.Finite) -> str:
        return kind.name if isinstance(kind, m.Enum) else _written(kind.kinds[0])

    def loops(self, names: Sequence[str], kinds: Sequence[m.Finite]) -> str:
        return "".join(
            f" for {name} in {self.kind(kind)}" for name, kind in zip(names, kinds)
        )

    def entry(self, table: Table, names: Sequence[str]) -> str:
        if table.role == "var":
            return f"{table.name}[{', '.join(names)}]" if names else table.name
        spelled = self.tables.domain.predicates.get(table.name)
        name = (
            spelled.spelling if spelled and spelled.spelling.isalnum() else table.name
        )
        return f"{_written(name)}({', '.join(names)})"

    def for_all(self, table: Table, body: str, where: str = "") -> str:
        """Over the table's own indexes, which take the first names."""
        if not table.indexes:
            return f"not {where} or {body}" if where else body
        return f"all({body}{self.loops(self.names, table.indexes)}{f' if {where}' * bool(where)})"

    def guesses(self) -> Iterator[str]:
        tables = self.tables
        variables = [each for each in tables.stored.values() if each.role == "var"]
        usable = [
            each
            for each in (*tables.facts.values(), *tables.fluents.values(), *variables)
            if len(each.indexes) <= _MAX_ARITY
            and each.name not in tables.domain.object_fluents
            and not any(
                isinstance(kind, m.Objects) and kind.kinds[1:] for kind in each.indexes
            )
        ]
        for table in usable:
            is_defined = (
                table.role != "fluent" or tables.defined[table.name] in tables.total
            )
            if (
                table.type in (m.INT, m.REAL)
                and table not in tables.static
                and is_defined
            ):
                yield from self.bounds(table)
        truths = [
            each for each in usable if each.type == m.BOOL and each.role != "derived"
        ]
        for table in truths:
            yield from self.of_one(table)
        for first, second in permutations(truths, 2):
            if not {first, second} <= tables.static:
                yield from self.of_two(
                    first, second, truths.index(first) < truths.index(second)
                )

    def bounds(self, table: Table) -> Iterator[str]:
        starts = [
            Fraction(self.tables.at_start(table, key))
            for key in self.tables.keys(table)
        ]
        entry = self.entry(table, self.names[: len(table.indexes)])
        for relation, limit in (
            (">=", Fraction(0)),
            (">=", min(starts, default=Fraction(0))),
            ("<=", max(starts, default=Fraction(0))),
        ):
            yield self.for_all(table, f"{entry} {relation} {number_text(limit)}")

    def of_one(self, table: Table) -> Iterator[str]:
        """It is never true, or along some argument it is true at most or at least once."""
        names = self.names[: len(table.indexes)]
        atom = self.entry(table, names)
        yield self.for_all(table, atom)
        yield self.for_all(table, f"not {atom}")
        for at, kind in enumerate(table.indexes):
            own, others = self.loops([names[at]], [kind]), [
                *names[:at],
                *names[at + 1 :],
            ]
            rest = self.loops(others, table.indexes[:at] + table.indexes[at + 1 :])
            for claim in (
                f"count({names[at]}{own} if {atom}) <= 1",
                f"any({atom}{own})",
            ):
                yield f"all({claim}{rest})" if rest else claim
        for one, other in combinations(range(len(names)), 2):
            if table.indexes[one] == table.indexes[other]:
                yield self.for_all(table, f"{names[one]} != {names[other]}", atom)

    def of_two(self, first: Table, second: Table, is_ordered: bool) -> Iterator[str]:
        """The first brings the second with it, or rules it out, for each way to share objects."""
        count, size = len(first.indexes), len(second.indexes)
        atom, free = (
            self.entry(first, self.names[:count]),
            self.names[count : count + size],
        )
        for picks in product(range(-1, count), repeat=size):
            shared = [pick for pick in picks if pick >= 0]
            fits = all(
                pick < 0 or self.fits(first.indexes[pick], kind)
                for pick, kind in zip(picks, second.indexes)
            )
            if not fits or len(set(shared)) < len(shared):
                continue
            other = self.entry(
                second,
                [self.names[p] if p >= 0 else free[at] for at, p in enumerate(picks)],
            )
            own = [at for at, pick in enumerate(picks) if pick < 0]
            loops = self.loops(
                [free[at] for at in own], [second.indexes[at] for at in own]
            )
            if is_ordered:
                yield self.for_all(
                    first, f"not any({other}{loops})" if loops else f"not {other}", atom
                )
            if not loops:
                yield self.for_all(first, other, atom)

    def fits(self, given: m.Finite, wanted: m.Finite) -> bool:
        if isinstance(given, m.Objects) and isinstance(wanted, m.Objects):
            return self.types.within(given.kinds, wanted.kinds)
        return given == wanted


def _parsed(tables: Tables, texts: Sequence[str]) -> list[Candidate]:
    """A guess that the spec's language cannot say, for a clash of names, is dropped."""
    assert tables.task.spec
    rules = "".join(f"\n    always {text}" for text in texts)
    source = Source(
        "helpers", f"{tables.task.spec.source.text}\nproperty {_PROPERTY}:{rules}\n"
    )
    try:
        helpers = read_spec(source, tables.domain).properties[-1].rules
    except InputError:
        half = len(texts) // 2
        return (
            _parsed(tables, texts[:half]) + _parsed(tables, texts[half:])
            if half
            else []
        )
    conditions = (
        each.conditions[0] for each in helpers if isinstance(each, m.Temporal)
    )
    return list(map(Candidate, texts, conditions))


def candidates(tables: Tables) -> list[Candidate]:
    """Those that hold at the start, as the reference interpreter finds."""
    texts = list(islice(dict.fromkeys(_Guesser(tables).guesses()), _MAX_CANDIDATES))
    evaluator = Evaluator(tables.first.world, tables.first.memory, {})
    parsed = _parsed(tables, texts) if texts else []
    return [each for each in parsed if evaluator.value(each.condition, {})]
