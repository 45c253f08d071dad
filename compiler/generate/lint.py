"""Lint rules that object to how the author wrote a formula, not to how we write it.

A checker keeps its author's shape, so that the two can be read side by side. Where that
shape would trip such a rule, the checker turns off that rule alone.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence


def _alike(nodes: Sequence[ast.AST]) -> bool:
    return len({ast.dump(node) for node in nodes}) < len(nodes)


def _is_lone_if(body: list[ast.stmt]) -> bool:
    return len(body) == 1 and isinstance(body[0], ast.If) and not body[0].orelse


def _tripped(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.BoolOp):
        if any(isinstance(value, ast.Constant) for value in node.values):
            yield from ("SIM222", "SIM223")
        sides = [
            s
            for v in node.values
            if isinstance(v, ast.Compare)
            and not isinstance(v.ops[0], ast.In | ast.NotIn)
            for s in (v.left, *v.comparators)
        ]
        if _alike(sides):
            yield from ("PLR1714", "PLR1716", "SIM109")
        if _alike(
            [v.operand if isinstance(v, ast.UnaryOp) else v for v in node.values]
        ):
            yield from ("SIM220", "SIM221")
    elif isinstance(node, ast.Compare):
        sides = [node.left, *node.comparators]
        if sum(isinstance(side, ast.Constant | ast.UnaryOp) for side in sides) > 1:
            yield "PLR0133"
        if _alike(sides):
            yield "PLR0124"
    elif isinstance(node, ast.IfExp):
        compared = (
            [node.test.left, *node.test.comparators]
            if isinstance(node.test, ast.Compare)
            else []
        )
        if _alike([node.body, node.orelse]) or _alike([node.test, node.body]):
            yield from ("FURB110", "RUF034")
        if all(_alike([branch, *compared]) for branch in (node.body, node.orelse)):
            yield "FURB136"
        if isinstance(node.body, ast.Constant) and isinstance(node.body.value, bool):
            yield from ("SIM210", "SIM211")
    elif isinstance(node, ast.If):
        if not node.orelse and _is_lone_if(node.body):
            yield "SIM102"
        if node.orelse and isinstance(other := node.orelse[0], ast.If):
            if _alike([ast.Module(node.body, []), ast.Module(other.body, [])]):
                yield "SIM114"
        elif (
            len(node.body) == 1
            and isinstance(node.body[0], ast.Assign)
            and isinstance(node.test, ast.Compare)
            and not isinstance(node.test.ops[0], ast.In | ast.NotIn)
        ):
            yield "PLR1730"


def exemptions(specialised: ast.Module) -> list[str]:
    codes = {code for node in ast.walk(specialised) for code in _tripped(node)}
    # RUF100 would object to any of the others that turns out not to be needed.
    return sorted(codes | {"RUF100"}) if codes else []
