"""Derived predicates: computed when first read, and kept until an input changes."""

from __future__ import annotations

from plancompile.analyse.strata import Stratum
from plancompile.pddl import model as m

from .code import Function, as_key, block
from .conditions import Conditions, Source
from .names import docstring, in_place, quote
from .symbols import Symbols

_MAX_CASES = 16
Case = tuple[tuple[m.Variable, ...], m.Conjunction]


def _cases(formula: m.Formula) -> list[Case]:
    """The formula as alternatives, each a join, unless that would be too many."""
    found: list[Case] = [((), (formula,))]
    if isinstance(formula, m.Exists):
        found = [
            (formula.variables + own, parts) for own, parts in _cases(formula.body)
        ]
    elif isinstance(formula, m.Or):
        found = [case for part in formula.parts for case in _cases(part)]
    elif isinstance(formula, m.And):
        found = [((), ())]
        for part in formula.parts:
            more = _cases(part)
            if len(more) > 1 and len(found) * len(more) > _MAX_CASES:
                more = [((), (part,))]
            found = [(v1 + v2, p1 + p2) for v1, p1 in found for v2, p2 in more]
    return found


class _Deriver:
    def __init__(self, symbols: Symbols, stratum: Stratum) -> None:
        self.symbols, self.stratum, self.writer = symbols, stratum, Conditions(symbols)
        for name in stratum.predicates:
            self.writer.computing[name] = self.writer.namer.claim(
                symbols.predicates[name]
            )

    def locals(self, prefix: str) -> dict[str, str]:
        claim = self.writer.namer.claim
        return {
            name: claim(f"{prefix}_{local}")
            for name, local in self.writer.computing.items()
        }

    def empty(self, sets: dict[str, str]) -> list[str]:
        signatures = self.symbols.domain.predicates
        return [
            f"{local}: set[{self.symbols.key_annotation(signatures[name])}] = set()"
            for name, local in sets.items()
        ]

    def collect(
        self,
        into: dict[str, str],
        rule: m.Rule,
        case: Case,
        seed: tuple[m.Atom, str] | None = None,
    ) -> list[str]:
        writer, variables, parts = self.writer, rule.parameters + case[0], case[1]
        head, target = tuple(writer.terms(rule.parameters)), into[rule.predicate]
        if not variables:
            test = writer.some((), (*parts, *seed[:1]) if seed else parts)
            return block(f"if {test}", [f"{target}.add(())"])
        clauses = writer.join(variables, parts, seed)
        first = clauses[0]
        if isinstance(first, Source) and clauses == [Source(head, first.iterable)]:
            return [f"{target}.update({first.iterable})"]
        return [f"{target}.update({as_key(head)} {writer.clauses(clauses)})"]

    def is_recursive(self, formula: m.Formula) -> bool:
        atoms = (node for node in m.walk(formula) if isinstance(node, m.Atom))
        return any(atom.predicate in self.stratum.predicates for atom in atoms)

    def statements(self) -> list[str]:
        known, ordered = self.writer.computing, self.stratum.compares
        cases = [
            (rule, case)
            for rule in self.stratum.rules
            for case in (
                [((), m.conjuncts(rule.body))] if ordered else _cases(rule.body)
            )
        ]
        lines = self.empty(known)
        if not self.stratum.is_recursive:
            return lines + [
                line for pair in cases for line in self.collect(known, *pair)
            ]
        # Each round joins only the facts that are new, wherever the rule allows it.
        new, found = self.locals("new"), self.locals("found")
        lines += self.empty(new)
        rounds = [f"{known[name]} |= {new[name]}" for name in known] + self.empty(found)
        for rule, (variables, parts) in cases:
            recursive = [part for part in parts if self.is_recursive(part)]
            seeds = [part for part in recursive if isinstance(part, m.Atom)]
            whole = ordered or len(seeds) < len(recursive)
            if whole or not recursive:
                lines += self.collect(new, rule, (variables, parts))
            if whole:
                rounds += self.collect(found, rule, (variables, parts))
            for seed in () if whole else seeds:
                rest = variables, tuple(part for part in parts if part is not seed)
                rounds += self.collect(found, rule, rest, (seed, new[seed.predicate]))
        rounds += [f"{new[name]} = {found[name]} - {known[name]}" for name in known]
        return lines + block(f"while {' or '.join(new.values())}", rounds)


def derived_functions(symbols: Symbols, stratum: Stratum) -> list[Function]:
    deriver, first = _Deriver(symbols, stratum), stratum.predicates[0]
    compute = deriver.statements()
    compute += [
        f"world._books.derived[{quote(n)}] = {s}"
        for n, s in deriver.writer.computing.items()
    ]
    places = ", ".join(str(rule.at) for rule in stratum.rules[:4])
    source = "\n".join(in_place(rule.at.text, rule.at.column) for rule in stratum.rules)
    functions = []
    for name in stratum.predicates:
        doc, work = docstring(places, source), compute
        if name != first:
            doc = docstring(f"Computed along with {first}.")
            work = [f"{symbols.derivers[first]}(world)"]
        body = [
            *block(f"if {quote(name)} not in world._books.derived", work),
            f"return world._books.derived[{quote(name)}]",
        ]
        returns = f"set[{symbols.key_annotation(symbols.domain.predicates[name])}]"
        functions.append(
            Function(symbols.derivers[name], ["world: World"], returns, doc, body)
        )
    return functions
