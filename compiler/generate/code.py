"""Python expressions that know how tightly they bind, and so when to be bracketed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

TERNARY, OR, AND, NOT, COMPARISON, SUM, PRODUCT, NEGATIVE, ATOM = range(9)
OPPOSITE = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}


@dataclass(frozen=True)
class Code:
    text: str
    binding: int = ATOM

    def __str__(self) -> str:
        return self.text

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def junction(operator: str, parts: Sequence[Code]) -> Code:
    parts = [part for part in parts if part.text != str(operator == "and")]
    if len(parts) < 2:
        return parts[0] if parts else Code(str(operator == "and"))
    # "and" inside "or" gets brackets too, for the reader's sake.
    binding = AND if operator == "and" else OR
    texts = [p.text if p.binding == binding else p.within(NOT) for p in parts]
    return Code(f" {operator} ".join(texts), binding)


def unless_reported(fails: Code) -> Code:
    """A test that is left out once a host has said that the step did happen."""
    return junction("and", [Code("world._books.may_refuse"), fails])


def negated(code: Code) -> Code:
    return Code(f"not {code.within(SUM)}", NOT)


def binary(operator: str, left: Code, right: Code) -> Code:
    binding = SUM if operator in "+-" else PRODUCT
    return Code(
        f"{left.within(binding)} {operator} {right.within(binding + 1)}", binding
    )


def minus(operand: Code) -> Code:
    return Code(f"-{operand.within(ATOM)}", NEGATIVE)


def as_tuple(items: Sequence[object]) -> str:
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(map(str, items))})"


def as_key(items: Sequence[object]) -> str:
    """A table's key: a tuple, or the item itself if there is one."""
    return str(items[0]) if len(items) == 1 else as_tuple(items)


def subscript(table: str, items: Sequence[object]) -> str:
    return f"{table}[{', '.join(map(str, items)) or '()'}]"


def key_type(annotations: Sequence[str]) -> str:
    return annotations[0] if len(annotations) == 1 else subscript("tuple", annotations)


def packed(items: Iterable[str], width: int) -> list[str]:
    """Items joined by commas, in as few rows as the width allows."""
    rows = [""]
    for item in items:
        if rows[-1] and len(rows[-1]) + 2 + len(item) > width:
            rows.append("")
        rows[-1] += f", {item}" if rows[-1] else item
    return rows


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for text in lines for line in text.split("\n")]


def block(header: str, body: Iterable[str]) -> list[str]:
    return [f"{header}:", *indented(body)]


@dataclass(frozen=True)
class Function:
    """What a template needs to lay out one function."""

    name: str
    parameters: Sequence[str]
    returns: str
    doc: str
    body: Sequence[str]
