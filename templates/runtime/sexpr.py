"""S-expressions that remember where they were written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from .specialised import _TYPES
from .text import _unknown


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
    stack: list[Any] = [top := _List()]
    for match in re.finditer(r";.*|([()]|[^\s();][^\s();?]*)", text):
        node = _List() if match[0] == "(" else _Word(match[0].lower())
        node.at = match.start()
        if node == ")":
            _expect(len(stack) > 1, node, "this ')' closes nothing")
            stack.pop()
        elif match[1]:
            stack[-1].append(node)
            stack += [node] if node == [] else []
            _expect(len(stack) <= 101, node, "nested over 100 deep")
    _expect(len(stack) == 1, stack[-1], "this '(' is never closed")
    return top


def _split(node: Any) -> tuple[str, list[Any]]:
    """The first word of a list, and the rest. An empty list is an empty "and"."""
    _expect(isinstance(node, list), node, "expected '(' here")
    _expect(not node or isinstance(node[0], str), node, "expected a name after '('")
    return (node[0], node[1:]) if node else ("and", [])


def _typed(items: Any, prefix: str = "") -> Iterator[tuple[Any, str]]:
    """Each name in `a b - t`, with its type. `either` gives "t1 t2"."""
    names: list[Any] = []
    for item in (rest := iter([*items, "-object"])):
        _expect(isinstance(item, str), item, "expected a name")
        if item[0] != "-":
            _expect(item.startswith(prefix), item, "expected a ?variable")
            names.append(item)
            continue
        kind = item[1:] or next(rest)
        kinds = kind[1:] if kind[:1] == ["either"] and kind[1:] else [kind]
        for unknown in sorted(set(map(str, kinds)) - set(_TYPES)):
            raise _Misread(item, _unknown("type", unknown, _TYPES))
        yield from ((name, " ".join(kinds)) for name in names)
        names = []


def _written(node: Any, scope: dict[str, str]) -> str:
    """An expression as text, with objects in place of the variables in scope."""
    if isinstance(node, str):
        return scope.get(node, node)
    return f"({' '.join(_written(part, scope) for part in node)})"
