import json
import os
from fractions import Fraction
from types import MappingProxyType

import pytest

from plancompile import prove_properties
from plancompile.prove import worker
from tests.support.examples import TAXI, TAXI_CONFIG, WORKSHOP, plancompile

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
        *files("property Low:\n    always level() < 100000"), time_limit=8
    )
    assert answer["Low"].verdict == "unknown" and answer["Low"].searched >= 1


def test_a_helper_invariant_is_shown_in_the_spec_s_syntax(files):
    answer = prove_properties(*files("property Odd:\n    always level() != -1"))["Odd"]
    assert (answer.verdict, answer.invariants) == ("proved", ("level() >= 0",))


def test_a_durative_counterexample_is_saved_with_its_stamps(tmp_path):
    task = WORKSHOP.domain, WORKSHOP.problem
    words = "--spec", WORKSHOP.spec
    done = plancompile("prove", *task, *words, "--property", "Shift", "-o", tmp_path)
    assert done.returncode == 1
    replay = plancompile("validate", *task, tmp_path / "Shift.plan", *words)
    assert "Shift fails at time" in replay.stdout


def test_an_unknown_property_or_a_missing_config_is_bad_input():
    words = "prove", TAXI.domain, TAXI.problem, "--spec", TAXI.spec
    done = plancompile(*words, *TAXI_CONFIG, "--property", "Fule")
    assert done.returncode == 2 and "did you mean 'Fuel'" in done.stderr
    assert plancompile(*words).returncode == 2


def test_a_config_may_be_any_mapping_and_progress_is_told(files):
    spec = "param most: real\nproperty Low:\n    always level() < most"
    config, lines = MappingProxyType({"most": Fraction(3, 2)}), []
    answer = prove_properties(*files(spec), config=config, progress=lines.append)["Low"]
    assert answer.plan == ("(fill)", "(fill)") and "Low: short plans" in lines


def test_work_that_never_ends_is_stopped_and_its_answers_are_kept(files, monkeypatch):
    stuck = """import sys; sys.path[:] = sys.argv[1:]
from plancompile.prove import refuting, worker
refuting.Refuter.by_length = lambda *_, **__: sum(iter(int, 1))
worker.main()"""
    monkeypatch.setattr(worker, "_START", stuck)
    spec = (
        "property Low:\n    always level() < 9\nproperty Up:\n    always level() >= 0"
    )
    answers = prove_properties(*files(spec), time_limit=10)
    assert [each.verdict for each in answers.values()] == ["unknown", "proved"]


def test_a_checker_with_timed_literals_has_a_proof_of_its_own(write):
    domain = write(
        "d.pddl",
        "(define (domain d) (:predicates (p) (q)) (:action a :effect (p)) (:action b :effect (q)))",
    )
    problem = write("p.pddl", "(define (problem p) (:init) (:goal (and)))")
    spec = "property Same:\n    always p() == q()\nproperty Off:\n    always not p()"
    words = "prove", domain, problem, "--spec", write("s.spec", spec), "--property=Off"
    assert plancompile(*words).returncode == 0
    assert plancompile(*words, "--with", "timed-literals").returncode == 1


def test_a_number_with_thousands_of_digits_reaches_the_solver(files):
    huge = " * ".join(["1e999"] * 5)
    answers = prove_properties(
        *files(f"property Low:\n    always level() * {huge} < 7")
    )
    assert answers["Low"].plan == ("(fill)",)


def test_a_pipe_is_refused_by_name(files, tmp_path):
    domain, _, spec = files("property Up:\n    always level() >= 0")
    os.mkfifo(pipe := tmp_path / "pipe")
    done = plancompile("prove", domain, pipe, "--spec", spec)
    assert done.returncode == 2 and "give a file and not a pipe" in done.stderr
