"""Reading the rate out of a continuous effect, such as `(* #t (speed ?r))`."""

from __future__ import annotations

from .sexpr import Group, Node, Word, is_word


def mentions_time(node: Node) -> bool:
    if isinstance(node, Word):
        return node.text == "#t"
    return any(map(mentions_time, node.items))


def rate_in(node: Node) -> Node:
    """The expression without its factor #t."""
    if is_word(node, "#t"):
        return Word("1", node.at)
    operands = list(node.rest) if isinstance(node, Group) else []
    timed = [at for at, operand in enumerate(operands) if mentions_time(operand)]
    is_a_factor = isinstance(node, Group) and (
        (node.head == "*" and len(timed) == 1)
        or (node.head == "/" and timed == [0])
        or (node.head in ("+", "-") and len(timed) == len(operands))
    )
    if not (isinstance(node, Group) and is_a_factor):
        raise node.at.error("expected a rate of change, like (* #t RATE)")
    if node.head == "*" and len(operands) == 2 and is_word(operands[timed[0]], "#t"):
        return operands[1 - timed[0]]
    for at in timed:
        operands[at] = rate_in(operands[at])
    return Group((node.items[0], *operands), node.at)
