"""Reading a PDDL problem."""

from __future__ import annotations

from ..text.errors import _error_at, _unknown
from ..values.objects import _Objects
from .declared_domain import _domain
from .declared_reader import _new_reader
from .files import _left_out, _Path, _plain_text, _read_text
from .formulas import _Quantity, _Reader, _Test, _typed_names
from .sexprs import _List, _lists_in, _Misread, _read_sexprs

# :requirements and :length are only hints to planners, and are passed over.
_SECTIONS = (
    ":domain",
    ":requirements",
    ":objects",
    ":init",
    ":goal",
    ":metric",
    ":length",
)


class Problem:
    """The objects, initial state and goal of a problem. Checking never changes it."""

    def __init__(self, text: str, source: str = "<problem>") -> None:
        self.text = _plain_text(text, source)
        self.warnings = list(_domain().warnings)
        try:
            sections = _sections_in(_definition_in(_read_sexprs(self.text)))
            self._check_domain_name(sections[":domain"])
            self.objects = _objects_from(sections[":objects"])
            reader = _new_reader(self.objects)
            entries = _lists_in(sections[":init"], 1)
            self._initial = reader.initial_state(entries, self.warnings)
            self._goal = _goal_from(sections[":goal"], reader)
            self._metric = _metric_from(sections[":metric"], reader)
        except _Misread as error:
            raise _error_at(source, self.text, error.at, str(error)) from None

    def _check_domain_name(self, section: _List) -> None:
        ours = _domain().name
        if len(section) > 1 and section[1] != ours:
            self.warnings.append(f"the problem is for domain {section[1]}, not {ours}")

    def __reduce__(self) -> tuple[type[Problem], tuple[str]]:
        """It is pickled as its text."""
        return Problem, (self.text,)


def _definition_in(top: _List) -> _List:
    match top:
        case [_List(["define", ["problem", *_], *_]) as definition]:
            return definition
    lists = list(_lists_in(top, 0))
    for each in lists:
        if each[:1] == ["in-package"]:
            raise _Misread(_left_out("(in-package ...)"), each)
    at_fault = lists[-1] if lists else top
    raise _Misread("expected (define (problem NAME) ...), and nothing else", at_fault)


def _sections_in(definition: _List) -> dict[str, _List]:
    """Each section by its keyword. A section that the problem lacks is empty."""
    sections = {keyword: _List() for keyword in _SECTIONS}
    for section in _lists_in(definition, 2):
        keyword = str(section[0]) if section else "()"
        if keyword == ":constraints":
            raise _Misread(_left_out(":constraints"), section)
        if keyword not in sections:
            raise _Misread(_unknown("section", keyword, sections), section)
        if sections[keyword]:
            raise _Misread(f"{keyword} is given twice", section)
        sections[keyword] = section
    return sections


def _objects_from(section: _List) -> _Objects:
    """The domain's constants, and then the problem's objects, under each of their types."""
    domain = _domain()
    if any("," in item for item in section):
        raise _Misread(_left_out("commas between objects"), section)
    declared = list(_typed_names(section, 1))
    for name, kind in declared:
        if not name[0].isalnum():
            raise _Misread(_left_out(f"an object named '{name}'"), section)
        if kind not in domain.types:
            raise _Misread(f"not supported: '{name}' has an either type", section)
    objects = _Objects({kind: {} for kind in domain.types})
    for name, kind in [*domain.constants.items(), *declared]:
        for wider in ("object", kind, *domain.types[kind]):
            objects[wider][name] = name
    for one, other in domain.disjoint:
        for name in objects[one]:
            if name in objects[other]:
                cause = f"not supported: '{name}' has the types {one} and {other}"
                raise _Misread(cause, section)
    return objects


def _goal_from(section: _List, reader: _Reader) -> _Test:
    match section:
        case [":goal", _List() as goal]:
            return reader.formula(goal, {})
    raise _Misread("expected a :goal, with one formula", section)


def _metric_from(section: _List, reader: _Reader) -> _Quantity | None:
    match section:
        case [] | [":metric"]:
            return None
        case [":metric", "minimize" | "maximize", expression]:
            return reader.metric(expression, section)
    raise _Misread("expected (:metric minimize EXPRESSION), or maximize", section)


def parse_problem(text: str) -> Problem:
    """Read a problem from its text. Raises `InputError` if it cannot be used."""
    return Problem(text)


def load_problem(path: _Path) -> Problem:
    """Read a problem from a file. Raises `InputError` if it cannot be used."""
    return Problem(_read_text(path), str(path))
