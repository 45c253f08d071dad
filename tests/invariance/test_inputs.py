"""What stands beside a plan cannot change its verdict."""

import json
from random import Random

import pytest

from plancompile.cli import main
from plancompile.loading import features_for

DOMAIN = """(define (domain d) (:predicates (open) (inside) (lit))
  (:action unlock :effect (open)) (:action enter :precondition (open) :effect (inside)))"""
COMMENTS = [
    "; cost = 2",
    "; cost = 1 (unit cost)",
    ";;;; Solution Found",
    "; Plan found with metric 3",
    ";; Problem unsolvable!",
    "; ff: found legal plan as follows",
]
FORMS = ["({1})", "{0}. ({1})", "{0}: ({1})", "{1}()", "step {0}: {1}", "{1} (1)"]


def read(checker, lines):
    try:
        return [str(step) for step in checker.parse_plan("\n".join(lines))]
    except checker.InputError:
        return "error"


def test_comments_change_no_plan(build):
    checker, random, outcomes = build(DOMAIN), Random(0), set()
    for _ in range(300):
        form, names = random.choice(FORMS), random.choices(["unlock", "enter"], k=4)
        lines = [form.format(number, name) for number, name in enumerate(names, 1)]
        if random.random() < 0.3:
            lines[random.randrange(4)] += " ("
        commented = list(lines)
        for comment in random.choices(COMMENTS, k=random.randint(1, 4)):
            at = random.randrange(len(commented))
            if random.random() < 0.2:
                commented[at] += f" {comment}"
            else:
                commented.insert(at + random.randrange(2), comment)
        assert read(checker, commented) == read(checker, lines), commented
        outcomes.add(read(checker, lines) == "error")
    assert outcomes == {True, False}


LOGS = [
    "Solution found!\nunlock (1)\nenter (1)\nPlan length: 2 step(s).\nSearch time: 0s",
    "ff: found legal plan as follows\nstep 0: UNLOCK\n1: ENTER\ntime spent: 0.00 seconds",
    "Domain parsed\nFound Plan:\n0.0: (unlock)\n1.0: (enter)\nPlan-Length:2",
    "; cost = 2\n(unlock)\n(enter)\nkairos: solved",
]


@pytest.mark.parametrize("log", LOGS)
def test_a_step_added_anywhere_in_a_log_is_noticed(build, log):
    checker, random, lines = build(DOMAIN), Random(0), log.split("\n")
    problem = checker.parse_problem("(define (problem p) (:goal (and)))")
    alone = checker.check(problem, checker.parse_plan(log))
    for _ in range(40):
        step, more = random.choice(FORMS).format(7, "enter"), list(lines)
        at = random.randrange(len(lines))
        if random.random() < 0.3 and "(enter)" in step and ";" not in more[at]:
            more[at] += f" {step}"
        else:
            more.insert(at + random.randrange(2), step)
        if read(checker, more) != "error":
            result = checker.check(problem, checker.parse_plan("\n".join(more)))
            left_out = any("left out" in warning for warning in result.warnings)
            assert left_out or result.steps > alone.steps or not result.valid, more


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_row_of_a_batch_is_answered_as_it_would_be_alone(write, capsys, jobs):
    random, rows = Random(0), []
    for _ in range(12):
        init = random.choice(["", "(open)", "(at 9 (lit))", "; note\r(at 9 (lit))"])
        extra = random.choice(["", "(:constraints (sometime (lit)))", "(:junk)"])
        sections = f"(:init {init}) (:goal (inside)) (:metric minimize (total-time))"
        problem = f"(define (problem p) (:domain d) {sections} {extra})"
        plan = f"0: (unlock)\n{random.choice([0.5, 1, 3])}: (enter)"
        rows.append(json.dumps({"problem_text": problem, "plan_text": plan}))
    spec = write("props.spec", "property Soon:\n    eventually inside() within 2\n")

    def answers(lines):
        files = write("domain.pddl", DOMAIN), "--batch", write("rows", "\n".join(lines))
        main(["validate", *map(str, files), "--spec", str(spec), "--jobs", jobs])
        return list(map(json.loads, capsys.readouterr().out.splitlines()))

    together = answers(rows)
    assert together == [answers([""] * at + [row])[0] for at, row in enumerate(rows)]
    assert {each["verdict"] for each in together} == {"valid", "invalid", "error"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_a_comment_in_a_problem_asks_for_no_feature(write, encoding):
    text = "(define (problem p) ; \u4e0a (at 1 (lit))\n (:goal (and)))"
    assert features_for(write("problem.pddl", text.encode(encoding))) == set()
