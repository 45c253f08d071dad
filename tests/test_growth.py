"""Costs follow the job. Work is counted in lines run, so that no machine's speed matters."""

import sys
from contextlib import suppress

import pytest

from plancompile import InputError, compile_checker

SMALL, LARGE = 40, 320
THINGS = "(:types thing place) (:constants here there - place)"
LOOK = "(:predicates (seen) (on ?t - thing) (link ?a ?b - thing)) (:action look :effect (seen))"
SWITCH = "(:action on :parameters (?t - thing) :effect (on ?t))"
FLOWING = f"{THINGS} {LOOK} (:functions (heat) (load ?t - thing) (width ?a ?b - thing))"
TICK = "(:process tick :effect (increase (heat) #t))"
PREFERENCES = f"(:requirements :constraints :preferences) {THINGS} {LOOK} {SWITCH}"
RING = "(link {o} {next})"


def row(domain, init="", step="", goal="(and)", rest="", spec=None, first=""):
    """`init` and `step` are repeated for each object, and `first` is in `:init` once."""
    return locals()


ROWS = {
    "steps on one line": row(f"{THINGS} {LOOK}", step="(look) (look) "),
    "close calls": row(
        FLOWING + "(:process p :effect (decrease (heat) (* #t (heat))))",
        "(= (load {o}) 1) " + "(= (width {o} {next}) 1) (= (width {next} {o}) 1)",
        "{n}: (look)\n",
        first="(= (heat) 1)",
    ),
    "one open deadline": row(
        FLOWING + TICK,
        step="{n}: (look)\n{n}.2: (look)\n{n}.4: (look)\n{n}.6: (look)\n",
        spec="property P:\n    eventually heat() > {size} within 1000000\n",
        first="(= (heat) 0)",
    ),
    "an open deadline for each object": row(
        FLOWING + TICK + SWITCH,
        step="{n}: (on {o})\n",
        rest="(:constraints (forall (?t - thing) (within 1000000 (on ?t))))",
        first="(= (heat) 0)",
    ),
    "processes over sparse links": row(
        FLOWING + """(:process p :parameters (?a ?b - thing) :precondition (link ?a ?b)
                       :effect (increase (load ?b) #t))""",
        f"(= (load {{o}}) 0) {RING}",
        "{first}",
    ),
    "processes that start together, and others that stay off": row(
        FLOWING
        + TICK
        + """(:process fill :parameters (?t - thing)
                       :precondition (> (heat) 0) :effect (increase (width ?t ?t) #t))
                     (:process leak :parameters (?t - thing)
                       :precondition (> (width ?t ?t) 0)
                       :effect (decrease (width ?t ?t) (* #t 0.5)))
                     (:process drain :parameters (?t - thing)
                       :precondition (>= (load ?t) 0) :effect (decrease (load ?t) #t))
                     (:process spill :parameters (?t - thing)
                       :precondition (> (load ?t) 0) :effect (decrease (load ?t) #t))""",
        "(= (load {o}) 0) (= (width {o} {o}) 0)",
        "{first}",
        first="(= (heat) 0)",
    ),
    "an object fluent that is set under a comparison": row(
        f"""{THINGS} (:functions (fuel) - number (loc ?t - thing) - thing)
          (:action move :parameters (?t ?to - thing)
            :effect (when (> (fuel) 0) (assign (loc ?t) ?to)))""",
        "(= (loc {o}) {o})",
        "(move {o} {next})\n",
        first="(= (fuel) 1)",
    ),
    "events over sparse fluents": row(
        FLOWING
        + """(:event e :parameters (?a ?b - thing)
                       :precondition (> (width ?a ?b) 1) :effect (assign (width ?a ?b) 0))""",
        "(= (width {o} {next}) 2)",
        "{first}",
    ),
    "many events within epsilon": row(
        f"""{THINGS} {LOOK} (:functions (heat))
          (:durative-action make :parameters (?t - thing) :duration (= ?duration 1)
            :condition (at start (not (on ?t)))
            :effect (and (at end (on ?t)) (at end (increase (heat) 1))))""",
        step="0.{n:07}: (make {o}) [1]\n",
        first="(= (heat) 0)",
    ),
    "object fluents at one stamp": row(
        f"""{THINGS} (:functions (loc ?p - place ?t - thing) - place)
          (:action move :parameters (?t - thing) :effect (assign (loc here ?t) there))""",
        "(= (loc here {o}) here)",
        "0: (move {o})\n",
    ),
    "a quantifier inside a preference": row(
        PREFERENCES,
        step="(on {o})\n",
        rest="(:constraints (preference p (forall (?t - thing) (sometime (on ?t)))))",
    ),
    "a rule for each value of an object fluent": row(
        f"""(:requirements :constraints) {THINGS} (:functions (loc) - thing)
          (:action go :parameters (?t - thing) :effect (assign (loc) ?t))""",
        step="(go {o})\n",
        rest="(:constraints (forall (?t - thing) (sometime (= (loc) ?t))))",
    ),
    "a quantifier around a preference": row(
        PREFERENCES,
        RING,
        goal="(forall (?a - thing) (preference p (exists (?b - thing) (link ?a ?b))))",
    ),
    "a preference over pairs in a goal": row(
        PREFERENCES,
        RING,
        goal="(forall (?a ?b - thing) (preference p (imply (link ?a ?b) (on ?b))))",
    ),
    "an object fluent in a comparison": row(
        f"""{THINGS} (:functions (mate ?t - thing) - thing (load ?t - thing) - number)
          (:action test :parameters (?t - thing) :precondition (> (load (mate ?t)) 0))""",
        "(= (mate {o}) {next}) (= (load {o}) 1)",
        "(test {o})\n",
        goal="(forall (?t - thing) (> (load (mate ?t)) 0))",
    ),
    "a quantifier around and inside a preference": row(
        PREFERENCES,
        goal="(forall (?a - thing) (preference p (forall (?b - thing) (link ?a ?b))))",
    ),
    "an object fluent assigned for all": row(
        f"""{THINGS} (:functions (loc ?t - thing) - place (load ?t - thing) - number)
          (:action audit
            :effect (forall (?t - thing) (when (> (load ?t) 0) (assign (loc ?t) here))))""",
        "(= (load {o}) 1)",
        "{audit}",
    ),
    "a quantified preference in an action": row(
        PREFERENCES + """(:action audit :precondition (forall (?a ?b - thing)
                           (preference p (imply (link ?a ?b) (on ?b)))))""",
        RING,
        "{audit}",
    ),
}


