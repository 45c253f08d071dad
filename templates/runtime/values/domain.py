"""The description of a domain, by which the runtime reads inputs and explains steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from ..text.numbers import Number
from ..text.sexprs import _List
from .declared_world import World
from .keys import _Key
from .objects import _Objects, _Variables
from .tables import _Change, _Contents

_Rates = Iterable[tuple[str, _Key, Number]]  # A function, its objects, and how fast.


class _Phase(NamedTuple):
    """A plain action, or the start, invariant or end of a durative one."""

    function: Callable[..., None]  # It takes the world, and then the step's objects.
    condition: str = ""  # The conjuncts, as PDDL.
    also_reads: str = ""  # The atoms and fluents that the duration and effects read.
    writes: str = ""  # In a timed domain, what the effects could set, as PDDL.
    by_duration: str = ""  # For a start: the writes and vars that its duration decides.
    depends: str = ""  # For an end: what decides its effects.
    unsets: str = ""  # The object fluents that it always leaves with no value.
    rules_read: str = ""  # What the spec's rules could read. `$` marks a var.
    rules_set: str = ""  # In a timed domain, the vars that they could set.
    has_rules: bool = False  # For an end: whether it has any `after` rule.
    reads_duration: bool = False  # For a start with its rules, or for an invariant.

    @property
    def reads(self) -> str:
        return self.condition + self.also_reads


class _ActionSchema(NamedTuple):
    parameters: _Variables
    start: _Phase
    invariant: _Phase | None = None  # A plain action has neither this nor an end.
    end: _Phase | None = None
    reads_step: bool = False  # Whether a rule does that goes by its place at `begin`.
    flow: Callable[..., _Rates] | None = None  # Its continuous effects.
    flow_reads: str = ""
    flow_reads_duration: bool = False


class _Law(NamedTuple):
    """A process, whose effect gives its rates, or an event.

    Rates under a `when` that compares numbers are a branch, which runs like a process
    while its owner does. Its parameters are its owner's, and then those of any `forall`.
    """

    name: str
    parameters: tuple[tuple[str, str], ...]  # Each with its type.
    is_enabled: Callable[..., bool]
    effect: Callable[..., _Rates | None]
    # The conjuncts that compare no numbers, and as atoms, the fluents that need a value.
    needs: str = ""
    branches: Sequence[_Law] = ()


class _DerivedSchema(NamedTuple):
    function: Callable[[World], set[Any]]
    parameters: _Variables
    bodies: str  # The formulas of its rules, as PDDL.
    compares: bool = False  # Whether it can meet a number that is undefined.


class _Lowering(Protocol):
    """Turns what is said of object fluents into atoms. See `_ObjectFluents`."""

    names: tuple[str, ...]

    def as_atom(self, node: _List, objects: _Objects) -> _List: ...

    def literal(self, node: _List, objects: _Objects, wanted: bool) -> _List: ...

    def said_to_be_undefined(self, node: _List, objects: _Objects) -> _List | None: ...

    def require_one_value(self, initial: _Contents, section: _List) -> None: ...

    def displaced_by(
        self, changes: Iterable[_Change], objects: _Objects
    ) -> Iterable[_Change]: ...

    def as_written(self, atom: str) -> str: ...


class _Domain(NamedTuple):
    name: str
    inputs: Mapping[str, str | None]  # The SHA-256 of the domain and of the spec.
    types: Mapping[str, Sequence[str]]  # Each type, and those above it but `object`.
    predicates: Mapping[str, Sequence[str]]  # The type of each argument.
    actions: Mapping[str, _ActionSchema]
    functions: Mapping[str, Sequence[str]] = {}
    constants: Mapping[str, str] = {}
    derived: Mapping[str, _DerivedSchema] = {}
    # Pairs of types for which the generated code relies on no object having both.
    disjoint: Sequence[tuple[str, str]] = ()
    constraints: Sequence[str] = ()  # The domain's own PDDL3, as text.
    preferences: Sequence[str] = ()  # The names of those in actions.
    properties: Sequence[str] = ()  # The names of the spec's.
    warnings: Sequence[str] = ()
    sets_total_time: bool = False  # If so, that is a fluent like any other.
    is_timed: bool = False
    is_continuous: bool = False
    flowing: Sequence[str] = ()  # The functions that have rates.
    named_by_laws: str = ""  # What rates, processes and events read or write.
    set_by_events: str = ""
    processes: Sequence[_Law] = ()
    events: Sequence[_Law] = ()
    object_fluents: _Lowering | None = None
    maths: Mapping[str, Callable[..., Number]] = {}  # Such as sin and ^.
    has_pddl3: bool = False
    has_spec: bool = False
    has_sensors: bool = False
    has_rules_over_time: bool = False
