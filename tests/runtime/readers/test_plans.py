import io

import pytest

from plancompile.templates.runtime.readers import plans
from plancompile.templates.runtime.readers.plans import parse_plan
from plancompile.templates.runtime.text.errors import InputError
from plancompile.templates.runtime.values.steps import Step


@pytest.mark.parametrize(
    "text",
    [
        "(go a b)\n(ring )\n; cost = 2 (unit cost)",
        "(GO a\n\tb)(ring)",
        "step    0: GO A B\n        1: RING\n   ",
        "0:   (GO A B) [1])\n1:   (RING) [1])",
        "0.000: (go a b)  [0.001]\r0.001: (ring)  [0.001]",
        "STEP 1.9: go(a,b)\nSTEP 1.10: ring()",
        "1. (go a b)\r\n1. (ring)",
        "1) (go a b)\n2) (ring)",
        "plan =\n  (go a b);\n  (ring)",
        "\ufeff```pddl\n(go\xa0a b)\n(ring)\n```\n",
    ],
)
def test_formats(text):
    steps = parse_plan(text)
    assert [str(step) for step in steps] == ["(go a b)", "(ring)"]
    assert steps[0].time is None or steps[0].time < steps[1].time


def test_a_semicolon_is_a_comment_unless_the_plan_is_a_list():
    assert len(parse_plan("(a); (b)")) == 1
    assert len(parse_plan("plan = (a); (b)")) == 2


def test_steps_know_their_lines():
    assert [step.line for step in parse_plan("; note\n\n(a) (b\n c) (d)\n(e)")] == [
        3,
        3,
        4,
        5,
    ]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("(a)\n(b", 2),
        ("(a)\ngo a b", 2),
        ("(a) junk", 1),
        ("(a (b))", 1),
        ("()", 1),
        ("(a))", 1),
        ('["(a)", "(b)"]', 1),
        ("0: (a)\n(b)", 2),
        ("(a)\n1: (b)", 2),
        ("0: (a) [x]", 1),
        ("0: (a)\n1:", 2),
        ("Here is the plan:\n```\n(a)\n```", 1),
        ("```(a)```", 1),
    ],
)
def test_what_cannot_be_read_is_never_a_shorter_plan(text, line):
    with pytest.raises(InputError, match=rf"<plan>:{line}:\d+: "):
        parse_plan(text)


def test_what_was_read_before_does_not_change_how_a_line_is_read():
    known = plans._KnownTexts()

    def read(text):
        return list(plans._PlanFile(io.StringIO(text), "f", known))

    read("(a)\n(a)")
    with pytest.raises(InputError, match="expected a step"):
        read("0: (a)\n0: 1:(a)")
    assert read("1:(a)")[0].starts == [10**9]
    with pytest.raises(InputError, match="only some steps have times"):
        read("0: (a)\n(a)")


def test_a_long_plan_comes_in_pieces_unless_it_has_stamps():
    for line, count in (("(a)\n", 3), ("1: (a)\n", 1)):
        file = plans._PlanFile(io.StringIO(line * 20_000), "f", plans._KnownTexts())
        for _ in range(2):
            assert len(list(file)) == count
            assert [n for piece in file for n in piece.lines] == list(range(1, 20_001))


@pytest.mark.parametrize(
    ("times", "said"),
    [
        ((0, None), "only some steps have times"),
        ((None, 0), "only some steps have times"),
        ((0, -1), "starts before time 0"),
        ((0, "soon"), "expected a number"),
    ],
)
def test_the_rules_for_stamps_hold_in_python(times, said):
    with pytest.raises(InputError, match=said):
        plans._as_plan([Step("a", (), time) for time in times])


def test_a_duration_needs_no_digit_before_its_point(install):
    install("(:requirements :timed-initial-literals)")
    assert parse_plan(".5: (a) [.5]") == [Step("a", (), 0.5, 0.5)]


SPOILING = """(:predicates (ok)) (:action fix :effect (ok)) (:action spoil :effect (not (ok)))
  (:action idle)"""
OK = "(:init (ok)) (:goal (ok))"


@pytest.mark.parametrize(
    "plan",
    [
        "plan = fix()\n; spoil()",
        "plan = (fix)\n; spoil",
        "plan = (fix) \\\n; spoil \\",
        "plan = (fix)\n; spoil (1); idle",
        "SequentialPlan:\n plan = (fix)\n; (spoil)",
        "plan = (fix)\n; spoyl; (spoil)",
        "plan = (fix)\n; 2 (spoil)",
        "```1.spoil\n```",
        "``` then _spoil_!\n```",
        "0: (fix) [D:1; C:1 (spoil) [1]",
        "```fix```\n```spoil```",
        "```step 0: SPOIL\n```",
    ],
)
def test_a_step_behind_a_fence_or_a_separator_is_an_error(build, plan):
    checker = build(f"(define (domain d) {SPOILING})")
    with pytest.raises(checker.InputError, match="expected a step"):
        checker.parse_plan(plan)


