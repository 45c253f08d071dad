"""Reading formulas and numeric expressions, and checking them against the domain."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from ..text.errors import _unknown
from ..text.long_numbers import _why_not_a_number
from ..text.numbers import _numeral
from ..text.sexprs import _as_list, _as_word, _head, _List, _Misread, _Node
from ..values.comparisons import _COMPARISONS
from ..values.domain import _Domain
from ..values.formulas import (
    _ARITHMETIC,
    _Arithmetic,
    _Atom,
    _Comparison,
    _Connective,
    _Equal,
    _Expression,
    _Fluent,
    _Formula,
    _Quantified,
    _Special,
)
from ..values.objects import _Objects, _Variables
from .slips import (
    _IN_A_CONDITION,
    _TOTAL_TIME_AS_A_DEADLINE,
    _misplaced_time,
    _why_no_number,
    _why_not_a_function,
    _why_not_a_predicate,
    _why_not_these_arguments,
)

_NO_PDDL3 = "not supported: constraints and preferences; compile --with constraints"


def _words(node: _List) -> list[str | None]:
    return [item if isinstance(item, str) else None for item in node]


def _typed_names(
    node: _List, types: Collection[str], start: int = 0
) -> Iterator[tuple[list[str], str]]:
    """Each run of names in `a b - t c`, with its type. `either` gives "t1 t2"."""
    names: list[str] = []
    items = iter(node[start:])
    for item in items:
        word = _as_word(item, node, "a name")
        if not word.startswith("-"):
            names.append(word)
            continue
        kind = word[1:] or next(items, None)
        if kind is None:
            raise _Misread("expected a type after '-'", node, word)
        yield names, _type_named(kind, types, node)
        names = []
    if names:
        yield names, "object"


def _type_named(kind: _Node, types: Collection[str], within: _List) -> str:
    if isinstance(kind, str):
        if kind not in types:
            raise _Misread(_unknown("type", kind, types), within, kind)
        return kind
    if _head(kind) != "either" or len(kind) < 2:
        raise _Misread("expected a type, or (either TYPE ...)", kind)
    words = [_as_word(item, kind, "a type") for item in kind[1:]]
    return " ".join(_type_named(word, types, kind) for word in words)


def _without_label(variable: str) -> str:
    """One that stands for an object fluent's value ends with a space and that name."""
    return variable.rpartition(" ")[2]


