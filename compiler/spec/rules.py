"""Checking a property's rules, their patterns and their blocks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from . import model as m
from .expressions import ExpressionChecker, Scope, describe


@dataclass
class RuleChecker:
    checker: ExpressionChecker

    def rules(self, node: Any, scope: Scope) -> tuple[m.Rule, ...]:
        return tuple(self.rule(child, scope) for child in node.children)

    def rule(self, node: Any, scope: Scope) -> m.Rule:
        check, at, parts = self.checker, self.checker.at(node), node.children
        if node.data == "each":
            loop, scope = check.loop(parts[0], parts[1], None, scope)
            return m.Each(loop, self.rules(parts[2], scope), at=at)
        if node.data in ("before", "after"):
            patterns, binders = self.patterns(parts[0], scope)
            body = self.block(parts[1], {**scope, **binders}, node.data)
            return m.Hook(
                str(node.data), patterns, tuple(binders.values()), body, at=at
            )
        *operands, message = parts
        within = operands.pop() if node.data in ("eventually", "whenever") else None
        conditions = tuple(self.value(o, scope, m.BOOL, "temporal") for o in operands)
        limit = within and check.typed(
            within, scope, m.REAL if check.domain.is_timed else m.INT
        )
        if limit and (changing := m.inputs(limit)):
            raise limit.at.error(
                f"'within' is fixed for a run, but this reads {min(changing)}"
            )
        text = self.message(message, scope, "temporal")
        return m.Temporal(str(node.data), conditions, limit, text, at=at)

    def allowed(self, value: m.Expression, where: str) -> m.Expression:
        for node in m.walk(value):
            for name in sorted(m.own_inputs(node)):
                if name.startswith("sensor ") and where != "before":
                    raise node.at.error(
                        f"this reads {name}, which only a before block may"
                    )
                if name == "duration" and where == "temporal":
                    raise node.at.error(
                        "'duration' exists only in before and after blocks"
                    )
        return value

    def value(
        self, node: Any, scope: Scope, wanted: m.Type, where: str
    ) -> m.Expression:
        return self.allowed(self.checker.typed(node, scope, wanted), where)

    def message(self, token: Any, scope: Scope, where: str) -> m.Message | None:
        message = self.checker.message(token, scope)
        for part in message or ():
            if not isinstance(part, str):
                self.allowed(part, where)
        return message

    def patterns(self, node: Any, scope: Scope) -> tuple[tuple[m.Pattern, ...], Scope]:
        """The patterns, and the names that each of them binds."""
        each = [self.pattern(child, scope) for child in node.children]
        types = {binder.name: binder.type for binder, _ in each[0].binds}
        for child, pattern in zip(node.children, each):
            if {binder.name for binder, _ in pattern.binds} != set(types):
                raise self.checker.at(child).error(
                    "joined patterns must bind the same names"
                )
            for binder, _ in pattern.binds:
                types[binder.name] = (
                    self.checker.join(types[binder.name], binder.type) or binder.type
                )
        shared = {name: m.Binder(name, kind) for name, kind in types.items()}

        def rebind(pattern: m.Pattern) -> m.Pattern:
            own = {binder: shared[binder.name] for binder, _ in pattern.binds}
            equals = tuple(
                (
                    (index, replace(value, binder=own.get(value.binder, value.binder)))
                    if isinstance(value, m.Local)
                    else (index, value)
                )
                for index, value in pattern.equals
            )
            return m.Pattern(
                pattern.action, tuple((own[b], i) for b, i in pattern.binds), equals
            )

        return tuple(map(rebind, each)), shared

    def pattern(self, node: Any, scope: Scope) -> m.Pattern:
        check, (token, slots) = self.checker, node.children
        if token == "any" and slots is None:
            return m.Pattern(None)
        actions = {action.name: action for action in check.domain.actions}
        if not (name := check.pddl_name(token, actions)):
            known = [name.replace("-", "_") for name in actions]
            raise check.at(token).unknown("action", token, [*known, "any"])
        parameters = actions[name].parameters
        if slots is not None and len(slots.children) != len(parameters):
            cause = f"'{token}' takes {len(parameters)} arguments, not {len(slots.children)}"
            raise check.at(node).error(cause)
        binds, equals = [], []
        for index, word in enumerate(slots.children if slots else ()):
            kind = m.Objects(parameters[index].type)
            if word == "_":
                continue
            if known_value := check.known_name(word, scope):
                if not check.comparable(known_value.type, kind):
                    cause = f"'{word}' already names {describe(known_value.type)}"
                    raise known_value.at.error(
                        f"{cause}, which no {kind.name} can equal"
                    )
                equals.append((index, known_value))
            elif word.type == "QUOTED":
                raise check.at(word).unknown("constant", word, check.domain.constants)
            else:
                binds.append((m.Binder(str(word), kind), index))
                scope = {**scope, str(word): binds[-1][0]}
        return m.Pattern(name, tuple(binds), tuple(equals))

    def block(self, node: Any, scope: Scope, where: str) -> m.Block:
        statements = []
        for child in node.children:
            statements.append(statement := self.statement(child, scope, where))
            if isinstance(statement, m.Let):
                scope = {**scope, statement.binder.name: statement.binder}
        return tuple(statements)

    def statement(self, node: Any, scope: Scope, where: str) -> m.Statement:
        check, at, parts = self.checker, self.checker.at(node), node.children
        match node.data:
            case "require" | "warn":
                condition = self.value(parts[0], scope, m.BOOL, where)
                message = self.message(parts[1], scope, where)
                return m.Require(condition, message, node.data == "warn", at=at)
            case "let":
                value = self.allowed(check.expression(parts[1], scope), where)
                return m.Let(m.Binder(str(parts[0]), value.type), value, at=at)
            case "assign":
                return self.assignment(node, scope, where)
            case "for":
                loop, inner = check.loop(parts[0], parts[1], parts[2], scope)
                if loop.condition:
                    self.allowed(loop.condition, where)
                return m.For(loop, self.block(parts[3], inner, where), at=at)
        branches = tuple(
            (
                self.value(condition, scope, m.BOOL, where),
                self.block(body, scope, where),
            )
            for condition, body in zip(parts[::2], parts[1::2])
        )
        otherwise = self.block(parts[-1], scope, where) if len(parts) % 2 else ()
        return m.If(branches, otherwise, at=at)

    def assignment(self, node: Any, scope: Scope, where: str) -> m.Assign:
        check, (left, operator, right) = self.checker, node.children
        name, *indexes = left.children
        target = check.lookup(name, indexes, check.at(left), scope)
        self.allowed(target, where)
        if not target.stored.is_var:
            raise target.at.error(
                f"'{name}' is a param, and only a var can be assigned"
            )
        if operator != "=" and target.type not in (m.INT, m.REAL):
            raise target.at.error(
                f"'{operator}' needs a number, but '{name}' is {target.type.name}"
            )
        value = self.value(right, scope, target.type, where)
        return m.Assign(target, str(operator), value, at=check.at(node))
