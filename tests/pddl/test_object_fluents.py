import pytest

from plancompile import compile_checker
from tests.support.examples import assert_clean, where

DOMAIN = """(:types cart place) (:constants depot - place)
  (:predicates (seen ?p - place))
  (:functions (spot ?c - cart) - place (after ?p - place) - place (toll ?p - place) (paid) - number)
  (:action roll :parameters (?c - cart) :precondition (not (= (spot ?c) depot))
    :effect (and (assign (spot ?c) (after (spot ?c))) (seen (spot ?c))
                 (increase (paid) (toll (spot ?c)))))
  (:action lose :parameters (?c - cart) :effect (assign (spot ?c) undefined))
  (:action find :parameters (?c - cart) :precondition (= (spot ?c) undefined)
    :effect (assign (spot ?c) depot))
  (:action split :parameters (?c ?d - cart ?p - place)
    :effect (and (assign (spot ?c) ?p) (assign (spot ?d) depot)))"""
START = """(:objects c d - cart a b e - place)
  (:init (= (spot c) a) (= (spot d) e) (= (after a) b) (= (after b) depot)
         (= (toll a) 2) (= (toll b) 3) (= (toll e) 0) (= (paid) 0))"""
SPEC = "property Away:\n    before lose(c):\n        require spot(c) != depot\n"


@pytest.mark.parametrize(
    ("plan", "goal", "failure"),
    [
        ("(roll c) (roll c)", "(and (= (spot c) depot) (= (paid) 5) (seen b))", None),
        ("(roll c)", "(= (after (spot c)) depot)", None),
        ("(roll c) (roll c) (roll c)", "(and)", ("precondition", 3)),
        ("(roll d)", "(and)", ("precondition", 1)),
        ("(lose c) (roll c)", "(and)", ("precondition", 2)),
        ("(lose c)", "(not (= (spot c) a))", ("goal", None)),
        ("(lose c)", "(= (spot c) undefined)", None),
        ("(lose c) (find c)", "(= (spot c) depot)", None),
        ("(find c)", "(and)", ("precondition", 1)),
        ("(split c c a)", "(and)", ("precondition", 1)),
        ("(split c d a)", "(and (= (spot c) a) (not (= (spot d) e)))", None),
        ("(split c d a) (lose d)", "(and)", ("property", 2)),
        ("(lose c) (lose c)", "(and)", ("undefined", 2)),
    ],
)
def test_plans(judge, plan, goal, failure):
    result = judge(DOMAIN, f"{START} (:goal {goal})", plan, SPEC)
    assert where(result) == failure
    assert not any("adds and deletes" in warning for warning in result.warnings)


def test_an_observation_replaces_the_value(live):
    monitor = live(DOMAIN, START)
    monitor.observe(values={"(spot c)": "b"})
    text = monitor.to_problem()
    assert "(= (spot c) b)" in text and "(spot c) a" not in text


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        ("(:init (= (spot c) a) (= (spot c) b))", r"\(spot c\) is given two values"),
        ("(:init (= (spot c) c))", "not of type place"),
        ("(:goal (seen (spot nobody)))", "unknown object"),
        ("(:init (= (spot c) undefined))", "leave it out"),
        ("(:goal (= (spot c c) a))", "spot takes 1 argument"),
        ("(:init (= (spot) a))", "spot takes 1 argument"),
        ("(:metric minimize (toll (spot c)))", "not supported: the object fluent spot"),
        ("(:goal (forall (?p - place ?p - cart) (and)))", "declared twice"),
        ("(:goal (> (spot c) 1))", "'spot' is an object, not a number"),
        (
            "(:goal (forall (?c - cart) (not (seen ?c))))",
            r"\?c is of type cart, but 'seen'",
        ),
        (
            "(:goal (= (spot (spot c)) a))",
            "spot is of type place, but 'spot' needs cart",
        ),
        ("(:goal (seen box-550e8400))", "unknown object"),
        ("\n(:goal (> (tol (spot c)) 0))", r":2:\d+: unknown function"),
        ("\n(:goal (= (spot c) (paid)))", r":2:\d+: expected an object"),
    ],
)
def test_a_bad_problem_is_an_error(judge, problem, cause):
    with pytest.raises(Exception, match=cause):
        judge(DOMAIN, f"(:objects c - cart a b - place) {problem}", "")


