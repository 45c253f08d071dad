"""Reading the formulas in a checker's own description.

The compiler has checked them, and has turned their object fluents into atoms. In a list
of what something reads or writes, a fluent or a `$var` stands in the form of an atom.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..text.numbers import _numeral
from ..text.sexprs import _head, _List, _read_sexprs
from ..values.domain import _Domain
from ..values.formulas import _Atom, _Formula
from ..values.objects import _Objects, _Variables
from .formulas import _FormulaReader


class _DescriptionReader(_FormulaReader):
    is_for_a_task = False

    def __init__(self, domain: _Domain, objects: _Objects) -> None:
        super().__init__(domain._replace(object_fluents=None), objects, ["?duration"])
        self.known: dict[str, _Formula] = {}

    def conjunction(self, text: str) -> _Formula:
        if text not in self.known:
            self.known[text] = self.formula(["and", *_read_sexprs(text)], {})
        return self.known[text]

    def equates_objects(self, node: _List) -> bool:
        """Here a fluent always has its brackets."""
        words = [side for side in node[1:] if isinstance(side, str)]
        if len(words) != 2:
            return False
        return all(word in self.domain.constants for word in words) or any(
            word not in self.specials and _numeral(word) is None for word in words
        )

    def atom(self, node: _List, scope: _Variables, place: str = "") -> _Atom:
        return _Atom(_head(node), self.terms(node, (), scope), node)

    def terms(
        self, node: _List, kinds: Sequence[str], scope: _Variables
    ) -> tuple[str, ...]:
        return tuple(map(str, node[1:]))
