"""What a proof rests on, and what it says that it rests on."""

from decimal import Decimal
from functools import partial

import pytest

from plancompile.prove.helping import Inductions
from tests.support.proving import answer, safe

GUN = """(:types person) (:predicates (armed) (fired) (idle) (alarm) (known ?p - person))
  (:action greet) (:action arm :effect (and (armed) (not (idle))))
  (:action fire :precondition (armed) :effect (fired))"""
IDLE = "(:init (idle)) (:goal (and))"
NEVER_FIRED = safe("not fired()")
DRONES = """(:types drone cargo - thing) (:predicates (flying ?x - thing) (cleared))
  (:functions (charge ?d - drone))
  (:action launch :parameters (?d - drone) :precondition (cleared) :effect (flying ?d))"""
FLEET = "(:objects d - drone c - cargo) (:init (= (charge d) 1) {}) (:goal (and))"


@pytest.fixture
def ask(write):
    return partial(answer, write)


def test_a_deadline_below_zero_stops_no_run_that_answers_at_once(ask):
    calm = "property Calm:\n    whenever idle() eventually not alarm() within 2 - 3\n"
    assert ask(GUN, IDLE, calm + NEVER_FIRED).plan == ("(arm)", "(fire)")


def test_a_sensor_of_an_empty_type_stops_only_the_steps_that_read_it(ask):
    polite = """sensor nearest(): person
property Polite:
    before greet:
        require known(nearest())
"""
    assert ask(GUN, IDLE, polite + NEVER_FIRED).plan == ("(arm)", "(fire)")
    assert ask(GUN, IDLE, polite, name="Polite").verdict == "proved"


def test_a_start_that_stops_every_run_is_named(ask):
    found = ask(GUN, IDLE, "property First:\n    always armed()\n" + NEVER_FIRED)
    assert (found.guards, found.any_number_of_objects) == (("First",), False)
    assert "only because First fails at the start" in str(found)


@pytest.mark.parametrize("name", ["no-such-action", "none-of", "none-of-greet"])
def test_a_step_that_fails_is_not_taken_for_a_start_that_does(ask, name):
    domain = f"{GUN} (:action {name} :precondition (alarm))"
    assert ask(domain, IDLE, NEVER_FIRED).plan == ("(arm)", "(fire)")


def test_a_guard_is_named_only_if_the_proof_needs_it(ask):
    guards = """property Unarmed:
    before arm:
        require false
property Quiet:
    before greet:
        require false
"""
    assert ask(GUN, IDLE, guards + NEVER_FIRED).guards == ("Unarmed",)
    assert ask(GUN, IDLE, guards + safe("not alarm()")).guards == ()


def test_a_static_flag_is_a_condition(ask):
    found = ask(DRONES, FLEET.format(""), safe("not any(flying(d) for d in drone)"))
    assert found.any_number_of_objects and found.invariants == ("not cleared()",)


def test_that_no_object_has_two_types_is_a_condition(ask):
    found = ask(
        DRONES, FLEET.format("(cleared)"), safe("not any(flying(c) for c in cargo)")
    )
    assert found.any_number_of_objects and found.invariants == (
        "all(not (any(y == x for y in drone) and any(z == x for z in cargo)) for x in object)",
    )


def test_that_a_fluent_has_its_values_is_a_condition(ask):
    spec = "property Safe:\n    before launch(d):\n        require charge(d) * 0 == 0"
    found = ask(DRONES, FLEET.format("(cleared)"), spec)
    assert found.any_number_of_objects and "charge(x)" in found.invariants[0]


def test_a_param_s_subtype_holds_for_this_problem_alone(ask):
    spec = "param held: thing\n" + safe("not flying(held)")
    found = ask(DRONES, FLEET.format("(cleared)"), spec, {"held": "c"})
    assert (found.verdict, found.any_number_of_objects) == ("proved", False)


