"""Reading a PDDL problem, and checking it against the domain."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

from .constraints import _Constraint, _read_constraints
from .formulas import _compares_numbers, _Objects
from .numbers import _ARITHMETIC, Number, _exact, _numeral
from .results import Step
from .sexpr import _expect, _Misread, _read_sexprs, _split, _typed
from .specialised import (
    _CONSTANTS,
    _DERIVED,
    _DISJOINT,
    _DOMAIN,
    _FUNCTIONS,
    _PREDICATES,
    _PREFERENCES,
    _SCHEMAS,
    _TYPES,
    _WARNINGS,
    World,
)
from .tables import _assign, _key
from .text import InputError, _error_at, _Path, _read_text, _Scope, _unknown

_SECTIONS = [":domain", ":requirements", ":objects", ":init", ":goal", ":metric"]
# needs constraints
_SECTIONS.insert(-1, ":constraints")
# unless constraints
_NO_PDDL3 = "not supported: constraints and preferences; compile --with constraints"


class Problem:
    """The objects, initial state and goal of a problem. Checking never changes it."""

    def __init__(self, text: str, source: str = "<problem>") -> None:
        self.text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))
        self.objects = _Objects({kind: {} for kind in _TYPES})
        self.warnings: list[str] = []
        # needs warnings
        self.warnings += _WARNINGS
        self._calls: dict[Any, tuple[Callable[..., None], tuple[str, ...]]] = {}
        # needs timed
        self._rows: dict[str, Any] = {}
        try:
            self._read(_read_sexprs(self.text))
        except _Misread as error:
            at, cause = getattr(error.args[0], "at", 0), error.args[1]
            raise _error_at(source, self.text, at, cause) from None

    def _read(self, top: Any) -> None:
        usage, body = "expected (define (problem NAME) ...)", top[0] if top else top
        _expect(body[:1] == ["define"] and body[1:], body, usage)
        _expect(_split(body[1])[0] == "problem", body[1], usage)
        _expect(len(top) == 1, top[-1], "text after the end of the problem")
        self._sections: dict[str, list[Any]] = {}
        for head, rest in map(_split, body[2:]):
            _require_known("section", head, _SECTIONS)
            _expect(self._sections.setdefault(head, rest) is rest, head, "given twice")
        section = self._sections.get
        if (named := section(":domain") or [_DOMAIN]) != [_DOMAIN]:
            self.warnings.append(f"the problem is for domain {named[0]}, not {_DOMAIN}")
        # needs constants
        for name, kind in _CONSTANTS.items():
            self._declare(name, kind)
        for name, kind in _typed(section(":objects", [])):
            self._declare(name, kind)
        self._read_init(section(":init", []))
        _expect(len(section(":goal", [])) == 1, body, "expected one :goal formula")
        self._goal, metric = self._sections[":goal"][0], section(":metric", [])
        # needs constraints
        self._constraints: list[_Constraint] = []
        # needs constraints
        self._initial.violations = dict.fromkeys(_PREFERENCES, 0)
        # needs constraints
        self._goal = _read_constraints(self, self._goal, section(":constraints", []))
        self._verify(self._goal, {})
        self._metric = metric and metric[-1]
        if metric:
            usage = "expected (:metric minimize EXPRESSION), or maximize"
            _expect(metric[:-1] in (["minimize"], ["maximize"]), metric[0], usage)
            # needs numbers
            self._verify_number(self._metric, {}, in_metric=True)
            # unless numbers
            usage = "not supported: this metric, as the domain has no numbers"
            # unless numbers
            _expect(metric[1] in ("total-time", ["total-time"]), metric[1], usage)

    def _declare(self, word: str, kind: str) -> None:
        _expect(kind in _TYPES, word, "not supported: an object of an either type")
        name = sys.intern(str(word))
        for supertype in ("object", kind, *_TYPES[kind]):
            self.objects[supertype][name] = name
        # needs disjoint
        for one, other in _DISJOINT:
            both = name in self.objects[one] and name in self.objects[other]
            _expect(
                not both, word, f"not supported: an object of types {one} and {other}"
            )

    def _read_init(self, literals: list[Any]) -> None:
        self._initial, stated = World(self.objects), dict[Any, Any]()
        # needs timed
        self._timeline: list[tuple[Number, str, Any, Any]] = []
        for node in literals:
            timed = node[:1] == ["at"] and isinstance(node[-1], list)
            # needs timed
            if timed and len(node) == 3:
                time = _numeral(str(node[1]))
                _expect(time is not None and time >= 0, node[1], "expected a time")
                self._timeline.append((time or 0, *self._literal(node[2])))
                continue
            _expect(not timed, node, "not supported without :timed-initial-literals")
            name, key, value = self._literal(node)
            said = stated.setdefault((name, key, isinstance(value, bool)), value)
            _expect(said == value, node, "this contradicts an earlier entry of :init")
            _assign(self._initial, name, key, value)
        # needs costs
        if ("total-cost", (), False) not in stated:
            self.warnings.append("(total-cost) has no initial value, and starts at 0")
            _assign(self._initial, "total-cost", (), 0)

    def _literal(self, node: Any) -> tuple[str, Any, Any]:
        """A name and key, with True, False or a number."""
        # needs fluents
        if node[:1] == ["="] and len(node) == 3:
            _expect(
                (value := _numeral(str(node[2]))) is not None,
                node[2],
                "expected a number",
            )
            return *self._fluent(node[1], {}), value
        negated = node[:1] == ["not"] and len(node) == 2
        name, key = self._atom(node[1] if negated else node, {})
        # needs derived
        _expect(name not in _DERIVED, node, f"'{name}' is derived, and cannot be set")
        return name, key, not negated

    def _atom(self, node: Any, scope: _Scope) -> tuple[str, Any]:
        head, terms = _split(node)
        _require_known("predicate", head, _PREDICATES)
        return str(head), _key(self._resolve(head, terms, _PREDICATES[head][1:], scope))

    # needs numbers
    def _fluent(self, node: Any, scope: _Scope) -> tuple[str, Any]:
        head, terms = _split([node] if isinstance(node, str) else node)
        _require_known("function", head, _FUNCTIONS)
        return str(head), _key(self._resolve(head, terms, _FUNCTIONS[head][1:], scope))

    def _resolve(self, head: str, terms: Any, kinds: Any, scope: _Scope) -> list[Any]:
        """The objects that terms name, each checked against its type."""
        if (count := len(kinds)) != len(terms):
            raise _Misread(head, f"{head} takes {count} arguments, not {len(terms)}")
        for term, kind in zip(terms, kinds):
            _expect(isinstance(term, str), term, "expected an object")
            if term not in self.objects[kind] and term not in scope:
                _require_known("object", term, self.objects["object"])
                raise _Misread(term, f"'{term}' is not of type {kind}, as {head} needs")
        return [self.objects["object"].get(term) for term in terms]

    def _verify(self, node: Any, scope: _Scope) -> None:
        head, rest = _split(node)
        if head in ("and", "or") or (head, len(rest)) in (("not", 1), ("imply", 2)):
            for part in rest:
                self._verify(part, scope)
        elif head in ("forall", "exists") and len(rest) == 2:
            self._verify(rest[1], scope | dict(_typed(rest[0], "?")))
        # needs numbers
        elif _compares_numbers(head, rest, self.objects):
            for part in rest:
                self._verify_number(part, scope)
        elif head == "=":
            self._resolve(head, rest, ("object", "object"), scope)
        else:
            self._atom(node, scope)

    # needs numbers
    def _verify_number(self, node: Any, scope: _Scope, in_metric: bool = False) -> None:
        if isinstance(node, str) and _numeral(node) is not None:
            return
        head, rest = _split([node] if isinstance(node, str) else node)
        if head in _ARITHMETIC:
            least, most = {"-": (1, 2), "/": (2, 2)}.get(head, (2, len(rest)))
            cause = f"'{head}' cannot take {len(rest)} arguments"
            _expect(least <= len(rest) <= most, node, cause)
            for part in rest:
                self._verify_number(part, scope, in_metric)
        # needs constraints
        elif in_metric and head == "is-violated" and [*map(type, rest)] == [type(head)]:
            if (name := str(rest[0])) not in (known := self._initial.violations):
                self.warnings += [
                    f"the metric has an {_unknown('preference', name, known)}"
                ]
                known[name] = 0
        elif not (in_metric and head == "total-time" and not rest):
            self._fluent(node, scope)

    def _changes(self, add: Any, remove: Any, values: Mapping[str, Any]) -> list[Any]:
        """What an observation changes, all checked before any of it is applied."""
        changes: list[Any] = []
        try:
            for text, value in [(a, False) for a in remove] + [(a, True) for a in add]:
                _expect(len(nodes := _read_sexprs(str(text))) == 1, 0, "not one atom")
                changes.append((*self._atom(nodes[0], {}), value))
                # needs derived
                _expect(
                    changes[-1][0] not in _DERIVED,
                    0,
                    "it is derived, and cannot be set",
                )
            for text in values:
                # needs fluents
                _expect(len(nodes := _read_sexprs(text)) == 1, 0, "expected a fluent")
                # needs fluents
                _expect(
                    (number := _exact(values[text])) is not None, 0, "expected a number"
                )
                # needs fluents
                changes.append((*self._fluent(nodes[0], {}), number))
                # unless fluents
                raise _Misread(text, "the domain has no functions")
        except _Misread as error:
            raise InputError(f"{text}: {error.args[1]}") from None
        return changes

    def _bind(self, step: Step, key: Any) -> Any:
        """A step's function and objects. Plans repeat steps, so some are remembered."""
        if len(self._calls) > 4096:
            self._calls.clear()
        _require_known("action", step.name, _SCHEMAS)
        execute, parameters, _, _ = _SCHEMAS[step.name]
        terms = [str(arg).lower() for arg in step.args]
        args = self._resolve(step.name, terms, parameters.values(), {})
        return self._calls.setdefault(key, (execute, tuple(args)))


def _require_known(what: str, name: str, known: Any) -> None:
    if name not in known:
        # needs constraints
        _expect(name != "preference", name, "not supported: a preference here")
        # unless constraints
        _expect(name not in (":constraints", "preference"), name, _NO_PDDL3)
        # unless fluents
        _expect(name.strip("<=>"), name, "not supported: numbers; the domain has none")
        raise _Misread(name, _unknown(what, name, known))


def parse_problem(text: str) -> Problem:
    return Problem(text)


def load_problem(path: _Path) -> Problem:
    return Problem(_read_text(path), str(path))
