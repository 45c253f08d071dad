"""A claim in the spec's own syntax, with `running(...)` for the steps that have not ended."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count

from plancompile.pddl.printing import number_text
from plancompile.spec import model as spec
from plancompile.symbolic import terms as t
from plancompile.symbolic.tables import STEPS, Tables
from plancompile.symbolic.terms import Term, Value, Variable

from .claims import Claim

_RESERVED = [
    "after",
    "always",
    "and",
    "before",
    "def",
    "elif",
    "else",
    "enum",
    "eventually",
    "false",
    "finally",
    "for",
    "if",
    "in",
    "let",
    "never",
    "not",
    "or",
    "param",
    "property",
    "require",
    "sensor",
    "true",
    "until",
    "var",
    "warn",
    "whenever",
    "within",
    "all",
    "any",
    "count",
    "sum",
    "min",
    "max",
    "abs",
    "int",
    "real",
    "bool",
    "step",
    "time",
    "duration",
    "running",
]
# From the loosest to the tightest.
_LEVELS = (
    ("if",),
    ("or",),
    ("and",),
    ("not",),
    t.COMPARISONS,
    ("+", "-"),
    ("*", "/", "//", "%"),
)
_BINDS = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols}
_MIRRORED = {"<": ">", "<=": ">=", "==": "=="}


class Wording:
    def __init__(self, tables: Tables) -> None:
        self.domain, rules = tables.domain, tables.task.spec
        assert rules
        self.rules = rules
        self.labels = {label for each in rules.enums for label in each.labels}
        declared = [each.name for each in rules.stored] + [e.name for e in rules.enums]
        declared += [each.name for each in rules.sensors] + [
            d.name for d in rules.definitions
        ]
        self.taken = {*_RESERVED, *self.labels, *declared}
        self.names: dict[Variable, str] = {}

    def claim(self, claim: Claim) -> str:
        if claim.quotation:
            return claim.quotation
        self.names = {}
        if not claim.variables:
            return self.text(t.either(t.negation(claim.where), claim.body))
        loops = self.loops(claim.variables, claim.where)
        return f"all({self.text(claim.body)}{loops})"

    def rule(self, rule: spec.Temporal) -> str:
        def loops(among: Sequence[spec.Rule]) -> str | None:
            for each in among:
                if (
                    isinstance(each, spec.Each)
                    and (inner := loops(each.rules)) is not None
                ):
                    name, kind = each.loop.binder.name, each.loop.over
                    over = (
                        kind.name
                        if isinstance(kind, spec.Enum)
                        else self.kind(kind.kinds)
                    )
                    return f" for {name} in {over}{inner}"
            return "" if rule in among else None

        around = loops(
            [each for owner in self.rules.properties for each in owner.rules]
        )
        lines = re.sub(r"#.*|\\\n", "", rule.conditions[0].at.text)
        text = " ".join(lines.split())
        return f"all({text}{around})" if around else text

    def pddl_name(self, name: str, among: Sequence[str]) -> str:
        word = name.replace("-", "_")
        is_alone = all(
            other == name or other.replace("-", "_") != word for other in among
        )
        is_plain = re.fullmatch(r"[a-z]\w*", word) and word not in self.taken
        return word if is_plain and is_alone else f"`{name}`"

    def kind(self, kinds: tuple[str, ...]) -> str:
        return self.pddl_name(kinds[0], [*self.domain.types.parents])

    def fresh_names(self) -> Iterator[str]:
        taken = {*self.taken, *self.domain.constants, *self.names.values()}
        names = (f"{letter}{n or ''}" for n in count() for letter in "xyzuvw")
        return (name for name in names if name not in taken)

    def loops(self, variables: Sequence[Variable], where: Value = True) -> str:
        clauses = [
            f" for {self.text(each)} in {self.kind(each.kinds)}" for each in variables
        ]
        return "".join(clauses) + (
            "" if where is True else f" if {self.text(where, 1)}"
        )

    def text(self, value: Value, level: int = 0) -> str:
        """In brackets, if it binds more loosely than the level."""
        if isinstance(value, Variable):
            return self.names.setdefault(value, next(self.fresh_names()))
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, Fraction):
            is_decimal = Fraction(decimal := number_text(value)) == value
            return (
                decimal if is_decimal else f"({value.numerator} / {value.denominator})"
            )
        if isinstance(value, str):
            is_label = value in self.labels
            return (
                value if is_label else self.pddl_name(value, [*self.domain.constants])
            )
        if value.table:
            return self.entry(value)
        if value.bound:
            return self.aggregate(value)
        own, text = self.operation(value)
        return f"({text})" if own < level else text

    def operation(self, term: Term) -> tuple[int, str]:
        symbol, args = term.operator, term.args
        if symbol == "not" and isinstance(args[0], Term) and t.is_a(args[0], "=="):
            level = _BINDS["=="]
            return level, " != ".join(
                self.text(each, level + 1) for each in args[0].args
            )
        level = _BINDS[symbol]
        if symbol == "not":
            return level, f"not {self.text(args[0], level)}"
        if symbol == "if":
            yes, test, no = (self.text(args[at], level + 1) for at in (1, 0, 2))
            return level, f"{yes} if {test} else {no}"
        if symbol in _MIRRORED and isinstance(args[0], Fraction):
            symbol, args = _MIRRORED[symbol], args[::-1]
        return level, f" {symbol} ".join(
            self.text(arg, level if t.is_a(arg, "+") and symbol == "+" else level + 1)
            for arg in args
        )

    def aggregate(self, term: Term) -> str:
        (body,), bound = term.args, term.bound
        if isinstance(body, Term) and body.table and body.table.role == "running":
            self.names |= dict.fromkeys(bound, "_")
            text = self.entry(body)
            self.names = {v: name for v, name in self.names.items() if v not in bound}
        elif term.operator == "exists":
            text = f"any({self.text(body)}{self.loops(bound)})"
        elif (
            isinstance(body, Term)
            and t.is_a(body, "if")
            and t.same(body.args[2], t.ZERO)
        ):
            is_a_count = t.same(body.args[1], t.ONE)
            head = "count" if is_a_count else "sum"
            element = self.text(bound[0] if is_a_count else body.args[1])
            text = f"{head}({element}{self.loops(bound, body.args[0])})"
        else:
            text = f"sum({self.text(body)}{self.loops(bound)})"
        return text

    def entry(self, read: Term) -> str:
        table = read.table
        assert table
        args = ", ".join(map(self.text, read.args))
        if table == STEPS:
            return "step"
        if table.role in ("var", "param"):
            return f"{table.name}[{args}]" if args else table.name
        if table.role == "running":
            name = self.pddl_name(
                table.name, [each.name for each in self.domain.actions]
            )
            return f"running({name}({args}))" if args else f"running({name})"
        name = self.pddl_name(
            table.name, [*self.domain.predicates, *self.domain.functions]
        )
        text = f"{name}({args})"
        return f"{text} == {text}" if table.role == "defined" else text
