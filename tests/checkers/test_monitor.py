import json
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tests.support.examples import ROBOT, ROOT, TAXI, WORKSHOP


@pytest.fixture
def taxi():
    checker, problem, plan = TAXI.load()
    return checker, checker.Monitor(problem, TAXI.config()), plan


def state(monitor):
    return monitor.status().to_json(world=True)


def test_nothing_changes_until_a_commit(taxi):
    _, monitor, plan = taxi
    before = state(monitor)
    permit = monitor.request(plan[0])
    assert monitor.lookahead(plan).valid
    assert (state(monitor), monitor.pending) == (before, [permit])
    monitor.commit(permit)
    assert (state(monitor)["vars"]["fuel"], monitor.pending) == (2, [])


def test_only_a_fresh_permit_from_this_monitor_is_good(taxi):
    checker, monitor, plan = taxi
    other = checker.Monitor(checker.load_problem(TAXI.problem), TAXI.config())
    used, stale, aborted = (
        monitor.request(step) for step in (plan[0], plan[1], plan[1])
    )
    monitor.abort(aborted)
    for forged in (
        checker.Permit(*used),
        other.request(plan[0]),
        aborted,
        None,
        monitor.request(plan[2]),
    ):
        with pytest.raises(checker.InputError):
            monitor.commit(forged)
    monitor.commit(used)
    for spent in (used, stale):
        with pytest.raises(checker.InputError):
            monitor.commit(spent)
    assert monitor.status().steps == 1


def test_an_observation_is_all_or_nothing_and_voids_permits(taxi):
    checker, monitor, plan = taxi
    before, permit = state(monitor), monitor.request(plan[0])
    with pytest.raises(checker.InputError, match="loc9"):
        monitor.observe(add=["(taxiIn taxi1 loc3)", "(taxiIn taxi1 loc9)"])
    assert (state(monitor), monitor.pending) == (before, [permit])
    monitor.observe(add=["(taxiIn taxi1 loc3)"], remove=["(taxiIn taxi1 loc1)"])
    assert (monitor.pending, monitor.request(plan[0]).kind) == ([], "precondition")
    again = checker.Monitor(checker.parse_problem(monitor.to_problem()), TAXI.config())
    assert state(again) == state(monitor)


@pytest.mark.parametrize(
    "reading",
    [float("nan"), float("inf"), None, "90", True, ZeroDivisionError(), KeyError()],
)
def test_a_doubtful_sensor_stops_the_step(reading):
    checker, problem, plan = ROBOT.load()

    def battery(robot):
        if isinstance(reading, Exception):
            raise reading
        return reading

    monitor = checker.Monitor(problem, sensors=SimpleNamespace(battery=battery))
    before, failure = state(monitor), monitor.request(plan[2])
    assert (failure.kind, failure.property, state(monitor)) == (
        "sensor",
        "Battery",
        before,
    )


def test_a_sensor_may_not_call_back_in():
    checker, problem, plan = ROBOT.load()
    monitor = checker.Monitor(
        problem, sensors=SimpleNamespace(battery=lambda _: monitor.status().steps)
    )
    assert "may not call the monitor" in monitor.request(plan[2]).message


def test_a_rule_that_reality_broke_stops_the_robot_and_is_remembered():
    checker, problem, plan = ROBOT.load()
    monitor = checker.Monitor(problem, sensors={"battery": {"robbie": 90}})
    broken = monitor.observe(add=["(robot-in robbie ward)"])
    assert (broken.property, monitor.request(plan[0])) == ("Hygiene", broken)
    assert monitor.observe(remove=["(robot-in robbie ward)"]) is None
    for step in plan:
        monitor.commit(monitor.request(step))
    assert monitor.finish().failure == broken


def test_of_threads_that_race_one_commits_each_step():
    checker, problem, _ = TAXI.load()
    monitor = checker.Monitor(problem, TAXI.config() | {"fuel": 5000})

    def work(_):
        try:
            monitor.commit(monitor.request("(drive taxi1 loc1 loc1)"))
        except checker.InputError:
            return 0
        return 1

    with ThreadPoolExecutor(8) as pool:
        done = sum(pool.map(work, range(2000)))
    assert (monitor.status().steps, monitor.status().vars["fuel"]) == (
        done,
        5000 - done,
    )


def test_a_snapshot_is_refused_for_other_params_but_keeps_its_vars(taxi):
    checker, monitor, plan = taxi
    monitor.commit(monitor.request(plan[0]))
    problem, saved = checker.load_problem(TAXI.problem), monitor.snapshot()
    refuelled = checker.Monitor(problem, TAXI.config() | {"fuel": 50})
    refuelled.restore(saved)
    assert state(refuelled) == state(monitor)
    with pytest.raises(checker.InputError, match=r"another config \(margin\)"):
        checker.Monitor(problem, TAXI.config() | {"margin": 9}).restore(saved)


def test_state_of_format_1_still_opens():
    """The data's inputs are the workshop example's. If they change, copy the old ones."""
    checker, problem, plan = WORKSHOP.load()
    monitor = checker.Monitor(problem)
    monitor.restore(json.loads((ROOT / "tests/data/format1.state.json").read_text()))
    assert (list(monitor.running), monitor.status().steps) == ([3], 3)
    monitor.commit(*monitor.pending)
    assert monitor.lookahead(plan[4:]).vars == {"torch_time": {"ada": 4.5, "bo": 6}}
