"""Reading a PDDL problem."""

from __future__ import annotations

import gc as _gc
from collections.abc import Iterator
from contextlib import contextmanager as _contextmanager
from itertools import islice

from ..text.errors import InputError, _unknown
from ..text.files import _Path, _read_text, _require_short
from ..text.sexprs import _as_list, _head, _List, _Misread, _placed, _read_sexprs
from ..values.declared_domain import _domain
from ..values.formulas import (
    _Arithmetic,
    _Constraint,
    _Expression,
    _FactList,
    _Formula,
    _Special,
)
from ..values.objects import _Objects
from .binding import _Bindings
from .constraints import _ConstraintReader
from .descriptions import _DescriptionReader
from .facts import _facts_in_bulk, _read_init
from .formulas import _NO_PDDL3, _FormulaReader, _typed_names
from .slips import _COMMA_WARNING, _why_not_a_section, _why_not_an_object

_SECTIONS = (
    ":domain",
    ":requirements",
    ":objects",
    ":init",
    ":goal",
    ":constraints",
    ":metric",
    ":length",  # Only a hint to planners.
)
_MAX_SUGGESTIONS = 100  # Of the names that a misspelt preference is compared with.


@_contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many lists and no cycles, which the collector would scan in vain."""
    was_on = _gc.isenabled()
    _gc.disable()
    try:
        yield
    finally:
        if was_on:
            _gc.enable()


class Problem:
    """The objects, initial state and goal of a problem. Checking never changes it."""

    def __init__(self, text: str, source: str = "<problem>") -> None:
        text = text.removeprefix("\ufeff")
        _require_short(text, source)
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")
        self._domain = _domain()
        self._original = self  # Differs once a live run has changed its task.
        self.objects = _Objects({kind: {} for kind in self._domain.types})
        self.warnings = list(self._domain.warnings)
        self._reader = _FormulaReader(self._domain, self.objects)
        self._description = _DescriptionReader(self._domain, self.objects)
        self._bindings = _Bindings(self._reader)
        with _collector_paused():
            self._read(source)

    def _read(self, source: str) -> None:
        top = _read_sexprs(self.text, source)
        try:
            self._sections = _read_sections(top)
            self._check_domain_name()
            self._read_objects()
            self._read_initial_state()
            self._read_goal_and_constraints()
            self._metric = self._read_metric()
        except _Misread as error:
            raise _placed(error, top, self.text, source) from None
        self._section(":init")[1:] = []  # It is most of the text, and is done with.

    def __reduce__(self) -> tuple[type[Problem], tuple[str]]:
        return Problem, (self.text,)

    def _section(self, name: str) -> _List:
        return self._sections.get(name, [name])

    def _check_domain_name(self) -> None:
        ours = self._domain.name
        for named in self._section(":domain")[1:2]:
            if named != ours:
                self.warnings.append(f"the problem is for domain {named}, not {ours}")

    def _read_objects(self) -> None:
        section = self._section(":objects")
        if any("," in item for item in section):
            self.warnings.append(_COMMA_WARNING)
        for name, kind in self._domain.constants.items():
            self._declare([name], kind)
        for names, kind in self._declared():
            for name in names:
                if cause := None if name[0].isalnum() else _why_not_an_object(name):
                    raise _Misread(cause, section, name)
            if names and kind not in self._domain.types:
                cause = "not supported: an object of an either type"
                raise _Misread(cause, section, names[0])
            self._declare(names, kind)
        for one, other in self._domain.disjoint:
            for name in self.objects[one]:
                if name in self.objects[other]:
                    cause = f"not supported: an object of types {one} and {other}"
                    raise _Misread(cause, section, name)

    def _declared(self) -> Iterator[tuple[list[str], str]]:
        """Each run of names in `:objects`, with its type."""
        section = self._section(":objects")
        return _typed_names(_without_commas(section), self._domain.types, start=1)

    def _declare(self, names: list[str], kind: str) -> None:
        members = dict(zip(names, names))
        for wider in ("object", kind, *self._domain.types.get(kind, ())):
            self.objects[wider].update(members)

    def _read_initial_state(self) -> None:
        self._initial, self._literals = _read_init(self._reader, self._section(":init"))
        is_cost = self._domain.functions.get("total-cost") == ()
        if is_cost and not self._initial.fluents["total-cost"]:
            self.warnings.append("(total-cost) has no initial value, and starts at 0")
            self._initial.fluents["total-cost"][()] = 0

    def _read_goal_and_constraints(self) -> None:
        section = self._sections[":goal"]
        goal = _as_list(section[1], section)
        self._constraints: list[_Constraint] = []
        given, reader = map(_ConstraintReader, (self._description, self._reader))
        if ":constraints" in self._sections and not self._domain.has_pddl3:
            raise _Misread(_NO_PDDL3, self._sections[":constraints"])
        section = self._section(":constraints")
        for item in _read_sexprs(" ".join(self._domain.constraints)):
            self._constraints.append(given.constraint(_as_list(item, section), {}))
        for item in section[1:]:
            self._constraints.append(reader.constraint(_as_list(item, section), {}))
        self._goal: _Formula | _FactList
        if (facts := _facts_in_bulk(self._reader, goal)) is not None:
            self._goal = _FactList(facts, goal)
        elif self._domain.has_pddl3:
            self._goal, wishes = reader.goal(goal, {})
            self._constraints += wishes
        else:
            self._goal = self._reader.formula(goal, {})
        self._preferences = given.preferences | reader.preferences

    def _verify_goal(self, node: _List) -> None:
        """Raise `_Misread` unless this could be the goal."""
        if self._domain.has_pddl3:
            _ConstraintReader(self._reader).goal(node, {})
        else:
            self._reader.formula(node, {})

    def _read_metric(self) -> _Expression | None:
        section = self._section(":metric")
        if len(section) == 1:
            return None
        if len(section) != 3 or section[1] not in ("minimize", "maximize"):
            cause = "expected (:metric minimize EXPRESSION), or maximize"
            raise _Misread(cause, section, section[1])
        specials = ["total-time"]
        if self._domain.has_pddl3:
            specials.append("is-violated")
        reader = _FormulaReader(self._domain, self.objects, specials)
        metric = reader.expression(section[2], section, {})
        for name in _preferences_in(metric):
            if name not in self._preferences:
                known = islice(self._preferences, _MAX_SUGGESTIONS)
                unknown = _unknown("preference", name, known)
                self.warnings.append(f"the metric has an {unknown}")
                self._preferences[name] = None
        return metric


def _without_commas(node: _List) -> _List:
    if not any("," in item for item in node):
        return node
    items: _List = []
    for item in node:
        if isinstance(item, str) and "," in item:
            items += item.replace(",", " ").split()
        else:
            items.append(item)
    return items


def _read_sections(top: _List) -> dict[str, _List]:
    """The sections of `(define (problem NAME) ...)`, by their keywords."""
    match [item for item in top if item[:1] != ["in-package"]]:
        case [["define", ["problem", *_], *_] as definition, *more]:
            if more:
                cause = "text after the end of the problem: does a ')' close too early?"
                raise _Misread(cause, top, more[0])
        case [["define", ["domain", *_], *_] as definition, *_]:
            raise _Misread("expected a problem, but this is a domain", top, definition)
        case others:
            first = others[0] if others else None
            raise _Misread("expected (define (problem NAME) ...)", top, first)
    definition = _as_list(definition, top)
    sections: dict[str, _List] = {}
    for item in definition[2:]:
        section = _as_list(item, definition)
        keyword = _head(section)
        if keyword not in _SECTIONS:
            raise _Misread(_why_not_a_section(keyword, _SECTIONS), section, keyword)
        if keyword in sections:
            raise _Misread("given twice", section, keyword)
        sections[keyword] = section
    if ":goal" not in sections:
        raise _Misread("the problem has no :goal", definition)
    if len(sections[":goal"]) != 2:
        cause = "the :goal takes one formula: join several with (and ...)"
        raise _Misread(cause, sections[":goal"])
    return sections


def _preferences_in(expression: _Expression) -> Iterator[str]:
    if isinstance(expression, _Special) and expression.preference:
        yield expression.preference
    elif isinstance(expression, _Arithmetic):
        for operand in expression.operands:
            yield from _preferences_in(operand)


def parse_problem(text: str) -> Problem:
    """Read a problem from its text. Raises `InputError` if it cannot be used."""
    return Problem(text)


def load_problem(path: _Path) -> Problem:
    """Read a problem from a file. Raises `InputError` if it cannot be used."""
    return Problem(_read_text(path), str(path))


def _own_problem(given: Problem) -> Problem:
    """Another checker's problem is read again, against this checker's domain."""
    if isinstance(given, Problem):
        return given
    if isinstance(text := getattr(given, "text", None), str):
        return Problem(text)
    raise InputError("expected a problem from load_problem or parse_problem")
