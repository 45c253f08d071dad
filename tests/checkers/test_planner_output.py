"""Whole outputs of planners, real ones where they can be installed."""

import shlex
import subprocess

import pytest

from tests.support.examples import TAXI, WORKSHOP
from tests.support.planners import command

STEPS = [line[1:-1] for line in TAXI.plan.read_text().splitlines()]
WRITTEN = {
    "FF": "ff: parsing domain file\n\nff: found legal plan as follows\n\nstep    0: {}\n"
    "        1: {}\n        2: {}\n        3: REACH-GOAL\n     \n\ntime spent: 0.00 seconds\n",
    "ENHSP": "Domain parsed\nProblem Solved\n\nFound Plan:\n0.0: ({})\n1.0: ({})\n2.0: ({})\n"
    "\nPlan-Length:3\nExpanded Nodes:4\n",
    "POPF": "Number of literals: 9\nb (2.000 | 5.000)\n; Plan found with metric 9\n0.000: (junk)\n"
    "\n * All goal deadlines now no later than 9\nb (1.000 | 2.000);;;; Solution Found\n"
    "; Time 0.00\n0.000: ({})\n0.001: ({})\n0.002: ({})\n",
    "Kairos": "; cost = 9\n(junk)\n; cost = 3\n({})\n({})\n({})\nkairos: solved\n",
}
REAL = [
    (TAXI, "Fast Downward", ["fast-downward", "--alias", "lama-first"]),
    (TAXI, "Fast Downward", ["fast-downward", "--alias", "lama"]),
    (TAXI, "LPG", ["lpg", "-n", "1"]),
    (TAXI, "Kairos", ["kairos", "-v", "--timeout", "5"]),
    (WORKSHOP, "Kairos", ["kairos", "-v", "--timeout", "5"]),
    (WORKSHOP, "POPF", ["kairos", "-v", "--timeout", "5", "--format", "popf"]),
]


def output_of(planner, example, folder, problem=None):
    files = {"domain": example.domain, "problem": problem or example.problem}
    words = [word.format(**files) for word in shlex.split(command(*planner))]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(words, cwd=folder, text=True, check=False, **pipes).stdout


