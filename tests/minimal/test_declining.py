"""What the minimal form leaves out is refused, with its cause and where to turn."""

import json
import sys

import pytest

from plancompile import InputError, load_checker
from plancompile.adapters.ros.command import _load
from tests.support.examples import TAXI, TAXI_CONFIG, plancompile, run

ACTION = "(:predicates (p)) (:action go :effect (p))"


def assert_declined(done, cause):
    assert done.returncode == 2, done.stdout
    assert cause in done.stderr and "the full checker" in done.stderr, done.stderr


def minimal_taxi(*args):
    return run([sys.executable, "-I", "-S", TAXI.minimal, *args])


@pytest.mark.parametrize(
    ("cause", "sections", "flags"),
    [
        ("durative", "(:durative-action go :duration (= ?duration 1))", []),
        (
            "process",
            "(:functions (f)) (:process run :effect (increase (f) (* #t 1)))",
            [],
        ),
        (
            "event",
            "(:predicates (p)) (:event off :precondition (p) :effect (not (p)))",
            [],
        ),
        ("constraint", f"{ACTION} (:constraints (always (p)))", []),
        (
            "preference",
            "(:predicates (p)) (:action go :precondition (preference w (p)))",
            [],
        ),
        ("object fluent", "(:types t) (:functions (f) - t)", []),
        ("timed literals", ACTION, ["--with", "timed-literals"]),
        ("constraints", ACTION, ["--with", "constraints"]),
    ],
)
def test_a_domain(cause, sections, flags, write, tmp_path):
    domain = write("domain.pddl", f"(define (domain d) {sections})")
    output = tmp_path / "checker.py"
    assert_declined(plancompile(domain, "--minimal", *flags, "-o", output), cause)
    assert not output.exists()


@pytest.mark.parametrize(
    ("cause", "sections"),
    [
        (":constraints", "(:goal (p)) (:constraints (always (p)))"),
        ("preference", "(:goal (preference w (p)))"),
        ("timed literal", "(:init (at 1 (p))) (:goal (p))"),
        ("'_a'", "(:objects _a) (:goal (p))"),
        ("no space", "(:objects a -object) (:goal (p))"),
        ("commas", "(:objects a, b) (:goal (p))"),
        ("comparison", "(:goal (< 1 2))"),
        ("metric", "(:goal (p)) (:metric minimize (* 2 (total-time)))"),
    ],
)
def test_a_problem(cause, sections, build):
    domain = f"(define (domain d) (:requirements :constraints) {ACTION})"
    checker = build(domain, minimal=True)
    with pytest.raises(checker.InputError, match=f":1:.*{cause}.*the full checker"):
        checker.parse_problem(f"(define (problem p) {sections})")


@pytest.mark.parametrize(
    ("cause", "content"),
    [
        ("plan:2:", "(drive taxi1 loc1 loc2)\n1: (drive taxi1 loc2 loc1)"),
        ("one step", "(drive taxi1 loc1 loc2) (drive taxi1 loc2 loc1)"),
        ("one step", "(drive taxi1 loc1 loc2) [1]"),
        ("log", (TAXI.folder / "planner.log").read_text()),
        ("UTF-8", "(drive taxi1 loc1 loc2)".encode("utf-16")),
        ("UTF-16", "; a comment\n(drive taxi1 loc1 loc2)".encode("utf-16-le")),
    ],
    ids=range(6),
)
def test_a_plan(cause, content, write):
    done = minimal_taxi(TAXI.problem, write("plan", content), *TAXI_CONFIG, "--json")
    assert_declined(done, cause)
    assert json.loads(done.stdout)["verdict"] == "error"


@pytest.mark.parametrize(
    "more", ["--strict", "--epsilon=1", "--serve", "--j", TAXI.plan]
)
def test_an_argument(more):
    assert_declined(
        minimal_taxi(TAXI.problem, TAXI.plan, *TAXI_CONFIG, more), str(more)
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "1:1: expected (define (problem"),
        ("(define (problem p) (:goal (p)))\n(p)", "2:1: expected (define (problem"),
        ("(define (problem p) (:inti) (:goal (p)))", "did you mean ':init'?"),
        ("(define (problem p) (:goal (forall (x) (p))))", "expected a new ?variable"),
        ("(define (problem p) (:goal (always (p))))", "unknown name 'always'"),
    ],
)
def test_a_plain_mistake_is_not_sent_to_the_full_checker(text, said, build):
    checker = build(f"(define (domain d) {ACTION})", minimal=True)
    with pytest.raises(checker.InputError) as caught:
        checker.parse_problem(text)
    assert said in str(caught.value) and "full checker" not in str(caught.value)


@pytest.mark.parametrize(
    "sections", ["(:init (= (f) 1e1000)) (:goal ())", "(:goal (< f 1e1000))"]
)
def test_a_number_over_the_limit_is_refused_by_that_limit(sections, build):
    checker = build("(define (domain d) (:functions (f)))", minimal=True)
    with pytest.raises(checker.InputError, match="3 in the exponent"):
        checker.parse_problem(f"(define (problem p) {sections})")


def test_an_option_with_no_file_and_a_late_call_for_help():
    done = minimal_taxi(TAXI.problem, TAXI.plan, "--config", "", *TAXI_CONFIG)
    assert (done.returncode, done.stderr) == (2, "--config needs a file\n")
    done = minimal_taxi(TAXI.problem, "--help")
    assert (done.returncode, done.stdout[:6]) == (0, "usage:")


def test_standard_input():
    assert_declined(minimal_taxi(TAXI.problem, "-", *TAXI_CONFIG), "standard input")


def test_a_call_from_python():
    taxi = load_checker(TAXI.domain, minimal=True)
    problem, plan = taxi.load_problem(TAXI.problem), taxi.load_plan(TAXI.plan)
    with pytest.raises(taxi.InputError, match="strict.*the full checker"):
        taxi.check(problem, plan, strict=True)
    with pytest.raises(taxi.InputError, match="time.*the full checker"):
        taxi.execute(problem, [*plan[:2], plan[2].at(0)], pytest.fail)


@pytest.mark.parametrize(("config", "code"), [("config", 0), ("low-fuel", 1)])
@pytest.mark.parametrize("flags", [["--world"], ["--json", "--world"]])
def test_what_it_takes_is_printed_as_by_the_full_checker(config, code, flags):
    args = TAXI.problem, TAXI.plan, "--config", TAXI.folder / f"{config}.json", *flags
    done = minimal_taxi(*args)
    assert (done.returncode, done.stdout) == (code, run(TAXI.command(*args)).stdout)


def test_the_ros_node_asks_for_the_full_checker():
    with pytest.raises(InputError, match="no monitor; give the full checker"):
        _load(str(TAXI.minimal))
