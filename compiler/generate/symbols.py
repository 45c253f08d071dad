"""The Python name and type of each part of a domain."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from plancompile.analyse.strata import Stratum
from plancompile.pddl import model as m
from plancompile.pddl.printing import number_text

from .code import ATOM, NEGATIVE, Code, key_type
from .names import KEYWORDS, RESERVED, Namer, camel, snake, upper

_WORLD_FIELDS = (
    "notes",
    "spec",
    "step",
    "time",
    "duration",
    "epsilon",
    "held",
    "derived",
    "marks",
    "violations",
)
_LOCALS = ("world", "spec", "self", "now")


class Symbols:
    """Some names are made on first use, so that a checker has only those it needs."""

    def __init__(
        self, domain: m.Domain, strata: Iterable[Stratum], is_minimal: bool = False
    ) -> None:
        self.domain, self.is_minimal = domain, is_minimal
        self.strata = {
            name: stratum for stratum in strata for name in stratum.predicates
        }
        self.counts_preferences = False
        module = self.module = Namer(RESERVED)
        actions = {action.name: snake(action.name) for action in domain.actions}
        self.members = Namer(KEYWORDS).claim_all(
            {n: s.upper() for n, s in actions.items()}
        )
        self.phases = {
            (action.name, phase): module.claim(
                f"{phase}_{self.members[action.name].lower()}"
            )
            for action in domain.actions
            for phase in (("start", "invariant", "end") if action.end else ("execute",))
        }
        self.constructors = module.claim_all(actions)
        self.types = module.claim_all(
            {name: camel(name) for name in domain.types.parents}
        )
        self.constants = module.claim_all(
            {name: upper(name) for name in domain.constants}
        )
        self.unions = {
            name: module.claim(f"Any{self.types[name]}")
            for name in domain.types.parents
            if name != "object" and len(domain.types.extent((name,))) > 1
        }
        self.fields = Namer(KEYWORDS.union(_WORLD_FIELDS))
        self.predicates = self._fields(domain.predicates.values())
        self.functions = self._fields(domain.functions.values())
        self.derivers = {
            name: module.claim(f"derive_{self.predicates[name]}")
            for name in self.strata
        }
        self.flows = {
            action.name: module.claim(f"flow_{self.members[action.name].lower()}")
            for action in domain.actions
            if action.rates
        }
        # The test and the effect of each process and event.
        self.laws = {
            (kind, law.name): (
                module.claim(snake(f"{kind} {law.name} is enabled")),
                module.claim(snake(f"{kind} {law.name}")),
            )
            for kind, laws in (("process", domain.processes), ("event", domain.events))
            for law in laws
        }
        self._visible = Namer(module.taken - set(self.constructors.values()))
        self.collections: dict[m.Type, str] = {}
        self.indexes: dict[tuple[str, tuple[int, ...]], str] = {}
        self.disjoint: set[tuple[str, str]] = set()
        self.decimals: dict[str, str] = {}

    def _fields(self, signatures: Iterable[m.Signature]) -> dict[str, str]:
        return self.fields.claim_all({s.name: snake(s.spelling) for s in signatures})

    def local_names(self) -> Namer:
        """Names for one function. They may hide a step constructor, which none calls."""
        return Namer(_LOCALS, self._visible)

    def annotation(self, kind: m.Type) -> str:
        if "object" in kind:
            return self.types["object"]
        return " | ".join(self.unions.get(name) or self.types[name] for name in kind)

    def key_annotation(self, signature: m.Signature) -> str:
        return key_type([self.annotation(p.type) for p in signature.parameters])

    def collection(self, kind: m.Type) -> str:
        if kind not in self.collections:
            self.collections[kind] = self.fields.claim(
                snake(f"all {' or '.join(kind)}")
            )
        return self.collections[kind]

    def index(self, predicate: str, positions: tuple[int, ...]) -> str:
        if (predicate, positions) not in self.indexes:
            parameters = self.domain.predicates[predicate].parameters
            by = "_".join(snake(parameters[at].name) for at in positions)
            name = self.fields.claim(f"{self.predicates[predicate]}_by_{by}")
            self.indexes[predicate, positions] = name
        return self.indexes[predicate, positions]

    def facts(self, predicate: str) -> str:
        if predicate in self.derivers:
            return f"{self.derivers[predicate]}(world)"
        return f"world.{self.predicates[predicate]}"

    def number(self, value: Fraction) -> Code:
        text = number_text(abs(value))
        if value.denominator != 1:
            if text not in self.decimals:
                self.decimals[text] = self.module.claim(upper(f"decimal {text[:20]}"))
            text = self.decimals[text]
        return Code(f"-{text}", NEGATIVE) if value < 0 else Code(text, ATOM)
