"""When a minimal checker hands a step over, and what a refused step leaves behind."""

import pytest

from plancompile import load_checker
from tests.support.examples import TAXI, where

DOMAIN = """(define (domain d) (:predicates (p) (q)) (:functions (f))
  (:action set :effect (and (p) (increase (f) 1)))
  (:action clear :precondition (p) :effect (and (not (p)) (q))))"""


@pytest.fixture
def carry_out(build):
    """The result of `execute`, and the numbers of the steps that were handed over."""

    def carry_out(spec, plan, goal="(and)", **given):
        checker, permits = build(DOMAIN, spec, minimal=True), []
        text = f"(define (problem p) (:init (= (f) 0)) (:goal {goal}))"
        steps = [f"({name})" for name in plan.split()]
        result = checker.execute(
            checker.parse_problem(text), steps, permits.append, **given
        )
        return result, [permit.number for permit in permits]

    return carry_out


def test_the_taxi_stops_before_the_step_that_it_has_no_fuel_for():
    taxi, permits = load_checker(TAXI.domain, TAXI.spec, minimal=True), []
    plan = taxi.load_plan(TAXI.plan)
    result = taxi.execute(
        taxi.load_problem(TAXI.problem), plan, permits.append, TAXI.config("low-fuel")
    )
    assert permits == [taxi.Permit(1, plan[0], 1), taxi.Permit(2, plan[1], 2)]
    assert (where(result), result.failure.property) == (("property", 3), "Fuel")


@pytest.mark.parametrize(
    "rule", ["after set:\n        require f() < 2", "always f() < 2"]
)
def test_a_step_that_fails_after_its_effects_leaves_none(rule, carry_out):
    spec = f"var n: int = 0\nproperty P:\n    before any:\n        n += 1\n    {rule}"
    result, handed = carry_out(spec, "set clear set")
    assert (where(result), handed, result.vars) == (("property", 3), [1, 2], {"n": 2})
    assert (result.world.p, result.world.f) == (set(), {(): 1})


@pytest.mark.parametrize(
    ("plan", "goal", "expected"),
    [("set clear clear", "(and)", ("precondition", 3)), ("set", "(q)", ("goal", None))],
)
def test_a_plan_that_is_invalid_as_pddl_is_not_begun(plan, goal, expected, carry_out):
    class Host:
        def ok(self):
            pytest.fail("a sensor was read")

    spec = "sensor ok(): bool\nproperty P:\n    before any:\n        require ok()"
    result, handed = carry_out(spec, plan, goal, sensors=Host())
    assert (where(result), handed, result.steps) == (expected, [], 0)


def test_a_sensor_is_read_once_a_step_and_doubt_refuses(carry_out):
    class Host:
        readings = iter([1, 2, float("nan")])

        def level(self):
            return next(self.readings)

    spec = "sensor level(): real\nproperty P:\n    before any:\n        require level() == level()"
    result, handed = carry_out(spec, "set set set", sensors=Host())
    assert (where(result), handed) == (("sensor", 3), [1, 2])


@pytest.mark.parametrize(
    ("rule", "expected", "handed"),
    [
        ("always p()", ("property", 0), []),
        ("eventually q() within 3", None, [1, 2, 3]),
        ("eventually q() within 2", ("property", 2), [1]),
        ("eventually not p() within -1", ("property", 0), []),
        ("whenever p() eventually q() within 2", None, [1, 2, 3]),
        ("whenever p() eventually q() within 1", ("property", 2), [1]),
        ("whenever p() eventually f() > 0 within -1", None, [1, 2, 3]),
        ("whenever q() eventually p()", ("property", None), [1, 2, 3]),
        ("never f() > 1 until q()", ("property", 2), [1]),
        ("never q() until p()", None, [1, 2, 3]),
        ("finally step == 3", None, [1, 2, 3]),
    ],
)
def test_rules_over_time(rule, expected, handed, carry_out):
    result, numbers = carry_out(f"property P:\n    {rule}", "set set clear")
    assert (where(result), numbers) == (expected, handed)
