"""An export: a domain and a problem whose plans pass the spec."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from plancompile.compiling import room_to_recurse
from plancompile.loading import load_sources
from plancompile.pddl import model as m
from plancompile.pddl.printing import group
from plancompile.source import InputError, PathLike, Source
from plancompile.symbolic.loading import load_task
from plancompile.symbolic.omitting import with_the_rules_that_fit
from plancompile.symbolic.rules import owners
from plancompile.symbolic.states import Owner, RuleUnsupported
from plancompile.symbolic.tables import Tables

from .additions import Addition, Additions, Setting
from .files import domain_text, problem_text
from .readings import GivenReadings

TARGETS = ("classical", "numeric")
DEFAULT_BOUND = 12


@dataclass(frozen=True)
class Export:
    """`left_out` has a line for each rule that is not carried over, with the reason.

    `bound` is None unless some counter is cut off, which loses the plans that go past it.
    """

    domain: str
    problem: str
    target: str
    left_out: tuple[str, ...] = ()
    bound: int | None = None
    # For each action that has gained parameters: how many of them are its own.
    own_parameters: Mapping[str, int] = field(default_factory=dict)
    judge: str | None = None  # An added action, which comes before each of the user's.

    @property
    def notes(self) -> list[str]:
        notes = [f"Not carried over: {line}" for line in self.left_out]
        if self.bound is not None:
            notes.append(
                f"Counters keep to the values that {self.bound} changes in a row can give."
            )
        for name, count in self.own_parameters.items():
            notes.append(f"Only the first {count} parameters of {name} are its own.")
        if self.judge:
            notes.append(f"The action {self.judge} only follows the rules over time.")
        return notes

    def own_steps(self, plan: str) -> str:
        """The text of a plan for the export, in any form, as one for the user's own domain."""
        if not (self.own_parameters or self.judge):
            return plan
        # To read a plan, a checker needs no more than the names of the actions.
        names = re.findall(r"(?m)^  \(:action (\S+)", self.domain)
        outline = group(
            "define", "(domain d)", *(group(":action", each) for each in names)
        )
        reader = load_sources(Source("the export", outline), None, False)
        try:
            steps = sorted(reader.parse_plan(plan), key=lambda step: step.time or 0)
        except reader.InputError as error:
            raise InputError(str(error)) from None
        return "".join(
            group(step.name, *step.args[: self.own_parameters.get(step.name)]) + "\n"
            for step in steps
            if step.name != self.judge
        )


def why_not_classical(domain: m.Domain) -> str | None:
    if domain.is_timed:
        return "durative actions"
    effects = [effect for action in domain.actions for effect in action.start.effects]
    changes = [change for effect in effects for change in effect.changes]
    updated = {each.fluent.function for each in changes if isinstance(each, m.Update)}
    conditions = [each for action in domain.actions for each in action.start.conditions]
    compares = any(isinstance(node, m.Compare) for node in m.walk(*conditions))
    return "numeric fluents" if updated - {"total-cost"} or compares else None


def written_export(
    setting: Setting,
    rules: Sequence[Owner],
    add: Callable[[Setting, Sequence[Owner]], Additions] = Additions,
) -> tuple[Export, list[Owner]]:
    """The export, and the rules that it carries over."""
    tables = setting.tables

    def build(kept: list[Owner]) -> Additions:
        """A rule that cannot have counters may still be written out by cases."""
        nonlocal setting
        while True:
            try:
                return add(setting, kept)
            except RuleUnsupported as error:
                if error.owner in setting.by_cases:
                    raise
                setting = replace(setting, by_cases=(*setting.by_cases, error.owner))

    with room_to_recurse(tables.domain.source):
        additions, left_out = with_the_rules_that_fit(build, rules)
        own = {
            action.name: len(action.parameters)
            for action in tables.domain.actions
            if additions.by_place.get((action.name, "start"), Addition()).parameters
        }
        export = Export(
            tables.domain.source.text,
            tables.task.problem.source.text,
            "classical" if setting.is_classical else "numeric",
            tuple(
                f"property {o.property}, {o.rule.at}: {why}"
                for o, why in left_out.items()
            ),
            setting.bound if additions.is_bounded else None,
            own,
            additions.judge,
        )
        domain, problem = export.domain, export.problem
        if not tables.domain.is_continuous:
            domain, problem = domain_text(additions), problem_text(additions)
    heading = "".join(f"; {note}\n" for note in export.notes)
    export = replace(export, domain=heading + domain, problem=problem)
    return export, list(additions.owners)


def export_tables(
    tables: Tables, sensors: Any, target: str, bound: int
) -> tuple[Export, list[Owner]]:
    setting = Setting(
        tables, GivenReadings(tables, sensors), target == "classical", bound
    )
    return written_export(setting, owners(tables.task.spec))


def export_pddl(
    domain: PathLike,
    problem: PathLike,
    spec: PathLike,
    *,
    config: Mapping[str, Any] | None = None,
    sensors: Any = None,
    target: str | None = None,
    bound: int = DEFAULT_BOUND,
) -> Export:
    """Compile a spec into the PDDL. The target is classical if the domain is, by default."""
    loaded = load_task(domain, problem, spec, config or {})
    obstacle = why_not_classical(loaded.task.domain)
    target = target or ("numeric" if obstacle else "classical")
    if target not in TARGETS or bound < 1:
        raise InputError(
            "the target is classical or numeric, and the bound is 1 or more"
        )
    if target == "classical" and obstacle:
        raise InputError(f"{domain}: the classical target cannot have {obstacle}")
    return export_tables(Tables(loaded.task, loaded.config), sensors, target, bound)[0]
