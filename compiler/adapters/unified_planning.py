"""A `PlanValidator` engine for unified-planning. Call `register()` once."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from fractions import Fraction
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
from plancompile.templates.runtime.text.json_data import _sha256

__all__ = ["PlancompileValidator", "register"]

NAME = "plancompile"
# What PDDL can say, and so what reaches the checker whole.
_SUPPORTED = """
    ACTION_BASED FLAT_TYPING HIERARCHICAL_TYPING
    NEGATIVE_CONDITIONS DISJUNCTIVE_CONDITIONS EQUALITIES EXISTENTIAL_CONDITIONS
    UNIVERSAL_CONDITIONS CONDITIONAL_EFFECTS FORALL_EFFECTS
    SIMPLE_NUMERIC_PLANNING GENERAL_NUMERIC_PLANNING INT_FLUENTS REAL_FLUENTS
    INCREASE_EFFECTS DECREASE_EFFECTS UNDEFINED_INITIAL_NUMERIC
    STATIC_FLUENTS_IN_NUMERIC_ASSIGNMENTS FLUENTS_IN_NUMERIC_ASSIGNMENTS
    CONTINUOUS_TIME TIMED_EFFECTS DURATION_INEQUALITIES SELF_OVERLAPPING
    STATIC_FLUENTS_IN_DURATIONS FLUENTS_IN_DURATIONS INT_TYPE_DURATIONS
    REAL_TYPE_DURATIONS TRAJECTORY_CONSTRAINTS STATE_INVARIANTS
    ACTIONS_COST FINAL_VALUE MAKESPAN PLAN_LENGTH STATIC_FLUENTS_IN_ACTIONS_COST
    FLUENTS_IN_ACTIONS_COST INT_NUMBERS_IN_ACTIONS_COST REAL_NUMBERS_IN_ACTIONS_COST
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
    ) -> None:
        Engine.__init__(self)
        self._spec, self._config, self._sensors, self._epsilon = (
            spec,
            config,
            sensors,
            epsilon,
        )

    @property
    def name(self) -> str:
        return NAME

    @staticmethod
    def supported_kind() -> Any:
        return ProblemKind(_SUPPORTED.split(), version=LATEST_PROBLEM_KIND_VERSION)

    @staticmethod
    def supports(problem_kind: Any) -> bool:
        return bool(problem_kind <= PlancompileValidator.supported_kind())

    @staticmethod
    def supports_plan(plan_kind: Any) -> bool:
        return plan_kind in (PlanKind.SEQUENTIAL_PLAN, PlanKind.TIME_TRIGGERED_PLAN)

    def _validate(self, problem: Any, plan: Any) -> Any:
        # The library only warns of these when an engine is picked by name.
        unsupported = sorted(problem.kind.features - self.supported_kind().features)
        unsupported += [plan.kind.name] * (not self.supports_plan(plan.kind))
        if unsupported:
            raise UPUsageError(f"{NAME} does not support {', '.join(unsupported)}")
        writer, domain_text, problem_text = _as_pddl(problem)
        domain = Source("domain.pddl", domain_text, _sha256(domain_text))
        try:
            spec = None if self._spec is None else read_source(self._spec)
            checker = load_sources(domain, spec, bool(problem.trajectory_constraints))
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
        try:
            task = checker.parse_problem(problem_text)
            result = checker.check(
                task, steps, self._config, self._sensors, epsilon=epsilon
            )
        except checker.InputError as error:
            raise UPValueError(str(error)) from None
        return _as_validation(result, problem, [row[1] for row in rows])


def _as_pddl(problem: Any) -> tuple[Any, str, str]:
    for action in problem.actions:
        interval = getattr(action, "duration", None)
        if interval and (interval.is_left_open() or interval.is_right_open()):
            raise UPUsageError(
                f"{NAME} does not support the open duration of {action.name}"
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


def _as_validation(result: Any, problem: Any, instances: list[Any]) -> Any:
    log = [
        results.LogMessage(results.LogLevel.WARNING, text) for text in result.warnings
    ]
    if (failure := result.failure) is None:
        metrics = {metric: Fraction(result.value) for metric in problem.quality_metrics}
        return results.ValidationResult(
            results.ValidationResultStatus.VALID, NAME, log, metrics or None
        )
    reasons = results.FailedValidationReason
    reason = reasons.INAPPLICABLE_ACTION if failure.step else reasons.UNSATISFIED_GOALS
    return results.ValidationResult(
        results.ValidationResultStatus.INVALID,
        NAME,
        [results.LogMessage(results.LogLevel.INFO, str(failure)), *log],
        reason=reasons.MUTEX_CONFLICT if failure.kind == "mutex" else reason,
        inapplicable_action=instances[failure.step - 1] if failure.step else None,
    )
