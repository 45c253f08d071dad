import pytest

from plancompile.templates.runtime.engine.evaluation import _Evaluator
from plancompile.templates.runtime.explaining.checking import check
from plancompile.templates.runtime.readers.plans import parse_plan
from plancompile.templates.runtime.values.steps import Step

CHAIN = "(and (link ?x ?a) (link ?a ?b) (link ?b ?c))"


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        (f"(exists (?a ?b ?c) (and {CHAIN} (exit ?c)))", "(exists (?a - object"),
        (f"(forall (?a ?b ?c) (imply {CHAIN} (exit ?c)))", "(exit n4) is false"),
        (
            f"(forall (?a) (forall (?b ?c) (imply {CHAIN} (exit ?c))))",
            "(exit n4) is false",
        ),
    ],
)
def test_a_refusal_does_not_try_every_binding(condition, said, install, monkeypatch):
    read = install(f"""(:requirements :adl) (:predicates (link ?a ?b) (exit ?a))
          (:action go :parameters (?x) :precondition {condition})""")
    objects = " ".join(f"n{n}" for n in range(300))
    links = " ".join(f"(link n{n} n{n + 1})" for n in range(299))
    tested, holds = [], _Evaluator.holds
    monkeypatch.setattr(
        _Evaluator, "holds", lambda *args: tested.append(1) or holds(*args)
    )
    problem = read(f"(:objects {objects}) (:init {links} (exit n3))")
    assert check(problem, ["(go n0)", "(go n1)"]).failure.message.startswith(said)
    assert len(tested) < 100


def test_the_objects_at_fault_come_in_the_order_declared(install):
    read = install("(:requirements :adl) (:predicates (p ?x) (q ?x))")
    goal = "(:goal (forall (?x) (imply (p ?x) (q ?x))))"
    failure = check(read(f"(:objects c a b) (:init (p a) (p c)) {goal}"), []).failure
    assert list(failure.evidence) == ["(q c)", "(q a)"]


def test_what_was_checked_before_does_not_change_a_verdict(install):
    read = install("""(:predicates (open)) (:action unlock :effect (open))
          (:action enter :precondition (open))""")
    problem, clash = read(), parse_plan("0: (unlock)\n0: (enter)")
    assert [check(problem, clash).failure.kind for _ in range(3)] == ["mutex"] * 3
    assert check(problem, [Step("UNLOCK", (), 5), Step("enter", [], 6)]).valid
    assert not check(problem, [Step("unlock", (), 5), Step("enter", (), 1)]).valid


def test_a_message_leaves_a_variable_that_hides_another(judge):
    problem = "(:objects a) (:goal (forall (?x) (exists (?x) (p ?x))))"
    assert (
        "(exists (?x) (p ?x))"
        in judge("(:predicates (p ?x))", problem, "").failure.message
    )
