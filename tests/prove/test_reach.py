"""Each kind of helper invariant, and each way to a long counterexample."""

from functools import partial
from itertools import pairwise

import pytest

from plancompile.prove.prover import Prover
from plancompile.prove.worker import Job
from plancompile.symbolic.deadlines import trying_for
from tests.support.examples import ROOT
from tests.support.proving import answer, safe

VANS = """(:types van parcel place)
  (:predicates (lies ?p - parcel ?l - place) (on ?p - parcel ?v - van) (open ?v - van))
  (:functions (load ?v - van) (weight ?p - parcel))
  (:action put :parameters (?p - parcel ?v - van ?l - place)
    :precondition (and (lies ?p ?l) {})
    :effect (and (not (lies ?p ?l)) (on ?p ?v) {} (increase (load ?v) {amount})))
  (:action take :parameters (?p - parcel ?v - van ?l - place) :precondition (on ?p ?v)
    :effect (and (lies ?p ?l) (not (on ?p ?v)) (open ?v) (decrease (load ?v) {amount})))"""
PARCELS = "abcdef"
DEPOT = f"""(:objects v - van here - place {" ".join(PARCELS)} - parcel)
  (:init (open v) (= (load v) 0) {" ".join(f"(lies {p} here) (= (weight {p}) 2)" for p in PARCELS)})
  (:goal (and))"""
ON_BOARD = "count(p for p in parcel if on(p, v))"


@pytest.fixture
def ask(write):
    return partial(answer, write)


def test_a_group_over_two_predicates(ask):
    domain = VANS.format("(open ?v)", "(not (open ?v))", amount=1)
    found = ask(
        domain,
        DEPOT,
        safe(f"all({ON_BOARD} + (1 if open(v) else 0) <= 1 for v in van)"),
    )
    assert found.any_number_of_objects
    found = ask(
        VANS.format("", "", amount=1),
        DEPOT,
        safe("all(count(v for v in van if on(p, v)) <= 1 for p in parcel)"),
    )
    assert found.any_number_of_objects and found.invariants == (
        "all(count(y for y in place if lies(x, y)) + count(z for z in van if on(x, z)) <= 1 for x in parcel)",
    )


def test_a_count_that_moves_with_a_fluent(ask):
    domain = VANS.format("(< (load ?v) 4)", "", amount=1)
    found = ask(domain, DEPOT, safe(f"all({ON_BOARD} <= 4 for v in van)"))
    assert found.any_number_of_objects
    assert (
        "all(load(x) == count(y for y in parcel if on(y, x)) for x in van)"
        in found.invariants
    )


def test_a_sum_of_weights_that_moves_with_a_fluent(ask):
    found = ask(
        VANS.format("", "", amount="(weight ?p)"),
        DEPOT,
        safe("all(load(v) >= 0 for v in van)"),
    )
    assert found.any_number_of_objects and any(
        "sum(weight(" in each for each in found.invariants
    )


def test_a_count_that_moves_with_a_level(write):
    domain = """(define (domain d) (:types van parcel size)
      (:predicates (on ?p - parcel ?v - van) (room ?v - van ?s - size) (less ?a ?b - size))
      (:action put :parameters (?p - parcel ?v - van ?a ?b - size)
        :precondition (and (not (on ?p ?v)) (room ?v ?b) (less ?a ?b))
        :effect (and (on ?p ?v) (not (room ?v ?b)) (room ?v ?a)))
      (:action take :parameters (?p - parcel ?v - van ?a ?b - size)
        :precondition (and (on ?p ?v) (room ?v ?a) (less ?a ?b))
        :effect (and (not (on ?p ?v)) (not (room ?v ?a)) (room ?v ?b))))"""
    problem = """(define (problem p) (:objects v - van a b c d e f - parcel n0 n1 n2 - size)
      (:init (room v n2) (less n0 n1) (less n1 n2)) (:goal (and)))"""
    spec = safe(f"all({ON_BOARD} <= 2 for v in van)")
    paths = write("d.pddl", domain), write("p.pddl", problem), write("s.spec", spec)
    models = Prover(Job(*map(str, paths), {}, [], 0), print).models
    found = models.over_objects.with_help()("Safe")
    assert found.verdict == "proved" and any(
        "room(v, n0) and" in each for each in found.invariants
    )


def test_a_rule_that_has_no_form_over_types_leaves_the_others_theirs(ask):
    heaviest = "property Light:\n    always max(load(v) for v in van) < 99\n"
    spec = heaviest + safe(
        "all(count(v for v in van if on(p, v)) <= 1 for p in parcel)"
    )
    assert ask(VANS.format("", "", amount=1), DEPOT, spec).any_number_of_objects


@pytest.fixture
def aisle(write):
    """The prover for two robots that are 59 cells apart."""
    cells = [f"c{n}" for n in range(60)]
    links = " ".join(f"(next {a} {b})" for a, b in pairwise(cells))
    problem = f"""(define (problem p) (:objects r s - robot {" ".join(cells)} - cell)
      (:init (at r c0) (at s c59) (belt c58 c59) {links}) (:goal (and)))"""
    paths = ROOT / "examples/aisles/domain.pddl", write("p.pddl", problem)
    return lambda spec: Prover(
        Job(*map(str, (*paths, write("s.spec", spec))), {}, [], 0), print
    )


@pytest.mark.parametrize(
    "rule",
    [
        "for c in cell:\n        always count(r for r in robot if at(r, c)) <= 1",
        "before ride:\n        require false",
        "before ride:\n        require slope() < 0.5",
        "after any:\n        require not any(at(a, c) and at(b, c) and a != b for a in robot for b in robot for c in cell)",
    ],
)
def test_the_planner_finds_a_long_counterexample_for_each_kind_of_rule(aisle, rule):
    prover, found = aisle(f"sensor slope(): real\nproperty Safe:\n    {rule}\n"), None
    with trying_for(60):
        found = prover.by_planning("Safe")
    assert (found.verdict, len(found.plan)) == ("refuted", 59)


def test_a_long_numeric_counterexample_is_found_a_step_at_a_time(write):
    domain = """(define (domain d) (:functions (level ?t))
      (:action fill :parameters (?t) :precondition (< (level ?t) 9) :effect (increase (level ?t) 1))
      (:action drain :parameters (?t) :effect (decrease (level ?t) 1)))"""
    problem = f"""(define (problem p) (:objects a b c d)
      (:init {" ".join(f"(= (level {each}) 0)" for each in "abcd")}) (:goal (and)))"""
    spec = safe("sum(level(t) for t in object) < 33")
    paths = write("d.pddl", domain), write("p.pddl", problem), write("s.spec", spec)
    found = Prover(Job(*map(str, paths), {}, [], 0), print).refuter.by_climbing("Safe")
    assert found.verdict == "refuted" and len(found.plan) >= 33
