"""Resolving names in expressions, and checking their types."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from plancompile.pddl import model as pddl
from plancompile.source import Position, Source
from plancompile.templates.runtime.text.long_numbers import _why_not_a_number
from plancompile.templates.runtime.text.numbers import _numeral

from . import model as m
from .syntax import parse, position

Scope = Mapping[str, m.Binder]
Declared = m.Stored | m.Sensor | m.Definition
AGGREGATES = ("all", "any", "count", "sum", "min", "max")
NUMBERS = (m.INT, m.REAL)
_MESSAGE_PART = re.compile(r'\{\{|\}\}|\\["\\]|\{[^{}]*\}|[{}\\]|[^{}\\]+')


def describe(kind: m.Type) -> str:
    if isinstance(kind, m.Enum) and not kind.name:
        return f"the label {' or '.join(kind.labels)}"
    return kind.name


@dataclass
class ExpressionChecker:
    source: Source
    domain: pddl.Domain
    enums: dict[str, m.Enum]
    declared_names: Sequence[str]
    declared: Callable[[str, Position], Declared | None]
    reads_total_time: Position | None = None

    def at(self, node: Any) -> Position:
        return position(self.source, node)

    def pddl_name(self, token: Any, known: Iterable[str]) -> str | None:
        """The PDDL name that a word stands for: any case, and `_` matches `-`."""
        if token.type == "QUOTED":
            exact: str = token[1:-1].lower()
            return exact if exact in known else None
        pattern = re.compile(re.escape(token.lower()).replace("_", "[-_]"))
        matches = [name for name in known if pattern.fullmatch(name)]
        if matches[1:]:
            choices = " or ".join(f"`{name}`" for name in matches)
            raise self.at(token).error(f"'{token}' is ambiguous: write {choices}")
        return matches[0] if matches else None

    def type(self, token: Any) -> m.Type:
        if token in ("int", "real", "bool"):
            return m.Scalar(str(token))
        if token in self.enums:
            return self.enums[token]
        if name := self.pddl_name(token, self.domain.types.parents):
            return m.Objects((name,))
        known = ["int", "real", "bool", *self.enums, *self.domain.types.parents]
        raise self.at(token).unknown("type", token, known)

    def finite(self, token: Any) -> m.Finite:
        if isinstance(kind := self.type(token), m.Scalar):
            raise self.at(token).error(f"expected an enum or a PDDL type, not {token}")
        return kind

    def fits(self, found: m.Type, wanted: m.Type) -> bool:
        if isinstance(found, m.Objects) and isinstance(wanted, m.Objects):
            return self.domain.types.within(found.kinds, wanted.kinds)
        if isinstance(found, m.Enum) and isinstance(wanted, m.Enum) and not found.name:
            return set(found.labels) <= set(wanted.labels)
        return found == wanted or (found, wanted) == NUMBERS

    def join(self, left: m.Type, right: m.Type) -> m.Type | None:
        if self.fits(left, right) or self.fits(right, left):
            return right if self.fits(left, right) else left
        if isinstance(left, m.Objects) and isinstance(right, m.Objects):
            return m.Objects(tuple(dict.fromkeys(left.kinds + right.kinds)))
        if isinstance(left, m.Enum) and isinstance(right, m.Enum):
            both = m.Enum("", tuple(dict.fromkeys(left.labels + right.labels)))
            shared = any(self.fits(both, enum) for enum in self.enums.values())
            return both if shared and not left.name + right.name else None
        return None

    def comparable(self, left: m.Type, right: m.Type) -> bool:
        if isinstance(left, m.Objects) and isinstance(right, m.Objects):
            return self.domain.types.overlap(left.kinds, right.kinds)
        return self.join(left, right) is not None

    def typed(
        self, node: Any, scope: Scope, wanted: m.Type, role: str = ""
    ) -> m.Expression:
        found = self.expression(node, scope, wanted)
        if not self.fits(found.type, wanted):
            needed = "a number" if wanted == m.REAL else wanted.name
            cause = f"expected {needed}{role}, but '{found.at.text}' is {describe(found.type)}"
            raise found.at.error(cause)
        return found

    def arguments(
        self,
        name: str,
        at: Position,
        nodes: Sequence[Any],
        types: Sequence[m.Type],
        scope: Scope,
    ) -> tuple[m.Expression, ...]:
        if len(nodes) != len(types):
            listed = ", ".join(kind.name for kind in types)
            raise at.error(
                f"'{name}' takes {len(types)} arguments ({listed}), not {len(nodes)}"
            )
        return tuple(
            self.typed(n, scope, t, f" for '{name}'") for n, t in zip(nodes, types)
        )

    def loop(
        self, name: Any, over: Any, condition: Any, scope: Scope
    ) -> tuple[m.Loop, Scope]:
        kind = self.finite(over)
        binder = m.Binder(str(name), kind)
        scope = {**scope, binder.name: binder}
        return (
            m.Loop(binder, kind, condition and self.typed(condition, scope, m.BOOL)),
            scope,
        )

    def expression(
        self, node: Any, scope: Scope, hint: m.Type | None = None
    ) -> m.Expression:
        at, parts = self.at(node), node.children
        match node.data:
            case "number":
                if (value := _numeral(parts[0].lower())) is None:
                    raise at.error(_why_not_a_number(parts[0], "expected a number"))
                kind = m.INT if parts[0].isdigit() else m.REAL
                return m.Constant(kind, Fraction(value), at=at)
            case "true" | "false":
                return m.Constant(m.BOOL, node.data == "true", at=at)
            case "parenthesised":
                return self.expression(parts[0], scope, hint)
            case "name":
                return self.name(parts[0], scope)
            case "index":
                return self.lookup(parts[0], parts[1:], at, scope)
            case "call":
                return self.call(parts[0], parts[1:], at, scope, hint)
            case "aggregate":
                return self.aggregate(parts[0], parts[1], parts[2:], at, scope)
            case "not" | "conjunction" | "disjunction":
                operator = {"conjunction": "and", "disjunction": "or"}.get(
                    node.data, "not"
                )
                args = tuple(self.typed(part, scope, m.BOOL) for part in parts)
                return m.Operation(m.BOOL, operator, args, at=at)
            case "negative":
                return self.arithmetic("neg", parts[1:], at, scope)
            case "binary":
                return self.arithmetic(str(parts[1]), parts[::2], at, scope)
            case "comparison":
                return self.comparison(parts[1::2], parts[::2], at, scope)
        yes, no = (self.expression(part, scope, hint) for part in parts[::2])
        if (joined := self.join(yes.type, no.type)) is None:
            raise at.error(
                f"one branch is {describe(yes.type)}, the other {describe(no.type)}"
            )
        return m.Operation(
            joined, "if", (self.typed(parts[1], scope, m.BOOL), yes, no), at=at
        )

    def arithmetic(
        self, operator: str, nodes: Any, at: Position, scope: Scope
    ) -> m.Expression:
        args = tuple(self.typed(node, scope, m.REAL) for node in nodes)
        whole = operator == "//" or (
            operator != "/" and all(a.type == m.INT for a in args)
        )
        return m.Operation(m.INT if whole else m.REAL, operator, args, at=at)

    def comparison(
        self, operators: Any, nodes: Any, at: Position, scope: Scope
    ) -> m.Expression:
        args = tuple(self.expression(node, scope, m.REAL) for node in nodes)
        for operator, left, right in zip(operators, args, args[1:]):
            numeric = left.type in NUMBERS and right.type in NUMBERS
            if not (
                self.comparable(left.type, right.type)
                if operator in ("==", "!=")
                else numeric
            ):
                cause = (
                    f"cannot compare {describe(left.type)} with {describe(right.type)}"
                )
                raise self.at(operator).error(f"'{operator}' {cause}")
        return m.Comparison(m.BOOL, tuple(map(str, operators)), args, at=at)

    def known_name(self, token: Any, scope: Scope) -> m.Expression | None:
        at = self.at(token)
        if token in scope:
            return m.Local(scope[token].type, scope[token], at=at)
        if isinstance(self.declared(token, at), m.Stored):
            return self.lookup(token, [], at, scope)
        if any(token in enum.labels for enum in self.enums.values()):
            return m.Constant(m.Enum("", (str(token),)), str(token), at=at)
        return self.constant(token)

    def constant(self, token: Any) -> m.Expression | None:
        if name := self.pddl_name(token, self.domain.constants):
            kind = m.Objects(self.domain.constants[name].type)
            return m.Constant(kind, name, at=self.at(token))
        return None

    def name(self, token: Any, scope: Scope) -> m.Expression:
        at = self.at(token)
        found = self.known_name(token, scope)
        clocks = ("step", "time", "duration") if self.domain.is_timed else ("step",)
        if token in clocks and (found is None or found == self.constant(token)):
            return m.Clock(m.INT if token == "step" else m.REAL, str(token), at=at)
        if found:
            return found
        if token in ("time", "duration"):
            raise at.error(f"'{token}' exists only in a domain with durative actions")
        callables = [*self.domain.predicates, *self.domain.functions]
        if token in self.declared_names or self.pddl_name(token, set(callables)):
            raise at.error(f"'{token}' must be called: write {token}(...)")
        labels = [label for enum in self.enums.values() for label in enum.labels]
        known = [
            *scope,
            *self.declared_names,
            *labels,
            *self.domain.constants,
            "true",
            "false",
        ]
        raise at.unknown("name", token, known)

    def lookup(
        self, token: Any, nodes: Sequence[Any], at: Position, scope: Scope
    ) -> m.Lookup:
        stored = None if token in scope else self.declared(token, at)
        if not isinstance(stored, m.Stored):
            if stored or token in scope:
                raise at.error(f"'{token}' is not a param or var")
            raise at.unknown("param or var", token, self.declared_names)
        if len(nodes) != len(stored.indexes):
            raise at.error(
                f"'{token}' takes {len(stored.indexes)} indexes, not {len(nodes)}"
            )
        args = self.arguments(token, at, nodes, stored.indexes, scope)
        return m.Lookup(stored.type, stored, args, at=at)

    def call(
        self,
        token: Any,
        nodes: Sequence[Any],
        at: Position,
        scope: Scope,
        hint: m.Type | None,
    ) -> m.Expression:
        callee = self.declared(token, at)
        if isinstance(callee, m.Sensor | m.Definition):
            args = self.arguments(
                token, at, nodes, [p.type for p in callee.parameters], scope
            )
            kind = callee.type if isinstance(callee, m.Sensor) else callee.body.type
            return m.Call(kind, callee, args, at=at)
        if builtin := self.builtin(token, nodes, at, scope):
            return builtin
        tables = [(m.BOOL, self.domain.predicates), (m.REAL, self.domain.functions)]
        for result, table in reversed(tables) if hint == m.REAL else tables:
            if name := self.pddl_name(token, table):
                types = [m.Objects(p.type) for p in table[name].parameters]
                if name == "total-time":
                    self.reads_total_time = at
                if name in self.domain.object_fluents:
                    *types, value = types
                    args = self.arguments(token, at, nodes, types, scope)
                    return m.Query(value, name, args, at=at)
                return m.Query(
                    result, name, self.arguments(token, at, nodes, types, scope), at=at
                )
        if token in AGGREGATES:
            raise at.error(f"expected {token}(VALUE for NAME in TYPE)")
        if token in self.declared_names:
            raise at.error(f"'{token}' is a param or var, and cannot be called")
        names = [
            n.replace("-", "_")
            for n in (*self.domain.predicates, *self.domain.functions)
        ]
        raise at.unknown(
            "predicate or function", token, [*names, *self.declared_names, "abs"]
        )

    def builtin(
        self, token: Any, nodes: Sequence[Any], at: Position, scope: Scope
    ) -> m.Expression | None:
        """These yield to a PDDL name when they are given objects."""
        if token == "count" and len(nodes) == 1 and nodes[0].data == "name":
            word = nodes[0].children[0]
            is_type = word in self.enums or self.pddl_name(
                word, self.domain.types.parents
            )
            if is_type or not self.known_name(word, scope):
                return m.Size(m.INT, self.finite(word), at=at)
        if (token in ("min", "max") and nodes[1:]) or (
            token == "abs" and len(nodes) == 1
        ):
            shadowed = token in self.domain.predicates or token in self.domain.functions
            if not (
                shadowed
                and isinstance(self.expression(nodes[0], scope).type, m.Objects)
            ):
                return self.arithmetic(str(token), nodes, at, scope)
        return None

    def aggregate(
        self, token: Any, node: Any, clauses: Any, at: Position, scope: Scope
    ) -> m.Expression:
        if token not in AGGREGATES:
            raise at.unknown("aggregate", token, AGGREGATES)
        loops = []
        for clause in clauses:
            name, over, condition = clause.children
            loop, scope = self.loop(name, over, condition, scope)
            loops.append(loop)
        if token == "count":
            element = self.expression(node, scope)
            return m.Aggregate(m.INT, "count", element, tuple(loops), at=at)
        element = self.typed(node, scope, m.BOOL if token in ("all", "any") else m.REAL)
        return m.Aggregate(element.type, str(token), element, tuple(loops), at=at)

    def message(self, token: Any, scope: Scope) -> m.Message | None:
        if token is None:
            return None
        parts: list[str | m.Expression] = []
        for match in _MESSAGE_PART.finditer(
            self.source.text, token.start_pos + 1, token.end_pos - 1
        ):
            text = match[0]
            if text in ("{", "}", "\\"):
                at = replace(self.at(token), start=match.start())
                raise at.error(f"a lone '{text}' in a message: write it twice")
            if text[0] == "{" and text != "{{":
                tree = parse(self.source, (match.start() + 1, match.end() - 1))
                parts.append(self.expression(tree, scope))
            else:
                parts.append(text[1] if text[0] in "{}\\" else text)
        return tuple(parts)
