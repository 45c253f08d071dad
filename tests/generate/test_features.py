from random import Random

import pytest

from plancompile import compile_checker
from tests.support.differential import Case, MinimalCase
from tests.support.examples import assert_clean


@pytest.mark.long
def test_random_checkers_are_clean(tmp_path, write):
    codes = [
        Case(Random(seed), tmp_path, timed=seed % 2, formatted=True).code
        for seed in range(6)
    ]
    codes += [
        MinimalCase(Random(seed), tmp_path, formatted=True).code for seed in range(12)
    ]
    assert_clean(*(write(f"random{n}.py", code) for n, code in enumerate(codes)))


def test_each_feature_alone_gives_a_clean_checker(write):
    action = "(:predicates (p ?x ?y)) (:action go :parameters (?x) :effect (p ?x ?x))"
    domains = [
        "(:requirements :constraints)" + action,
        "(:requirements :fluents)" + action,
        "(:requirements :timed-initial-literals)" + action,
        "(:functions (total-cost))" + action,
        "(:functions (f ?x)) (:action go :parameters (?x ?y) :effect (and (assign (f ?x) (sqrt (abs (f ?y)))) (increase (f ?y) 1)))",
        "(:predicates (p ?x ?y)) (:action go :parameters (?x) :precondition (exists (?y) (p ?x ?y)))",
    ]
    specs = [
        "property P:\n    always true",
        "property P:\n    finally 1 < 2",
        "property P:\n    eventually step > 2",
        "param x: real = 1.5\nvar y: real = 0\nproperty P:\n    after go:\n        y = max(abs(y), sum(x for o in object), min(x for o in object), min(0.5, 1))",
        "sensor s(): bool\nproperty P:\n    before go(x):\n        if p(x, x):\n            require s()",
    ]
    inputs = [(domain, None) for domain in domains] + [(action, spec) for spec in specs]
    paths = []
    for index, (domain, spec) in enumerate(inputs):
        files = write("d.pddl", f"(define (domain d) {domain})"), spec and write(
            "s.spec", spec
        )
        paths.append(write(f"feature{index}.py", compile_checker(*files)))
        if "timed" not in domain:
            paths.append(
                write(f"minimal{index}.py", compile_checker(*files, minimal=True))
            )
    assert_clean(*paths)


def test_a_large_grounded_domain_and_a_large_problem(judge):
    count = 2000
    predicates = " ".join(f"(p{n})" for n in range(count + 1))
    actions = " ".join(
        f"(:action a{n} :precondition (p{n}) :effect (p{n + 1}))" for n in range(count)
    )
    objects = " ".join(f"o{n}" for n in range(400))
    facts = " ".join(f"(link o{n % 400} o{n // 400})" for n in range(100_000))
    result = judge(
        f"(:predicates (link ?x ?y) {predicates}) {actions}",
        f"(:objects {objects}) (:init (p0) {facts}) (:goal (p{count}))",
        "\n".join(f"(a{n})" for n in range(count)),
    )
    assert (result.valid, len(result.world.link)) == (True, 100_000)
