"""The two forms of a checker, and the runtime modules that each may have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files


@dataclass(frozen=True)
class Form:
    # The modules under each section's title, in order. Each imports only earlier ones.
    sections: Mapping[str, list[str]]
    # A checker has these, what its generated part names, and all that those import.
    roots: frozenset[str]

    @property
    def modules(self) -> list[str]:
        return [name for names in self.sections.values() for name in names]


def _in(package: str, names: str) -> list[str]:
    return [f"{package}.{name}" for name in names.split()]


def _title_of(layer: str) -> str:
    docstring = files("plancompile.templates.runtime") / f"{layer}/__init__.py"
    return docstring.read_text("utf-8").strip().strip('"')


_LAYERS = {
    "text": "errors files numbers division long_numbers inexact ticks numerals showing"
    " json_input json_data sexprs",
    "values": "refusals keys notes tables objects comparisons formulas tolerance books"
    " declared_world released_fields domain declared_domain sensor_sources steps handlers"
    " calls results",
    "readers": "slips object_fluents formulas descriptions constraints facts binding"
    " problems logs plans configs readings",
    "engine": "evaluation events patterns slots interference options schemas progress"
    " run savepoints outcomes",
    "features": "updates arithmetic obligations violations run_configs spec_rules sensors"
    " sensing trajectories watching agenda shortcut timeline maths series roots curves"
    " integration switches drivers motion gradients influence ruling_out boundaries trust"
    " passing flowing declared_run",
    "explaining": "explanations traces referee unjournalled checking",
    "monitoring": "slopes effects standing open_steps tasks live declared_live orders judge"
    " snapshots state_formats saving older_states later_worlds ledger lookahead replanning"
    " reports permits resuming timekeepers declared_timekeeper monitor",
    "clock": "foresight layers shadows scenes replays revisions overdue timed_live undoing"
    " stages saved_past older_steps future timing timed_requests endings wall_clock durative",
    "edges": "state_file requests server arguments printing batches command_line",
}
FULL = Form(
    {_title_of(layer): _in(layer, names) for layer, names in _LAYERS.items()},
    frozenset(["values.released_fields", "edges.command_line"]),
)

MINIMAL = Form(
    {
        "Text: errors with a place, exact numbers, JSON and files.": [
            *_in("text", "errors numbers division long_numbers showing json_input"),
            "minimal.files",
        ],
        "Values: what stops a step, the state, steps, permits and results.": [
            *_in("values", "refusals keys notes objects comparisons sensor_sources"),
            *_in("values", "steps handlers"),
            *_in(
                "minimal",
                "tables functions indexes declared_world domain declared_domain results",
            ),
        ],
        "Readers: problems, plans and configs.": [
            *_in("minimal", "sexprs formulas fluents declared_reader problems plans"),
            "readers.configs",
        ],
        "Features: what the generated functions call.": [
            *_in("features", "updates arithmetic maths violations sensors"),
            *_in("minimal", "obligations spec_rules sensing"),
        ],
        "The run: the loop that judges each step, `check` and `execute`.": _in(
            "minimal", "run declared_run checking"
        ),
        "The command line: one problem and one plan.": ["minimal.command_line"],
    },
    frozenset(["minimal.command_line"]),
)
