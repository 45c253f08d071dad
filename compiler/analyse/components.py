"""The groups of nodes in a graph that can each reach all the others."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

Graph = Mapping[str, Collection[str]]


def _finish_order(graph: Graph, roots: Iterable[str], seen: set[str]) -> Iterator[str]:
    """Each node that is not yet seen, after all that it leads to. It never recurses."""
    stack: list[tuple[str | None, Iterator[str]]] = [(None, iter(roots))]
    while stack:
        node, successors = stack[-1]
        following = next((each for each in successors if each not in seen), None)
        if following is not None:
            seen.add(following)
            stack.append((following, iter(graph[following])))
            continue
        stack.pop()
        if node is not None:
            yield node


def components(graph: Graph) -> list[set[str]]:
    """By Kosaraju's method. Each comes after those that it leads to."""
    backwards: dict[str, list[str]] = {node: [] for node in graph}
    for node, successors in graph.items():
        for each in successors:
            backwards[each].append(node)
    placed: set[str] = set()
    return [
        set(_finish_order(graph, [node], placed))
        for node in reversed(list(_finish_order(backwards, graph, set())))
        if node not in placed
    ]