def test_so_does_its_goal(ask):
    found = ask(GUN, "(:init) (:goal (fired))", "property Safe:\n    finally fired()")
    assert (found.verdict, found.any_number_of_objects) == ("proved", False)


def test_an_atom_outside_its_predicate_s_types_is_followed(ask):
    domain = """(:types drone cargo) (:predicates (marked ?d - drone) (fired))
      (:action mark :parameters (?x) :effect (marked ?x))
      (:action fire :parameters (?x) :precondition (marked ?x) :effect (fired))"""
    found = ask(domain, "(:objects c - cargo) (:init) (:goal (and))", NEVER_FIRED)
    assert found.plan == ("(mark c)", "(fire c)")


@pytest.mark.parametrize(
    ("test", "verdict", "searched"),
    [
        ("gap() <= 0 or gap() >= 0.0000001", "refuted", None),
        ("3 * gap() != 1", "unknown", 0),
    ],
)
def test_the_search_covers_every_reading(ask, test, verdict, searched):
    spec = (
        f"sensor gap(): real\nproperty Safe:\n    before arm:\n        require {test}"
    )
    found = ask(GUN, IDLE, spec, seconds=2)
    assert (found.verdict, found.searched) == (verdict, searched)


def test_a_number_that_no_float_can_hold(ask):
    domain = "(:functions (f)) (:action grow :effect (increase (f) 1e400))"
    assert (
        ask(domain, "(:init (= (f) 0)) (:goal (and))", safe("f() >= 0")).verdict
        == "proved"
    )


def test_a_rule_that_is_not_supported_leaves_the_others_to_be_decided(ask):
    spec = """sensor blocked(x: real): bool
var count_of_arms: int = 0
property Odd:
    before arm:
        count_of_arms += 1
        require not blocked(1.5)
property Few:
    always count_of_arms < 1
""" + safe("armed() or not fired()")
    assert ask(GUN, IDLE, spec).verdict == "proved"
    assert "not supported: it shares a var" in ask(GUN, IDLE, spec, name="Few").reason


def test_a_property_that_sets_a_var_is_named_too(ask):
    spec = """var shut: bool = false
property Shut:
    before fire:
        shut = true
property Safe:
    before fire:
        require shut
"""
    assert ask(GUN, IDLE, spec).guards == ("Shut",)


def test_an_effect_s_variable_is_not_mistaken_for_its_own_copy(ask):
    domain = """(:predicates (p ?x ?y) (q ?x))
      (:action fill :parameters (?a ?b ?y ?z) :effect (forall (?v) (when (q ?v) (p ?v ?y))))"""
    spec = """property Safe:
    after fill(a, b, y, z):
        require not p(a, y if p(b, y) else z)
"""
    assert (
        ask(domain, "(:objects m n) (:init (q m)) (:goal (and))", spec).verdict
        == "refuted"
    )


def test_a_sensor_of_an_empty_type_does_not_hide_an_earlier_object_s_failure(ask):
    domain = "(:types t u) (:predicates (p ?x - t)) (:action go)"
    spec = """sensor s(): u
property Safe:
    before go:
        for x in t:
            if p(x):
                let z = s()
            require false
"""
    assert ask(domain, "(:objects a b - t) (:init (p b)) (:goal (and))", spec).plan == (
        "(go)",
    )


def test_a_guard_that_can_get_no_reading_is_named(ask):
    polite = """sensor nearest(): person
property Polite:
    before arm:
        require known(nearest())
"""
    assert ask(GUN, IDLE, polite + NEVER_FIRED).guards == ("Polite",)


@pytest.mark.parametrize("amount", ["(sqrt (f ?x))", "(^ (f ?x) 0.5)", "(/ 1 (f ?x))"])
def test_a_derived_atom_may_be_undefined_for_another_object(ask, amount):
    domain = f"""(:constants c) (:predicates (p) (s ?x) (big ?x)) (:functions (f ?x))
      (:derived (big ?x) (and (s ?x) (> {amount} 0))) (:action go :effect (p))"""
    problem = "(:objects o) (:init (s o) (= (f c) 1) (= (f o) -1)) (:goal (and))"
    found = ask(domain, problem, safe("not p() or not big(c)"))
    assert found.reason == "not supported: big compares numbers that may be undefined"


