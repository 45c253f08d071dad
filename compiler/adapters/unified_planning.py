"""A `PlanValidator` engine for unified-planning. Call `register()` once."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from unified_planning.engines import Engine, results
from unified_planning.engines.mixins import PlanValidatorMixin
from unified_planning.environment import get_environment
from unified_planning.exceptions import UPException, UPUsageError, UPValueError
from unified_planning.io import PDDLWriter
from unified_planning.model import ProblemKind
from unified_planning.model.problem_kind_versioning import LATEST_PROBLEM_KIND_VERSION
from unified_planning.plans import PlanKind

from plancompile.loading import load_sources
from plancompile.source import InputError, PathLike, Source, read_source
from plancompile.traces import read_records

from .up_history import History

__all__ = ["PlancompileValidator", "register"]

NAME = "plancompile"
# What PDDL can say, and so what reaches the checker whole.
_SUPPORTED = """
    ACTION_BASED FLAT_TYPING HIERARCHICAL_TYPING
    NEGATIVE_CONDITIONS DISJUNCTIVE_CONDITIONS EQUALITIES EXISTENTIAL_CONDITIONS
    UNIVERSAL_CONDITIONS CONDITIONAL_EFFECTS FORALL_EFFECTS
    SIMPLE_NUMERIC_PLANNING GENERAL_NUMERIC_PLANNING INT_FLUENTS REAL_FLUENTS
    INCREASE_EFFECTS DECREASE_EFFECTS UNDEFINED_INITIAL_NUMERIC BOUNDED_TYPES
    STATIC_FLUENTS_IN_NUMERIC_ASSIGNMENTS FLUENTS_IN_NUMERIC_ASSIGNMENTS
    CONTINUOUS_TIME TIMED_EFFECTS DURATION_INEQUALITIES SELF_OVERLAPPING
    STATIC_FLUENTS_IN_DURATIONS FLUENTS_IN_DURATIONS INT_TYPE_DURATIONS
    REAL_TYPE_DURATIONS TRAJECTORY_CONSTRAINTS STATE_INVARIANTS
    ACTIONS_COST FINAL_VALUE MAKESPAN PLAN_LENGTH STATIC_FLUENTS_IN_ACTIONS_COST
    FLUENTS_IN_ACTIONS_COST INT_NUMBERS_IN_ACTIONS_COST REAL_NUMBERS_IN_ACTIONS_COST
"""
_CONTINUOUS = """
    PROCESSES EVENTS INCREASE_CONTINUOUS_EFFECTS DECREASE_CONTINUOUS_EFFECTS
    NON_LINEAR_CONTINUOUS_EFFECTS
