"""The repair loop: keep a good prefix, plan the rest on the export, and check it whole."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import takewhile
from pathlib import Path
from typing import Any

from plancompile.compiling import read_models, room_to_recurse
from plancompile.export.exporting import (
    DEFAULT_BOUND,
    Export,
    export_tables,
    why_not_classical,
)
from plancompile.loading import CONSTRAINTS, TIMED_LITERALS, features_for, load_sources
from plancompile.pddl.domain import read_domain
from plancompile.pddl.model import Domain
from plancompile.pddl.printing import number_text
from plancompile.source import (
    InputError,
    PathLike,
    Source,
    read_inputs,
    write_files,
)
from plancompile.spec.model import Spec
from plancompile.symbolic.states import Rule
from plancompile.symbolic.terms import Unsupported
from plancompile.traces import exact

from .lessons import Ban, failed_rule, learn
from .planners import CommandPlanner, PlannerError, PlannerTimeout, fast_downward
from .rewriting import domain_text, problem_text
from .situations import after, tables_of

_NO_PLAN = "the planner found no plan"
_MAX_BOUND = 4 * DEFAULT_BOUND


@dataclass(frozen=True)
class RepairOptions:
    """`planner` is a command, or None for Fast Downward. `time_limit` is for each call.

    `target` is that of the export. By default it is classical if the domain is.
    """

    planner: str | None = None
    time_limit: float = 60
    attempts: int = 25
    keep: PathLike | None = None
    progress: Callable[[str], object] | None = None
    target: str | None = None


@dataclass(frozen=True)
class Repair:
    """`plan` is None if no plan was found, which does not show that none exists."""

    plan: list[Any] | None
    tried: tuple[str, ...]
    failure: Any = None
    kept: int = 0  # How many of the given steps the plan starts with.

    def __bool__(self) -> bool:
        return self.plan is not None


@dataclass(frozen=True)
class _Attempt:
    prefix: tuple[Any, ...] = ()
    bans: frozenset[Ban] = frozenset()
    bound: int = DEFAULT_BOUND

    def __str__(self) -> str:
        parts = [
            f"keep up to step {len(self.prefix)}" if self.prefix else "plan afresh"
        ]
        if self.bound != DEFAULT_BOUND:
            parts.append(f"bound {self.bound}")
        return "; ".join([*parts, *map(str, sorted(self.bans))])


def plan_text(plan: Iterable[Any]) -> str:
    lines = []
    for step in plan:
        duration = getattr(step, "duration", None)
        stamp = "" if step.time is None else f"{number_text(exact(step.time))}: "
        lines.append(
            f"{stamp}{step}"
            + (f" [{number_text(exact(duration))}]" if duration is not None else "")
        )
    return "".join(f"{line}\n" for line in lines)


@dataclass
class _Search:
    """It knows a run only by what its monitor answers, and leaves it as it was."""

    monitor: Any
    domain: Domain
    spec: Spec | None
    options: RepairOptions
    sensors: Any = None
    inputs: Sequence[PathLike | None] = ()
    tried: list[str] = field(default_factory=list)
    calls: int = 0
    # The rules that the planner obeys.
    exported: set[Rule] = field(default_factory=set)

    def run(self, plan: Sequence[Any] | None) -> Repair:
        # The monitor itself may be a subclass or a wrapper from the host's own module.
        status = self.monitor.status()
        self.checker = sys.modules[type(status).__module__]
        saved = self.monitor.snapshot()
        begun = [each.number for each in getattr(self.monitor, "under_way", ())]
        self.done = max([saved.get("last_number", saved["steps"]), *begun])
        if failure := status.failure:
            self.note(
                f"the start breaks a rule, which no plan can mend: {_summary(failure)}"
            )
            return Repair(None, tuple(self.tried), failure)
        try:
            self.start = tables_of(self.monitor, self.domain, self.spec)
        except self.checker.InputError as error:
            raise InputError(str(error)) from None
        # The planner's time 0. By a clock, it must not be before that of its problem.
        self.now = exact(getattr(self.monitor, "time", saved.get("clock", 0)))
        has_literals = saved.get("running") or saved.get("literals")
        if saved.get("recent") or ((self.done or self.now) and not has_literals):
            self.now += exact(saved.get("epsilon", 0))
        given, pending = self.plain(plan or ()), [_Attempt()]
        if plan is not None:
            if not (failure := self.judge(given)):
                self.note("the given plan passes as it is")
                return Repair(given, tuple(self.tried), kept=len(given))
            self.note(f"the given plan: {_summary(failure)}")
            self.export(_Attempt())
            pending = self.follow_ups(_Attempt(), given, failure) + pending
        return self.search(pending, given, failure)

    def search(self, pending: list[_Attempt], given: list[Any], failure: Any) -> Repair:
        planner, seen = self.planner(), set[_Attempt]()
        for number in range(1, self.options.attempts + 1):
            if not (pending := [each for each in pending if each not in seen]):
                break
            seen.add(attempt := pending[0])
            export = self.export(attempt)
            title = f"attempt {number} ({attempt})"
            found = self.complete(planner, attempt, export)
            if isinstance(found, str):
                self.note(f"{title}: {found}")
                if found == _NO_PLAN and export.bound and attempt.bound < _MAX_BOUND:
                    pending.append(replace(attempt, bound=2 * attempt.bound))
            elif failure := self.judge(found):
                self.note(f"{title}: {_summary(failure)}")
                pending = self.follow_ups(attempt, found, failure) + pending
            else:
                kept = len(list(takewhile(lambda p: p[0] == p[1], zip(given, found))))
                share = f", and keeps {kept} of the {len(given)} given" if given else ""
                self.note(f"{title}: a plan of {len(found)} steps passes{share}")
                return Repair(found, tuple(self.tried), kept=kept)
        return Repair(None, tuple(self.tried), failure)

    def planner(self) -> CommandPlanner:
        command, seconds = self.options.planner, self.options.time_limit
        if command:
            return CommandPlanner.parse(command, seconds)
        return fast_downward(self.domain, seconds)

    def export(self, attempt: _Attempt) -> Export:
        target = "numeric" if why_not_classical(self.domain) else self.options.target
        with room_to_recurse(self.domain.source):
            tables = after(self.start, attempt.prefix, self.sensors)
        export, carried = export_tables(
            tables, self.sensors, target or "classical", attempt.bound
        )
        self.exported = {owner.rule for owner in carried}
        for line in export.left_out:
            if (note := f"not exported: {line}") not in self.tried:
                self.note(note)
        return export

    def note(self, line: str) -> None:
        self.tried.append(line)
        if self.options.progress:
            self.options.progress(line)

    def plain(self, plan: Iterable[Any]) -> list[Any]:
        """Steps in the order that they run. Only a timed domain keeps their stamps."""
        steps = [
            s
            for each in plan
            for s in (
                self.checker.parse_plan(each) if isinstance(each, str) else [each]
            )
        ]
        steps.sort(key=lambda step: step.time or 0)
        return (
            steps
            if self.domain.is_timed
            else [self.checker.Step(s.name, s.args) for s in steps]
        )

    def judge(self, plan: Sequence[Any]) -> Any:
        """A monitor's clock goes on while the planner works, so a plan may start late."""
        has_stamps = plan and plan[0].time is not None
        if not (has_stamps and getattr(self.monitor, "_has_clock", False)):
            return self.monitor.lookahead(plan, self.sensors).failure
        origin = min(exact(plan[0].time), self.monitor.time)
        steps = [step.at(exact(step.time) - origin, step.duration) for step in plan]
        return self.monitor.lookahead(steps, self.sensors, from_now=True).failure

    def follow_ups(
        self, attempt: _Attempt, plan: Sequence[Any], failure: Any
    ) -> list[_Attempt]:
        """What to try next: the whole good prefix first, then less and less of it."""
        good = (
            len(plan) if failure.step is None else max(failure.step - self.done - 1, 0)
        )
        lengths = dict.fromkeys([good, max(good - 1, 0), good // 2, 0])
        prefixes = [
            tuple(plan[:n]) for n in lengths if not n or self.can_follow(plan[:n])
        ]
        unbanned = [replace(attempt, prefix=prefix) for prefix in prefixes]
        is_a_rule = failure.kind in ("property", "constraint", "sensor", "undefined")
        if (
            not is_a_rule
            or good >= len(plan)
            or 0 < (failure.step or 0) <= self.done  # A step that is already running.
            or failed_rule(self.spec, failure) in self.exported
        ):
            return unbanned
        ban = learn(self.spec, failure, plan[good])
        banned = [replace(each, bans=attempt.bans | {ban}) for each in unbanned]
        if ban.places:
            return banned
        # A rule that reads no argument is most often a budget: try to spend less.
        limit = len(attempt.prefix) if self.calls else good
        return [each for each in unbanned if len(each.prefix) <= limit] + banned[-1:]

    def can_follow(self, prefix: Sequence[Any]) -> bool:
        """With steps running at once there is no single state to go on from."""
        if self.domain.is_timed:
            return False
        try:
            after(self.start, prefix, self.sensors)
        except Unsupported:
            return False
        return True

    def complete(
        self, planner: CommandPlanner, attempt: _Attempt, export: Export
    ) -> list[Any] | str:
        """The prefix with a planned ending, or why there is none."""
        domain, problem = export.domain, export.problem
        if attempt.bans:
            model = read_domain(Source("the exported domain", domain))
            domain = domain_text(model, attempt.bans)
            problem = problem_text(model, problem, attempt.bans)
        self.calls += 1
        self.keep({"domain.pddl": domain, "problem.pddl": problem})
        try:
            text = planner.plan(domain, problem)
        except PlannerTimeout as error:
            if self.calls == 1:
                raise
            return str(error)
        if text is None:
            return _NO_PLAN
        self.keep({"found.plan": text})
        return [*attempt.prefix, *self.read(export.own_steps(text))]

    def read(self, text: str) -> list[Any]:
        try:
            steps = self.plain(self.checker.parse_plan(text))
        except self.checker.InputError as error:
            raise PlannerError(f"the planner's plan cannot be read: {error}") from None
        if not (self.domain.is_timed and self.now):
            return steps
        return [
            step.at(self.now + (n if step.time is None else step.time), step.duration)
            for n, step in enumerate(steps)
        ]

    def keep(self, files: Mapping[str, str]) -> None:
        if self.options.keep:
            write_files(
                Path(self.options.keep, f"call-{self.calls:02}"), files, self.inputs
            )


def _summary(failure: Any) -> str:
    return str(failure).partition("\n")[0]


def repair_from_monitor(
    monitor: Any,
    domain: PathLike,
    spec: PathLike | None = None,
    plan: Sequence[Any] | None = None,
    *,
    sensors: Any = None,
    options: RepairOptions | None = None,
) -> Repair:
    """Find steps that finish a live run. `plan` is the rest of the plan in hand, if any."""
    saved = monitor.snapshot()
    models = read_models(*read_inputs(domain, spec), "epsilon" in saved)
    compiled_from = saved["inputs"]
    for role, model in zip(("domain", "spec"), models):
        if compiled_from[role] != (model and model.source.sha256):
            raise InputError(f"the monitor's checker was compiled from another {role}")
    return _Search(
        monitor, *models, options or RepairOptions(), sensors, (domain, spec)
    ).run(plan)


def repair_plan(
    domain: PathLike,
    problem: PathLike,
    plan: PathLike | None = None,
    spec: PathLike | None = None,
    *,
    config: Mapping[str, Any] | None = None,
    sensors: Any = None,
    epsilon: Fraction | float | None = None,
    options: RepairOptions | None = None,
) -> Repair:
    """Find a plan that passes both the PDDL and the spec, from a given plan or afresh."""
    sources = read_inputs(domain, spec)
    features = features_for(problem)
    is_timed = TIMED_LITERALS in features
    checker = load_sources(*sources, CONSTRAINTS in features, is_timed)
    try:
        task = checker.load_problem(problem)
        steps = None if plan is None else checker.load_plan(plan)
        monitor = checker.Monitor(task, config, sensors, epsilon=epsilon)
        models, inputs = read_models(*sources, is_timed), (domain, problem, plan, spec)
        search = _Search(monitor, *models, options or RepairOptions(), sensors, inputs)
        found = search.run(steps)
        if found.plan is not None:
            # What counts is the plan as it will be written, against the original inputs.
            result = checker.check(
                task,
                checker.parse_plan(plan_text(found.plan)),
                config,
                sensors,
                epsilon=epsilon,
            )
            return found if result.valid else Repair(None, found.tried, result.failure)
    except checker.InputError as error:
        raise InputError(str(error)) from None
    return found
