import json
from itertools import pairwise

import pytest

from plancompile import prove_properties
from plancompile.prove.planning import planned_counterexample
from plancompile.prove.solving import Deadline
from plancompile.symbolic.loading import load_task
from plancompile.symbolic.tables import Tables
from tests.support.examples import ROOT, TAXI, TAXI_CONFIG, WORKSHOP, plancompile

TANK = """(define (domain d) (:functions (level))
  (:action fill :effect (increase (level) 1)))"""
EMPTY = "(define (problem p) (:init (= (level) 0)) (:goal (and)))"


@pytest.fixture
def files(write):
    return lambda spec: (
        write("d.pddl", TANK),
        write("p.pddl", EMPTY),
        write("s.spec", spec),
    )


def test_a_counterexample_is_saved_with_its_readings(files, tmp_path):
    spec = "sensor heat(): real\nproperty Cool:\n    before fill:\n        require level() < 1 or heat() < 0.5"
    domain, problem, spec = files(spec)
    done = plancompile(
        "prove", domain, problem, "--spec", spec, "--json", "-o", tmp_path / "out"
    )
    assert done.returncode == 1
    assert json.loads(done.stdout)["properties"]["Cool"]["plan"] == ["(fill)", "(fill)"]
    plan, readings = tmp_path / "out/Cool.plan", tmp_path / "out/Cool.sensors.jsonl"
    replay = plancompile(
        "validate", domain, problem, plan, "--spec", spec, "--sensors", readings
    )
    assert "Cool fails at step 2" in replay.stdout


def test_a_failure_beyond_the_search_is_unknown_and_never_proved(files):
    answer = prove_properties(
        *files("property Low:\n    always level() < 100000"), time_limit=2
    )
    assert answer["Low"].verdict == "unknown" and answer["Low"].searched >= 1


def test_a_helper_invariant_is_shown_in_the_spec_s_syntax(files):
    answer = prove_properties(*files("property Odd:\n    always level() != -1"))["Odd"]
    assert (answer.verdict, answer.invariants) == ("proved", ("level() >= 0",))


def test_a_durative_domain_is_unknown_by_name():
    done = plancompile(
        "prove", WORKSHOP.domain, WORKSHOP.problem, "--spec", WORKSHOP.spec
    )
    assert done.returncode == 3 and "not supported: durative actions" in done.stdout


def test_an_unknown_property_or_a_missing_config_is_bad_input():
    words = "prove", TAXI.domain, TAXI.problem, "--spec", TAXI.spec
    done = plancompile(*words, *TAXI_CONFIG, "--property", "Fule")
    assert done.returncode == 2 and "did you mean 'Fuel'" in done.stderr
    assert plancompile(*words).returncode == 2


def test_the_planner_finds_a_long_counterexample(write):
    cells = [f"c{n}" for n in range(60)]
    links = " ".join(f"(next {a} {b})" for a, b in pairwise(cells))
    problem = f"""(define (problem p) (:objects r s - robot {" ".join(cells)} - cell)
      (:init (at r c0) (at s c59) (belt c58 c59) {links}) (:goal (and)))"""
    aisles = ROOT / "examples/aisles"
    files = aisles / "domain.pddl", write("p.pddl", problem), aisles / "holed.spec"
    loaded = load_task(*files, {})
    found = planned_counterexample(
        Tables(loaded.task, {}), "NoCollision", Deadline.after(30)
    )
    assert len(found.plan) == 59
    assert (
        loaded.checker.check(loaded.problem, found.plan).failure.property
        == "NoCollision"
    )