def test_the_checker_is_clean(write):
    paths = write("d.pddl", f"(define (domain d) {DOMAIN})"), write("p.spec", SPEC)
    assert_clean(write("d_checker.py", compile_checker(*paths)))


def test_a_duration_may_read_an_object_fluent(live):
    towing = """(:durative-action tow :parameters (?c - cart)
      :duration (= ?duration (toll (after (spot ?c)))) :effect (at end (seen depot)))"""
    monitor = live(DOMAIN + towing, START)
    assert monitor.request("0: (tow c) [2]").kind == "duration"
    assert monitor.request("0: (tow d) [2]").kind == "precondition"
    assert monitor.commit(monitor.request("0: (tow c) [3]")) is None


@pytest.mark.parametrize(
    ("plan", "failure"),
    [
        ("(swap c d a)", None),
        ("(swap c c a)", ("precondition", 1)),
        ("(lose c) (swap c c a)", ("precondition", 2)),
    ],
)
def test_a_step_may_not_both_set_and_unset_one(judge, plan, failure):
    swap = """(:action swap :parameters (?c ?d - cart ?p - place)
      :effect (and (assign (spot ?c) undefined) (assign (spot ?d) ?p)))"""
    assert where(judge(DOMAIN + swap, START, plan)) == failure


def test_a_made_up_name_hides_no_parameter(judge):
    gather = """(:action gather :parameters (?c-other - cart)
      :effect (and (assign (spot ?c-other) depot)
                   (forall (?c - cart ?p - place) (when (seen ?p) (assign (spot ?c) ?p)))))"""
    problem = "(:objects c - cart a - place) (:init (seen a))"
    message = judge(DOMAIN + gather, problem, "(gather c)").failure.message
    assert "(= depot a) is false" in message


def test_a_value_of_another_type_is_false_in_a_goal_too(judge):
    assert where(judge(DOMAIN, f"{START} (:goal (= (spot c) d))", "")) == ("goal", None)


def test_a_value_of_a_wider_type_is_a_value_like_any_other(judge):
    hitch = "(:action hitch :parameters (?c - cart ?o) :effect (assign (spot ?c) ?o))"
    assert where(judge(DOMAIN + hitch, START, "(hitch c d) (find c)")) == (
        "precondition",
        2,
    )
    both = f"{START} (:goal (and (= (spot c) d) (= (spot c) b)))"
    assert where(judge(DOMAIN + hitch, both, "(hitch c d) (hitch c b)")) == (
        "goal",
        None,
    )


def test_a_test_for_one_value_interferes_with_any_assignment(judge):
    ask = "(:action ask :parameters (?c - cart) :precondition (or (= (spot ?c) depot) (and)))"
    assert where(judge(DOMAIN + ask, START, "0: (ask c)\n0: (roll c)")) == ("mutex", 2)


def test_a_goal_may_have_a_thousand_terms(judge):
    goal = f"(:goal (= (+ {'(toll (spot c)) ' * 1100}) 2200))"
    assert judge(DOMAIN, f"{START} {goal}", "").valid


def test_undefined_means_no_value_even_if_a_problem_has_such_an_object(judge):
    domain = (
        "(:functions (held) - object) (:action ask :precondition (= (held) undefined))"
    )
    assert judge(
        domain, "(:objects undefined) (:goal (= (held) undefined))", "(ask)"
    ).valid


def test_a_problem_cannot_give_an_object_named_undefined_as_a_value(judge):
    problem = "(:objects undefined) (:init (= (held) undefined))"
    with pytest.raises(Exception, match="leave it out"):
        judge("(:functions (held) - object) (:action ask)", problem, "")


@pytest.mark.parametrize("kind", ["object", "(either cart place)", "cart"])
def test_a_variable_fits_if_an_object_could_have_both_types(judge, kind):
    objects = (
        "(:objects c - cart c - place)" if kind == "cart" else "(:objects c - cart)"
    )
    goal = f"(:goal (forall (?x - {kind}) (not (seen ?x))))"
    assert judge(
        "(:types cart place) (:predicates (seen ?p - place))", objects + goal, ""
    ).valid


def test_a_value_may_be_compared_with_a_variable_of_another_type(judge):
    goal = "(:goal (exists (?c - cart) (= (spot c) ?c)))"
    assert where(judge(DOMAIN, f"{START} {goal}", "")) == ("goal", None)
