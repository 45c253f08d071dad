"""Proofs over starts and ends, and stamped counterexamples."""

from functools import partial
from itertools import pairwise

import pytest

from plancompile.prove.prover import Prover
from plancompile.prove.worker import Job
from plancompile.symbolic.deadlines import trying_for
from tests.support.examples import ROOT
from tests.support.proving import answer, safe

NOTHING = "(:init) (:goal (and))"
FLAGS = "(:requirements :durative-actions :timed-initial-literals :fluents :adl)"
OVEN = f"""{FLAGS} (:predicates (shut) (hot) (day) (baked))
  (:action open :effect (not (shut))) (:action close :effect (shut))
  (:durative-action bake :duration (= ?duration 4)
    :condition (and (at start (not (hot))) {{}})
    :effect (and (at start (hot)) (at end (not (hot))) (at end (baked))))"""


@pytest.fixture
def ask(write):
    return partial(answer, write)


def test_an_over_all_condition_guards_a_property(ask):
    spec = safe("shut() or not hot()")
    found = ask(OVEN.format("(over all (shut))"), NOTHING, spec)
    assert found.any_number_of_objects and "running(bake)" in found.invariants[0]
    assert ask(OVEN.format("(at start (shut))"), NOTHING, spec).verdict == "refuted"


def test_a_step_may_overlap_itself(ask):
    domain = f"""{FLAGS} (:functions (charge))
      (:durative-action drill :duration (= ?duration 3)
        :condition (at start (>= (charge) 10)) :effect (at end (decrease (charge) 10)))"""
    found = ask(domain, "(:init (= (charge) 15)) (:goal (and))", safe("charge() >= 0"))
    assert [step.partition(": ")[2] for step in found.plan] == ["(drill) [3]"] * 2


def test_two_events_at_one_instant_get_past_a_guard(ask):
    domain = f"""{FLAGS} (:predicates (left) (right))
      (:action lift-left :effect (left)) (:action lift-right :effect (right))"""
    spec = "property Level:\n    always left() == right()\n" + safe("not left()")
    found = ask(domain, NOTHING, spec)
    assert (
        len(found.plan) == 2 and len({step.split(":")[0] for step in found.plan}) == 1
    )


def test_a_timed_literal_can_break_a_property_or_keep_it(ask):
    domain, spec = OVEN.format("(at start (day))"), safe("day() or not hot()")
    ending = ask(domain, "(:init (day) (at 9 (not (day)))) (:goal (and))", spec)
    assert ending.verdict == "refuted" and 5 < float(ending.plan[0].split(":")[0]) < 9
    coming = ask(domain, "(:init (at 9 (day))) (:goal (and))", spec)
    assert (coming.verdict, coming.any_number_of_objects) == ("proved", False)


def test_a_deadline_counts_time(ask):
    spec = "property Safe:\n    whenever hot() eventually not hot() within {}"
    assert ask(OVEN.format(""), NOTHING, spec.format(3)).verdict == "refuted"
    found = ask(OVEN.format(""), NOTHING, spec.format(5), seconds=3)
    assert found.verdict == "unknown" and "lengths of actions" in found.reason
    assert found.searched >= 1


def test_no_step_is_running_at_the_end(ask):
    assert (
        ask(OVEN.format(""), NOTHING, "property Safe:\n    finally not hot()").verdict
        == "proved"
    )


def test_the_planner_finds_a_long_stamped_counterexample(write):
    cells = [f"c{n}" for n in range(12)]
    links = " ".join(f"(next {a} {b}) (free {b})" for a, b in pairwise(cells))
    problem = f"""(define (problem p) (:objects r - robot {" ".join(cells)} - cell)
      (:init (at r c0) {links}) (:goal (and)))"""
    spec = "param pit: cell\n" + safe("not any(at(r, pit) for r in robot)")
    paths = (
        ROOT / "examples/lanes/early.pddl",
        write("p.pddl", problem),
        write("s.spec", spec),
    )
    with trying_for(60):
        found = Prover(Job(*map(str, paths), {"pit": "c11"}, [], 0), print).by_planning(
            "Safe"
        )
    assert (found.plan[0], found.plan[-1]) == (
        "0: (move r c0 c1) [2]",
        "20.1: (move r c10 c11) [2]",
    )


@pytest.mark.parametrize(("duration", "verdict"), [(4, "proved"), (0, "refuted")])
def test_an_over_all_condition_still_holds_at_the_end_of_a_step_that_takes_time(
    ask, duration, verdict
):
    domain = OVEN.format("(over all (shut))").replace(
        "?duration 4", f"?duration {duration}"
    )
    domain = domain.replace("(at start (not (hot)))", "").replace(
        "(at start (hot))", ""
    )
    spec = "property Safe:\n    after bake:\n        require shut()"
    assert ask(domain, NOTHING, spec).verdict == verdict


def test_a_number_that_is_tested_at_the_start_may_be_spent_at_the_end(ask):
    domain = f"""{FLAGS} (:predicates (idle)) (:functions (charge))
      (:durative-action drill :duration (= ?duration 3)
        :condition (and (at start (idle)) (at start (>= (charge) 10)))
        :effect (and (at start (not (idle))) (at end (idle)) (at end (decrease (charge) 10))))"""
    found = ask(
        domain, "(:init (idle) (= (charge) 15)) (:goal (and))", safe("charge() >= 0")
    )
    assert found.any_number_of_objects


def test_a_quantifier_over_no_objects_keeps_no_events_apart(ask):
    domain = f"""{FLAGS} (:types crate) (:predicates (left) (right) (light ?c - crate))
      (:action lift-left :effect (left))
      (:action lift-right :precondition (forall (?c - crate) (or (left) (light ?c)))
        :effect (right))"""
    spec = "property Level:\n    always left() == right()\n" + safe("not left()")
    assert len(ask(domain, NOTHING, spec, seconds=5).plan) == 2


def test_a_counterexample_has_a_duration_that_an_object_fluent_gives(ask):
    domain = """(:requirements :durative-actions :object-fluents) (:types site)
      (:predicates (done)) (:functions (length ?x - site) - number (here) - site)
      (:durative-action dig :duration (= ?duration (length (here))) :effect (at end (done)))"""
    problem = """(:objects a b - site)
      (:init (= (here) a) (= (length a) 3) (= (length b) 7)) (:goal (and))"""
    assert ask(domain, problem, safe("not done()")).plan == ("0: (dig) [3]",)
