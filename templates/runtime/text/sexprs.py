"""S-expressions, as plain lists and words in lower case.

They carry no positions, which would take most of the time on a large problem. A fault
names its list, and only then is that list found in the text.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from .errors import InputError, _error_at

_Node = str | list["_Node"]
_List = list[_Node]
_MAX_DEPTH = 100
_TOKEN = r";.*|([()]|[^\s();][^\s();?]*)"  # A comment, or else a bracket or a word.


class _Misread(Exception):
    """A fault in a list, or in one item of it."""

    def __init__(self, cause: str, node: _List, item: _Node | None = None) -> None:
        super().__init__(cause)
        self.node = node
        self.item = item


def _read_sexprs(text: str, source: str = "") -> _List:
    """All the lists and words of a text."""
    code = re.sub(";.*", "", text) if ";" in text else text
    first, *pieces = code.lower().replace("?", " ?").split("(")
    top: _List = [*first.split()]
    current = top
    around: list[_List] = []
    deepest = 0
    for piece in pieces:
        words, closing, rest = piece.partition(")")
        opened: _List = words.split()  # type: ignore[assignment]  # A copy would cost.
        current.append(opened)
        if not closing:
            around.append(current)
            current = opened
            deepest = max(deepest, len(around))
        elif rest and not rest.isspace():
            words, *after_each_closing = rest.split(")")
            current += words.split()
            for words in after_each_closing:
                current = around.pop() if around else []
                current += words.split()
    if current is not top or ")" in first or deepest >= _MAX_DEPTH:
        _require_sound_brackets(text, source)
    return top


def _tokens(text: str) -> Iterator[re.Match[str]]:
    return (token for token in re.finditer(_TOKEN, text) if token[1])


def _require_sound_brackets(text: str, source: str) -> None:
    """Raise for the first thing that is wrong with the brackets of a text."""
    open_at: list[int] = []
    for token in _tokens(text):
        at = token.start()
        if token[0] == "(":
            open_at.append(at)
            if len(open_at) > _MAX_DEPTH:
                raise _error_at(source, text, at, f"nested over {_MAX_DEPTH} deep")
        elif token[0] == ")":
            if not open_at:
                raise _error_at(source, text, at, "this ')' closes nothing")
            open_at.pop()
    if open_at:
        raise _error_at(source, text, open_at[-1], "this '(' is never closed")


def _token_owners(node: _List) -> Iterator[tuple[_List, _Node | None]]:
    """For each token inside a list, the list and the item that it starts, if any."""
    for item in node:
        yield node, item
        if isinstance(item, list):
            yield from _token_owners(item)
            yield item, None


def _placed(error: _Misread, top: _List, text: str, source: str) -> InputError:
    """A fault with its place in the text that `top` was read from."""
    at = None
    for (owner, item), token in zip(_token_owners(top), _tokens(text)):
        if item is not None and item is error.item:
            if owner is error.node:
                return _error_at(source, text, token.start(), str(error))
            at = token.start() if at is None else at  # In case the list is a copy.
        elif item is error.node:
            at = token.start()
    return _error_at(source, text, at or 0, str(error))


def _as_list(item: _Node, within: _List) -> _List:
    if isinstance(item, str):
        raise _Misread("expected '(' here", within, item)
    return item


def _as_word(item: _Node, within: _List, wanted: str) -> str:
    if not isinstance(item, str):
        raise _Misread(f"expected {wanted}", within, item)
    return item


def _head(node: _List) -> str:
    """The first word of a list. An empty list is an empty "and"."""
    return (
        _as_word(
            node[0], node, "a name after '(': join several formulas with (and ...)"
        )
        if node
        else "and"
    )


def _written(node: _Node, scope: Mapping[str, str]) -> str:
    """A node as text, with objects in place of the variables in scope."""
    if isinstance(node, str):
        return scope.get(node, node)
    match node:
        case ["exists" | "forall", list(declared), _]:
            scope = {name: scope[name] for name in scope if name not in declared}
    return f"({' '.join(_written(item, scope) for item in node)})"
