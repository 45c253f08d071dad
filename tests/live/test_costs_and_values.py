import pickle
from decimal import Decimal

import numpy
import pytest

from plancompile import audit_trace
from tests.support.examples import TAXI, is_permit

DRAIN = """(define (domain d) (:requirements :durative-actions :fluents) (:functions (charge))
  (:action tap :effect (decrease (charge) 30)) (:action boost :effect (increase (charge) 30))
  (:durative-action work :duration (= ?duration 5) :effect (at end (decrease (charge) 30))))"""
CHARGE = """sensor bonus(): int
var credit: int = 0
property Charge:
    before boost, tap:
        credit += bonus()
    after work:
        require charge() {} >= 10"""


@pytest.mark.parametrize(
    ("reads", "plan", "handed"),
    [
        ("", "0: (work) [5]", 1),
        ("", "0: (tap)\n1: (work) [5]", 1),
        ("", "0: (work) [5]\n1: (tap)", 0),
        ("", "0: (tap)\n1: (work) [5]\n2: (boost)", 3),
        ("+ credit", "0: (work) [5]\n1: (tap)", 2),
    ],
)
def test_execute_holds_back_a_step_only_if_it_is_certain_to_fail(
    reads, plan, handed, build, write, tmp_path
):
    checker, permits = build(DRAIN, CHARGE.format(reads)), []
    path = write("p.pddl", "(define (problem p) (:init (= (charge) 50)) (:goal ()))")
    steps, trace = checker.parse_plan(plan), tmp_path / "trace"
    result = checker.execute(
        checker.load_problem(path),
        steps,
        permits.append,
        sensors={"bonus": 50},
        trace=trace,
    )
    assert (len(permits), result.valid) == (handed, handed == len(steps))
    assert audit_trace(tmp_path / "domain.pddl", path, trace, tmp_path / "props.spec")


@pytest.mark.parametrize(
    ("kind", "reading", "test"),
    [
        ("bool", numpy.bool_(True), ""),
        ("int", numpy.int16(3), "== 3"),
        ("int", Decimal(3), "== 3"),
        ("real", numpy.float32(0.1), "== 0.1"),
        ("real", numpy.uint8(200), "+ 200 == 400"),
        ("real", Decimal("0.1"), "== 0.1"),
    ],
)
def test_readings_of_numpy_and_decimal(kind, reading, test, live):
    spec = (
        f"sensor s(): {kind}\nproperty P:\n    before any:\n        require s() {test}"
    )
    monitor = live("(:action go)", "", spec)
    assert monitor.request("(go)", {"s": numpy.float32("nan")}).kind == "sensor"
    permit = monitor.request("(go)", {"s": reading})
    assert is_permit(permit)
    monitor.commit(permit)


def test_lookahead_copies_the_world_only_if_it_is_looked_at(monkeypatch):
    checker, problem, plan = TAXI.load()
    monitor = checker.Monitor(problem, TAXI.config())
    expected = checker.true_atoms(checker.check(problem, plan[:2], TAXI.config()).world)
    with monkeypatch.context() as patch:
        patch.setattr(
            checker._Tables, "__init__", lambda *_: pytest.fail("it was copied")
        )
        result = monitor.lookahead(plan[:2])
        for step in plan:
            monitor.commit(monitor.request(step))
    assert checker.true_atoms(pickle.loads(pickle.dumps(result)).world) == expected
    assert checker.true_atoms(result.world) == expected


def test_a_trace_holds_only_the_vars_that_changed(live, tmp_path):
    spec = "var visits[object]: int = 0\nproperty P:\n    before go(x):\n        visits[x] += 1"
    monitor = live("(:action go :parameters (?x))", "(:objects a b)", spec)
    monitor.commit(monitor.request("(go b)"))
    assert '"vars": {"visits": {"b": 1}}' in (tmp_path / "trace").read_text()
