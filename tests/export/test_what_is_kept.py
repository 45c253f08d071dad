"""An export keeps what the user wrote, and takes no name that is in use."""

import os
from decimal import Decimal

import pytest

from plancompile import export_pddl, load_checker
from plancompile.export import additions

NOTHING = "(:init) (:goal (and))"
GO = "(:predicates (done)) (:action go :effect (done))"
TIMED = """(:requirements :durative-actions :fluents :timed-initial-literals)
  (:predicates (done)) (:functions (used))
  (:durative-action go :duration (= ?duration 1) :effect (and (at end (done)) {}))"""
WEARS = TIMED.format("(at end (increase (used) ?duration))")
UNUSED = "(:init (= (used) 0)) (:goal (and))"


@pytest.fixture
def exported(write):
    def export_and_check(domain, problem, rule, declarations="", **options):
        export = export_pddl(
            write("d.pddl", f"(define (domain d) {domain})"),
            write("p.pddl", f"(define (problem p) (:domain d) {problem})"),
            write("s.spec", f"{declarations}\nproperty Safe:\n    {rule}\n"),
            **options,
        )
        checker = load_checker(write("e.pddl", export.domain))
        start = checker.parse_problem(export.problem)
        return export, lambda plan: checker.check(start, checker.parse_plan(plan))

    return export_and_check


@pytest.mark.parametrize("name", ["exists", "when", "forall", "imply", "increase"])
def test_a_var_may_be_named_like_a_word_of_pddl(exported, name):
    rule = f"before go:\n        require not {name}\n        {name} = true"
    _, check = exported(GO, NOTHING, rule, f"var {name}: bool = false")
    assert check("(go)").valid and not check("(go)\n(go)").valid


def test_the_judge_does_not_take_an_actions_name(exported, monkeypatch):
    monkeypatch.setattr(additions, "_MAX_MEMORIES_IN_STEPS", 0)
    export, check = exported(f"{GO} (:action spec-judge)", NOTHING, "eventually done()")
    assert export.judge == "spec-judge-2" and check("(spec-judge-2)\n(go)").valid


def test_a_metric_over_the_preferences_of_a_condition_is_kept(exported):
    domain = """(:requirements :preferences) (:predicates (done))
      (:action go :precondition (preference again (done)) :effect (done))"""
    problem = f"{NOTHING} (:metric minimize (is-violated again))"
    _, check = exported(domain, problem, "finally done()")
    assert check("(go)").value == 1


def test_a_timed_literal_may_give_a_fluent_its_first_value(exported):
    problem = "(:init (at 1 (= (used) 5))) (:goal (and))"
    rule = "before go:\n        require used() > 2"
    _, check = exported(TIMED.format(""), problem, rule)
    assert check("2: (go) [1]").valid and not check("0: (go) [1]").valid


def test_a_rule_that_reads_a_fluent_before_an_effect_need_not_follow_it(exported):
    export, check = exported(WEARS, UNUSED, "before go:\n        require used() < 1")
    assert not export.left_out
    assert check("0: (go) [1]").valid and not check("0: (go) [1]\n2: (go) [1]").valid


def test_a_rule_that_reads_what_cannot_be_followed_is_named(exported):
    export, _ = exported(WEARS, UNUSED, "after go:\n        require used() < 2")
    assert export.left_out[0].endswith("an effect on used has ?duration")


def test_a_count_is_not_kept_through_an_effect_that_cannot_be_followed(exported):
    domain = """(:requirements :adl :durative-actions) (:predicates (done) (marked ?x))
      (:durative-action mark :parameters (?x) :duration (= ?duration 1)
        :effect (when (at start (not (done))) (at end (marked ?x))))"""
    problem = f"(:objects {' '.join(f'o{n}' for n in range(14))}) {NOTHING}"
    rule = "before mark:\n        require count(marked(x) for x in object) < 1"
    export, check = exported(domain, problem, rule)
    assert not export.left_out and check("0: (mark o1) [1]").valid
    assert not check("0: (mark o1) [1]\n2: (mark o2) [1]").valid