@pytest.mark.parametrize(
    "log",
    [
        (
            "Plan computed:\n0: (spoil) [1]\nSolution number: 1\n"
            "; goal can be simplified to TRUE. The empty plan solves it"
        ),
        (
            "Number of literals: 1\n;;;; Solution Found\n0: (spoil) [1]\n"
            "; as at ;;;; Solution Found\n1: (idle) [1]"
        ),
        "Solution found!\nspoil (1)\n; Plan length: 7 step(s)\nPlan length: 1 step(s).",
    ],
)
def test_a_marker_that_a_comment_quotes_changes_nothing(judge, log):
    assert judge(SPOILING, OK, log).failure.kind == "goal"


def test_an_empty_last_plan_keeps_the_warnings_of_its_log(judge):
    plan = "Solution found!\n{}Plan length: {} step(s).\n"
    result = judge(SPOILING, OK, plan.format("spoil (1)\n", 1) + plan.format("", 0))
    assert result.valid and any("left out" in each for each in result.warnings)


@pytest.mark.parametrize(
    "plan", ["(fix)\nplan = (fix); (spoil)", "plan = (fix); \\\n(spoil)"]
)
def test_a_list_keeps_its_steps_wherever_it_starts_and_goes_on(judge, plan):
    assert judge(SPOILING, OK, plan).failure.kind == "goal"


def test_a_line_of_a_log_that_starts_with_an_action_is_not_dropped_in_silence(build):
    checker = build(f"(define (domain d) {SPOILING})")
    with pytest.raises(checker.InputError, match="outside the plan"):
        checker.parse_plan("SequentialPlan: spoil\n fix")
    log = "ff: found legal plan as follows\nstep 0: FIX\ntime spent: 0\nspoil a b"
    problem = checker.parse_problem(f"(define (problem p) {OK})")
    result = checker.check(problem, checker.parse_plan(log))
    assert "left out: line 4" in result.warnings[-1]


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ("-1:(fix)", "expected a step"),
        ("1e1000:(fix)", "limit"),
        ("STEP 1.999999: fix()\nSTEP 1.1000000: spoil()", "up to 6 digits"),
        ("(fix\n" + "; (a remark)\n" * 1001 + ")", "limit of 1000 lines"),
        (
            f"Solution found!\nfix (1)\nPlan length: {'9' * 5000} step(s).",
            "has 1 steps",
        ),
    ],
    ids=["negative stamp", "huge stamp", "huge part", "open bracket", "huge length"],
)
def test_a_bad_number_or_a_passed_limit_is_an_error_in_the_input(build, plan, cause):
    checker = build(f"(define (domain d) {SPOILING})")
    with pytest.raises(checker.InputError, match=cause):
        checker.parse_plan(plan)


def test_any_line_of_a_log_that_names_an_action_is_in_a_warning(judge):
    log = "Solution found!\nfix (1)\nPlan length: 1 step(s).\n- then spoil"
    assert "left out: line 4" in judge(SPOILING, OK, log).warnings[-1]


def test_a_step_label_never_reorders_steps_by_its_decimals(build):
    plain = build(f"(define (domain d) {SPOILING})")
    first, second = plain.parse_plan("STEP 0.2: fix\nSTEP 0.10: spoil()")
    assert first.time < second.time
    with pytest.raises(plain.InputError, match="2:1: .* may not go down"):
        plain.parse_plan("step 0.25: (fix)\nstep 0.5: (spoil)")
    timed = build(f"(define (domain d) {SPOILING})", with_timed_literals=True)
    assert timed.parse_plan("step 2.5: fix()")[0].time == 2.5


@pytest.mark.parametrize(
    ("plan", "count"), [("step 0:\n(fix)\n(idle)", 1), ("STEP 0:\nSTEP 1: fix()", 0)]
)
def test_a_stamp_that_no_step_gets_has_a_warning(judge, plan, count):
    assert (
        sum("line of its own" in w for w in judge(SPOILING, OK, plan).warnings) == count
    )


def test_a_log_with_no_plan_is_blamed_on_its_own_planner(build):
    checker = build(f"(define (domain d) {SPOILING})")
    with pytest.raises(checker.InputError, match="output of Kairos, with no plan"):
        checker.parse_plan("kairos: no plan exists")


def test_a_word_of_a_marker_may_be_the_name_of_an_action(judge):
    log = "ff: found legal plan as follows\nstep 0: PLAN\ntime spent: 0"
    assert judge("(:action plan)", "", log).steps == 1
