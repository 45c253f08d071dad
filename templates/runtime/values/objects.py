"""The objects of a problem, by type."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

_Scope = dict[str, str]  # The object that each variable stands for.
_Variables = dict[str, str]  # The type of each variable. `either` gives "t1 t2".


class _Objects(dict[str, dict[str, str]]):
    """The objects of each type, in the order declared.

    Each name maps to itself. So one look-up both tests a word's type, and gives the one
    copy of the name that all the tables share, which makes comparing them quick.
    """

    def __missing__(self, either: str) -> dict[str, str]:
        if either.split() == [either]:  # One type, which the domain does not have.
            raise KeyError(either)
        members = {name for kind in either.split() for name in self[kind]}
        self[either] = {name: name for name in self["object"] if name in members}
        return self[either]

    def bindings(self, variables: Mapping[str, str], scope: _Scope) -> Iterator[_Scope]:
        """The scope with each choice of objects for the variables, in order."""
        for objects in product(*(self[kind] for kind in variables.values())):
            yield scope | dict(zip(variables, objects))
