"""The bodies of rules: blocks of statements, and rules over time."""

from __future__ import annotations

import re

from plancompile.exhaustive import never
from plancompile.pddl.model import Located
from plancompile.spec import model as m

from .code import OR, as_tuple, block, packed, unless_reported
from .names import quote, quote_wrapped
from .spec_expressions import Expressions, one_line
from .spec_symbols import SpecSymbols

Around = tuple[m.Binder, ...]


def _as_loops(condition: m.Expression, wanted: bool) -> tuple[m.Aggregate, bool] | None:
    """`all(...)` and `not any(...)` are checked one at a time, to name the one at fault."""
    if isinstance(condition, m.Operation) and condition.operator == "not":
        return _as_loops(condition.args[0], not wanted)
    if isinstance(condition, m.Aggregate) and condition.function == (
        "all" if wanted else "any"
    ):
        return (
            (condition, wanted)
            if m.inputs(condition) and len(condition.loops) < 4
            else None
        )
    return None


class Statements(Expressions):
    """Writes the body of one rule of a property."""

    def __init__(self, names: SpecSymbols, owner: m.Property) -> None:
        super().__init__(names)
        self.property_name = quote(owner.name)
        # The locals for a long refusal's rule, message and evidence.
        self.parts: tuple[str, ...] = ()

    def block(self, statements: m.Block, around: Around) -> list[str]:
        if not statements:
            return []
        lines: list[list[str]] = [self.statement(each, around) for each in statements]
        for index, each in enumerate(statements):
            if isinstance(each, m.Let) and each.binder not in self.used:
                lines[index] = ["_ = " + lines[index][0].partition(" = ")[2]]
        return [line for group in lines for line in group]

    def statement(self, node: m.Statement, around: Around) -> list[str]:
        match node:
            case m.Require() if node.is_warning:
                message = self.message(
                    self.message_of(node, node.condition, "does not hold")
                )
                return block(
                    f"if {self.test(node.condition, False)}",
                    [f"world._books.notes.append({message})"],
                )
            case m.Require():
                return self.require(node, node.condition, around)
            case m.Let():
                return [f"{self.declare(node.binder)} = {self.code(node.value)}"]
            case m.Assign():
                return [
                    f"{self.code(node.target)} {node.operator} {self.code(node.value)}"
                ]
            case m.If():
                lines = []
                for index, (condition, body) in enumerate(node.branches):
                    lines += block(
                        f"{'elif' if index else 'if'} {self.code(condition)}",
                        self.block(body, around),
                    )
                if node.otherwise:
                    lines += block("else", self.block(node.otherwise, around))
                return lines
            case m.For():
                return self.loop(
                    node.loop, self.block(node.body, (*around, node.loop.binder))
                )
            case _:
                never(node)

    def loop(self, loop: m.Loop, body: list[str]) -> list[str]:
        if loop.condition:
            body = block(f"if {self.test(loop.condition, False)}", ["continue"]) + body
        name = self.declare(loop.binder) if loop.binder in self.used else "_"
        return block(f"for {name} in {self.names.members_of(loop.over)}", body)

    def message_of(
        self, rule: m.Require | m.Temporal, about: m.Expression, default: str
    ) -> m.Message:
        return (
            (f"{one_line(about.at.text)} {default}",)
            if rule.message is None
            else rule.message
        )

    def refuse(
        self,
        rule: m.Require | m.Temporal,
        message: m.Message,
        around: Around,
        *read: tuple[m.Expression, bool | None],
    ) -> list[str]:
        place = quote_wrapped(f"{rule.at}: {_without_message(rule)}")
        why, seen = self.message(message), self.evidence(around, read)
        arguments = [self.property_name, place, why, f"{{{', '.join(seen)}}}"]
        call = f"raise _violation({', '.join(arguments)})"
        if len(call) <= 72:
            return [call]
        # In steps, since black would give each argument and entry a line of its own.
        first = not self.parts
        self.parts = self.parts or tuple(map(self.namer.claim, ("rule", "why", "seen")))
        rule_name, why_name, seen_name = self.parts
        lines = [f"{rule_name} = {place}", f"{why_name} = {why}"]
        if len(why) > 60 and (values := self.message_values(message)):
            lines[1:] = [
                f"{why_name} = {self.template(message)}",
                f"{why_name} = _say({why_name}, {values})",
            ]
        for index, row in enumerate(packed(seen, 50)):
            operator = " |=" if index else ": _Seen =" if first else " ="
            lines.append(f"{seen_name}{operator} {{{row}}}")
        return [
            *lines,
            f"raise _violation({self.property_name}, {', '.join(self.parts)})",
        ]

    def require(
        self, rule: m.Require | m.Temporal, condition: m.Expression, around: Around
    ) -> list[str]:
        message, wanted = self.message_of(rule, condition, "does not hold"), True
        loops: tuple[m.Loop, ...] = ()
        if spread := _as_loops(condition, True):
            loops, condition, wanted = spread[0].loops, spread[0].element, spread[1]
        around += tuple(loop.binder for loop in loops)
        refusal = self.refuse(rule, message, around, (condition, not wanted))
        fails = self.test(condition, not wanted)
        if isinstance(rule, m.Require) and self.may_have_to_go_on():
            fails = unless_reported(fails)
        lines = block(f"if {fails}", refusal)
        for loop in reversed(loops):
            lines = self.loop(loop, lines)
        return lines

    def may_have_to_go_on(self) -> bool:
        """A durative step that has happened sets its vars, even if it broke a rule."""
        has_vars = any(stored.is_var for stored in self.names.spec.stored)
        return has_vars and any(each.end for each in self.symbols.domain.actions)

    def mark(self, rule: m.Temporal, around: Around) -> str:
        return as_tuple([quote(str(rule.at.line)), *map(self.use, around)])

    def in_each_state(self, rule: m.Temporal, around: Around) -> list[str]:
        if rule.kind in ("always", "finally"):
            return (
                self.require(rule, rule.conditions[0], around)
                if rule.kind == "always"
                else []
            )
        key, last = self.mark(rule, around), rule.conditions[-1]
        args = ["world", key, *(self.code(c).within(OR) for c in rule.conditions)]
        if rule.kind == "until":
            function = "_until"
            message = self.message_of(
                rule, rule.conditions[0], f"holds before {one_line(last.at.text)} has"
            )
        else:
            function = "_eventually" if rule.kind == "eventually" else "_respond"
            if rule.limit:
                args.append(self.code(rule.limit).text)
            message = self.message_of(rule, last, "did not come to hold in time")
        call = f"{function}({', '.join(args)})"
        unmarked = f"{key} not in world._books.marks"
        if rule.kind != "until" and not rule.limit:
            return (
                [call] if rule.kind == "whenever" else block(f"if {unmarked}", [call])
            )
        read = [(part, None) for part in (*rule.conditions, rule.limit) if part]
        test = (
            f"not {call}" if rule.kind == "whenever" else f"{unmarked} and not {call}"
        )
        return block(f"if {test}", self.refuse(rule, message, around, *read))

    def at_end(self, rule: m.Temporal, around: Around) -> list[str]:
        if rule.kind not in ("eventually", "whenever"):
            return (
                self.require(rule, rule.conditions[0], around)
                if rule.kind == "finally"
                else []
            )
        awaited = rule.conditions[-1]
        message = self.message_of(rule, awaited, "is still awaited")
        test = f"{self.mark(rule, around)} {'in' if rule.kind == 'whenever' else 'not in'} world._books.marks"
        return block(f"if {test}", self.refuse(rule, message, around, (awaited, None)))


def _without_message(rule: m.Require | m.Temporal) -> str:
    text = one_line(source_of(rule))
    return text if rule.message is None else re.sub(r',\s*".*', "", text)


def source_of(node: Located) -> str:
    """A rule's text, without the blank lines and comments that follow it."""
    lines = node.at.text.rstrip().split("\n")
    while lines[-1].strip()[:1] in ("", "#"):
        lines.pop()
    return "\n".join(lines)
