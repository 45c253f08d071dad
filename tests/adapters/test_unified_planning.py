from fractions import Fraction

import pytest
from unified_planning import shortcuts as up
from unified_planning.exceptions import UPUsageError
from unified_planning.io import PDDLReader
from unified_planning.plans import SequentialPlan

from plancompile.adapters.unified_planning import register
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


@pytest.mark.filterwarnings("ignore:We cannot establish")
@pytest.mark.parametrize(
    ("kind", "amount", "said"),
    [
        (up.IntType(0, 1), 1, "BOUNDED_TYPES"),
        (up.RealType(), Fraction(4, 3), "cannot exactly represent"),
    ],
)
def test_what_pddl_cannot_carry_is_refused(kind, amount, said):
    with pytest.raises(UPUsageError, match=said):
        validate(*counter(kind, amount))
