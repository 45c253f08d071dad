"""One timeline gets one verdict, whether it is checked as a plan or reported live."""

from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from random import Random

import pytest

from plancompile.reference.stepping import Options
from tests.support.differential import Case
from tests.support.examples import is_permit


def happenings(case, events):
    """The starts and ends of each instant, in the order that a plan has them."""
    rows = [(each.time, 1, each) for each in events]
    rows += [
        (each.time + each.duration, 0 if each.duration else 2, each)
        for each in events
        if each.name in case.maker.durative
    ]
    rows.sort(key=lambda row: row[:2])
    return [list(group) for _, group in groupby(rows, lambda row: row[0])]


def report(case, monitor, instant, numbers, announce):
    for time, rank, event in instant:
        if rank == 1:
            outcome = monitor.request(case.step(announce(event)), event.sensors)
        else:
            outcome = monitor.request_end(numbers[event.number], time)
        if not is_permit(outcome):
            return False
        numbers[event.number] = outcome.number
        monitor.commit(outcome)
    return True


def run_live(case, events, announce):
    monitor, numbers = case.checker.Monitor(case.problem, duration_tolerance="60%"), {}
    for instant in happenings(case, events):
        if not report(case, monitor, instant, numbers, announce):
            return None
    if future := [each.time for each in case.problem._literals]:
        monitor.advance(max(*future, monitor.snapshot()["clock"]))
    result = monitor.finish()
    return result if result.valid else None


def has_a_start_beside_another_event(case, events):
    literals = {each.time for each in case.problem._literals}
    return any(
        any(rank == 1 for _, rank, _ in instant)
        and (instant[1:] or instant[0][0] in literals)
        for instant in happenings(case, events)
    )


def misannounced(event):
    return replace(event, duration=event.duration and event.duration * Fraction(9, 10))


def compare_timelines(seed, folder):
    """Gives how many of them were valid."""
    case, valid = Case(Random(seed), folder, timed=True), 0
    for _ in range(6):
        events = sorted(case.plan(Options(tolerance="60%")), key=lambda each: each.time)
        events = [replace(each, number=n) for n, each in enumerate(events, 1)]
        offline = case.checker.check(
            case.problem,
            map(case.step, events),
            sensors=[each.sensors for each in events],
            duration_tolerance="60%",
        )
        exact, revised = (
            run_live(case, events, f) for f in (lambda e: e, misannounced)
        )
        for result in filter(None, (exact, revised)):
            assert result.to_json(world=True) | {"warnings": []} == offline.to_json(
                world=True
            ) | {"warnings": []}
        if offline.valid and not has_a_start_beside_another_event(case, events):
            assert exact
        valid += bool(exact)
    return valid


@pytest.mark.parametrize("first", [0, pytest.param(20, marks=pytest.mark.long)])
def test_live_and_offline_runs_of_one_timeline_agree(first, tmp_path):
    assert (
        sum(compare_timelines(seed, tmp_path) for seed in range(first, first + 20)) > 10
    )
