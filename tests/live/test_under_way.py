import pytest

from tests.support.examples import is_permit

DOMAIN = """(:requirements :adl :fluents) (:predicates (at ?r ?p) (open ?p) (rain))
  (:functions (gas ?r))
  (:action go :parameters (?r ?from ?to) :precondition (at ?r ?from)
    :effect (and (not (at ?r ?from)) (at ?r ?to) (decrease (gas ?r) 2)))
  (:action fill :parameters (?r) :effect (assign (gas ?r) 10))
  (:action open :parameters (?p) :effect (open ?p))"""
PROBLEM = "(:objects r s a b c) (:init (at r a) (at s a) (= (gas r) 9) (= (gas s) 9))"


def begun(monitor, step):
    permit = monitor.request(step)
    monitor.begin(permit)
    return permit


def test_a_step_counts_whatever_is_seen_while_it_runs(live):
    spec = "var trips: int = 0\nproperty P:\n    before go:\n        trips += 1"
    monitor = live(DOMAIN, PROBLEM, spec)
    with monitor.doing("(go r a b)"):
        monitor.observe(remove=["(at r a)"], values={"(gas r)": 5})
    with monitor.doing("(fill s)"):
        monitor.observe(values={"(gas s)": 1})
    status = monitor.status()
    assert (status.steps, status.vars, status.world.gas) == (
        2,
        {"trips": 1},
        {"r": 3, "s": 10},
    )
    assert ("r", "b") in status.world.at


def test_doing_refuses_before_its_block_and_aborts_after_an_error(live):
    monitor = live(DOMAIN, PROBLEM)
    with pytest.raises(monitor.Refused) as refusal, monitor.doing("(go r b c)"):
        pytest.fail("the block ran")
    assert refusal.value.failure.kind == "precondition"
    with pytest.raises(OSError, match="stalled"), monitor.doing("(go r a b)"):
        raise OSError("stalled")
    assert (monitor.status().steps, monitor.pending) == (0, [])


def test_a_stale_permit_cannot_begin(live):
    monitor = live(DOMAIN, PROBLEM)
    permit = monitor.request("(go r a b)")
    monitor.observe(add=["(rain)"])
    with pytest.raises(Exception, match="stale"):
        monitor.begin(permit)


def test_commit_gives_the_rule_that_is_now_broken(live):
    spec = "property Dry:\n    always not (rain() and any(open(p) for p in object))"
    monitor = live(DOMAIN, PROBLEM, spec)
    permit = begun(monitor, "(open a)")
    assert monitor.observe(add=["(rain)"]) is None
    assert (monitor.commit(permit).property, monitor.status().steps) == ("Dry", 1)


@pytest.mark.parametrize(
    ("rule", "second", "touched"),
    [
        ("uses[r] += 1", "(go s a b)", None),
        ("uses[to] += 1", "(go r a c)", "(at r a)"),
        ("uses[r] += 1", "(fill r)", "(gas r)"),
        ("total += 1", "(go s a b)", "total"),
        ("require not open(to)", "(open b)", "(open b)"),
        ("require not open(to)", "(open c)", None),
    ],
)
def test_another_step_may_touch_nothing_in_common(rule, second, touched, live):
    spec = "var total: int = 0\nvar uses[object]: int = 0\nproperty P:\n"
    monitor = live(DOMAIN, PROBLEM, f"{spec}    before go(r, _, to):\n        {rule}")
    first, outcome = begun(monitor, "(go r a b)"), monitor.request(second)
    if touched:
        assert outcome.message.endswith(f"both touch {touched}")
    else:
        monitor.commit(outcome)
        assert (monitor.commit(first), monitor.status().steps) == (None, 2)


def test_two_steps_may_not_break_a_rule_between_them(live):
    spec = "property Lock:\n    always count(p for p in object if open(p)) < 2"
    monitor = live(DOMAIN, PROBLEM, spec)
    first = begun(monitor, "(open a)")
    assert monitor.request("(open b)").property == "Lock"
    monitor.abort(first)
    assert is_permit(monitor.request("(open b)"))


def test_lookahead_goes_on_from_the_steps_under_way_but_finish_does_not(live):
    monitor = live(DOMAIN, PROBLEM)
    begun(monitor, "(go r a b)")
    assert monitor.lookahead(["(go r b c)"]).valid
    assert "still under way" in monitor.finish().failure.message
