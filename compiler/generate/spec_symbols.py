"""The Python name and type of each part of a spec."""

from __future__ import annotations

from collections.abc import Iterable

from plancompile.pddl import model as pddl
from plancompile.spec import model as m

from .code import Function, as_tuple, key_type
from .names import KEYWORDS, RESERVED, Namer, quote, snake, upper
from .symbols import Symbols


def reads_world(inputs: frozenset[str]) -> bool:
    return any(not name.startswith(("var ", "sensor ")) for name in inputs)


class SpecSymbols:
    def __init__(self, symbols: Symbols, spec: m.Spec) -> None:
        self.symbols, self.spec = symbols, spec
        self.namer = Namer(RESERVED | {"rules_over_time", "readings"})
        declared: list[m.Stored | m.Sensor | m.Definition] = [
            *spec.stored,
            *spec.sensors,
            *spec.definitions,
        ]
        self.members = self.namer.claim_all({d.name: snake(d.name) for d in declared})
        self.enums = {
            enum.name: symbols.module.claim(upper(enum.name)) for enum in spec.enums
        }
        # The host writes these methods, so they keep the spec's spelling if they can.
        protocol = Namer(
            KEYWORDS.union(
                ["int", "float", "bool", "str", "Number"], symbols.types.values()
            )
        )
        self.sensor_methods = protocol.claim_all(
            {
                s.name: (
                    s.name if s.name.isascii() and s.name[0] != "_" else snake(s.name)
                )
                for s in spec.sensors
            }
        )
        self.collections: dict[pddl.Type, str] = {}
        # Methods that depend on params alone, by the name of their cached form.
        self.cached: dict[str, Function] = {}
        self.hoisted: dict[m.Aggregate, str] = {}
        self._stops: dict[m.Definition, bool] = {}

    def annotation(self, kind: m.Type) -> str:
        if isinstance(kind, m.Objects):
            return self.symbols.annotation(kind.kinds)
        if kind == m.REAL:
            return "Number"
        return "str" if isinstance(kind, m.Enum) else kind.name

    def stored_annotation(self, stored: m.Stored) -> str:
        value = self.annotation(stored.type)
        if not stored.indexes and not stored.is_var:
            return value
        return f"dict[{key_type([self.annotation(index) for index in stored.indexes])}, {value}]"

    def members_of(self, kind: m.Finite, owner: str = "self") -> str:
        if isinstance(kind, m.Enum):
            return self.enums.get(kind.name) or as_tuple(
                [quote(x) for x in kind.labels]
            )
        if kind.kinds not in self.collections:
            self.collections[kind.kinds] = self.namer.claim(snake(f"all {kind.name}"))
        return f"{owner}.{self.collections[kind.kinds]}"

    def kind(self, kind: m.Type) -> str:
        """How the runtime is told of a type, to check a config or a reading."""
        if isinstance(kind, m.Enum):
            return self.members_of(kind)
        return quote(f"({kind.name})" if isinstance(kind, m.Objects) else kind.name)

    def may_be_undefined(self, expressions: Iterable[m.Expression]) -> bool:
        """Whether these can meet a missing value or reading, or divide by zero."""
        return any(map(self._can_stop, m.walk(*expressions)))

    def _can_stop(self, node: m.Expression) -> bool:
        match node:
            case m.Call(callee=m.Definition() as definition):
                if definition not in self._stops:
                    self._stops[definition] = self.may_be_undefined([definition.body])
                return self._stops[definition]
            case m.Query() if node.type == m.BOOL:
                stratum = self.symbols.strata.get(node.name)
                return stratum is not None and stratum.compares
            case m.Operation():
                return node.operator in ("/", "//", "%")
            case m.Aggregate():
                return node.function in ("min", "max")
        return isinstance(node, m.Call | m.Query)
