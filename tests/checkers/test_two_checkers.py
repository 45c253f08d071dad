"""One checker is given what another has read."""

from collections import namedtuple

import pytest

DOMAIN = """(define (domain d) (:predicates (open) (inside))
  (:action unlock :effect (open))
  (:action enter :precondition (open) :effect (inside)))"""
PROBLEM = "(define (problem p) (:domain d) (:init) (:goal (inside)))"
# With this spec a checker is another module. The same sources would give the same one.
OTHER = "property Other:\n    always true\n"


def test_steps_keep_their_stamps(build):
    plan = build(DOMAIN, OTHER).parse_plan("2: (unlock)\n1: (enter)")
    checker = build(DOMAIN)
    failure = checker.check(checker.parse_problem(PROBLEM), plan).failure
    assert (failure.kind, failure.step) == ("precondition", 2)


def test_steps_keep_their_durations(build):
    domain = """(define (domain d) (:predicates (inside))
      (:durative-action enter :duration (= ?duration 2) :effect (at end (inside))))"""
    other, checker = build(domain, OTHER), build(domain)
    problem = checker.parse_problem(PROBLEM)
    assert checker.check(problem, other.parse_plan("0: (enter) [2]")).valid
    result = checker.check(problem, other.parse_plan("0: (enter) [9]"))
    assert result.failure.kind == "duration"


def test_a_minimal_checker_takes_steps_but_declines_stamps(build):
    full, minimal = build(DOMAIN), build(DOMAIN, minimal=True)
    problem = minimal.parse_problem(PROBLEM)
    assert minimal.check(problem, full.parse_plan("(unlock)\n(enter)")).valid
    with pytest.raises(minimal.InputError, match="the full checker"):
        minimal.check(problem, full.parse_plan("2: (unlock)\n1: (enter)"))


@pytest.mark.parametrize("minimal", [False, True])
def test_a_problem_is_judged_by_the_spec_of_the_checker_that_gets_it(build, minimal):
    problem = build(DOMAIN, minimal=minimal).parse_problem(PROBLEM)
    checker = build(DOMAIN, "property Out:\n    always not inside()\n")
    plan = ["(unlock)", "(enter)"]
    assert checker.check(problem, plan).failure.property == "Out"
    assert checker.execute(problem, plan).failure.property == "Out"
    assert checker.Monitor(problem).request("(enter)").kind == "precondition"


def test_a_problem_of_another_domain_is_refused(build):
    problem = build(DOMAIN).parse_problem(PROBLEM)
    checker = build("(define (domain d) (:predicates (p)) (:action go :effect (p)))")
    with pytest.raises(checker.InputError, match="inside"):
        checker.check(problem, [])
    with pytest.raises(checker.InputError, match="load_problem"):
        checker.check("problem.pddl", [])


def test_a_minimal_checker_declines_a_problem_that_it_did_not_read(build):
    problem, minimal = build(DOMAIN).parse_problem(PROBLEM), build(DOMAIN, minimal=True)
    with pytest.raises(minimal.InputError, match="the full checker"):
        minimal.check(problem, [])


def test_a_server_refuses_a_monitor_whose_answers_it_cannot_read(build):
    other, checker = build(DOMAIN, OTHER), build(DOMAIN)
    with pytest.raises(checker.InputError, match="same checker"):
        checker.Server(other.Monitor(other.parse_problem(PROBLEM)))


def test_a_step_with_more_fields_keeps_its_stamp(build):
    class Later(namedtuple("Later", "name args time duration note")):
        def __str__(self):
            return f"({self.name})"

    plan = Later("unlock", (), 2, None, ""), Later("enter", (), 1, None, "")
    checker = build(DOMAIN)
    assert not checker.check(checker.parse_problem(PROBLEM), plan).valid
