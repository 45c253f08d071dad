"""Reading a PDDL problem, and checking it against the domain."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

from .constraints import _Constraint, _read_constraints
from .formulas import _compares_numbers, _Objects, _Scope
from .numbers import _ARITHMETIC, Number, _exact, _numeral
from .results import Step
from .sexpr import _expect, _Misread, _read_sexprs, _split, _typed, _written
from .specialised import (
    _CONSTANTS,
    _CONSTRAINTS,
    _DERIVED,
    _DOMAIN,
    _FUNCTIONS,
    _PREDICATES,
    _PREFERENCES,
    _SCHEMAS,
    _TYPES,
    _WARNINGS,
    World,
)
from .tables import _key, _Refusal
from .text import InputError, _error_at, _Path, _read_text, _unknown

_Call = tuple[Callable[..., None], tuple[str, ...]]
_SECTIONS = [":domain", ":requirements", ":objects", ":init", ":goal", ":metric"]
# needs constraints
_SECTIONS += [":constraints"]
_LEFT_OUT = {
    ":constraints": "PDDL3 constraints: compile it --with constraints",
    "preference": "a preference here: in a goal, compile it --with constraints",
    "at": "timed initial literals: the domain lacks :timed-initial-literals",
    "=": "numbers: the domain has no such function",
}


class Problem:
    """The objects, initial state and goal of a problem. Checking never changes it."""

    def __init__(self, text: str, source: str = "<problem>") -> None:
        self.text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))
        self.warnings = list(_WARNINGS)
        self.objects = _Objects({kind: {} for kind in _TYPES})
        self._calls: dict[Any, _Call] = {}
        try:
            self._read(_read_sexprs(self.text))
        except _Misread as error:
            node, cause = error.args
            raise _error_at(source, self.text, getattr(node, "at", 0), cause) from None

    def _read(self, top: Any) -> None:
        _expect(top and top[0][:1] == ["define"], top, "expected (define (problem ...")
        _expect(len(top) == 1, top[-1], "text after the end of the problem")
        title, *body = top[0][1:] or [top[0]]
        _expect(_split(title)[0] == "problem", title, "expected (problem NAME) here")
        parts: dict[str, list[Any]] = {}
        for node in body:
            head, rest = _split(node)
            if head not in _SECTIONS:
                raise _Misread(node, _left_out("section", head, _SECTIONS))
            _expect(head not in parts, node, f"a second {head} section")
            parts[head] = rest
        if parts.get(":domain", [_DOMAIN]) != [_DOMAIN]:
            named = _written(parts[":domain"], {})[1:-1]
            self.warnings.append(f"the problem is for domain {named}, not {_DOMAIN}")
        for name, kind in [*_CONSTANTS.items(), *_typed(parts.get(":objects", []))]:
            self._declare(name, kind)
        self._initial = World(self.objects)
        # needs timed
        self.timeline: list[tuple[Number, str, Any, Any]] = []
        self._read_init(parts.get(":init", []))
        _expect(len(parts.get(":goal", [])) == 1, title, "expected one :goal formula")
        self.goal = parts[":goal"][0]
        self._kept = [node for node in body if node[0] not in (":init", ":domain")]
        # needs constraints
        self.constraints: list[_Constraint] = []
        # needs constraints
        self.preferences = dict.fromkeys(_PREFERENCES, 0)
        # needs constraints
        self.goal = _read_constraints(
            self,
            self.goal,
            [*_read_sexprs(" ".join(_CONSTRAINTS)), *parts.get(":constraints", [])],
        )
        self._verify(self.goal, {})
        self.metric: Any = None
        if (metric := parts.get(":metric")) is not None:
            usage = "expected (:metric minimize EXPRESSION), or maximize"
            _expect(metric[:-1] in (["minimize"], ["maximize"]), title, usage)
            self.metric = metric[1]
            self._verify_number(self.metric, {}, in_metric=True)

    def _declare(self, word: str, kind: str) -> None:
        _expect(kind in _TYPES, word, "an object of an either type is not supported")
        name = sys.intern(str(word))
        had = {old for old, members in self.objects.items() if name in members}
        nested = kind in had or had <= set(_TYPES[kind])
        _expect(nested, word, f"'{name}' is declared with two unrelated types")
        for supertype in _TYPES[kind]:
            self.objects[supertype][name] = name

    def _read_init(self, literals: list[Any]) -> None:
        stated: dict[tuple[str, Any], Any] = {}
        for node in literals:
            head, rest = _split(node)
            if head == "at" and len(rest) == 2 and isinstance(rest[1], list):
                # needs timed
                if (time := _numeral(str(rest[0]))) is not None and time >= 0:
                    self.timeline.append((time, *self._literal(rest[1])))
                    continue
                raise _Misread(node, _left_out("time", head, ()))
            name, key, value = self._literal(node)
            fluent = not isinstance(value, bool)
            said = stated.setdefault((name + "=" * fluent, key), value)
            _expect(said == value, node, "this contradicts an earlier entry of :init")
            _assign(self._initial, name, key, value)
        # needs fluents
        if (
            len(_FUNCTIONS.get("total-cost", ())) == 1
            and ("total-cost=", ()) not in stated
        ):
            self.warnings.append("(total-cost) has no initial value, and starts at 0")
            _assign(self._initial, "total-cost", (), 0)

    def _literal(self, node: Any) -> tuple[str, Any, Any]:
        """A name and key, with True, False or a number."""
        head, rest = _split(node)
        # needs fluents
        if head == "=" and len(rest) == 2:
            value = _numeral(str(rest[1]))
            _expect(value is not None, rest[1], "expected a number")
            fluent = rest[0] if isinstance(rest[0], list) else rest[:1]
            return (*self._atom(fluent, {}, "function", _FUNCTIONS), value)
        negated = head == "not" and len(rest) == 1
        name, key = self._atom(
            rest[0] if negated else node, {}, "predicate", _PREDICATES
        )
        # needs derived
        _expect(name not in _DERIVED, node, f"'{name}' is derived, and cannot be set")
        return name, key, not negated

    def _changes(self, add: Any, remove: Any, values: Mapping[str, Any]) -> list[Any]:
        """What an observation changes, all checked before any of it is applied."""
        if isinstance(add, str) or isinstance(remove, str):
            raise InputError("expected a list of atoms, not one string")
        changes: list[Any] = []
        given = [(a, False) for a in remove] + [(a, True) for a in add]
        for text, value in given + [(fluent, None) for fluent in values]:
            try:
                nodes = _read_sexprs(str(text))
                _expect(len(nodes) == 1, nodes, "expected one atom")
                # needs fluents
                if value is None:
                    number = _exact(values[text])
                    _expect(number is not None, nodes, "its value must be a number")
                    changes += [
                        (*self._atom(nodes[0], {}, "function", _FUNCTIONS), number)
                    ]
                    continue
                *atom, plain = self._literal(nodes[0])
                _expect(
                    plain is True and value is not None, nodes, "this has no such value"
                )
            except _Misread as error:
                raise InputError(f"{text}: {error.args[1]}") from None
            changes.append((*atom, value))
        return changes

    def _atom(
        self, node: Any, scope: _Scope, what: str, known: Mapping[str, Any]
    ) -> tuple[str, Any]:
        head, terms = _split(node)
        if head not in known:
            raise _Misread(head, _left_out(what, head, known))
        return str(head), _key(self._resolve(head, terms, known[head][1:], scope))

    def _resolve(self, head: str, terms: Any, kinds: Any, scope: _Scope) -> list[str]:
        """The objects that terms name, each checked against its type."""
        if len(terms) != len(kinds):
            cause = f"'{head}' takes {len(kinds)} arguments, not {len(terms)}"
            raise _Misread(head, cause)
        objects = []
        for term, kind in zip(terms, kinds):
            _expect(isinstance(term, str), term, "expected an object")
            if found := self.objects[kind].get(term) or scope.get(term):
                objects.append(found)
            elif term in self.objects["object"]:
                raise _Misread(term, f"'{term}' is not of type {kind}, as {head} needs")
            else:
                raise _Misread(term, _unknown("object", term, self.objects["object"]))
        return objects

    def _verify(self, node: Any, scope: _Scope) -> None:
        head, rest = _split(node)
        if head in ("and", "or") or (head, len(rest)) in (("not", 1), ("imply", 2)):
            for part in rest:
                self._verify(part, scope)
        elif head in ("forall", "exists") and len(rest) == 2:
            self._verify(rest[1], scope | self._variables(rest[0]))
        # needs numbers
        elif _compares_numbers(head, rest, self.objects):
            for part in rest:
                self._verify_number(part, scope)
        elif head == "=":
            self._resolve(head, rest, ("object", "object"), scope)
        else:
            self._atom(node, scope, "predicate", _PREDICATES)

    def _variables(self, node: Any) -> _Scope:
        _expect(isinstance(node, list), node, "expected variables in parentheses")
        for name, _ in (typed := _typed(node)):
            _expect(name[0] == "?", name, "a variable starts with '?'")
        return {name: name for name, _ in typed}

    def _verify_number(self, node: Any, scope: _Scope, in_metric: bool = False) -> None:
        # needs numbers
        if isinstance(node, str) and _numeral(node) is not None:
            return
        head, rest = _split([node] if isinstance(node, str) else node)
        if in_metric and head == "total-time" and not rest:
            return
        # needs constraints
        if in_metric and head == "is-violated" and len(rest) == 1:
            if (name := str(rest[0])) not in self.preferences:
                raise _Misread(rest[0], _unknown("preference", name, self.preferences))
            return
        # needs numbers
        if head in _ARITHMETIC:
            fits = (
                len(rest) >= 2 if head in "+*" else 1 + (head == "/") <= len(rest) <= 2
            )
            _expect(fits, node, f"'{head}' cannot take {len(rest)} arguments")
            for part in rest:
                self._verify_number(part, scope, in_metric)
            return
        self._atom([head, *rest], scope, "function", _FUNCTIONS)

    def _bind(self, step: Step, key: Any) -> _Call:
        """A step's function and objects. Plans repeat steps, so some are remembered."""
        if step.name not in _SCHEMAS:
            raise _Refusal("action", _unknown("action", step.name, _SCHEMAS))
        terms = [str(arg).lower() for arg in step.args]
        execute, parameters, *_ = _SCHEMAS[step.name]
        try:
            args = self._resolve(step.name, terms, parameters.values(), {})
        except _Misread as error:
            raise _Refusal("action", error.args[1]) from None
        if len(self._calls) > 4096:
            self._calls.clear()
        self._calls[key] = call = execute, tuple(args)
        return call


def _left_out(what: str, name: str, known: Any) -> str:
    if name in _LEFT_OUT and (name != "at" or what == "time"):
        return f"this checker does not support {_LEFT_OUT[name]}"
    return _unknown(what, name, known)


def _assign(world: World, name: str, key: Any, value: Any) -> None:
    # needs fluents
    if not isinstance(value, bool):
        getattr(world, _FUNCTIONS[name][0])[key] = value
        return
    table = getattr(world, _PREDICATES[name][0])
    (table.add if value else table.discard)(key)


def _copy(problem: Problem, world: World) -> World:
    copy = World(problem.objects)
    for field, *_ in _PREDICATES.values():
        if field:
            getattr(copy, field).update(getattr(world, field))
    # needs fluents
    for field, *_ in _FUNCTIONS.values():
        table = getattr(world, field)
        getattr(copy, field).update(getattr(table, "table", table))
    return copy


def parse_problem(text: str) -> Problem:
    """Read a problem from PDDL text."""
    return Problem(text)


def load_problem(path: _Path) -> Problem:
    """Read a problem from a PDDL file."""
    return Problem(_read_text(path), str(path))
