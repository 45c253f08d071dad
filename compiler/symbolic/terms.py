"""Terms over a state. What is known is worked out as they are built.

Equal terms are one object, so a term is a graph and costs no more than its distinct parts.
`and`, `or` and `if` keep their order, since a later part may be undefined without an
earlier one.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from weakref import WeakValueDictionary

from plancompile.spec import model as spec

from .deadlines import require_time

Constant = bool | Fraction | str
ZERO, ONE = Fraction(0), Fraction(1)


class Unsupported(Exception):
    """Says what cannot be put into terms, or cannot be done with them."""


@dataclass(frozen=True)
class Table:
    """`role` is fact, derived, fluent, var, param, sensor, or one of these.

    - "defined" says which entries of a fluent have values.
    - "rule" is what a rule over time remembers, or where the run stands.
    - "running" counts the steps of a durative action that have not ended.
    - "free" may have any value, and a new one at each step.
    - "guard" says whether a property is in force.
    """

    name: str
    role: str
    indexes: tuple[spec.Finite, ...]
    type: spec.Type


@dataclass(frozen=True)
class Variable:
    """An action's parameter, or an object that a quantifier ranges over."""

    name: str
    kinds: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Term:
    """`operator` is "read", "exists", "sum", "if", a connective, or one on numbers."""

    operator: str
    args: tuple[Value, ...]
    table: Table | None = None
    bound: tuple[Variable, ...] = ()
    range: tuple[float | Fraction, float | Fraction] = (-math.inf, math.inf)


