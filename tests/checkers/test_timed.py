from fractions import Fraction

import pytest

from tests.support.examples import WORKSHOP, where


def action(name, condition="", effect="", duration="(= ?duration 2)"):
    return f"(:durative-action {name} :duration {duration} :condition (and {condition}) :effect (and {effect}))"


DOMAIN = " ".join(
    [
        "(:requirements :adl :timed-initial-literals :duration-inequalities) (:predicates (lit) (done))",
        action("light", effect="(at end (lit))"),
        action(
            "burn",
            effect="(at start (lit)) (at end (not (lit)))",
            duration="(<= ?duration 5)",
        ),
        action("read", "(over all (lit))"),
        action("use", "(at start (lit))", "(at start (not (lit)))"),
        action(
            "study",
            effect="(when (and (at start (lit)) (over all (lit))) (at end (done)))",
        ),
    ]
)


@pytest.mark.parametrize(
    ("init", "plan", "expected"),
    [
        ("", "0: (read) [2]\n0: (burn) [2]", None),
        ("", "0: (burn) [2]\n1: (read) [2]", ("invariant", 2)),
        ("", "2.001: (use) [2]\n0: (light) [2]", None),
        ("", "0: (light) [2]\n2.0005: (use) [2]", ("mutex", 2)),
        ("", "0: (light) [2]\n2: (use) [2]", ("precondition", 2)),
        ("(lit)", "0: (use) [2]\n0: (use) [2]", ("mutex", 2)),
        ("", "0: (light) [2.001]", None),
        ("", "0: (light) [2.002]", ("duration", 1)),
        ("", "0: (burn) [6]", ("duration", 1)),
        ("", "0: (burn) [-1]", ("duration", 1)),
        ("", "0: (light)", ("duration", 1)),
        ("(at 1 (lit)) (at 4 (not (lit)))", "2: (read) [2]", None),
        ("(at 1 (lit)) (at 4 (not (lit)))", "3: (read) [2]", ("invariant", 1)),
        ("(lit) (at 1.0005 (not (lit)))", "1: (use) [2]", ("mutex", 1)),
    ],
)
def test_verdicts(init, plan, expected, judge):
    assert where(judge(DOMAIN, f"(:init {init})", plan)) == expected


def test_a_condition_across_time_must_hold_throughout(judge):
    assert judge(DOMAIN, "(:init (lit)) (:goal (done))", "0: (study) [2]").valid
    flicker = "(:init (lit) (at 0.5 (not (lit))) (at 1 (lit))) (:goal (done))"
    assert where(judge(DOMAIN, flicker, "0: (study) [2]")) == ("goal", None)


def test_late_literals_count_for_the_goal_but_not_for_total_time(judge):
    problem = "(:init (at 9 (done))) (:goal (done)) (:metric minimize (total-time))"
    assert judge(DOMAIN, problem, "0.5: (light) [2]").value == Fraction(5, 2)


def test_an_epsilon_is_suggested_only_if_it_would_help(judge):
    plan = "0: (light) [2]\n2.0005: (use) [2]\n5: (light) [2]\n7.0002: (use) [2]"
    assert "--epsilon 0.0002 would accept" in judge(DOMAIN, "", plan).failure.message
    assert judge(DOMAIN, "", plan, epsilon=0.0002).valid
    assert "--epsilon" not in judge(DOMAIN, "(:goal (done))", plan).failure.message


def test_a_rule_over_time_sees_the_last_step_that_was_applied(judge):
    result = judge(
        DOMAIN, "", "0: (light) [2]\n0: (use) [2]", "property P:\n    always step < 2"
    )
    assert (where(result), result.steps) == (("precondition", 2), 1)


def test_an_invariant_is_looked_at_again_only_when_it_may_have_changed(
    monkeypatch, tmp_path
):
    checker = WORKSHOP.load()[0]
    actions, calls = checker._domain().actions, []
    invariant = actions["roll"].invariant
    counted = invariant._replace(
        function=lambda *args: calls.append(invariant.function(*args))
    )
    monkeypatch.setitem(actions, "roll", actions["roll"]._replace(invariant=counted))
    robots = [f"r{n}" for n in range(50)]
    init = " ".join(f"(at {r} a) (free {r}) (= (charge {r}) 99)" for r in robots)
    problem = checker.parse_problem(
        f"(define (problem p) (:objects {' '.join(robots)} - robot a b - station)"
        f"(:init {init} (= (distance a b) 20)) (:goal ()))"
    )
    plan = [checker.roll(r, "a", "b").at(n / 10, 10) for n, r in enumerate(robots)]
    for trace in (None, tmp_path / "trace"):
        calls.clear()
        assert checker.check(problem, plan, trace=trace)
        assert len(calls) == len(robots)


