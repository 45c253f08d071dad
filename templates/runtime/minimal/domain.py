"""The form of a domain's description. The type `(either a b)` is written "a b"."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .declared_world import World


class _ActionSchema(NamedTuple):
    function: Callable[..., None]  # It takes the world, and then the step's objects.
    parameters: Sequence[str]  # The type of each.


class _Domain(NamedTuple):
    name: str
    types: Mapping[str, Sequence[str]]  # Each type, and those above it but `object`.
    predicates: Mapping[str, Sequence[str]]  # The type of each argument.
    actions: Mapping[str, _ActionSchema]
    functions: Mapping[str, Sequence[str]] = {}
    constants: Mapping[str, str] = {}  # The type of each.
    derived: Mapping[str, Callable[[World], set[Any]]] = {}
    # Pairs of types for which the generated code relies on no object having both.
    disjoint: Sequence[tuple[str, str]] = ()
    properties: Sequence[str] = ()  # The name of each property in the spec.
    warnings: Sequence[str] = ()