def test_a_sensor_that_only_a_message_reads_is_named(ask):
    spec = """sensor depth(at: int): int
property Safe:
    before fire:
        require false, "{depth(1)}"
"""
    found = ask(GUN, IDLE, spec, seconds=2)
    assert found.reason == "not supported: the sensor depth takes a number or a bool"


@pytest.mark.parametrize("kind", ["int", "real"])
@pytest.mark.parametrize("zeros, verdict", [(299, "refuted"), (400, "unknown")])
def test_a_refutation_has_only_readings_that_a_file_can_hold(ask, kind, zeros, verdict):
    spec = f"""sensor depth(): {kind}
property Safe:
    before greet:
        require depth() < 1e{zeros}
"""
    assert ask(GUN, IDLE, spec, seconds=2).verdict == verdict


def test_a_proof_that_reads_step_says_what_it_assumes(ask):
    spec = """var taken: int = 0
property Counted:
    after any:
        taken += 1
    always taken == step
""" + safe("not alarm()")
    found = ask(GUN, IDLE, spec, name="Counted")
    assert found.verdict == "proved" and "in the order of their stamps" in str(found)
    assert found.to_json()["assumes"] and not ask(GUN, IDLE, spec).assumes


def test_a_search_that_reads_step_says_what_it_assumes(ask):
    found = ask(GUN, IDLE, safe("step < 5000"), seconds=2)
    assert found.searched and "in the order of their stamps" in str(found)


@pytest.mark.parametrize("five", [5, 5.0, Decimal(5)])
def test_the_config_is_as_the_checker_reads_it(ask, five):
    spec = """enum Level: low, LOW
param limit[Level]: real = 0
property Safe:
    before greet:
        require limit[low] == limit[LOW]
"""
    assert ask(GUN, IDLE, spec, {"limit": {"LOW": five}}).plan == ("(greet)",)


def test_no_condition_on_other_problems_has_types_that_a_spec_would_refuse(ask):
    domain = """(:types parcel - thing) (:predicates (on ?x - thing) (odd))
      (:functions (load) (weight ?p - parcel))
      (:action put :parameters (?p - parcel) :precondition (not (on ?p))
        :effect (and (on ?p) (increase (load) (weight ?p))))
      (:action weigh :precondition (and (forall (?x - thing) (not (on ?x))) (> (load) 0))
        :effect (odd))"""
    problem = (
        "(:objects a - parcel) (:init (= (load) 0) (= (weight a) 1)) (:goal (and))"
    )
    found = ask(domain, problem, safe("not odd()"))
    is_too_wide = any("weight(x) for x in thing" in each for each in found.invariants)
    assert found.verdict == "proved" and not (
        found.any_number_of_objects and is_too_wide
    )


@pytest.mark.parametrize("function, limit", [("max", "< 1499"), ("min", "> 0")])
def test_the_extreme_of_many_objects_is_not_too_deep(ask, function, limit):
    domain = "(:predicates (seen)) (:functions (size ?x)) (:action look :effect (seen))"
    names = [f"o{number}" for number in range(1500)]
    sizes = " ".join(f"(= (size {name}) {at})" for at, name in enumerate(names))
    problem = f"(:objects {' '.join(names)}) (:init {sizes}) (:goal (and))"
    spec = safe(f"not seen() or {function}(size(x) for x in object) {limit}")
    assert ask(domain, problem, spec).plan == ("(look)",)


def test_a_method_that_recurses_too_deeply_leaves_the_others_their_turn(
    ask, monkeypatch
):
    def endless(*args):
        return endless(*args)

    monkeypatch.setattr(Inductions, "plain", endless)
    assert ask(GUN, IDLE, NEVER_FIRED).plan == ("(arm)", "(fire)")
