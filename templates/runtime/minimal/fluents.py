"""Reading the numbers of a problem: the fluents of `:init`, comparisons and the metric."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce

from ..text.division import _divide
from ..text.errors import _unknown
from ..text.long_numbers import _why_not_a_number
from ..text.numbers import Number, _numeral
from ..values.comparisons import _COMPARISONS
from ..values.keys import _key
from ..values.objects import _Objects, _Variables
from .declared_domain import _domain
from .files import _left_out
from .formulas import _ground, _Quantity, _Reader, _Test
from .sexprs import _List, _Misread, _Node
from .tables import _Tables


class _NumericReader(_Reader):
    def __init__(
        self,
        objects: _Objects,
        *,
        sets_total_time: bool = False,
        maths: Mapping[str, Callable[..., Number]] | None = None,
    ) -> None:
        super().__init__(objects)
        # If so, that is a fluent like any other.
        self.sets_total_time = sets_total_time
        self.maths = maths or {}  # Such as sqrt, if the domain uses any of those.

    def initial_state(self, entries: Iterable[_List], warnings: list[str]) -> _Tables:
        entries = list(entries)
        atoms = [entry for entry in entries if entry[:1] != ["="]]
        state = super().initial_state(atoms, warnings)
        for entry in entries:
            if entry[:1] == ["="]:
                self.set_fluent(entry, state)
        has_a_cost = _domain().functions.get("total-cost") == ()
        if has_a_cost and "total-cost" not in state.fluents:
            warnings.append("(total-cost) has no initial value, and starts at 0")
            state.fluents["total-cost"] = {(): 0}
        return state

    def set_fluent(self, entry: _List, state: _Tables) -> None:
        match entry:
            case ["=", fluent, str(text)] if (value := _numeral(text)) is not None:
                name, objects = self.fluent(fluent, entry, {})
                values = state.fluents.setdefault(name, {})
                if values.setdefault(_key(objects), value) != value:
                    raise _Misread("this contradicts another entry of :init", entry)
            case _:
                cause = "expected (= (FUNCTION ...) NUMBER)"
                raise _Misread(_why_not_a_number(str(entry[-1]), cause), entry)

    def fluent(
        self, item: _Node, within: _List, variables: _Variables
    ) -> tuple[str, list[str]]:
        """A function with no arguments may be written without its brackets."""
        if isinstance(item, str):
            if item not in _domain().functions:
                cause = _unknown("function", item, _domain().functions)
                raise _Misread(_why_not_a_number(item, cause), within)
            item = _List([item])
            item.at = within.at
        return self.name_and_terms(item, _domain().functions, variables)

    def comparison(self, node: _List, variables: _Variables) -> _Test:
        compare = _COMPARISONS[str(node[0])]
        left, right = (self.quantity(side, node, variables) for side in node[1:])
        return lambda world, scope: compare(left(world, scope), right(world, scope))

    def metric(self, item: _Node, section: _List) -> _Quantity:
        return self.quantity(item, section, {}, is_a_metric=True)

    def quantity(
        self,
        item: _Node,
        within: _List,
        variables: _Variables,
        is_a_metric: bool = False,
    ) -> _Quantity:
        if isinstance(item, str) and (number := _numeral(item)) is not None:
            return lambda world, scope: number
        if item in ("total-time", ["total-time"]) and not self.sets_total_time:
            if not is_a_metric:
                raise _Misread("total-time counts only in the metric", within)
            return lambda world, scope: world._books.step
        if isinstance(item, _List) and (work_out := self.operation(item)):
            parts = [self.quantity(x, item, variables, is_a_metric) for x in item[1:]]
            return lambda world, scope: work_out(*[x(world, scope) for x in parts])
        name, terms = self.fluent(item, within, variables)
        return lambda world, scope: world._tables.fluents[name][_ground(terms, scope)]

    def operation(self, node: _List) -> Callable[..., Number] | None:
        """What a list does to its operands, if it is arithmetic."""
        match node:
            case ["+", _, _, *_]:
                return lambda *values: sum(values)
            case ["*", _, _, *_]:
                return lambda *values: reduce(operator.mul, values)
            case ["-", _]:
                return operator.neg
            case ["-", _, _]:
                return operator.sub
            case ["/", _, _]:
                return _divide
            case ["^", _, _] | ["abs" | "sqrt" | "sin" | "cos" | "exp", _]:
                name = str(node[0])
                return None if name in _domain().functions else self.maths.get(name)
            case ["is-violated", _] if "is-violated" not in _domain().functions:
                raise _Misread(_left_out("a preference"), node)
        return None
