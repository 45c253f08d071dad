"""Spec text to a lark tree, with errors that say what was expected."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from plancompile.source import MAX_DEPTH, InputError, Position, Source
from plancompile.templates.runtime.text.errors import _unknown

_PLAIN_WORDS = {
    "_NL": "the end of the line",
    "_INDENT": "an indented block",
    "_DEDENT": "the end of the block",
    "$END": "the end of the file",
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "a message in double quotes",
    "COMPARATOR": "an operator",
    "MULTIPLIER": "an operator",
    "PLUS": "an operator",
    "INCREMENT": "'+=' or '-='",
}

_TOO_DEEP = f"nested over {MAX_DEPTH} deep"


class _Chain(NamedTuple):
    """Operators that nest without brackets."""

    links: set[str]
    ends: set[str]
    longest: int = MAX_DEPTH


_CHAINS = (
    _Chain({"ELSE"}, {"_NL", "COMMA", "EVENTUALLY", "WITHIN", "UNTIL", "FOR"}),
    _Chain({"NOT"}, {"_NL", "COMMA", "AND", "OR", "IF", "ELSE"}),
    # A sum of products is only as deep as the sum and one product.
    _Chain(
        {"PLUS", "MINUS", "MULTIPLIER"},
        {"_NL", "COMMA", "AND", "OR", "IF", "COMPARATOR"},
        MAX_DEPTH**2,
    ),
)


class _BadLayout(Exception):
    def __init__(self, cause: str, offset: int | None) -> None:
        super().__init__(cause)
        self.offset = offset or 0


def _while_shallow(tokens: Iterator[Token]) -> Iterator[Token]:
    """Stop early at what is far too deep, since its tree would be slow to build."""
    lengths = [[0] * len(_CHAINS)]  # For each open bracket.
    for token in tokens:
        if token in ("(", "["):
            lengths.append([0] * len(_CHAINS))
        elif token in (")", "]") and len(lengths) > 1:
            lengths.pop()
        for at, chain in enumerate(_CHAINS):
            if token.type in chain.links:
                lengths[-1][at] += 1
            elif token.type in chain.ends:
                lengths[-1][at] = 0
            if lengths[-1][at] > chain.longest or len(lengths) > MAX_DEPTH:
                raise _BadLayout(_TOO_DEEP, token.start_pos)
        yield token


class _Layout:
    """Turns indentation into tokens. Inside brackets, line breaks mean nothing."""

    always_accept = ("_NL",)

    def process(self, tokens: Iterator[Token]) -> Iterator[Token]:
        levels, brackets = [0], 0
        for token in _while_shallow(tokens):
            brackets += (token in ("(", "[")) - (token in (")", "]"))
            if token.type != "_NL":
                yield token
            elif brackets <= 0:
                yield token
                last = token.rpartition("\n")[2]
                width = len(last.expandtabs(4))
                if width > levels[-1]:
                    levels.append(width)
                    if len(levels) > MAX_DEPTH:
                        raise _BadLayout(_TOO_DEEP, token.end_pos)
                    yield Token.new_borrow_pos("_INDENT", "", token)
                while width < levels[-1]:
                    levels.pop()
                    yield Token.new_borrow_pos("_DEDENT", "", token)
                if width != levels[-1]:
                    cause = "this line's indentation matches no block around it"
                    raise _BadLayout(cause, token.end_pos)


@cache
def _parser() -> Lark:
    layout: Any = _Layout()
    return Lark.open(
        "spec.lark",
        rel_to=__file__,
        parser="lalr",
        postlex=layout,
        propagate_positions=True,
        maybe_placeholders=True,
        start=["start", "expression"],
    )


def _offset(source: Source, at: int) -> Position:
    return source.position(min(at, len(source.text.rstrip())))


def parse(source: Source, span: tuple[int, int] | None = None) -> Tree[Token]:
    """The whole spec, or else the expression in one span of it."""
    text = source.text + "\n"
    if span:
        # Padding keeps every position true to the file.
        text = " " * span[0] + source.text[span[0] : span[1]]
    elif source.text.lstrip().startswith(("(", ";")):
        cause = "expected a spec, but this looks like PDDL; the domain goes first"
        raise _offset(source, 0).error(f"{cause}, and a problem goes to the checker")
    try:
        tree = _parser().parse(text, start="expression" if span else "start")
    except UnexpectedToken as error:
        raise _unexpected(source, error, span) from None
    except UnexpectedCharacters as error:
        cause = (
            "this message is never closed"
            if error.char == '"'
            else f"unexpected {error.char!r}"
        )
        raise _offset(source, error.pos_in_stream or 0).error(cause) from None
    except _BadLayout as error:
        raise _offset(source, error.offset).error(str(error)) from None
    _limit_depth(source, tree)
    return tree


def _unexpected(
    source: Source, error: UnexpectedToken, span: tuple[int, int] | None
) -> InputError:
    token = error.token
    words = {
        t.name: t.pattern.value for t in _parser().terminals if t.pattern.type == "str"
    }
    names = (error.accepts or error.expected) - {"QUOTED", "MINUS"}
    wanted = sorted(
        {_PLAIN_WORDS.get(name) or f"'{words.get(name, name)}'" for name in names}
    )
    found = _PLAIN_WORDS[token.type] if token.type[0] in "_$" else f"'{token}'"
    cause = f"expected {' or '.join(wanted)}, not {found}"
    if token.type == "NAME":
        keywords = [words[name] for name in names if name in words]
        cause += "".join(_unknown("", token, keywords).partition(";")[1:])
    at = (
        token.end_pos
        if token.type in ("_INDENT", "_DEDENT", "$END")
        else token.start_pos
    )
    return _offset(source, at or (span[0] if span else 0)).error(cause)


def _limit_depth(source: Source, tree: Tree[Token]) -> None:
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for node in level
            for child in node.children
            if isinstance(child, Tree)
        ]
    if level:
        raise position(source, level[0]).error(_TOO_DEEP)


def position(source: Source, node: Tree[Token] | Token) -> Position:
    place: Any = node if isinstance(node, Token) else node.meta
    start, end = getattr(place, "start_pos", 0), getattr(place, "end_pos", 0)
    return source.position(start, end)
