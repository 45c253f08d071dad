"""Messages for the usual slips in PDDL, each with its cure. The compiler uses them too."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from ..text.errors import _unknown
from ..text.long_numbers import _why_not_a_number

# Where a formula stands.
_IN_A_CONDITION = "a condition or goal"
_IN_AN_EFFECT = "an effect"
_IN_INIT = ":init"

_TOTAL_TIME_AS_A_DEADLINE = "total-time outside the metric; for a deadline, use within"
_COMMA_WARNING = "commas between objects were read as spaces"
_UPDATES = ("assign", "increase", "decrease", "scale-up", "scale-down")
_CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall")
_OTHER_LANGUAGES = {
    "==": "(= A B)",
    "!=": "(not (= A B))",
    "<>": "(not (= A B))",
    "=<": "(<= A B)",
    "=>": "(>= A B), or (imply A B)",
    "&&": "(and ...)",
    "||": "(or ...)",
    "!": "(not ...)",
    "if": "(when CONDITION EFFECT) in an effect, or (imply A B) in a condition",
    "+=": "(increase FLUENT AMOUNT)",
    "-=": "(decrease FLUENT AMOUNT)",
}
_DOMAIN_SECTIONS = (":types", ":constants", ":predicates", ":functions", ":derived")
_DOMAIN_PARTS = (*_DOMAIN_SECTIONS, ":action", ":durative-action", ":process", ":event")
_PROBLEM_PARTS = (":domain", ":objects", ":init", ":goal", ":metric")


def _misplaced_keyword(name: str, place: str) -> str | None:
    if name in _OTHER_LANGUAGES:
        return f"'{name}' is not PDDL: write {_OTHER_LANGUAGES[name]}"
    if name in ("+", "-", "*", "/"):
        return f"'{name}' gives a number, which cannot stand by itself in {place}"
    is_comparison = name in ("<", "<=", "=", ">=", ">")
    if place == _IN_INIT:
        if name == "and":
            return "'and' does not belong in :init: list the facts one after another"
        if name in (*_CONNECTIVES, "when"):
            return f"'{name}' does not belong in :init, which lists each true fact"
        if name in _UPDATES or is_comparison:
            return "in :init, give a fluent its value as (= (FUNCTION ...) NUMBER)"
    elif place == _IN_AN_EFFECT:
        if is_comparison:
            cure = "use assign, increase or decrease, or put it under when"
            return f"'{name}' is a condition, and cannot be an effect: {cure}"
        if name in (*_CONNECTIVES, "when"):
            return f"in an effect, 'not' takes one atom, and cannot take '{name}'"
    elif name == "when":
        return "'when' belongs in an effect: in a condition, write (imply A B)"
    elif name in _UPDATES:
        return f"'{name}' belongs in an effect: in a condition, compare with =, < or >"
    elif name == "not":
        return "'not' takes one formula: write (not (PREDICATE ...))"
    elif name == "imply" or is_comparison:
        return f"'{name}' takes two arguments"
    elif name in ("forall", "exists"):
        return f"write ({name} (?x - TYPE) FORMULA), with several formulas under 'and'"
    return None


def _why_not_a_predicate(
    name: str,
    place: str,
    predicates: Iterable[str],
    functions: Collection[str],
    types: Collection[str],
) -> str:
    if name in functions:
        cures = {
            _IN_INIT: f"write (= ({name} ...) NUMBER)",
            _IN_AN_EFFECT: f"write (assign ({name} ...) VALUE), or increase or decrease",
            _IN_A_CONDITION: f"compare it, as in (> ({name} ...) 0)",
        }
        return f"'{name}' is a function, not a predicate: {cures[place]}"
    if name in types and name != "object":
        return f"'{name}' is a type, not a predicate: declare it as 'NAME - {name}'"
    known = [*predicates, *_CONNECTIVES, "when", *_UPDATES]
    return _misplaced_keyword(name, place) or _unknown("predicate", name, known)


def _why_no_number(object_fluent: str) -> str:
    return f"the value of '{object_fluent}' is an object, not a number"


def _why_not_a_function(
    name: str, predicates: Collection[str], functions: Collection[str]
) -> str:
    if name in predicates:
        cure = "it is true or false, so declare it under :functions if it is a number"
        return f"'{name}' is a predicate, not a function: {cure}"
    cause = _unknown("function", name, functions)
    if not functions:
        cause += "; the domain declares no :functions"
    return _why_not_a_number(name, cause)


def _misplaced_time(words: Sequence[str | None]) -> str | None:
    """For `(at start (...))` and its like. A list among the words is None."""
    if tuple(words) in (
        ("at", "start", None),
        ("at", "end", None),
        ("over", "all", None),
    ):
        cure = "remove it, or use :durative-action, and do not nest it"
        return f"'{words[0]} {words[1]}' belongs only in a durative action: {cure}"
    return None


def _why_not_these_arguments(
    name: str, words: Sequence[str | None], wanted: int
) -> str:
    cause = f"takes {wanted} arguments, not {len(words)}"
    if "-" in words:
        return f"{cause}; a type is given only where a name is declared"
    if "," in words:
        return f"{cause}; separate arguments by spaces, not commas"
    if None in words and len(words) > wanted:
        return f"{cause}; is the ')' of ({name} ...) missing?"
    return cause


def _why_not_a_section(keyword: str, known: Collection[str]) -> str:
    if keyword in _DOMAIN_PARTS:
        return f"{keyword} belongs in the domain file, not in the problem"
    if keyword in _PROBLEM_PARTS:
        return f"{keyword} belongs in the problem file, not in the domain"
    if not keyword.startswith(":") and f":{keyword}" not in known:
        return f"expected a section, not '{keyword}': does a ')' close too early above?"
    return _unknown("section", keyword, known)


def _why_not_an_object(name: str) -> str | None:
    """Why a word in a list of objects cannot be one, if it cannot."""
    if name.startswith(("//", "/*", "#", "%")):
        return f"'{name}' cannot be an object: a comment starts with ';'"
    if name.startswith("?"):
        return "an object's name cannot start with '?'"
    if name.startswith(":") or not any(map(str.isalnum, name)):
        return f"the stray sign '{name}' cannot be an object: write NAME - TYPE"
    return None
