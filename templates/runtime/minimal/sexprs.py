"""S-expressions: nested lists of words, in lower case."""

from __future__ import annotations

import re
from collections.abc import Iterator

_MAX_DEPTH = 100
_TOKEN = re.compile(r";.*|[()]|[^\s();][^\s();?]*")  # A comment, a bracket or a word.


class _List(list["_Node"]):
    at = 0  # Where its "(" is in the text.


_Node = str | _List


class _Misread(Exception):
    """A fault in a list."""

    def __init__(self, cause: str, node: _List) -> None:
        super().__init__(cause)
        self.at = node.at


def _read_sexprs(text: str) -> _List:
    """All the lists and words of a text."""
    top = _List()
    open_lists = [top]
    for token in _TOKEN.finditer(text):
        if token[0] == "(":
            opened = _List()
            opened.at = token.start()
            if len(open_lists) > _MAX_DEPTH:
                raise _Misread(f"nested over {_MAX_DEPTH} deep", opened)
            open_lists[-1].append(opened)
            open_lists.append(opened)
        elif token[0] == ")":
            if open_lists.pop() is top:
                top.at = token.start()
                raise _Misread("this ')' closes nothing", top)
        elif not token[0].startswith(";"):
            open_lists[-1].append(token[0].lower())
    if open_lists[-1] is not top:
        raise _Misread("this '(' is never closed", open_lists[-1])
    return top


def _lists_in(node: _List, start: int) -> Iterator[_List]:
    """The items from this position on, each of which must be a list."""
    for item in node[start:]:
        if isinstance(item, str):
            raise _Misread(f"expected '(' before '{item}'", node)
        yield item


def _words_in(node: _List) -> list[str]:
    """The items of a list that must be a name, and then words."""
    words = [item for item in node if isinstance(item, str)]
    if not words or len(words) != len(node):
        raise _Misread("expected a name and its objects, with no list inside", node)
    return words