class _FormulaReader:
    """`scope` is always the variables that a formula may use where it stands."""

    is_for_a_task = True  # The compiler has not seen these formulas.

    def __init__(
        self, domain: _Domain, objects: _Objects, specials: Collection[str] = ()
    ) -> None:
        self.domain = domain
        self.objects = objects
        self.specials = specials  # Which of ?duration, total-time and is-violated.

    def variables(self, item: _Node, within: _List) -> _Variables:
        node = _as_list(item, within)
        variables = {}
        for names, kind in _typed_names(node, self.domain.types):
            for name in names:
                if not name.startswith("?"):
                    raise _Misread("expected a ?variable", node, name)
                if name in variables:
                    raise _Misread(f"{name} is declared twice", node, name)
                variables[name] = kind
        return variables

    def formula(self, node: _List, scope: _Variables, wanted: bool = True) -> _Formula:
        """`wanted` is False under an odd number of negations."""
        head, count = _head(node), len(node) - 1
        if head in ("and", "or") or (head, count) in (("not", 1), ("imply", 2)):
            parts: list[_Formula] = []
            for part in node[1:]:
                is_negated = head in ("not", "imply") and not parts
                inner = _as_list(part, node)
                parts.append(self.formula(inner, scope, wanted != is_negated))
            return _Connective(head, tuple(parts), node)
        if head in ("forall", "exists") and count == 2:
            variables = self.variables(node[1], node)
            body = self.formula(_as_list(node[2], node), {**scope, **variables}, wanted)
            return _Quantified(head, variables, body, node)
        if lowering := self.domain.object_fluents:
            lowered = lowering.literal(node, self.objects, wanted)
            if lowered is not node:
                try:
                    formula = self.formula(lowered, scope, wanted)
                except _Misread as error:  # Its list is a copy, which has no place.
                    raise _Misread(str(error), node, error.item) from None
                is_plain = isinstance(formula, _Atom)
                return formula if is_plain else formula._replace(node=node)
        return self.literal(node, scope)

    def literal(self, node: _List, scope: _Variables) -> _Formula:
        head = _head(node)
        if head == "=" and self.equates_objects(node):
            left, right = self.terms(node, ("object", "object"), scope)
            return _Equal(left, right, node)
        if head in _COMPARISONS and len(node) == 3:
            first, second = (self.expression(side, node, scope) for side in node[1:])
            return _Comparison(head, first, second, node)
        return self.atom(node, scope)

    def equates_objects(self, node: _List) -> bool:
        return all(self.is_term(side) for side in node[1:])

    def is_term(self, item: _Node) -> bool:
        if isinstance(item, list) or item in self.specials:
            return False
        if item in self.objects["object"]:
            return True
        return _numeral(item) is None and item not in self.domain.functions

    def atom(
        self, node: _List, scope: _Variables, place: str = _IN_A_CONDITION
    ) -> _Atom:
        name = _head(node)
        if cause := _misplaced_time(_words(node)):
            raise _Misread(cause, node)
        if name not in self.domain.predicates:
            raise _Misread(self.why_no_predicate(name, place), node, name)
        return _Atom(name, self.terms(node, self.domain.predicates[name], scope), node)

    def why_no_predicate(self, name: str, place: str) -> str:
        domain = self.domain
        if name == "preference":
            return "not supported: a preference here" if domain.has_pddl3 else _NO_PDDL3
        return _why_not_a_predicate(
            name, place, domain.predicates, domain.functions, domain.types
        )

    def terms(
        self, node: _List, kinds: Sequence[str], scope: _Variables
    ) -> tuple[str, ...]:
        """The arguments after a list's head, each checked against its type."""
        head, *items = node
        if len(items) != len(kinds):
            cause = _why_not_these_arguments(str(head), _words(items), len(kinds))
            raise _Misread(f"{head} {cause}", node, head)
        terms: list[str] = []
        for item, kind in zip(items, kinds):
            if isinstance(item, list):
                self.refuse_object_fluent(item, "here")
            word = _as_word(item, node, "an object")
            if word in scope:
                if not self.is_a_value(node, len(terms)):
                    self.require_fit(word, scope[word], kind, node)
                terms.append(word)
            elif word in self.objects[kind]:
                terms.append(self.objects[kind][word])
            elif word in self.objects["object"]:
                cause = f"'{word}' is not of type {kind}, as {head} needs"
                raise _Misread(cause, node, word)
            elif word.startswith("?"):
                cause = f"{word} is a variable: name an object, or bind it by forall or exists"
                raise _Misread(cause, node, word)
            else:
                cause = _unknown("object", word, self.objects["object"])
                raise _Misread(_why_not_a_number(word, cause), node, word)
        return tuple(terms)

    def refuse_object_fluent(self, node: _List, where: str) -> None:
        """One that is still there has the wrong arguments, or is where none may be."""
        lowering, name = self.domain.object_fluents, _head(node)
        if lowering and name in lowering.names:
            count = len(self.domain.predicates[name]) - 1
            if len(node) - 1 == count:
                raise _Misread(f"not supported: the object fluent {name} {where}", node)
            cause = _why_not_these_arguments(name, _words(node[1:]), count)
            raise _Misread(f"{name} {cause}", node, name)

    def is_a_value(self, node: _List, position: int) -> bool:
        """That of an object fluent, which may be compared with anything."""
        lowering = self.domain.object_fluents
        return bool(
            lowering and node[0] in lowering.names and position == len(node) - 2
        )

    def require_fit(self, variable: str, kind: str, wanted: str, node: _List) -> None:
        if not self.meet(kind, wanted):
            found = f"{_without_label(variable)} is of type {kind}"
            cause = f"{found}, but '{node[0]}' needs {wanted} here"
            raise _Misread(cause, node, variable)

    def meet(self, kind: str, other: str) -> bool:
        """Whether an object could have both types."""
        ours, theirs = set(kind.split()), set(other.split())
        lines = ({"object", name, *above} for name, above in self.domain.types.items())
        return (
            bool(ours & theirs)
            or any(line & ours and line & theirs for line in lines)
            or not self.objects[kind].keys().isdisjoint(self.objects[other])
        )

    def fluent(self, item: _Node, within: _List, scope: _Variables) -> _Fluent:
        """One with no arguments may be written without its brackets."""
        node: _List = [item] if isinstance(item, str) else item
        name = _head(node)
        if name != _without_label(name):
            raise _Misread(_why_no_number(_without_label(name)), within)
        if name not in self.domain.functions:
            self.refuse_object_fluent(node, "as a number")
            cause = _why_not_a_function(
                name, self.domain.predicates, self.domain.functions
            )
            raise _Misread(cause, within, item)
        return _Fluent(name, self.terms(node, self.domain.functions[name], scope))

    def expression(self, item: _Node, within: _List, scope: _Variables) -> _Expression:
        if isinstance(item, str) and (number := _numeral(item)) is not None:
            return number
        node: _List = [item] if isinstance(item, str) else item
        head = _head(node)
        is_maths = head in self.domain.maths and head not in self.domain.functions
        if head in _ARITHMETIC or is_maths:
            return self.arithmetic(node, scope)
        is_built_in = head == "total-time" and not self.domain.sets_total_time
        if head in self.specials and (is_built_in or head not in self.domain.functions):
            if head == "is-violated" and len(node) == 2:
                return _Special(head, _as_word(node[1], node, "a preference's name"))
            if head != "is-violated" and len(node) == 1:
                return _Special(head)
        if is_built_in and len(node) == 1 and self.is_for_a_task:
            cause = f"not supported: {_TOTAL_TIME_AS_A_DEADLINE}"
            raise _Misread(cause, within, item)
        return self.fluent(item, within, scope)

    def arithmetic(self, node: _List, scope: _Variables) -> _Arithmetic:
        symbol, count = _head(node), len(node) - 1
        if symbol == "-":
            fits = count in (1, 2)
        elif symbol in ("/", "^"):
            fits = count == 2
        elif symbol in self.domain.maths:
            fits = count == 1
        else:
            fits = count >= 2
        if not fits:
            raise _Misread(f"'{symbol}' cannot take {count} arguments", node)
        operands = [self.expression(part, node, scope) for part in node[1:]]
        return _Arithmetic(symbol, tuple(operands))
