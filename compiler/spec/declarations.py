"""Reading a whole spec. Declarations are checked on first use, so order is free."""

from __future__ import annotations

from typing import Any, cast

from plancompile.pddl.model import Domain
from plancompile.source import MAX_DEPTH, MAX_LOOP_DEPTH, Position, Source

from . import model as m
from .expressions import Declared, ExpressionChecker
from .rules import RuleChecker
from .syntax import parse


def read_spec(source: Source, domain: Domain) -> m.Spec:
    return _Declarations(source, domain).spec()


class _Declarations:
    def __init__(self, source: Source, domain: Domain) -> None:
        self.source = source
        self.top = cast("list[Any]", parse(source).children)
        valued = ("param", "var", "sensor", "def")
        self.nodes: dict[str, Any] = {
            str(n.children[0]): n for n in self.top if n.data in valued
        }
        self.done: dict[str, Declared] = {}
        self.open: list[str] = []
        self.loop_depths: dict[str, int] = {}
        self.depths: dict[str, int] = {}  # Of the longest chain that each one starts.
        self.checker = ExpressionChecker(
            source, domain, {}, list(self.nodes), self.resolve
        )

    def spec(self) -> m.Spec:
        self.refuse_repeats()
        check = self.checker
        for name, *labels in (n.children for n in self.top if n.data == "enum"):
            check.enums[str(name)] = m.Enum(str(name), tuple(map(str, labels)))
        for name, node in self.nodes.items():
            self.resolve(name, check.at(node))
        properties = tuple(
            m.Property(
                str(n.children[0]),
                RuleChecker(check).rules(n.children[1], {}),
                at=check.at(n),
            )
            for n in self.top
            if n.data == "property"
        )
        return m.Spec(
            self.source,
            tuple(check.enums.values()),
            tuple(d for d in self.done.values() if isinstance(d, m.Stored)),
            tuple(d for d in self.done.values() if isinstance(d, m.Sensor)),
            tuple(d for d in self.done.values() if isinstance(d, m.Definition)),
            properties,
            check.domain.warnings_for_total_time(check.reads_total_time),
        )

    def refuse_repeats(self) -> None:
        for kinds in (("enum",), ("property",), ("param", "var", "sensor", "def")):
            self.distinct([node.children[0] for node in self.top if node.data in kinds])
        values = [node.children[0] for node in self.nodes.values()]
        for node in self.top:
            if node.data == "enum":
                self.distinct([*values, *node.children[1:]])

    def distinct(self, tokens: list[Any]) -> None:
        seen: dict[str, Any] = {}
        for token in tokens:
            if (first := seen.setdefault(str(token), token)) is not token:
                cause = f"'{token}' is also declared on line {first.line}"
                raise self.checker.at(token).error(cause)

    def resolve(self, name: str, used_at: Position) -> Declared | None:
        name = str(name)
        if name in self.open:
            cycle = " -> ".join([*self.open[self.open.index(name) :], name])
            raise used_at.error(f"'{name}' is recursive: {cycle}")
        if name not in self.nodes:
            return None
        # The longest chain through here, of what is open and what is done already.
        if len(self.open) + self.depths.setdefault(name, 1) > MAX_DEPTH:
            raise used_at.error(f"definitions are nested over {MAX_DEPTH} deep")
        if name not in self.done:
            self.open.append(name)
            self.done[name] = self.declaration(name, self.nodes[name])
            self.open.pop()
        for user in self.open[-1:]:
            self.depths[user] = max(self.depths[user], self.depths[name] + 1)
        return self.done[name]

    def declaration(self, name: str, node: Any) -> Declared:
        check, at, parts = self.checker, self.checker.at(node), node.children
        if node.data in ("param", "var"):
            indexes = tuple(map(check.finite, parts[1].children if parts[1] else ()))
            kind = check.type(parts[2])
            default = parts[3] and check.typed(parts[3], {}, kind)
            if default and (changing := m.inputs(default)):
                cause = f"a starting value may read only params, not {min(changing)}"
                raise default.at.error(cause)
            return m.Stored(name, node.data == "var", indexes, kind, default, at=at)
        pairs = [parameter.children for parameter in parts[1].children]
        self.distinct([word for word, _ in pairs])
        scope = {
            str(word): m.Binder(str(word), check.type(kind)) for word, kind in pairs
        }
        if node.data == "sensor":
            return m.Sensor(name, tuple(scope.values()), check.type(parts[2]), at=at)
        body = check.expression(parts[2], scope)
        self.loop_depths[name] = self.loop_depth(body)
        if self.loop_depths[name] > MAX_LOOP_DEPTH:
            cause = (
                f"with those it calls, its loops are nested over {MAX_LOOP_DEPTH} deep"
            )
            raise at.error(cause)
        return m.Definition(name, tuple(scope.values()), body, m.inputs(body), at=at)

    def loop_depth(self, node: m.Expression) -> int:
        inner = max(map(self.loop_depth, m.children(node)), default=0)
        if isinstance(node, m.Call):
            return max(inner, self.loop_depths.get(node.callee.name, 0))
        return inner + 1 if isinstance(node, m.Aggregate) else inner
