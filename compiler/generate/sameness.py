"""Whether two checkers differ in more than their formatting."""

from __future__ import annotations

import ast
import io
import tokenize


def _essence(code: str) -> tuple[str, list[list[str]]]:
    """The syntax tree and the comments. Formatters indent docstrings as they like."""
    tree = ast.parse(code)
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = " ".join(str(node.value.value).split())
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = [each.string.split() for each in tokens if each.type == tokenize.COMMENT]
    return ast.dump(tree), comments


def is_same_code(found: bytes, wanted: str) -> bool:
    if found == wanted.encode():
        return True
    try:
        return _essence(found.decode("utf-8-sig")) == _essence(wanted)
    except (SyntaxError, ValueError, RecursionError, tokenize.TokenError):
        return False
