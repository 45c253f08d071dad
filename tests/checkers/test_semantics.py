from fractions import Fraction

import pytest

from tests.support.examples import TAXI, where

PQ = "(:requirements :adl :fluents) (:predicates (p) (q)) (:functions (f) (g))"


def go(effect, precondition="(and)"):
    return f"{PQ} (:action go :precondition {precondition} :effect (and {effect}))"


def test_effects_read_the_old_state(judge):
    effect = (
        "(when (p) (not (p))) (when (not (p)) (q)) (assign (f) (g)) (assign (g) (f))"
    )
    world = judge(go(effect), "(:init (p) (= (f) 1) (= (g) 2))", "(go)").world
    assert (world.p, world.q, world.f[()], world.g[()]) == (set(), set(), 2, 1)


def test_an_add_beats_a_delete_unless_strict(judge):
    result = judge(go("(p) (not (p))"), "(:goal (p))", "(go)")
    assert (result.valid, result.warnings) == (
        True,
        ["step 1 (go): adds and deletes (p)"],
    )
    assert where(judge(go("(p) (not (p))"), "", "(go)", strict=True)) == (
        "inconsistent",
        1,
    )


def test_warnings_are_capped(judge):
    warnings = judge(go("(p) (not (p))"), "", "(go)" * 250).warnings
    assert (len(warnings), warnings[-1]) == (101, "and 150 more warnings")


@pytest.mark.parametrize(
    ("effect", "outcome"),
    [
        ("(increase (f) 0.1) (increase (f) 0.2)", Fraction(13, 10)),
        ("(assign (f) 2) (assign (f) 2)", 2),
        ("(scale-down (f) 3)", Fraction(1, 3)),
        ("(when (p) (increase (f) (g)))", 1),
        ("(assign (f) 2) (assign (f) 3)", "inconsistent"),
        ("(assign (f) 2) (increase (f) 1)", "inconsistent"),
        ("(scale-up (f) 2) (scale-up (f) 2)", "inconsistent"),
        ("(increase (g) 1)", "undefined"),
        ("(assign (f) (/ 1 (- (f) 1)))", "undefined"),
    ],
)
def test_numeric_effects(effect, outcome, judge):
    result = judge(go(effect), "(:init (= (f) 1))", "(go)")
    assert (result.failure.kind if result.failure else result.world.f[()]) == outcome


def test_conditions_are_read_from_left_to_right(judge):
    assert where(judge(go("", "(and (p) (> (f) 0))"), "", "(go)")) == (
        "precondition",
        1,
    )
    assert where(judge(go("", "(not (> (f) 0))"), "", "(go)")) == ("undefined", 1)


def test_a_value_that_is_missing_only_at_the_end_is_undefined(judge):
    domain = f"{PQ} (:derived (q) (> (f) 0))"
    assert where(judge(domain, "(:goal (q))", "")) == ("undefined", None)
    assert where(judge(domain, "(:goal (and (p) (q)))", "")) == ("goal", None)
    assert where(judge(PQ, "", "", "property P:\n    finally f() > 0")) == (
        "undefined",
        None,
    )


def test_derived_predicates_follow_their_inputs(judge):
    domain = """(:predicates (edge ?a ?b) (path ?a ?b) (cut ?a ?b))
      (:derived (path ?a ?b) (or (edge ?a ?b) (exists (?c) (and (edge ?a ?c) (path ?c ?b)))))
      (:derived (cut ?a ?b) (not (path ?a ?b)))
      (:action snip :parameters (?a ?b) :effect (not (edge ?a ?b)))
      (:action send :parameters (?a ?b) :precondition (not (cut ?a ?b)))"""
    problem = "(:objects a b c d) (:init (edge a b) (edge b c) (edge c d))"
    assert where(
        judge(domain, problem, "(send a d) (snip b c) (send a b) (send a d)")
    ) == ("precondition", 4)


def test_steps_that_share_a_stamp_must_not_interfere(judge):
    domain = f"{PQ} (:action set :effect (p)) (:action use :precondition (or (q) (p))) (:action add :effect (increase (f) 1))"
    problem = "(:init (q) (= (f) 0))"
    assert where(judge(domain, problem, "0: (use)\n0: (set)")) == ("mutex", 2)
    assert judge(domain, problem, "0: (use)\n1: (set)\n1: (add)\n1: (add)").valid


