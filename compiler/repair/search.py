"""The repair loop: plan, check, learn from the failure, and plan again."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from plancompile.compiling import read_models
from plancompile.loading import CONSTRAINTS, TIMED_LITERALS, features_for, load_sources
from plancompile.pddl.model import Domain
from plancompile.pddl.printing import number_text
from plancompile.source import (
    InputError,
    PathLike,
    read_inputs,
    refuse_overwriting,
    write_atomically,
)
from plancompile.spec.model import Spec
from plancompile.traces import exact

from .lessons import Ban, learn
from .planners import (
    CommandPlanner,
    FastDownward,
    Planner,
    PlannerError,
    PlannerTimeout,
)
from .rewriting import domain_text, problem_text

_NO_PLAN = "the planner found no plan"


@dataclass(frozen=True)
class RepairOptions:
    """`planner` is a command, or None for Fast Downward. `time_limit` is for each call."""

    planner: str | None = None
    time_limit: float = 60
    attempts: int = 25
    keep: PathLike | None = None
    progress: Callable[[str], object] | None = None


@dataclass(frozen=True)
class Repair:
    """`plan` is None if no plan was found, which does not show that none exists."""

    plan: list[Any] | None
    tried: tuple[str, ...]
    failure: Any = None

    def __bool__(self) -> bool:
        return self.plan is not None


@dataclass(frozen=True)
class _Attempt:
    prefix: tuple[Any, ...] = ()
    bans: frozenset[Ban] = frozenset()
    goals: frozenset[str] = frozenset()
    waypoint: str | None = None

    def is_harder_than(self, other: _Attempt) -> bool:
        more = self.bans >= other.bans and self.goals >= other.goals
        return more and not self.prefix and self.waypoint == other.waypoint

    def __str__(self) -> str:
        parts = [
            f"keep up to step {len(self.prefix)}" if self.prefix else "plan afresh"
        ]
        parts += [
            *map(str, sorted(self.bans)),
            *(f"end with {g}" for g in sorted(self.goals)),
        ]
        return "; ".join(parts + [f"first reach {self.waypoint}"] * bool(self.waypoint))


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
    """It knows a run only through a monitor's public methods, and leaves it as it was."""

    monitor: Any
    domain: Domain
    spec: Spec | None
    options: RepairOptions
    sensors: Any = None
    inputs: Sequence[PathLike | None] = ()
    tried: list[str] = field(default_factory=list)
    calls: int = 0

    def run(self, plan: Sequence[Any] | None) -> Repair:
        self.checker = sys.modules[type(self.monitor).__module__]
        status = self.monitor.status()
        self.start, self.done = self.monitor.to_problem(), status.steps
        if failure := status.failure:
            self.note(
                f"the start breaks a rule, which no plan can mend: {_summary(failure)}"
            )
            return Repair(None, tuple(self.tried), failure)
        pending = [_Attempt()]
        if plan is not None:
            if not (failure := self.judge(plan := self.plain(plan))):
                self.note("the given plan passes as it is")
                return Repair(list(plan), tuple(self.tried))
            self.note(f"the given plan: {_summary(failure)}")
            pending = self.follow_ups(_Attempt(), plan, failure) + pending
        planner, seen = self.planner(), set[_Attempt]()
        while (pending := [a for a in pending if a not in seen]) and len(
            seen
        ) < self.options.attempts:
            seen.add(attempt := pending[0])
            title = f"attempt {len(seen)} ({attempt})"
            if isinstance(candidate := self.complete(planner, attempt), str):
                self.note(f"{title}: {candidate}")
                if not attempt.prefix and candidate == _NO_PLAN:
                    pending = [
                        other for other in pending if not other.is_harder_than(attempt)
                    ]
            elif failure := self.judge(candidate):
                self.note(f"{title}: {_summary(failure)}")
                pending = self.follow_ups(attempt, candidate, failure) + pending
            else:
                self.note(f"{title}: a plan of {len(candidate)} steps passes")
                return Repair(candidate, tuple(self.tried))
        return Repair(None, tuple(self.tried), failure)

    def planner(self) -> Planner:
        command, seconds = self.options.planner, self.options.time_limit
        return (
            CommandPlanner.parse(command, seconds)
            if command
            else FastDownward(self.domain, seconds)
        )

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
        return self.monitor.lookahead(plan, self.sensors).failure

    def follow_ups(
        self, attempt: _Attempt, plan: Sequence[Any], failure: Any
    ) -> list[_Attempt]:
        """What to try next: the whole good prefix first, then less and less of it."""
        good = (
            len(plan) if failure.step is None else max(failure.step - self.done - 1, 0)
        )
        is_rule = failure.kind in ("property", "constraint", "sensor", "undefined")
        lesson = learn(
            self.spec, failure, plan[good] if is_rule and good < len(plan) else None
        )
        bans = attempt.bans.union([lesson.ban] if lesson.ban else [])
        goals = attempt.goals.union([lesson.goal] if lesson.goal else [])
        # With steps running at once there is no single state to go on from.
        lengths = (
            [0]
            if self.domain.is_timed
            else dict.fromkeys([good, max(good - 1, 0), good // 2, 0])
        )
        learned = [
            _Attempt(tuple(plan[:n]), bans, goals, lesson.waypoint) for n in lengths
        ]
        if lesson.ban and not lesson.ban.places:
            # A rule that reads no argument is most often a budget: try to spend less.
            shorter = [
                each
                for each in learned
                if len(each.prefix) <= len(attempt.prefix) or not self.calls
            ]
            return [replace(each, bans=attempt.bans) for each in shorter] + learned[-1:]
        return learned

    def complete(self, planner: Planner, attempt: _Attempt) -> list[Any] | str:
        """The prefix with a planned ending, or why there is none."""
        steps = list(attempt.prefix)
        for waypoint in dict.fromkeys([attempt.waypoint, None]):
            state = (
                self.monitor.lookahead(steps, self.sensors).to_json(world=True)
                if steps
                else None
            )
            domain = domain_text(
                self.domain, attempt.bans, bool(attempt.goals or waypoint)
            )
            problem = problem_text(
                self.domain, self.start, state, attempt.bans, attempt.goals, waypoint
            )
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
            steps += self.read(text)
        return steps

    def read(self, text: str) -> list[Any]:
        try:
            steps = self.plain(self.checker.parse_plan(text))
        except self.checker.InputError as error:
            raise PlannerError(f"the planner's plan cannot be read: {error}") from None
        if self.domain.is_timed and self.done:
            saved = self.monitor.snapshot()
            now = exact(saved["clock"]) + exact(saved["epsilon"])
            return [step.at(now + (step.time or 0), step.duration) for step in steps]
        return steps

    def keep(self, files: Mapping[str, str]) -> None:
        for name, text in files.items() if self.options.keep else ():
            path = Path(self.options.keep or "", f"call-{self.calls:02}", name)
            refuse_overwriting(path, *self.inputs)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"{path.parent}: cannot be made: {error.strerror}"
                ) from None
            write_atomically(path, text)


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
        monitor, inputs = checker.Monitor(task, config, sensors), (
            domain,
            problem,
            plan,
            spec,
        )
        found = _Search(
            monitor,
            *read_models(*sources, is_timed),
            options or RepairOptions(),
            None,
            inputs,
        ).run(steps)
        if found.plan is not None:
            # What counts is the plan as it will be written, against the original inputs.
            result = checker.check(
                task, checker.parse_plan(plan_text(found.plan)), config, sensors
            )
            return found if result.valid else Repair(None, found.tried, result.failure)
    except checker.InputError as error:
        raise InputError(str(error)) from None
    return found