def assert_is_read_whole(log, name, example, build):
    checker = build(example.domain.read_text())
    problem, steps = checker.load_problem(example.problem), checker.parse_plan(log)
    result = checker.check(problem, steps)
    assert result.valid, result.failure
    assert name in result.warnings[0]
    assert f"lines {steps[0].line} to {steps[-1].line}" in result.warnings[0]
    # With no goal, any shorter plan could pass.
    text = example.problem.read_text()
    problem = checker.parse_problem(text[: text.index("(:goal")] + "(:goal (and)))")
    lines = log.split("\n")
    for step in steps:
        line = lines[step.line - 1]
        for damage in (
            "@@ ?!",
            line[: len(line) // 2],
            f"junk {line}",
            line.replace(")", ""),
        ):
            damaged = "\n".join([*lines[: step.line - 1], damage, *lines[step.line :]])
            try:
                result = checker.check(problem, checker.parse_plan(damaged))
            except checker.InputError:
                continue
            assert not result.valid or result.steps == len(steps), damage


@pytest.mark.parametrize(("example", "name", "planner"), REAL)
def test_real_output(example, name, planner, build, tmp_path):
    assert_is_read_whole(output_of(planner, example, tmp_path), name, example, build)


@pytest.mark.parametrize("name", WRITTEN)
def test_output_in_the_form_of_other_planners(name, build):
    assert_is_read_whole(WRITTEN[name].format(*STEPS), name, TAXI, build)


@pytest.mark.parametrize("planner", [planner for _, _, planner in REAL[::2]])
def test_a_log_with_no_plan_is_an_error(planner, tmp_path, write):
    text = TAXI.problem.read_text().replace("(personIn person1 loc1)", "")
    log = output_of(planner, TAXI, tmp_path, write("p.pddl", text))
    checker = TAXI.load()[0]
    with pytest.raises(checker.InputError, match="with no plan"):
        checker.parse_plan(log)


def test_a_log_that_is_cut_off_or_lacks_a_step_is_an_error(tmp_path):
    checker, log = TAXI.load()[0], output_of(REAL[0][2], TAXI, tmp_path)
    lines, last = log.split("\n"), checker.parse_plan(log)[-1].line
    with pytest.raises(checker.InputError, match="cut off inside its plan"):
        checker.parse_plan("\n".join(lines[: last - 1]))
    with pytest.raises(checker.InputError, match="but Fast Downward says"):
        checker.parse_plan("\n".join(lines[: last - 1] + lines[last:]))


@pytest.mark.parametrize(
    "text",
    [
        "go a b (1)\nring  (2)",
        "0: (go a b) [D:5; C:1]\n5: (ring) [D:1.00; C:0.10] ; done",
        "SequentialPlan:\n    go(a, b)\n    ring",
        "TimeTriggeredPlan:\n    1e-05: go(a, b) [2.0]\n    3.0: ring [1.0]",
        "(go a b) \\\n(ring)\\",
        "(go a b)\n(ring)\nTime: 0\n\nPlan cost: 2\n",
        "; cost = 2\n(go a b)\n(ring)\n; cost = 2",
        "(go a b)\n; Solution found\n(ring)\n;;;; Solution Found",
    ],
)
def test_more_forms_of_a_step(text, build):
    checker = build(
        "(define (domain d) (:action go :parameters (?a ?b)) (:action ring))"
    )
    assert list(map(str, checker.parse_plan(text))) == ["(go a b)", "(ring)"]


@pytest.mark.parametrize(
    "text", ["(ring)\nTime: 0\n(ring)", "(ring)\ndone", "(ring)\nTime: soon"]
)
def test_nothing_else_is_skipped(text, build):
    checker = build("(define (domain d) (:action ring))")
    with pytest.raises(checker.InputError, match=r"<plan>:\d:1: "):
        checker.parse_plan(text)


def test_plans_that_only_comments_divide_are_read_as_one_with_a_warning(judge):
    result = judge(
        "(:action ring)", "", "; cost = 2\n(ring)\n(ring)\n; cost = 1\n(ring)"
    )
    assert result.steps == 3 and "several plans" in result.warnings[0]


def test_the_last_plan_may_be_given_again_after_a_log(judge):
    log = "Solution found!\nring (1)\nPlan length: 1 step(s).\n(ring)\n"
    assert judge("(:action ring)", "", log).steps == 1
    with pytest.raises(Exception, match=":4:1: this step is outside the plan"):
        judge("(:action ring)", "", log + "(ring)\n")


def test_an_action_may_be_named_like_what_a_planner_writes(judge):
    domain = "(:action time1) (:action search :parameters (?a ?b ?c))"
    assert judge(domain, "", "time1\ntime1").steps == 2
    log = "Solution found!\ntime1 (1)\nPlan length: 1 step(s).\nsearch exit code: 0\nsearch a b c [0s]"
    assert judge(domain, "", log).valid


def test_a_stray_step_must_repeat_the_plan_exactly(judge):
    log = "Solution found!\ngo 1st (1)\nPlan length: 1 step(s).\n(go 2nd)"
    with pytest.raises(Exception, match="outside the plan"):
        judge("(:action go :parameters (?a))", "(:objects 1st 2nd)", log)


def test_lpg_may_find_that_the_empty_plan_will_do(tmp_path, write):
    text = TAXI.problem.read_text()
    problem = write("p.pddl", text[: text.index("(:goal")] + "(:goal (and)))")
    assert (
        TAXI.load()[0].parse_plan(output_of(REAL[2][2], TAXI, tmp_path, problem)) == []
    )


def test_a_comment_after_a_list_is_never_carried_out(judge):
    assert (
        judge("(:action go)", "", "plan = (go); (go)\n; cost = 2 (unit cost)").steps
        == 2
    )
    with pytest.raises(Exception, match=":2:1: expected a step"):
        judge("(:action go)", "", "plan = (go); (go)\n; (go)")


def test_a_domain_may_have_its_own_reach_goal(judge):
    log = "ff: found legal plan as follows\nstep 0: REACH-GOAL\n1: GO\ntime spent: 0"
    assert judge("(:action go) (:action reach-goal)", "", log).steps == 2
