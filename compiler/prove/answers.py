"""What the prover says of each property."""

from __future__ import annotations

import json
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

FORMAT = 1
PROVED, REFUTED, UNKNOWN = "proved", "refuted", "unknown"
OUT_OF_TIME = "the time ran out, or the solver could not decide"
_CONDITIONS = (
    "A problem must have no timed literals, and a start that meets the property"
)


@dataclass(frozen=True)
class Proof:
    """`verdict` is "proved", "refuted" or "unknown", and says which other fields count."""

    verdict: str
    invariants: tuple[str, ...] = ()
    any_number_of_objects: bool = False
    plan: tuple[str, ...] = ()
    sensors: tuple[dict[str, Any], ...] = ()  # Each step's readings, if any.
    reason: str = ""
    searched: int | None = None  # No plan of up to this many steps fails the property.
    guards: tuple[str, ...] = ()  # The other properties that a proof relies on.
    assumes: tuple[str, ...] = ()  # Of a plan, for a proof or `searched` to cover it.

    def to_json(self) -> dict[str, Any]:
        fields = {
            PROVED: (
                "invariants",
                "any_number_of_objects",
                "guards",
                "reason",
                "assumes",
            ),
            REFUTED: ("plan", "sensors"),
            UNKNOWN: ("reason", "searched", "assumes"),
        }
        data = {
            name: getattr(self, name) for name in ("verdict", *fields[self.verdict])
        }
        return {
            name: list(v) if isinstance(v, tuple) else v for name, v in data.items()
        }

    def __str__(self) -> str:
        if self.verdict == PROVED:
            scope = (
                "any number of objects"
                if self.any_number_of_objects
                else "this problem"
            )
            lines = [f"proved, for {scope}"]
            if self.reason:
                lines.append(f"That is only because {self.reason}.")
            elif self.guards:
                names = " and ".join(self.guards)
                lines.append(f"It relies on {names}.")
            if self.any_number_of_objects:
                more = " and these invariants:" if self.invariants else "."
                lines.append(f"{_CONDITIONS}{more}")
            lines += [f"always {each}" for each in self.invariants]
        elif self.verdict == REFUTED:
            readings = [f" ; {json.dumps(each)}" for each in self.sensors]
            steps = zip_longest(self.plan, readings, fillvalue="")
            lines = [
                f"refuted by {'this' if self.plan else 'the empty'} plan",
                *map("".join, steps),
            ]
        else:
            lines = [f"unknown: {self.reason}"]
            if self.searched is not None:
                lines.append(f"No plan of up to {self.searched} steps fails it.")
        lines += [f"That assumes that {each}." for each in self.assumes]
        return "\n  ".join(lines)
