"""Fast Downward gets through ordinary rules, where a parcel's place is one wide variable."""

import pytest

from plancompile import export_pddl, load_checker
from plancompile.repair.planners import CommandPlanner
from tests.support.planners import command

DOMAIN = """(define (domain d) (:types van place parcel)
  (:predicates (parked ?v - van ?x - place) (at ?p - parcel ?x - place) (on ?p - parcel ?v - van))
  (:action drive :parameters (?v - van ?a ?b - place) :precondition (parked ?v ?a)
    :effect (and (not (parked ?v ?a)) (parked ?v ?b)))
  (:action load :parameters (?p - parcel ?v - van ?x - place)
    :precondition (and (parked ?v ?x) (at ?p ?x)) :effect (and (not (at ?p ?x)) (on ?p ?v)))
  (:action unload :parameters (?p - parcel ?v - van ?x - place)
    :precondition (and (parked ?v ?x) (on ?p ?v)) :effect (and (not (on ?p ?v)) (at ?p ?x))))"""
DECLARED = (
    "param weight[parcel]: int\nparam bound_for[parcel]: place\nvar idle: int = 0"
)
ABOARD = "any(on(q, v) for q in parcel)"
RULES = {
    "guard": (12, f"before load(_, v, _):\n        require not {ABOARD}"),
    "others": (
        16,
        "before load(p, v, _):\n        require count(q != p and on(q, v) for q in parcel) < 3",
    ),
    "weight": (
        10,
        "for v in van:\n        always sum(weight[q] for q in parcel if on(q, v)) <= 20",
    ),
    "arrived": (20, "finally count(at(q, bound_for[q]) for q in parcel) >= 15"),
    "deadline": (
        2,
        "for q in parcel:\n        eventually at(q, bound_for[q]) within 12",
    ),
    "reset": (
        5,
        f"before drive(v, _, _):\n        idle = 0 if {ABOARD} else idle + 1\n        require idle < 9",
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_fast_downward_finds_a_plan_that_passes(write, name):
    count, rule = RULES[name]
    parcels = [f"p{number}" for number in range(count)]
    problem = f"""(define (problem p) (:objects v w - van a b c d - place {" ".join(parcels)} - parcel)
      (:init (parked v a) (parked w c) {" ".join(f"(at {p} a)" for p in parcels)})
      (:goal (and {" ".join(f"(at {p} b)" for p in parcels)})))"""
    config = {
        "weight": {p: 3 + number for number, p in enumerate(parcels)},
        "bound_for": dict.fromkeys(parcels, "b"),
    }
    paths = write("d.pddl", DOMAIN), write("p.pddl", problem)
    spec = write("s.spec", f"{DECLARED}\nproperty Safe:\n    {rule}\n")
    export = export_pddl(*paths, spec, config=config)
    assert not export.left_out
    planner = CommandPlanner.parse(command("fast-downward", "--alias=lama-first"), 60)
    plan = export.own_steps(planner.plan(export.domain, export.problem))
    checker = load_checker(paths[0], spec)
    start = checker.load_problem(paths[1])
    assert checker.check(start, checker.parse_plan(plan), config).valid