def test_an_object_declared_with_two_types_has_both(judge):
    domain = "(:types a b) (:action go :parameters (?x - a ?y - b) :precondition {})"
    assert judge(domain.format("()"), "(:objects k - a k - b)", "(go k k)").valid
    with pytest.raises(Exception, match="not supported: an object of types a and b"):
        judge(domain.format("(not (= ?x ?y))"), "(:objects k - a k - b)", "(go k k)")


def test_a_metric_may_name_a_preference_that_nothing_defines(judge):
    result = judge(
        "(:requirements :preferences)", "(:metric minimize (is-violated p))", ""
    )
    assert (result.value, result.warnings) == (
        0,
        ["the metric has an unknown preference 'p'"],
    )


def test_a_failure_lists_each_unmet_condition_and_why():
    checker, problem, _ = TAXI.load()
    plan = checker.parse_plan(
        "(drive taxi1 loc1 loc2)\n\n(drive_passenger taxi1 person3 loc1 loc2)"
    )
    failure = checker.check(problem, plan, TAXI.config()).failure
    assert (failure.step, failure.line) == (2, 3)
    assert failure.message.split("\n  ") == [
        "(taxiin taxi1 loc1) is false; instead (taxiin taxi1 loc2); step 1 deleted it",
        "(personin person3 loc1) is false; instead (personin person3 loc3)",
    ]


@pytest.mark.parametrize(
    ("constraint", "plan", "expected"),
    [
        ("always (not (p))", "off on", ("constraint", 2)),
        ("sometime (p)", "off", ("constraint", None)),
        ("at-most-once (p)", "on on off", None),
        ("at-most-once (p)", "on off on", ("constraint", 3)),
        ("sometime-before (p) (p)", "on", ("constraint", 1)),
        ("sometime-before (p) (not (p))", "on", None),
        ("hold-during 1 3 (p)", "on on off", None),
        ("hold-during 1 3 (p)", "on off", ("constraint", 2)),
        ("hold-during 0.5 3 (p)", "on on on", ("constraint", 1)),
        ("hold-after 5 (p)", "on off", ("constraint", None)),
    ],
)
def test_trajectory_constraints(constraint, plan, expected, judge):
    domain = "(:requirements :constraints) (:predicates (p)) (:action on :effect (p)) (:action off :effect (not (p)))"
    steps = " ".join(f"({name})" for name in plan.split())
    assert where(judge(domain, f"(:constraints ({constraint}))", steps)) == expected


def test_preferences_are_counted_and_listed(judge):
    domain = """(:requirements :preferences :adl) (:predicates (p ?x))
      (:action go :parameters (?x) :precondition (preference fresh (not (p ?x))) :effect (p ?x))"""
    problem = """(:objects a b c) (:goal (forall (?x) (preference all (p ?x))))
      (:metric minimize (+ (is-violated fresh) (* 10 (is-violated all))))"""
    result = judge(domain, problem, "(go a) (go a)")
    assert (result.value, result.violated_preferences) == (21, {"fresh": 1, "all": 2})


@pytest.mark.parametrize(
    ("section", "said"),
    [
        ("(:constraints (always (and)))", "--with constraints"),
        ("(:init (at 5 (taxiin a b)))", "--with timed-literals"),
        ("(:init (= (gas) 1))", "declares no :functions"),
        ("(:metric minimize (total-cost))", "unknown function 'total-cost'"),
        (
            "(:objects t - taxi l - location) (:init (taxiin t l) (not (taxiin t l)))",
            "contradicts",
        ),
        ("(:objects t - taxi) (:init (taxiin t t))", "'t' is not of type location"),
        ("(:init " + "(" * 9999, "nested over 100 deep"),
    ],
    ids=lambda value: value[:30],
)
def test_what_a_checker_cannot_use_is_refused_by_name(section, said):
    checker = TAXI.load()[0]
    with pytest.raises(checker.InputError, match=said):
        checker.parse_problem(f"(define (problem p) {section} (:goal (and)))")
