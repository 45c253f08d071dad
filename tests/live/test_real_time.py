from fractions import Fraction

import pytest

from tests.support.examples import is_permit

CELLAR = """(:requirements :durative-actions :timed-initial-literals :adl)
  (:predicates (light) (done ?x)) (:constants a b)
  (:durative-action burn :duration (= ?duration 8)
    :effect (and (at start (light)) (at end (not (light)))))
  (:durative-action mend :parameters (?x) :duration (= ?duration 5)
    :condition (over all (light)) :effect (at end (done ?x)))
  (:action look :precondition (light)) (:action hum)"""
TORCH = """(:requirements :durative-actions :duration-inequalities :fluents)
  (:functions (gas))
  (:durative-action burn :duration (<= ?duration 100)
    :condition (at start (>= (gas) ?duration)) :effect (at start (decrease (gas) ?duration)))"""


def do(monitor, *steps):
    for step in steps:
        outcome = (
            monitor.request(step)
            if isinstance(step, str)
            else monitor.request_end(*step)
        )
        assert is_permit(outcome), outcome
        monitor.commit(outcome)


@pytest.mark.parametrize(
    ("tolerance", "good", "bad"),
    [
        (None, 8.001, 8.002),
        (0.5, 7.5, 8.6),
        ("25%", 10, 5.9),
        ("unlimited", 1000, None),
    ],
)
def test_a_duration_may_be_off_by_the_tolerance(tolerance, good, bad, live, judge):
    monitor = live(CELLAR, duration_tolerance=tolerance)
    do(monitor, "0: (burn) [8]")
    if bad:
        assert monitor.request_end(1, bad).kind == "duration"
        assert not judge(CELLAR, "", f"0: (burn) [{bad}]", duration_tolerance=tolerance)
    do(monitor, (1, good))
    assert judge(CELLAR, "", f"0: (burn) [{good}]", duration_tolerance=tolerance)


@pytest.mark.parametrize("tolerance", [-1, "-5%", "soon", "%", True])
def test_a_tolerance_that_means_nothing_is_refused(tolerance, judge):
    with pytest.raises(Exception, match="duration tolerance: expected"):
        judge(CELLAR, "", "", duration_tolerance=tolerance)


def test_an_end_at_another_duration_judges_the_start_again(live):
    monitor = live(TORCH, "(:init (= (gas) 10))")
    do(monitor, "0: (burn) [2]")
    refusal = monitor.request_end(1, 90)
    assert (refusal.kind, "really lasted 90" in refusal.message) == (
        "precondition",
        True,
    )
    monitor.restore(monitor.snapshot())
    do(monitor, (1, 3.5))
    assert monitor.finish().world.gas == {(): Fraction(13, 2)}


def test_so_are_the_later_steps_that_relied_on_it(live):
    monitor = live(TORCH, "(:init (= (gas) 10))")
    do(monitor, "0: (burn) [2]", "1: (burn) [7]")
    assert monitor.request_end(1, 3.5).step == 2
    do(monitor, (1, 3), (2, 8))
    assert monitor.finish().world.gas == {(): 0}


def test_nothing_is_permitted_on_the_strength_of_an_overdue_step(live):
    monitor = live(CELLAR, duration_tolerance=1)
    do(monitor, "0: (burn) [8]")
    assert monitor.advance(9) is None
    for step in ("20: (mend a) [5]", "20: (look)"):
        assert "overdue" in monitor.request(step).message
    assert (monitor.advance(20).kind, monitor.status().failure.step) == ("duration", 1)
    do(monitor, "20: (hum)")


def test_nor_through_a_rule_over_time(live):
    domain = f"{CELLAR} (:action finish :effect (done a))"
    monitor = live(domain, "", "property Lit:\n    always light() or not done(a)")
    do(monitor, "0: (burn) [8]")
    assert "overdue" in monitor.request("20: (finish)").message


def test_literals_that_are_due_come_before_an_observation(live):
    monitor = live(CELLAR, "(:init (at 0 (light)) (at 3 (light)))")
    monitor.observe(remove=["(light)"])
    assert monitor.request("1: (look)").kind == "precondition"
    monitor.observe(remove=["(light)"], time=4)
    assert monitor.request("5: (look)").kind == "precondition"


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
@pytest.mark.parametrize(
    "rule", ["eventually done(a) and done(b) within 5", "always done(a) == done(b)"]
)
def test_ends_of_one_instant_may_come_in_any_order(order, rule, live):
    monitor = live(CELLAR, "(:init (light))", f"property P:\n    {rule}")
    do(monitor, "0: (mend a) [5]", "0: (mend b) [5]")
    assert monitor.advance(5) is None
    do(monitor, *((number, 5) for number in order))
    assert monitor.finish().valid


def test_a_step_that_was_due_and_ran_on_is_protected_after_all(live):
    monitor = live(CELLAR, duration_tolerance=1)
    do(monitor, "0: (burn) [8]", "3: (mend a) [5]", (1, 8))
    assert monitor.request_end(2, 8.5).kind == "invariant"
    do(monitor, (2, 8))
    assert monitor.finish().valid


def test_a_state_between_the_events_of_one_instant_meets_no_obligation(live):
    spec = "property P:\n    eventually done(a) and not done(b)"
    monitor = live(CELLAR, "(:init (light))", spec)
    do(monitor, "0: (mend a) [5]", "0: (mend b) [5]", (1, 5), (2, 5))
    assert monitor.finish().failure.property == "P"


@pytest.mark.parametrize("step", ["5: (snuff)", "5: (shade) [1]"])
def test_only_an_end_may_count_on_a_step_that_is_due(step, live):
    domain = f"""{CELLAR} (:action snuff :effect (not (light)))
      (:durative-action shade :duration (= ?duration 1) :effect (at start (not (light))))"""
    monitor = live(domain, "(:init (light))", duration_tolerance=1)
    do(monitor, "0: (mend a) [5]")
    assert monitor.request(step).kind == "invariant"
    do(monitor, (1, 5), step)


def test_a_step_that_is_due_and_has_lost_its_condition_holds_up_no_start(live):
    monitor = live(CELLAR)
    do(monitor, "0: (burn) [8]", "3: (mend a) [5]", (1, 8), "8: (hum)", (2, 8))
    assert monitor.finish().valid


@pytest.mark.parametrize(
    ("schedule", "steps"), [("(at 10.0005 (not (s)))", []), ("", ["0: (o) [1]"])]
)
def test_an_end_leaves_no_rule_to_an_end_that_would_be_refused(schedule, steps, live):
    domain = """(:requirements :durative-actions :timed-initial-literals) (:predicates (p) (q) (s))
      (:durative-action o :duration (= ?duration 1) :effect (at end (not (s))))
      (:durative-action a :duration (= ?duration 10) :effect (at end (p)))
      (:durative-action b :duration (= ?duration 10) :condition (at end (s)) :effect (at end (q)))"""
    spec = "property P:\n    always q() or not p()"
    monitor = live(domain, f"(:init (s) {schedule})", spec)
    do(monitor, "0: (a) [10]", "0: (b) [10]", *steps)
    assert monitor.request_end(1, 10).property == "P"