def test_execute_hands_over_each_start_once():
    checker, problem, plan = WORKSHOP.load()
    permits = []
    assert checker.execute(problem, plan, permits.append).valid
    assert [permit.step for permit in permits] == plan


def test_a_live_run_with_several_actions_open():
    checker, problem, _ = WORKSHOP.load()
    monitor = checker.Monitor(problem)
    for robot in ("ada", "bo"):
        monitor.commit(monitor.request(checker.roll(robot, "dock", "bench").at(0, 4)))
    assert list(monitor.running) == [1, 2]
    assert monitor.request_end(1, 3).kind == "duration"
    assert "has not ended" in monitor.finish().failure.message
    monitor.commit(monitor.request_end(1, 4))
    broken = monitor.observe(remove=["(free bo)"])
    assert (broken.kind, broken.step) == ("invariant", 2)
    assert monitor.request("5: (hold ada frame bench) [2]") == broken
    assert monitor.cancel(2) is None
    assert isinstance(monitor.request("5: (hold ada frame bench) [2]"), checker.Permit)
    with pytest.raises(checker.InputError, match="already 4"):
        monitor.request("1: (hold ada frame bench) [2]")


def test_replanning_keeps_the_literals_that_are_still_to_come(build):
    checker = build(f"(define (domain d) {DOMAIN})")
    problem = checker.parse_problem(
        "(define (problem p) (:init (at 1 (lit)) (at 4 (not (lit)))) (:goal ()))"
    )
    monitor = checker.Monitor(problem)
    monitor.advance(1.5)
    assert "(:init (lit) (at 2.5 (not (lit))))" in monitor.to_problem()


@pytest.mark.parametrize(
    ("time", "kind"),
    [(0.9995, "mutex"), (1, "mutex"), (1.0005, "mutex"), (1.001, None)],
)
def test_a_timed_assignment_interferes_with_a_decrease(judge, time, kind):
    domain = """(:requirements :timed-initial-literals) (:functions (fuel))
      (:action burn :effect (decrease (fuel) 10))"""
    problem = "(:init (= (fuel) 5) (at 1 (= (fuel) 100)))"
    failure = judge(domain, problem, f"{time}: (burn)").failure
    assert (failure and failure.kind) == kind


def test_a_fluent_cannot_be_given_two_values_at_one_time(judge):
    domain = "(:requirements :timed-initial-literals) (:functions (fuel))"
    with pytest.raises(Exception, match="contradicts"):
        judge(domain, "(:init (at 1 (= (fuel) 1)) (at 1 (= (fuel) 2)))", "")


@pytest.mark.parametrize(
    ("constraint", "plan"),
    [("(always (ok a))", "1: (zero b)"), ("(and)", "0: (hold a) [3]\n1: (zero b)")],
)
def test_a_derived_atom_is_watched_for_any_object_that_makes_it_undefined(
    judge, constraint, plan
):
    domain = """(:requirements :constraints) (:predicates (ok ?x)) (:functions (f ?x))
      (:derived (ok ?x) (> (/ 1 (f ?x)) 0)) (:action zero :parameters (?x) :effect (assign (f ?x) 0))
      (:durative-action hold :parameters (?x) :duration (= ?duration 3) :condition (over all (ok ?x)))"""
    problem = (
        f"(:objects a b) (:init (= (f a) 1) (= (f b) 1)) (:constraints {constraint})"
    )
    assert judge(domain, problem, plan).failure.kind == "undefined"


def test_a_huge_time_is_shown_in_decimal(judge):
    domain = "(:requirements :timed-initial-literals) (:action a :precondition (or))"
    assert "time 1e+999" in str(judge(domain, "", "1e999: (a)").failure)


def test_a_parameter_is_never_taken_for_a_wildcard(judge):
    domain = "(:predicates (p ?x)) (:action a :parameters (?*) :precondition (not (p ?*)) :effect (p ?*))"
    assert judge(domain, "(:objects x y)", "0: (a x)\n0: (a y)").valid


def test_no_state_overlaps_an_empty_window(judge):
    domain = "(:requirements :constraints :timed-initial-literals) (:predicates (k)) (:action a)"
    assert judge(domain, "(:constraints (hold-during 3 3 (k)))", "5: (a)").valid
