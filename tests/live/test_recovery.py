import pytest

from tests.support.examples import is_permit

YARD = """(:predicates (at ?p) (wet ?p) (deep ?p))
  (:action go :parameters (?from ?to) :precondition (at ?from)
    :effect (and (not (at ?from)) (at ?to)))"""
PLACES = "(:objects lawn path shed pit) (:init (at lawn) (deep pit))"
RULES = """property Dry:
    always not any(at(p) and wet(p) for p in object)
property Level:
    always not any(at(p) and deep(p) for p in object)"""
HATCH = """(:requirements :timed-initial-literals) (:predicates (open) (shut))
  (:action close :effect (and (shut) (not (open)))) (:action rest)"""


def test_a_recovery_step_may_break_no_further_rule(live):
    monitor = live(YARD, PLACES, RULES)
    breach = monitor.observe(add=["(wet lawn)", "(wet path)"])
    assert monitor.request("(go lawn shed)") == breach
    assert monitor.request("(go lawn pit)", recovery=True).property == "Level"
    assert monitor.request("(go shed path)", recovery=True).kind == "precondition"
    assert (
        monitor.commit(monitor.request("(go lawn path)", recovery=True)).property
        == "Dry"
    )
    assert monitor.commit(monitor.request("(go path shed)", recovery=True)) is None
    assert is_permit(monitor.request("(go shed shed)"))
    assert monitor.finish().failure == breach


def test_an_observation_updates_the_rules_after_a_broken_one(live):
    spec = f"{RULES}\nproperty Leave:\n    for p in object:\n        whenever wet(p) eventually deep(p) within 1"
    monitor = live(YARD, PLACES, spec)
    assert monitor.observe(add=["(wet lawn)"]).property == "Dry"
    assert monitor.observe(remove=["(wet lawn)"]) is None
    assert monitor.request("(go lawn shed)").property == "Leave"


@pytest.mark.parametrize(
    "rule", ["whenever open() eventually shut() within 4", "eventually shut() within 4"]
)
@pytest.mark.parametrize("by_a_step", [False, True])
def test_a_missed_deadline_stops_blocking_once_its_condition_holds(
    rule, by_a_step, live
):
    monitor = live(HATCH, "(:init (open))", f"property Hatch:\n    {rule}")
    if by_a_step:
        assert monitor.request("5: (close)").property == "Hatch"
        monitor.commit(monitor.request("5: (close)", recovery=True))
    else:
        assert monitor.observe(["(shut)"], ["(open)"], time=5).property == "Hatch"
    assert is_permit(monitor.request("9: (rest)"))
    assert monitor.finish().failure.property == "Hatch"


def test_new_objects_need_their_config_and_may_change_no_other(live):
    spec = """param limit[object]: int
var visits[object]: int = 0
property Wear:
    before go(_, to):
        visits[to] += 1
        require visits[to] <= limit[to]"""
    problem = "(:objects lawn shed) (:init (at lawn)) (:goal (at shed))"
    monitor = live(YARD, problem, spec, config={"limit": {"lawn": 1, "shed": 1}})
    monitor.commit(monitor.request("(go lawn shed)"))
    before = monitor.snapshot()
    for objects, config, said in [
        ({"barn": "object"}, {}, "limit.barn needs int"),
        (
            {"barn": "object"},
            {"limit": {"barn": 1, "shed": 9}},
            "limit.shed is not an entry",
        ),
        ({"barn": "building"}, {}, "unknown type"),
        ({"a barn": "object"}, {}, "cannot be the name"),
    ]:
        with pytest.raises(Exception, match=said):
            monitor.observe(objects=objects, config=config)
    with pytest.raises(Exception, match="goal:1:5: unknown object 'barn'"):
        monitor.set_goal("(at barn)")
    assert monitor.snapshot() == before
    monitor.observe(
        ["(wet barn)"], objects={"Barn": "object"}, config={"limit": {"Barn": 1}}
    )
    monitor.set_goal("(at barn)")
    monitor.commit(monitor.request("(go shed barn)"))
    monitor.restore(monitor.snapshot())
    assert monitor.finish().vars == {"visits": {"lawn": 0, "shed": 1, "barn": 1}}
    assert (monitor.finish().valid, monitor.request("(go barn shed)").property) == (
        True,
        "Wear",
    )
