"""S-expressions that remember where they were written."""

from __future__ import annotations

import re
from typing import Any

from .specialised import _TYPES
from .text import _unknown

_MAX_DEPTH = 100
_TOKEN = re.compile(r";.*|[()]|[^\s();][^\s();?]*")


class _Word(str):
    at = 0


class _List(list[Any]):
    at = 0


class _Misread(Exception):
    """Its arguments are the word or list at fault, and the cause."""


def _expect(condition: object, node: Any, cause: str) -> None:
    if not condition:
        raise _Misread(node, cause)


def _read_sexprs(text: str) -> _List:
    stack = [_List()]
    for match in _TOKEN.finditer(text):
        if (token := match[0])[0] != ";":
            node = _List() if token == "(" else _Word(token.lower())
            node.at = match.start()
            if token == ")":
                stack.pop()
                _expect(stack, node, "this ')' closes nothing")
                continue
            stack[-1].append(node)
            if isinstance(node, _List):
                stack.append(node)
                _expect(len(stack) <= _MAX_DEPTH + 1, node, "nested over 100 deep")
    _expect(len(stack) == 1, stack[-1], "this '(' is never closed")
    return stack[0]


def _split(node: Any) -> tuple[str, list[Any]]:
    """The first word of a list, and the rest. An empty list is an empty "and"."""
    _expect(isinstance(node, list), node, f"expected '(' before '{node}'")
    head, *rest = node or ["and"]
    _expect(isinstance(head, str), head, "expected a name after '('")
    return head, rest


def _typed(items: Any) -> list[tuple[Any, str]]:
    """Pair each name in `a b - t` with its type. `either` gives "t1 t2"."""
    pairs: list[tuple[Any, str]] = []
    names: list[Any] = []
    for item in (rest := iter(items)):
        _expect(isinstance(item, str), item, "expected a name")
        if item[0] != "-":
            names.append(item)
            continue
        kind = item[1:] or next(rest, "")
        kinds = kind[1:] if kind[:1] == ["either"] and kind[1:] else [kind]
        for one in map(str, kinds):
            if one not in _TYPES:
                raise _Misread(
                    kind if item == "-" else item, _unknown("type", one, _TYPES)
                )
        pairs += [(name, " ".join(kinds)) for name in names]
        names = []
    return pairs + [(name, "object") for name in names]


def _written(node: Any, scope: dict[str, str]) -> str:
    """An expression as text, with objects in place of the variables in scope."""
    if isinstance(node, str):
        return scope.get(node, node)
    return f"({' '.join(_written(part, scope) for part in node)})"
