"""Nested lists of words, each with its position."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from plancompile.source import MAX_DEPTH, InputError, Position, Source


@dataclass(frozen=True)
class Word:
    text: str
    at: Position


@dataclass(frozen=True)
class Group:
    items: tuple[Node, ...]
    at: Position

    @property
    def head(self) -> str:
        """The first word. An empty list is an empty "and"."""
        if self.items and isinstance(self.items[0], Group):
            cause = "expected a name after '(': join several formulas with (and ...)"
            raise self.items[0].at.error(cause)
        return as_word(self.items[0], "a name").text if self.items else "and"

    @property
    def rest(self) -> tuple[Node, ...]:
        return self.items[1:]

    def arguments(self, count: int) -> tuple[Node, ...]:
        if len(self.rest) != count:
            cause = f"'{self.head}' takes {count} arguments, not {len(self.rest)}"
            if len(self.rest) > count and all(isinstance(n, Group) for n in self.rest):
                cause += ": join several formulas with (and ...)"
            raise self.at.error(cause)
        return self.rest


Node = Word | Group


def as_word(node: Node, wanted: str) -> Word:
    if not isinstance(node, Word):
        raise node.at.error(f"expected {wanted}, not a list")
    return node


def as_group(node: Node, wanted: str) -> Group:
    if not isinstance(node, Group):
        raise node.at.error(f"expected {wanted} in parentheses, not '{node.text}'")
    return node


def is_word(node: Node, *texts: str) -> bool:
    return isinstance(node, Word) and node.text in texts


@cache
def _parser() -> Lark:
    return Lark.open("sexpr.lark", rel_to=__file__, parser="lalr")


def read_nodes(source: Source) -> tuple[Node, ...]:
    _limit_depth(source)
    try:
        tree = _parser().parse(source.text)
    except UnexpectedInput:
        raise _unbalanced(source) from None
    return tuple(_node(source, child) for child in tree.children)


def _limit_depth(source: Source) -> None:
    """Before parsing, which is slow on text that is nested very deep."""
    depth = 0
    for token in re.finditer(r";.*|[()]", source.text):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if depth < 0:
            return  # The parser stops there.
        if depth > MAX_DEPTH:
            raise source.position(token.start()).error(f"nested over {MAX_DEPTH} deep")


def _place(source: Source, first: Any, last: Any) -> Position:
    return Position(source, first.line, first.start_pos, last.end_pos)


def _node(source: Source, tree: Tree[Token] | Token) -> Node:
    if isinstance(tree, Token):
        return Word(tree.lower().replace(" ", ""), _place(source, tree, tree))
    opening, *items, closing = tree.children
    at = _place(source, opening, closing)
    return Group(tuple(_node(source, item) for item in items), at)


def _unbalanced(source: Source) -> InputError:
    """Point at the section that is at fault, which is seldom where the count fails."""
    stack: list[Token] = []
    closed = None
    for token in _parser().lex(source.text):
        if token == "(":
            stack.append(token)
        elif token == ")" and stack:
            stack.pop()
            closed = token
        elif token == ")":
            return _place(source, token, token).error("this ')' closes nothing")
        elif token[0] == ":" and stack and stack[-1].end_pos == token.start_pos:
            if len(stack) > 2:
                cause = f"this '(' is not closed before ({token} on line {token.line}"
                return _place(source, stack[-2], stack[-2]).error(cause)
            if len(stack) == 1 and closed:
                cause = f"this ')' ends the definition, but ({token} follows"
                return _place(source, closed, closed).error(cause)
    return _place(source, stack[-1], stack[-1]).error("this '(' is never closed")


def read_definition(source: Source, kind: str) -> tuple[Word, list[Group]]:
    """The name and the sections of `(define (KIND name) ...)`."""
    nodes = read_nodes(source)
    nodes = tuple(
        node
        for node in nodes
        if not (
            isinstance(node, Group)
            and node.items
            and is_word(node.items[0], "in-package")
        )
    )
    usage = f"expected a PDDL {kind}: (define ({kind} NAME) ...)"
    if not nodes:
        raise Position(source, 1, 0, 0).error(f"the file is empty; {usage}")
    top = nodes[0]
    if (
        not isinstance(top, Group)
        or not top.rest
        or not is_word(top.items[0], "define")
    ):
        swapped = (
            source.path.endswith(".spec")
            and "; this looks like a spec, which goes second"
        )
        raise top.at.error(usage + (swapped or ""))
    if nodes[1:]:
        raise nodes[1].at.error(f"text after the end of the {kind}")
    title = as_group(top.rest[0], f"({kind} NAME)")
    if title.head != kind:
        raise title.at.error(f"{usage}, but this is a {title.head}")
    name = as_word(title.arguments(1)[0], "a name")
    return name, [as_group(node, "a section") for node in top.rest[1:]]
