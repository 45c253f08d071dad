import sys

import pytest

from plancompile import compile_checker
from tests.support.examples import (
    COURIER,
    NAMES,
    ROBOT,
    ROOT,
    TAXI,
    WORKSHOP,
    Example,
    run,
    where,
)


@pytest.mark.parametrize("name", NAMES)
def test_generated_files_have_not_drifted(name):
    example = Example(name)
    fresh = compile_checker(example.domain, example.spec)
    assert example.generated.read_text("utf-8") == fresh, "run: make generated"


@pytest.mark.parametrize("example", [TAXI, ROBOT], ids=lambda e: e.folder.name)
def test_generated_minimal_files_have_not_drifted(example):
    fresh = compile_checker(example.domain, example.spec, minimal=True)
    assert example.minimal.read_text("utf-8") == fresh, "run: make generated"


@pytest.mark.parametrize(
    ("config", "expected", "fuel"),
    [
        ("config", None, 0),
        ("low-fuel", ("property", 3), 0),
        ("unfair", ("property", 2), 9),
    ],
)
def test_taxi_verdicts(config, expected, fuel):
    checker, problem, plan = TAXI.load()
    result = checker.check(problem, plan, TAXI.config(config))
    assert (where(result), result.vars["fuel"]) == (expected, fuel)


def test_the_service_robot_warns_when_low():
    done = run(
        ROBOT.command(
            ROBOT.problem, ROBOT.plan, "--sensors", ROBOT.folder / "sensors.jsonl"
        )
    )
    assert (
        done.stdout
        == "Plan valid\nwarning: step 7 (move robbie ward hall): robbie is running low\n"
    )


def test_the_workshop_needs_two_welders():
    checker, problem, plan = WORKSHOP.load()
    assert float(checker.check(problem, plan).value) == 18.2
    failure = checker.check(
        problem, checker.load_plan(WORKSHOP.folder / "one-welder.plan")
    ).failure
    assert (failure.property, failure.step, float(failure.time)) == ("Torch", 8, 13.4)


def test_the_van_is_stopped_before_the_last_leg():
    printed = run([sys.executable, "-I", "-S", COURIER.folder / "road_works.py"]).stdout
    assert (printed.count("done"), "(= (litres mill school) 5.5)" in printed) == (
        4,
        True,
    )
    assert "refused  (drive school farm)" in printed


def test_two_robots_get_through_a_failed_pick_a_restart_and_a_replan():
    printed = run([sys.executable, ROOT / "examples/porters/two_robots.py"]).stdout
    for expected in (
        "still running: (fetch bo tiles)",
        "(delivered tiles))",
        "(= (total-cost) 2)",
        "the new plan is valid: True",
        "breach: None",
        "valid: True with {'carried': {'ada': 2, 'bo': 9}}",
        "records follow",
    ):
        assert expected in printed
