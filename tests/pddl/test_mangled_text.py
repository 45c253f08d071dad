"""Whatever the text, the outcome is a result or an input error."""

import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plancompile import InputError, load_checker
from plancompile.compiling import generate_checker, read_models
from plancompile.pddl.problem import read_problem
from plancompile.source import Source
from tests.support.examples import ROBOT, TAXI, WORKSHOP
from tests.support.mangling import mangle
from tests.support.random_tasks import RandomSpec, RandomTask

seeds = st.randoms(use_true_random=True)


def assert_placed(error):
    assert re.match(r"\S+:\d+:\d+: \S", str(error)), error


@pytest.mark.long
@settings(max_examples=25)
@given(seeds)
def test_domains_and_specs(random):
    maker = RandomTask(random, random.random() < 0.5)
    domain, spec, generated = maker.domain(), RandomSpec(maker).text(), False
    for _ in range(10):
        texts = (
            (mangle(domain, random), spec)
            if random.random() < 0.5
            else (domain, mangle(spec, random))
        )
        try:
            models = read_models(Source("d", texts[0]), Source("s", texts[1]))
        except InputError as error:
            assert_placed(error)
            continue
        if not generated and random.random() < 0.3:
            generated = compile(generate_checker(*models, False), "checker", "exec")


@pytest.mark.parametrize(
    "example", [TAXI, ROBOT, WORKSHOP], ids=lambda e: e.folder.name
)
@settings(max_examples=30)
@given(seeds)
def test_problems_and_plans(example, random):
    checker = load_checker(example.domain, with_constraints=example is not TAXI)
    domain = read_models(Source("d", example.domain.read_text()), None)[0]
    problem, plan = example.problem.read_text(), example.plan.read_text()
    if example is ROBOT:
        extra = (
            "(:constraints (forall (?x - room) (preference p (within 3 (sealed ?x)))))"
        )
        problem = problem.replace(
            "(:goal", f"{extra} (:metric minimize (is-violated p)) (:goal"
        )
    for _ in range(20):
        texts = (
            (mangle(problem, random), plan)
            if random.random() < 0.6
            else (problem, mangle(plan, random))
        )
        with suppress(InputError):
            read_problem(Source("p", texts[0]), domain)
        try:
            task, steps = checker.parse_problem(texts[0]), checker.parse_plan(texts[1])
        except checker.InputError as error:
            assert_placed(error)
            continue
        with suppress(checker.InputError):
            assert checker.check(task, steps).to_json()["verdict"] in (
                "valid",
                "invalid",
            )
