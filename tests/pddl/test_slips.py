"""The slips that beginners make are named, with their cure, and ordinary files are taken."""

import json

import pytest

from plancompile import InputError, audit_trace
from tests.support.examples import ROBOT, plancompile

HEAD = (
    "(:requirements :adl :fluents) (:types t) (:predicates (p ?x) (q)) (:functions (f))"
)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (":precondition (when (q) (q))", "'when' belongs in an effect"),
        (":precondition (increase (f) 1)", "'increase' belongs in an effect"),
        (":precondition (at start (q))", "only in a durative action"),
        (":effect (at end (q))", "only in a durative action"),
        (":precondition (f)", "'f' is a function, not a predicate: compare it"),
        (":precondition (> (q) 0)", "'q' is a predicate, not a function"),
        (":precondition (q) (q)", ":precondition takes one formula: join"),
        (":precondition ((q) (q))", "join several formulas with (and ...)"),
        (":precondition (not (q) (q))", "join several formulas with (and ...)"),
        (":precondition (!= ?x ?x)", "write (not (= A B))"),
        (":precondition (implies (q) (q))", "did you mean 'imply'"),
        (":precondition (p ?x - t)", "a type is given only where"),
        (":precondition (p x)", "write ?x"),
        (":precondition (t ?x)", "'t' is a type, not a predicate"),
        (":precondition (and (p ?x (q)))", "is the ')' of (p ...) missing?"),
        (":condition (q)", "write :precondition"),
        (":effect (= (f) 1)", "use assign, increase or decrease"),
        (":effect (not (and (q)))", "'not' takes one atom"),
        (":effect (imply (q) (q))", "write (when CONDITION EFFECT)"),
        (") (:init (q)", ":init belongs in the problem file"),
    ],
)
def test_slips_in_a_domain(body, said, build):
    with pytest.raises(InputError, match=r"domain\.pddl:2:") as caught:
        build(f"(define (domain d) {HEAD}\n(:action go :parameters (?x - t) {body}))")
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ("(:init (and (q)))", "'and' does not belong in :init"),
        (
            "(:init (f 3))",
            "'f' is a function, not a predicate: write (= (f ...) NUMBER)",
        ),
        ("(:init (assign (f) 3))", "(= (FUNCTION ...) NUMBER)"),
        ("(:init (p ?x))", "?x is a variable"),
        ("(:init (at 5 (q)))", "--with timed-literals"),
        ("(:goal (q) (q))", "the :goal takes one formula"),
        ("(:goal (at end (q)))", "only in a durative action"),
        ("(:goal (forall (?x) (q) (q)))", "several formulas under 'and'"),
        ("(:objects a // the first)", "a comment starts with ';'"),
        ("(:objects a, b : t)", "the stray sign ':'"),
        ("(:types u)", ":types belongs in the domain file"),
    ],
)
def test_slips_in_a_problem(sections, said, build):
    checker, goal = build(f"(define (domain d) {HEAD})"), "(:goal (q))" * (
        ":goal" not in sections
    )
    with pytest.raises(checker.InputError, match=r"<problem>:2:") as caught:
        checker.parse_problem(f"(define (problem p)\n{sections}\n{goal})")
    assert said in str(caught.value)


def test_ff_s_own_last_step_is_named(judge):
    assert "FF adds it" in judge(HEAD, "", "(reach-goal)").failure.message


def test_commas_vars_a_length_and_a_package_line(build):
    checker = build(
        f"(define (domain d) {HEAD} (:constants c,d - t)"
        "(:action go :parameters (?x) :vars (?y) :effect (and (p ?x) (p ?y))))"
    )
    problem = checker.parse_problem(
        '(in-package "PDDL") (define (problem p) (:objects a, b)'
        "(:goal (forall (?x) (p ?x))) (:length (:serial 2)))"
    )
    result = checker.check(problem, ["(go a b)", "(go c d)"])
    assert (result.valid, ["commas" in each for each in result.warnings]) == (
        True,
        [True] * 2,
    )


@pytest.mark.parametrize(
    ("effect", "value"), [("()", 2), ("(increase (total-time) 5)", 10)]
)
def test_a_declared_total_time_is_built_in_unless_the_domain_sets_it(
    effect, value, judge
):
    domain = f"(:functions (total-time)) (:action go :effect {effect})"
    problem = "(:init (= (total-time) 0)) (:metric minimize (total-time))"
    assert judge(domain, problem, "(go) (go)").value == value


@pytest.mark.parametrize(
    "section",
    ["(:goal (<= (total-time) 1))", "(:constraints (always (< total-time 1)))"],
)
def test_total_time_as_a_deadline_is_refused(section, judge):
    domain = "(:requirements :constraints) (:functions (total-time)) (:action go)"
    with pytest.raises(Exception, match="total-time outside the metric"):
        judge(domain, f"(:init (= (total-time) 0)) {section}", "(go) (go)")


@pytest.mark.parametrize(
    ("more", "spec", "count"),
    [
        ("", "property P:\n    always total_time() < 1\n", 2),
        ("", None, 1),
        ("(:process tick :effect (increase (total-time) #t))", None, 0),
    ],
)
def test_reading_a_total_time_that_never_moves_gets_a_warning(more, spec, count, judge):
    domain = "(:functions (total-time)) (:action go :precondition (< (total-time) 1))"
    result = judge(domain + more, "(:init (= (total-time) 0))", "0: (go)", spec)
    assert sum("counts time only in a metric" in w for w in result.warnings) == count


def test_total_time_in_a_constraint_of_the_domain_is_refused_there(build):
    domain = "(:functions (total-time))\n(:constraints (always (< (total-time) 1)))"
    with pytest.raises(Exception, match=":2:26: not supported: total-time outside"):
        build(f"(define (domain d) {domain})")


def test_constants_that_look_like_one_number_differ_in_a_constraint(judge):
    domain = "(:constants 1 01) (:constraints (always (= 1 01)))"
    assert judge(domain, "", "").failure.kind == "constraint"


def test_an_undefined_metric_only_warns(judge):
    result = judge(HEAD, "(:metric minimize (f))", "")
    assert (result.valid, result.value) == (True, None)
    assert result.warnings == ["the metric is undefined: (f) has no value"]


def test_timed_literals_that_only_the_problem_has(write, tmp_path):
    domain = write(
        "d.pddl", f"(define (domain d) {HEAD} (:action go :precondition (q)))"
    )
    problem = write("p.pddl", "(define (problem p) (:init (at 5 (q))) (:goal ()))")
    for time, code in ((6, 0), (4, 1)):
        plan, trace = write("plan", f"{time}: (go)"), tmp_path / "trace"
        assert (
            plancompile("validate", domain, problem, plan, "--trace", trace).returncode
            == code
        )
        assert audit_trace(domain, problem, trace)
    assert (
        "_TimedRun" in plancompile(domain, "--with", "timed-literals", "-o", "-").stdout
    )


def test_nothing_is_quietly_left_unchecked(judge, write):
    assert "has no property" in judge(HEAD, "", "", "param x: int = 1").warnings[0]
    sensors = write("s.jsonl", "\n" + (ROBOT.folder / "sensors.jsonl").read_text())
    done = run_robot("--sensors", sensors, "--json")
    assert "s.jsonl:1: this blank line counts as step 1" in done["warnings"][0]
    assert done["properties"][0] == "Battery"


def run_robot(*options):
    files = ROBOT.domain, ROBOT.problem, ROBOT.plan, "--spec", ROBOT.spec
    return json.loads(plancompile("validate", *files, *options).stdout)
