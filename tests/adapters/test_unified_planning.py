from fractions import Fraction

import pytest
from unified_planning import shortcuts as up
from unified_planning.exceptions import UPUsageError
from unified_planning.io import PDDLReader
from unified_planning.plans import SequentialPlan, TimeTriggeredPlan
from unified_planning.test.examples import get_example_problems

from plancompile.adapters.unified_planning import PlancompileValidator, register
from tests.support.examples import TAXI, WORKSHOP


def validate(problem, plan, **params):
    register()
    with up.PlanValidator(name="plancompile", params=params) as engine:
        return engine.validate(problem, plan)


def read(example, domain=None):
    reader = PDDLReader()
    problem = reader.parse_problem(str(domain or example.domain), str(example.problem))
    return problem, reader.parse_plan(problem, str(example.plan))


def test_a_spec_and_config_decide_the_verdict():
    problem, plan = read(TAXI)
    assert validate(problem, plan).status.name == "VALID"
    assert (
        validate(problem, plan, spec=TAXI.spec, config=TAXI.config()).status.name
        == "VALID"
    )
    result = validate(problem, plan, spec=TAXI.spec, config=TAXI.config("low-fuel"))
    assert (result.status.name, result.inapplicable_action) == (
        "INVALID",
        plan.actions[2],
    )
    assert "out of fuel" in result.log_messages[0].message
    assert (
        validate(problem, SequentialPlan(plan.actions[:2])).reason.name
        == "UNSATISFIED_GOALS"
    )


def test_a_durative_plan_has_its_metric(write):
    # That library cannot read ?duration in an effect.
    domain = write(
        "domain.pddl", WORKSHOP.domain.read_text().replace("?duration)", "2)")
    )
    result = validate(*read(WORKSHOP, domain), spec=WORKSHOP.spec)
    assert list(result.metric_evaluations.values()) == [Fraction("18.2")]


def counter(kind, amount):
    problem, count = up.Problem("counter"), up.Fluent("Count", kind)
    step = up.InstantaneousAction("Step up")
    step.add_increase_effect(count, amount)
    problem.add_fluent(count, default_initial_value=0)
    problem.add_action(step)
    problem.add_goal(up.GE(count, 2))
    return problem, SequentialPlan([step(), step()])


def test_a_problem_built_in_python():
    assert validate(*counter(up.IntType(), 1)).status.name == "VALID"


def test_what_pddl_cannot_carry_is_refused():
    with pytest.raises(UPUsageError, match="cannot exactly represent"):
        validate(*counter(up.RealType(), Fraction(4, 3)))


def test_a_bound_is_kept_and_the_trace_stops_before_it():
    problem, plan = counter(up.IntType(0, 1), 1)
    result, count = validate(problem, plan), problem.fluent("Count")()
    assert result.inapplicable_action is plan.actions[1]
    assert [state.get_value(count).constant_value() for state in result.trace] == [0, 1]


def test_epsilon_separates_events_and_does_not_stretch_durations():
    problem, lit = up.Problem("lamp"), up.Fluent("lit")
    on, off = up.DurativeAction("on"), up.DurativeAction("off")
    for action, value in ((on, True), (off, False)):
        action.set_fixed_duration(2)
        action.add_effect(up.EndTiming(), lit, value)
    problem.add_fluent(lit, default_initial_value=False)
    problem.add_actions([on, off])
    problem.epsilon = Fraction(1, 2)

    def judge(start, duration):
        steps = [(Fraction(0), on(), Fraction(2)), (start, off(), duration)]
        return validate(problem, TimeTriggeredPlan(steps))

    assert sorted(judge(Fraction(1), Fraction(2)).trace) == [-1, 0, 1, 2, 3]
    assert judge(Fraction(1, 4), Fraction(2)).reason.name == "MUTEX_CONFLICT"
    assert judge(Fraction(1), Fraction(9, 4)).reason.name == "INAPPLICABLE_ACTION"


@pytest.mark.filterwarnings("ignore")
def test_the_library_s_own_examples():
    unsupported, differing = 0, set()
    for name, example in get_example_problems().items():
        plans = [(plan, "VALID") for plan in example.valid_plans]
        for plan, status in plans + [
            (plan, "INVALID") for plan in example.invalid_plans
        ]:
            engine = PlancompileValidator()
            engine.skip_checks = True
            try:
                if engine.validate(example.problem, plan).status.name != status:
                    differing.add(name)
            except UPUsageError:
                unsupported += 1
    assert unsupported <= 20
    # The first one's plan misses its own goal. The others have events that interfere.
    assert differing == {"basic_undef_numeric", "logistic", "temporal_conditional"}


def test_a_process_and_an_event():
    problem, heat, rang = (
        up.Problem("p"),
        up.Fluent("heat", up.RealType()),
        up.Fluent("rang"),
    )
    problem.add_fluent(heat, default_initial_value=0)
    problem.add_fluent(rang, default_initial_value=False)
    warming, bell, wait = (
        up.Process("warming"),
        up.Event("bell"),
        up.InstantaneousAction("wait"),
    )
    warming.add_increase_continuous_effect(heat, 1)
    bell.add_precondition(up.And(up.Not(rang), up.GE(heat, 2)))
    bell.add_effect(rang, True)
    wait.add_effect(heat, 0)
    problem.add_process(warming)
    problem.add_event(bell)
    problem.add_action(wait)
    problem.add_goal(rang)
    early, late = (
        validate(problem, TimeTriggeredPlan([(Fraction(t), wait(), None)]))
        for t in (1, 3)
    )
    assert (early.status.name, late.status.name) == ("INVALID", "VALID")
    assert list(late.trace) == [-1, 2, 3]