@pytest.mark.parametrize(
    "readings, is_valid",
    [({"low": Decimal("1.5")}, True), ({"low": 0.5}, False), ({"LOW": 1.5}, False)],
)
def test_readings_are_taken_as_a_checker_takes_them(exported, readings, is_valid):
    declarations = "enum Level: low, LOW\nsensor heat(at: Level): real"
    rule = "before go:\n        require heat(low) > 1"
    _, check = exported(GO, NOTHING, rule, declarations, sensors={"heat": readings})
    assert check("(go)").valid == is_valid


@pytest.mark.parametrize("kind", ["object", "(either crate object)"])
def test_a_quantifier_leaves_out_the_counters_values_wherever_a_line_breaks(
    write, kind
):
    spec = write("s.spec", "property Safe:\n    finally step < 4")
    problem = write("p.pddl", f"(define (problem p) (:domain d) {NOTHING})")
    for length in range(55, 80):
        domain = f"""(define (domain d) (:requirements :adl) (:types crate) (:predicates (seen ?x))
          (:action go :precondition (exists (?{"x" * length} - {kind}) (and))))"""
        export = export_pddl(write("d.pddl", domain), problem, spec)
        assert "object" not in export.domain.partition("(:action")[2]


@pytest.mark.parametrize("change", ["size * 0.999", "size * size"])
def test_a_counter_may_have_values_with_very_many_digits(exported, change):
    rule = f"before go:\n        require size > 19.99\n        size = {change}"
    _, check = exported(GO, NOTHING, rule, "var size: real = 20")
    assert check("(go)").valid
    assert check("(go)\n(go)").valid == (change == "size * size")


def test_a_value_has_a_short_name_however_long_it_is(exported):
    rule = "before go:\n        require size > 0\n        size = size * 0.999"
    export, check = exported(GO, NOTHING, rule, "var size: real = 1")
    assert check("(go)\n" * 12).valid and "long-number" in export.domain


def test_an_object_keeps_both_its_types(exported):
    domain = """(:types crate seat) (:action lift :parameters (?x - crate))
      (:action sit :parameters (?x - seat))"""
    problem = f"(:objects box - crate box - seat stool - seat) {NOTHING}"
    _, check = exported(domain, problem, "finally step < 3")
    assert check("(lift box)\n(sit box)").valid and not check("(lift stool)").valid


def test_a_continuous_domain_is_headed_by_the_rules_that_are_left_out(exported):
    domain = """(:requirements :time :fluents) (:functions (used))
      (:process wear :effect (increase (used) (* #t 1)))"""
    export, _ = exported(domain, UNUSED, "always used() < 9")
    assert export.domain.startswith("; Not carried over: property Safe")


@pytest.mark.parametrize("reading, is_valid", [("3", True), ("3.0", False)])
def test_a_whole_reading_has_no_point(exported, reading, is_valid):
    rule, sensors = "before go:\n        require load() > 1", {"load": Decimal(reading)}
    _, check = exported(GO, NOTHING, rule, "sensor load(): int", sensors=sensors)
    assert check("(go)").valid == is_valid


def test_the_null_device_is_an_empty_spec(write):
    domain = write("d.pddl", f"(define (domain d) {GO})")
    problem = write("p.pddl", f"(define (problem p) (:domain d) {NOTHING})")
    assert "(:action go" in export_pddl(domain, problem, os.devnull).domain


def test_a_step_whose_readings_are_no_table_has_none(exported):
    rule, sensors = "before go:\n        require load() > 1", [{"load": 3}, 3]
    _, check = exported(GO, NOTHING, rule, "sensor load(): int", sensors=sensors)
    assert check("(go)").valid and not check("(go)\n(go)").valid
