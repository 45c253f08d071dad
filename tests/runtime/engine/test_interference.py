"""The index of recent events must agree with comparing every pair of them."""

from itertools import combinations
from random import Random

OBJECTS = "ab"
# Each action's condition and effect, and what it does to which places.
ACTIONS = {
    "one": ("(p ?x ?y)", "", lambda x, y: {("reads", "p", x, y)}),
    "row": (
        "(exists (?z) (p ?x ?z))",
        "",
        lambda x, y: {("reads", "p", x, z) for z in OBJECTS},
    ),
    "levels": (
        "(forall (?z) (> (f ?x ?z) 0))",
        "",
        lambda x, y: {("reads", "f", x, z) for z in OBJECTS},
    ),
    "add": ("", "(p ?x ?y)", lambda x, y: {("adds", "p", x, y)}),
    "delete": ("", "(not (p ?x ?y))", lambda x, y: {("deletes", "p", x, y)}),
    "raise": ("", "(increase (f ?x ?y) 1)", lambda x, y: {("sums", "f", x, y)}),
}
SCHEMAS = " ".join(
    f"(:action {name} :parameters (?x ?y) :precondition (or (ok) {test}) :effect (and {effect}))"
    for name, (test, effect, _) in ACTIONS.items()
)
DOMAIN = f"""(define (domain d) (:requirements :adl :fluents :timed-initial-literals)
  (:predicates (ok) (p ?x ?y)) (:functions (f ?x ?y)) {SCHEMAS})"""
INIT = " ".join(f"(= (f {x} {y}) 1)" for x in OBJECTS for y in OBJECTS)


def test_a_plan_is_valid_just_when_no_two_close_events_interfere(build):
    checker, random, verdicts = build(DOMAIN), Random(0), set()
    for _ in range(1500):
        steps, literals, deeds = [], [], []
        for time in (random.choice([1, 2, 2, 2]) for _ in range(6)):
            name = random.choice([*ACTIONS, "assign"])
            x, y = random.choices(OBJECTS, k=2)
            if name == "assign":
                literals.append(f"(at {time} (= (f {x} {y}) 1))")
                deeds.append((time, "assigns", "f", x, y))
            else:
                steps.append(f"{time}: ({name} {x} {y})")
                deeds += [(time, *deed) for deed in ACTIONS[name][2](x, y)]
        clashes = any(
            (a[0], a[2:]) == (b[0], b[2:]) and a[1] != b[1]
            for a, b in combinations(deeds, 2)
        )
        problem = checker.parse_problem(f"""(define (problem p) (:objects a b)
          (:init (ok) {INIT} {" ".join(literals)}) (:goal (and)))""")
        assert checker.check(problem, steps).valid != clashes, (steps, literals)
        verdicts.add(clashes)
    assert verdicts == {True, False}
