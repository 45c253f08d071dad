"""Spec expressions as Python, and the evidence that goes with a failed one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

from plancompile.exhaustive import never
from plancompile.spec import model as m

from .code import (
    COMPARISON,
    OPPOSITE,
    OR,
    SUM,
    TERNARY,
    Code,
    Function,
    as_key,
    binary,
    junction,
    minus,
    negated,
    subscript,
)
from .names import docstring, quote, quote_wrapped, snake
from .spec_symbols import SpecSymbols, reads_world

_MAX_UNROLLED = 4
_EXTREMES = {"min": "_least", "max": "_greatest"}


def one_line(text: str) -> str:
    return " ".join(line.strip() for line in text.strip().split("\n"))


def can_key_a_cache(binders: Iterable[m.Binder]) -> bool:
    return all(binder.type not in (m.INT, m.REAL) for binder in binders)


class Expressions:
    """Writes the expressions of one method."""

    def __init__(
        self, names: SpecSymbols, hoists: bool = True, owner: str = "self"
    ) -> None:
        self.names = names
        self.symbols = names.symbols
        self.hoists = hoists
        self.owner = owner
        self.namer = names.symbols.local_names()
        self.locals: dict[m.Binder, str] = {}
        self.used: set[m.Binder] = set()

    def declare(self, binder: m.Binder) -> str:
        if binder not in self.locals:
            self.locals[binder] = self.namer.claim(snake(binder.name))
        return self.locals[binder]

    def use(self, binder: m.Binder) -> str:
        self.used.add(binder)
        return self.declare(binder)

    def parameters(self, binders: Iterable[m.Binder]) -> list[str]:
        return [f"{self.declare(b)}: {self.names.annotation(b.type)}" for b in binders]

    def each(self, nodes: Iterable[m.Expression]) -> list[Code]:
        return [self.code(node) for node in nodes]

    def code(self, node: m.Expression) -> Code:
        match node:
            case m.Constant():
                if isinstance(node.value, Fraction):
                    return self.symbols.number(node.value)
                if isinstance(node.value, bool):
                    return Code(str(node.value))
                is_object = isinstance(node.type, m.Objects)
                return Code(
                    self.symbols.constants[node.value]
                    if is_object
                    else quote(node.value)
                )
            case m.Local():
                return Code(self.use(node.binder))
            case m.Clock():
                return Code(f"world._books.{node.name}")
            case m.Lookup():
                member = f"{self.owner}.{self.names.members[node.stored.name]}"
                if node.args or node.stored.is_var:
                    return Code(subscript(member, self.each(node.args)))
                return Code(member)
            case m.Call():
                args = [str(arg) for arg in self.each(node.args)]
                if reads_world(m.own_inputs(node)):
                    args.insert(0, "world")
                return Code(
                    f"self.{self.names.members[node.callee.name]}({', '.join(args)})"
                )
            case m.Query():
                if node.type == m.BOOL:
                    return self.test(node, True)
                if isinstance(node.type, m.Objects):
                    return self.object_fluent(node)
                return Code(
                    subscript(
                        f"world.{self.symbols.functions[node.name]}",
                        self.each(node.args),
                    )
                )
            case m.Operation():
                return self.operation(node)
            case m.Comparison():
                return self.test(node, True)
            case m.Aggregate():
                return self.hoisted(node) or self.aggregate(node)
            case m.Size():
                return Code(f"len({self.names.members_of(node.over)})")
            case _:
                never(node)

    def object_fluent(self, node: m.Query) -> Code:
        key = as_key(list(map(str, self.each(node.args))))
        value = self.namer.claim("fact")
        values = self.symbols.facts(node.name)
        if node.args:
            index = self.symbols.index(node.name, tuple(range(len(node.args))))
            values = f"({value}[-1] for {value} in world.{index}.get({key}, ()))"
        return Code(f"_only_value({quote(node.name)}, {key}, {values})")

    def test(self, node: m.Expression, wanted: bool) -> Code:
        if isinstance(node, m.Query):
            key = as_key([arg.within(SUM) for arg in self.each(node.args)])
            return Code(
                f"{key} {'in' if wanted else 'not in'} {self.symbols.facts(node.name)}",
                COMPARISON,
            )
        if isinstance(node, m.Comparison) and (wanted or len(node.operators) == 1):
            first, *others = (arg.within(SUM) for arg in self.each(node.args))
            operators = node.operators if wanted else [OPPOSITE[node.operators[0]]]
            return Code(
                " ".join([first, *map("{} {}".format, operators, others)]), COMPARISON
            )
        if isinstance(node, m.Operation) and node.operator == "not":
            return self.test(node.args[0], not wanted)
        if isinstance(node, m.Constant):
            return Code(str(node.value == wanted))
        return self.code(node) if wanted else negated(self.code(node))

    def operation(self, node: m.Operation) -> Code:
        operator = node.operator
        if operator == "not":
            return self.test(node, True)
        args = self.each(node.args)
        if operator in ("and", "or"):
            return junction(operator, args)
        if operator == "if":
            return Code(
                f"{args[1].within(OR)} if {args[0].within(OR)} else {args[2]}", TERNARY
            )
        if operator == "neg":
            return minus(args[0])
        listed = ", ".join(map(str, args))
        if operator == "/":
            return Code(f"_divide({listed})")
        if operator in ("abs", "min", "max"):
            if node.type == m.INT:
                return Code(f"{operator}({listed})")
            if operator == "abs":
                return Code(f"_absolute({listed})")
            return Code(f"{_EXTREMES[operator]}(({listed}))")
        return binary(operator, *args)

    def clauses(self, loops: Sequence[m.Loop]) -> str:
        texts = []
        for loop in loops:
            texts.append(
                f"for {self.declare(loop.binder)} in {self.names.members_of(loop.over)}"
            )
            if loop.condition:
                texts.append(f"if {self.code(loop.condition).within(OR)}")
        return " ".join(texts)

    def aggregate(self, node: m.Aggregate) -> Code:
        function, (loop, *others) = node.function, node.loops
        labels = loop.over.labels if isinstance(loop.over, m.Enum) else ()
        is_plain = (
            not others and not loop.condition and isinstance(node.element, m.Lookup)
        )
        if function == "sum" and is_plain and 0 < len(labels) <= _MAX_UNROLLED:
            terms = []
            for label in labels:
                self.locals[loop.binder] = quote(label)
                terms.append(self.code(node.element))
            return reduce(lambda left, right: binary("+", left, right), terms)
        clauses, element = self.clauses(node.loops), self.code(node.element)
        if function == "count":
            if node.element.type == m.BOOL:
                return Code(f"sum(1 {clauses} if {element.within(OR)})")
            is_name = isinstance(node.element, m.Local | m.Constant)
            # Any other element is still worked out, as it may be undefined.
            return Code(
                f"sum(1 {clauses})" if is_name else f"len([{element} {clauses}])"
            )
        values = f"{element} {clauses}"
        if function in ("min", "max"):
            return Code(f"{_EXTREMES[function]}({values})")
        return Code(f"{function}({values})")

    def hoisted(self, node: m.Aggregate) -> Code | None:
        """A call to a cached method, for an aggregate that reads params alone."""
        parts = list(m.walk(node))
        inner = {
            loop.binder
            for part in parts
            if isinstance(part, m.Aggregate)
            for loop in part.loops
        }
        free = [
            *dict.fromkeys(
                p.binder
                for p in parts
                if isinstance(p, m.Local) and p.binder not in inner
            )
        ]
        if not self.hoists or m.inputs(node) or not can_key_a_cache(free):
            return None
        if node not in self.names.hoisted:
            name = self.names.namer.claim(f"{node.function}_on_line_{node.at.line}")
            self.names.hoisted[node] = name
            cache_method(
                self.names, name, free, node, docstring(str(node.at), node.at.text)
            )
        return Code(
            f"self.{self.names.hoisted[node]}({', '.join(map(self.use, free))})"
        )

    def message_values(self, parts: m.Message) -> str:
        return ", ".join(self.code(p).text for p in parts if not isinstance(p, str))

    def template(self, parts: m.Message) -> str:
        escaped = (
            p.replace("{", "{{").replace("}", "}}") if isinstance(p, str) else "{}"
            for p in parts
        )
        return quote_wrapped("".join(escaped))

    def message(self, parts: m.Message) -> str:
        if values := self.message_values(parts):
            return f"_say({self.template(parts)}, {values})"
        return quote_wrapped("".join(map(str, parts)))

    def evidence(
        self,
        around: Iterable[m.Binder],
        conditions: Iterable[tuple[m.Expression, bool | None]],
    ) -> list[str]:
        """Dict entries: the loop variables, and what the conditions got to read."""
        entries = {binder.name: self.use(binder) for binder in around}
        for condition, value in conditions:
            for node, guards in _reads(condition, value, ()):
                if (label := one_line(node.at.text)) in entries:
                    continue
                entries[label] = self.code(node).within(OR)
                if guards and (m.children(node) or isinstance(node, m.Call | m.Query)):
                    reached = junction("and", [self.test(*guard) for guard in guards])
                    entries[label] += f" if {reached.within(OR)} else None"
        return [f"{quote(label)}: {code}" for label, code in entries.items()]


Guards = tuple[tuple[m.Expression, bool], ...]


def _reads(
    node: m.Expression, value: bool | None, guards: Guards
) -> Iterator[tuple[m.Expression, Guards]]:
    """Each name and call, with the tests that lead to it. `value` is the node's, if known."""
    if isinstance(node, m.Operation) and node.operator in ("and", "or"):
        goes_on = node.operator == "and"
        for arg in node.args:
            yield from _reads(arg, value if value == goes_on else None, guards)
            if value != goes_on:
                guards += ((arg, goes_on),)
    elif isinstance(node, m.Operation) and node.operator == "not":
        yield from _reads(node.args[0], None if value is None else not value, guards)
    elif isinstance(node, m.Operation) and node.operator == "if":
        yield from _reads(node.args[0], None, guards)
        for arg, taken in zip(node.args[1:], (True, False)):
            yield from _reads(arg, value, (*guards, (node.args[0], taken)))
    elif isinstance(node, m.Comparison):
        for index, arg in enumerate(node.args):
            so_far = replace(
                node, operators=node.operators[: index - 1], args=node.args[:index]
            )
            reached = (*guards, (so_far, True)) if index > 1 else guards
            yield from _reads(arg, None, reached)
    elif isinstance(node, m.Aggregate):
        yield node, guards
        yield from (
            (n, ()) for n in m.walk(node) if isinstance(n, m.Lookup) and not n.args
        )
    elif not isinstance(node, m.Constant):
        if not isinstance(node, m.Operation):
            yield node, guards
        for arg in m.children(node):
            yield from _reads(arg, None, guards)


def cache_method(
    names: SpecSymbols,
    name: str,
    binders: Sequence[m.Binder],
    body: m.Expression,
    doc: str,
) -> None:
    writer = Expressions(names, hoists=False)
    parameters = ["self", *writer.parameters(binders)]
    method = names.namer.claim(f"compute_{name}")
    returns = names.annotation(body.type)
    names.cached[name] = Function(
        method, parameters, returns, doc, [f"return {writer.code(body)}"]
    )