def work_in(function):
    """A line that runs is one unit. So are ten characters of a text that is counted in."""
    work = 0

    def count_lines(frame, event, _):
        nonlocal work
        work += 1
        return count_lines

    def count_scans(frame, event, called):
        nonlocal work
        if event == "c_call" and called.__name__ == "count":
            work += len(called.__self__) // 10

    sys.settrace(count_lines)
    sys.setprofile(count_scans)
    try:
        function()
    finally:
        sys.setprofile(None)
        sys.settrace(None)
    return work


def work_to_check(build, size, domain, init, step, goal, rest, spec, first):
    options = {"with_constraints": bool(rest)}
    checker = build(
        f"(define (domain d) {domain})", spec and spec.format(size=size), **options
    )
    names = [f"o{n}" for n in range(size)]
    fields = [
        {"o": name, "next": names[n % size], "n": n}
        | {"first": "1: (look)" if n == 1 else "", "audit": "(audit)" if n == 1 else ""}
        for n, name in enumerate(names, 1)
    ]
    facts = " ".join(init.format(**each) for each in fields)
    problem = f"""(define (problem p) (:objects {" ".join(names)} - thing)
      (:init {first} {facts}) (:goal {goal}) {rest})"""
    plan = "".join(step.format(**each) for each in fields)

    def check():
        result = checker.check(checker.parse_problem(problem), checker.parse_plan(plan))
        assert result.valid, result.failure

    return work_in(check)


def work_to_refuse(write, domain):
    path = write("deep.pddl", f"(define (domain d) {domain})")

    def refuse():
        with pytest.raises(InputError, match="over 100"):
            compile_checker(path)

    with suppress(InputError):
        compile_checker(path)  # So that no import is counted.
    return work_in(refuse)


def deep_types(size):
    return f"(:types {' '.join(f't{n + 1} - t{n}' for n in range(3 * size))})"


def deep_derived_predicates(size):
    rules = " ".join(f"(:derived (p{n + 1}) (p{n}))" for n in range(3 * size))
    return f"(:predicates {' '.join(f'(p{n})' for n in range(3 * size + 1))}) {rules}"


DEEP = {"deep types": deep_types, "deep derived predicates": deep_derived_predicates}


@pytest.mark.parametrize("name", [*ROWS, *DEEP])
def test_eight_times_the_job_is_at_most_twelve_times_the_work(name, build, write):
    small, large = (
        (
            work_to_refuse(write, DEEP[name](size))
            if name in DEEP
            else work_to_check(build, size, **ROWS[name])
        )
        for size in (SMALL, LARGE)
    )
    assert large <= 12 * small


def test_a_row_of_processes_that_start_each_other_is_at_most_quadratic(build):
    domain = f"""{THINGS} {LOOK} (:functions (level ?t - thing) (rate ?t - thing))
      (:process pour :parameters (?a ?b - thing)
        :precondition (and (link ?a ?b) (> (level ?a) 0))
        :effect (and (decrease (level ?a) (* #t (rate ?a)))
                     (increase (level ?b) (* #t (rate ?a)))))
      (:process tap :parameters (?t - thing) :precondition (on ?t)
        :effect (increase (level ?t) #t))"""
    init = RING + " (= (level {o}) 0) (= (rate {o}) 1e-{n})"
    job = row(domain, init, "{first}", first="(on o0)")
    small, large = (work_to_check(build, size, **job) for size in (5, 20))
    assert large <= 16 * small