"""


def register(environment: Any = None) -> None:
    """Make `PlanValidator(name="plancompile")` work."""
    factory = get_environment(environment).factory
    if NAME not in factory.engines:
        factory.add_engine(NAME, __name__, PlancompileValidator.__name__)


class PlancompileValidator(Engine, PlanValidatorMixin):  # type: ignore[misc]
    """Its arguments are the `params` of `PlanValidator`."""

    def __init__(
        self,
        spec: PathLike | None = None,
        config: Mapping[str, Any] | None = None,
        sensors: Any = None,
        epsilon: Any = None,
        duration_tolerance: Any = 0,
    ) -> None:
        Engine.__init__(self)
        self._spec, self._config, self._sensors = spec, config, sensors
        self._epsilon, self._duration_tolerance = epsilon, duration_tolerance

    @property
    def name(self) -> str:
        return NAME

    @staticmethod
    def supported_kind() -> Any:
        return ProblemKind(
            (_SUPPORTED + _CONTINUOUS).split(), version=LATEST_PROBLEM_KIND_VERSION
        )

    @staticmethod
    def supports(problem_kind: Any) -> bool:
        return bool(problem_kind <= PlancompileValidator.supported_kind())

    @staticmethod
    def supports_plan(plan_kind: Any) -> bool:
        return plan_kind in (PlanKind.SEQUENTIAL_PLAN, PlanKind.TIME_TRIGGERED_PLAN)

    def _validate(self, problem: Any, plan: Any) -> Any:
        # The library only warns of these when an engine is picked by name.
        unsupported = sorted(problem.kind.features - self.supported_kind().features)
        if not self.supports_plan(plan.kind):
            unsupported.append(plan.kind.name)
        if problem.kind.has_bounded_types() and problem.kind.features & {
            *_CONTINUOUS.split()
        }:
            unsupported.append("BOUNDED_TYPES together with continuous change")
        if unsupported:
            raise UPUsageError(f"{NAME} does not support {', '.join(unsupported)}")
        writer, domain_text, problem_text = _as_pddl(problem)
        domain = Source("domain.pddl", domain_text, domain_text.encode())
        try:
            spec = None if self._spec is None else read_source(self._spec)
            has_constraints = bool(problem.trajectory_constraints)
            checker = load_sources(
                domain, spec, has_constraints, bool(problem.timed_effects)
            )
        except InputError as error:
            raise UPValueError(str(error)) from None
        timed = plan.kind == PlanKind.TIME_TRIGGERED_PLAN
        rows = (
            plan.timed_actions
            if timed
            else [(None, each, None) for each in plan.actions]
        )
        steps = [_step(checker, writer, problem, *row) for row in rows]
        epsilon = problem.epsilon if self._epsilon is None else self._epsilon
        with tempfile.TemporaryDirectory() as folder:
            trace = Path(folder, "trace")
            try:
                result = checker.check(
                    checker.parse_problem(problem_text),
                    steps,
                    self._config,
                    self._sensors,
                    trace=trace,
                    epsilon=epsilon,
                    duration_tolerance=self._duration_tolerance,
                )
            except checker.InputError as error:
                raise UPValueError(str(error)) from None
            history = History(problem, writer, read_records(trace), is_timed=timed)
        return _as_validation(result, history, problem, [row[1] for row in rows])


def _as_pddl(problem: Any) -> tuple[Any, str, str]:
    for action in problem.actions:
        interval = getattr(action, "duration", None)
        if interval and (interval.is_left_open() or interval.is_right_open()):
            raise UPUsageError(
                f"{NAME} does not support the open duration of {action.name}"
            )
    for effects in problem.timed_effects.values():
        if not all(
            each.is_assignment() and each.value.is_constant() for each in effects
        ):
            raise UPUsageError(
                f"{NAME} supports only timed effects that assign a constant"
            )
    with warnings.catch_warnings():
        # A rounded constant could change the verdict.
        warnings.filterwarnings("error", ".*cannot exactly represent")
        try:
            writer = PDDLWriter(problem)
            return writer, writer.get_domain(), writer.get_problem()
        except UserWarning as error:
            raise UPUsageError(
                f"{NAME} does not support this problem: {error}"
            ) from None


def _step(
    checker: Any, writer: Any, problem: Any, time: Any, instance: Any, duration: Any
) -> Any:
    def name_of(item: Any, is_known: bool) -> str:
        try:
            return (
                str(writer.get_pddl_name(item)) if is_known else f"foreign-{item.name}"
            )
        except UPException:
            return f"foreign-{item.name}"

    action = name_of(instance.action, instance.action in problem.actions)
    args = tuple(name_of(each.object(), True) for each in instance.actual_parameters)
    return checker.Step(action, args, time, duration)


def _as_validation(
    result: Any, history: History, problem: Any, instances: list[Any]
) -> Any:
    log = [
        results.LogMessage(results.LogLevel.WARNING, text) for text in result.warnings
    ]
    statuses, reasons = results.ValidationResultStatus, results.FailedValidationReason
    if history.out_of_bounds:
        message, step, kind = *history.out_of_bounds, "bounds"
    elif result.failure:
        message = str(result.failure)
        step = result.failure.step
        kind = result.failure.kind
    else:
        metrics = None
        if result.value is not None:
            metrics = {
                metric: Fraction(result.value) for metric in problem.quality_metrics
            }
        return results.ValidationResult(
            statuses.VALID, NAME, log, metrics, trace=history.states
        )
    # The library allows an action to be named only with this one reason.
    reason, action = reasons.UNSATISFIED_GOALS, None
    if kind == "mutex":
        reason = reasons.MUTEX_CONFLICT
    elif step:
        reason, action = reasons.INAPPLICABLE_ACTION, instances[step - 1]
    return results.ValidationResult(
        statuses.INVALID,
        NAME,
        [results.LogMessage(results.LogLevel.INFO, message), *log],
        reason=reason,
        inapplicable_action=action,
        trace=history.states,
    )
