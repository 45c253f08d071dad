"""Quantifiers and sums, written out for one problem's objects."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import product

from plancompile.spec.model import BOOL, Objects

from . import terms as t
from .deadlines import require_time
from .states import LookUp
from .sums import added
from .tables import Tables
from .terms import Table, Term, Value, Variable

Binding = Mapping[Value, Value]
Key = tuple[Value, ...]


def _needed_reads(term: Term) -> Iterator[Term]:
    """Reads that must be true, or other than 0, for a case to count."""
    body = term.args[0]
    if (
        isinstance(body, Term)
        and body.operator == "if"
        and t.same(body.args[2], t.ZERO)
    ):
        body = body.args[0]
    for part in t.conjuncts(body):
        if (
            isinstance(part, Term)
            and t.is_a(part, "<")
            and t.same(part.args[0], t.ZERO)
        ):
            part = part.args[1]
        if isinstance(part, Term) and part.table:
            is_sparse = part.table.role == "running" or (
                part.table.role == "fact" and part.table.type == BOOL
            )
            if is_sparse and not any(isinstance(arg, Term) for arg in part.args):
                yield part


class Grounding:
    """`rows` gives the keys at which an atom may be true, or a step may be running."""

    def __init__(
        self, tables: Tables, look_up: LookUp, rows: Callable[[Table], Collection[Key]]
    ) -> None:
        self.tables, self.look_up, self.rows = tables, look_up, rows
        self.indexes: dict[tuple[Table, tuple[int, ...]], dict[Key, list[Key]]] = {}

    def value(self, value: Value, binding: Binding) -> Value:
        done = dict(binding)

        def visit(part: Value) -> Value:
            if not isinstance(part, Term):
                return done.get(part, part) if isinstance(part, Variable) else part
            if part not in done:
                done[part] = written_out(part)
            return done[part]

        def written_out(term: Term) -> Value:
            if term.bound:
                cases = (self.value(term.args[0], b) for b in self.cases(term, binding))
                return t.some(cases) if term.operator == "exists" else added(cases)
            if term.operator in ("and", "or"):
                join = t.every if term.operator == "and" else t.some
                return join(map(visit, term.args))
            args = list(map(visit, term.args))
            if term.table:
                return self.look_up(term.table, tuple(args))
            return t.rebuilt(term, args)

        return visit(value)

    def bindings(self, variables: Sequence[Variable]) -> Iterator[Binding]:
        members = (self.tables.members(Objects(each.kinds)) for each in variables)
        for objects in product(*members):
            require_time()
            yield dict(zip(variables, objects))

    def cases(self, term: Term, outer: Binding) -> Iterator[Binding]:
        """The bindings that can count. An atom that they need spares trying every one."""
        reads = (r for r in _needed_reads(term) if not {*r.args}.isdisjoint(term.bound))
        starts: list[Binding] = [{}]
        if read := next(reads, None):
            starts = self.matches(read, term.bound, outer)
        for start in starts:
            for rest in self.bindings([v for v in term.bound if v not in start]):
                yield {**outer, **start, **rest}

    def matches(
        self, read: Term, bound: Sequence[Variable], outer: Binding
    ) -> list[Binding]:
        assert read.table
        args = [arg if arg in bound else outer.get(arg, arg) for arg in read.args]
        known = tuple(at for at, arg in enumerate(args) if isinstance(arg, str))
        rows = self.index(read.table, known).get(tuple(args[at] for at in known), ())
        wanted = [each for each in bound if each in args]
        found = dict.fromkeys(tuple(row[args.index(v)] for v in wanted) for row in rows)
        return [
            dict(zip(wanted, objects))
            for objects in found
            if all(map(self.tables.has_type, objects, (v.kinds for v in wanted)))
        ]

    def index(self, table: Table, known: tuple[int, ...]) -> dict[Key, list[Key]]:
        if (table, known) not in self.indexes:
            index: dict[Key, list[Key]] = {}
            for row in self.rows(table):
                index.setdefault(tuple(row[at] for at in known), []).append(row)
            self.indexes[table, known] = index
        return self.indexes[table, known]