Value = Constant | Variable | Term
_INTERNED: WeakValueDictionary[object, Term] = WeakValueDictionary()
_ARITHMETIC: dict[str, Callable[[Fraction, Fraction], Fraction | int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
}
COMPARISONS = ("<", "<=", "==")


def range_of(value: Value) -> tuple[float | Fraction, float | Fraction]:
    if isinstance(value, Fraction):
        return value, value
    return value.range if isinstance(value, Term) else (-math.inf, math.inf)


def _plus(left: float | Fraction, right: float | Fraction) -> float | Fraction:
    """Only an infinity is a float. A large fraction cannot be made into one."""
    infinite = [each for each in (left, right) if isinstance(each, float)]
    return infinite[0] if infinite else left + right


def _term(
    name: str,
    *args: Value,
    table: Table | None = None,
    bound: tuple[Variable, ...] = (),
) -> Term:
    key = name, table, bound, args, tuple(map(type, args))  # True == Fraction(1).
    if (term := _INTERNED.get(key)) is None:
        low: float | Fraction = -math.inf
        high: float | Fraction = math.inf
        if name in ("+", "if"):
            (a, b), (c, d) = range_of(args[-2]), range_of(args[-1])
            low, high = (
                (_plus(a, c), _plus(b, d)) if name == "+" else (min(a, c), max(b, d))
            )
        term = _INTERNED[key] = Term(name, args, table, bound, (low, high))
    return term


def is_a(value: Value, *operators: str) -> bool:
    return isinstance(value, Term) and value.operator in operators


def same(left: Value, right: Value) -> bool:
    return type(left) is type(right) and left == right


def read(table: Table, *args: Value) -> Term:
    return _term("read", *args, table=table)


def negation(value: Value) -> Value:
    if isinstance(value, Term) and value.operator == "not":
        return value.args[0]
    return not value if isinstance(value, bool) else _term("not", value)


def _junction(name: str, values: Iterable[Value]) -> Value:
    decisive, parts = name == "or", dict[Value, None]()
    for value in values:
        if value is decisive:
            return decisive
        if isinstance(value, Term):
            parts.update(dict.fromkeys(value.args if is_a(value, name) else [value]))
    if any(is_a(part, "not") and negation(part) in parts for part in parts):
        return decisive
    return _term(name, *parts) if len(parts) > 1 else next(iter(parts), not decisive)


def every(values: Iterable[Value]) -> Value:
    return _junction("and", values)


def some(values: Iterable[Value]) -> Value:
    return _junction("or", values)


def both(*values: Value) -> Value:
    return every(values)


def either(*values: Value) -> Value:
    return some(values)


def exists(variables: Iterable[Variable], body: Value) -> Value:
    bound = tuple(variables)
    return _term("exists", body, bound=bound) if bound and body is not False else body


def total(variables: Iterable[Variable], body: Value) -> Value:
    bound = tuple(variables)
    return _term("sum", body, bound=bound) if bound and not same(body, ZERO) else body


def one_if(condition: Value) -> Value:
    return choice(condition, ONE, ZERO)


def is_of(value: Value, kinds: tuple[str, ...]) -> Value:
    """That an object has one of these types."""
    member = Variable("member", kinds)
    return exists([member], equal(member, value))


def is_truth(value: Value) -> bool:
    if not isinstance(value, Term):
        return isinstance(value, bool)
    if value.table:
        return value.table.type == spec.BOOL
    return value.operator in ("and", "or", "not", "exists", *COMPARISONS)


def choice(test: Value, yes: Value, no: Value) -> Value:
    if isinstance(test, bool) or same(yes, no):
        return no if test is False else yes
    if yes is True or no is True:
        return either(test, no) if yes is True else either(negation(test), yes)
    if is_truth(yes):
        return either(both(test, yes), both(negation(test), no))
    return _term("if", test, yes, no)


def calculate(symbol: str, left: Value, right: Value) -> Value:
    """A division by zero gives 0. Whoever divides also notes that it is undefined."""
    if isinstance(left, Fraction) and isinstance(right, Fraction):
        is_undefined = symbol in ("/", "//", "%") and not right
        return ZERO if is_undefined else Fraction(_ARITHMETIC[symbol](left, right))
    if same(right, ZERO if symbol in "+-" else ONE) and symbol not in ("//", "%"):
        return left
    if symbol == "+" and same(left, ZERO):
        return right
    if symbol == "-" and same(left, right):
        return ZERO
    return _term(symbol, left, right)


def is_named(value: Value) -> bool:
    """Whether it is an object or a label."""
    if isinstance(value, Term) and value.table:
        return not isinstance(value.table.type, spec.Scalar)
    if isinstance(value, Term):
        return value.operator == "if" and is_named(value.args[1])
    return isinstance(value, str | Variable)


def equal(left: Value, right: Value) -> Value:
    if same(left, right):
        return True
    if is_truth(left):
        return choice(left, right, negation(right))
    for one, other in ((left, right), (right, left)):
        if isinstance(one, Term) and one.operator == "if" and is_named(one):
            test, yes, no = one.args
            return choice(test, equal(yes, other), equal(no, other))
    (a, b), (c, d) = range_of(left), range_of(right)
    if b < c or d < a or (isinstance(left, str) and isinstance(right, str)):
        return False
    return _term("==", left, right)


def compare(symbol: str, left: Value, right: Value) -> Value:
    if symbol in ("=", "==", "!="):
        return negation(equal(left, right)) if symbol == "!=" else equal(left, right)
    if symbol in (">", ">="):
        return compare(symbol.replace(">", "<"), right, left)
    (a, b), (c, d) = range_of(left), range_of(right)
    if b < c or (b == c and symbol == "<="):
        return True
    if d < a or (d == a and symbol == "<"):
        return False
    return _term(symbol, left, right)


def all_equal(left: Iterable[Value], right: Iterable[Value]) -> Value:
    return every(map(equal, left, right))


def rebuilt(term: Term, args: list[Value]) -> Value:
    name = term.operator
    if term.table:
        return read(term.table, *args)
    if name in ("and", "or"):
        return _junction(name, args)
    if name in ("not", "exists"):
        return negation(args[0]) if name == "not" else exists(term.bound, args[0])
    if name == "sum":
        return total(term.bound, args[0])
    if name == "if":
        return choice(*args)
    return compare(name, *args) if name in COMPARISONS else calculate(name, *args)


def substitute(
    value: Value,
    known: Mapping[Value, Value],
    look_up: Callable[[Table, tuple[Value, ...]], Value] | None = None,
) -> Value:
    """With some variables or terms replaced, and if asked, each read as well.

    A quantifier can stand inside a copy of itself. Its own variables are left alone.
    """
    require_time()
    done = dict(known)

    def visit(part: Value) -> Value:
        if not isinstance(part, Term):
            return done.get(part, part) if isinstance(part, Variable) else part
        if part not in done:
            keys = known if part.bound else ()
            hidden = [key for key in keys if {*part.bound} & {*free_variables(key)}]
            if hidden:
                rest = {key: each for key, each in known.items() if key not in hidden}
                args = [substitute(part.args[0], rest, look_up)]
            else:
                args = list(map(visit, part.args))
            done[part] = (
                look_up(part.table, tuple(args))
                if part.table and look_up
                else rebuilt(part, args)
            )
        return done[part]

    return visit(value)


def parts_of(*values: Value) -> Iterator[Term | Variable]:
    """Each distinct term and variable, outermost and leftmost first."""
    seen: set[Value] = set()
    pending = list(reversed(values))
    while pending:
        part = pending.pop()
        if isinstance(part, Term | Variable) and part not in seen:
            seen.add(part)
            yield part
            pending += reversed(part.args) if isinstance(part, Term) else ()


def reads_in(*values: Value) -> list[tuple[Table, Term]]:
    terms = (part for part in parts_of(*values) if isinstance(part, Term))
    return [(term.table, term) for term in terms if term.table]


def variables_in(values: Iterable[Value]) -> tuple[Variable, ...]:
    return tuple(each for each in values if isinstance(each, Variable))


def free_variables(*values: Value) -> list[Variable]:
    """Leftmost first."""
    found: dict[Variable, None] = {}
    seen: set[tuple[Term, tuple[Variable, ...]]] = set()
    pending: list[tuple[Value, tuple[Variable, ...]]] = [
        (v, ()) for v in reversed(values)
    ]
    while pending:
        part, bound = pending.pop()
        if isinstance(part, Variable) and part not in bound:
            found[part] = None
        elif isinstance(part, Term) and (part, bound) not in seen:
            seen.add((part, bound))
            pending += [(arg, bound + part.bound) for arg in reversed(part.args)]
    return list(found)


def conjuncts(value: Value) -> tuple[Value, ...]:
    return value.args if isinstance(value, Term) and is_a(value, "and") else (value,)
