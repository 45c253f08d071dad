"""A call that is interrupted, at whichever line, has done all or nothing."""

import json
import os
import sys

import pytest

from plancompile import audit_trace
from tests.support.examples import DRONE, WORKSHOP


def first(monitor):
    return monitor.pending[0]


WORKING = [
    lambda m: m.request("0: (roll ada dock bench) [4]"),
    lambda m: m.begin(first(m)),
    lambda m: m.request("0: (roll bo dock bench) [4]"),
    lambda m: m.commit(m.pending[-1]),
    lambda m: m.abort(first(m)),
    lambda m: m.observe(["(steady frame)"], time=1, objects={"yard": "station"}),
    lambda m: m.ended(2, 4),
    lambda m: m.request("5: (weld bo frame bench) [6]"),
    lambda m: m.commit(first(m)),
    lambda m: m.lookahead([]),
    lambda m: m.ended(3, 11.5),
]
FLYING = [
    lambda m: m.request("0: (fly base mast) [15]"),
    lambda m: m.commit(first(m)),
    lambda m: m.advance(5),
    lambda m: m.cancel(1, undo=True),
]


def interrupted(call, monitor, line):
    """Whether the call reached that many lines of the checker, and so was stopped."""
    file, seen = type(monitor).request.__code__.co_filename, 0

    def tracer(frame, event, _):
        nonlocal seen
        seen += event == "line"
        if event == "line" and seen == line:
            raise KeyboardInterrupt
        return tracer if frame.f_code.co_filename == file else None

    sys.settrace(tracer)
    try:
        call(monitor)
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(None)
    return False


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("stride", [211, pytest.param(13, marks=pytest.mark.long)])
@pytest.mark.parametrize(("example", "calls"), [(WORKSHOP, WORKING), (DRONE, FLYING)])
def test_an_interrupt_leaves_the_state_before_or_after(
    example, calls, stride, tmp_path, monkeypatch
):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # For speed alone.
    (checker, problem, _), trace = example.load(), tmp_path / "trace"

    def after(count):
        trace.unlink(missing_ok=True)
        monitor = checker.Monitor(problem, duration_tolerance="20%", trace=trace)
        monitor.observe(values={"(battery)": 100} if example is DRONE else {})
        for call in calls[:count]:
            call(monitor)
        return monitor

    states = [json.dumps(after(count).snapshot()) for count in range(len(calls) + 1)]
    for at, call in enumerate(calls):
        line = at + 1
        while interrupted(call, monitor := after(at), line):
            state = json.dumps(monitor.snapshot())
            assert state in states[at : at + 2], (at, line)
            for rest in calls[at + (state != states[at]) :]:
                rest(monitor)
            assert json.dumps(monitor.snapshot()) == states[-1], (at, line)
            line += stride + line // 50
            if example is WORKSHOP and line % 7 == 0:
                monitor.finish()
                assert audit_trace(example.domain, example.problem, trace, example.spec)
        assert line > at + 1


def test_a_call_whose_record_cannot_be_written_changes_nothing(live, tmp_path):
    monitor = live("(:predicates (p) (q)) (:action go :effect (p))")
    permit, trace = monitor.request("(go)"), tmp_path / "trace"
    before = monitor.snapshot()
    trace.rename(tmp_path / "away")
    trace.mkdir()
    for call in (lambda: monitor.commit(permit), lambda: monitor.observe(["(q)"])):
        with pytest.raises(Exception, match="cannot be written"):
            call()
        assert monitor.snapshot() == before
    trace.rmdir()
    (tmp_path / "away").rename(trace)
    monitor.commit(permit)
    assert monitor.status().steps == 1


def test_a_record_that_cannot_be_synced_is_cut_off_again(live, tmp_path, monkeypatch):
    monitor = live("(:predicates (p)) (:action go :effect (p))")
    permit, before = monitor.request("(go)"), (tmp_path / "trace").read_text()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: os.stat(tmp_path / "missing"))
        with pytest.raises(Exception, match="cannot be written"):
            monitor.commit(permit)
    assert (tmp_path / "trace").read_text() == before


def test_a_server_that_is_interrupted_as_it_saves_mends_its_file(tmp_path, monkeypatch):
    (checker, problem, _), state = WORKSHOP.load(), tmp_path / "state"
    state.write_text("{}")
    with pytest.raises(checker.InputError) as failed_start:
        checker.Server(checker.Monitor(problem), state)
    state.unlink()
    server = checker.Server(checker.Monitor(problem), state)
    assert "not monitor state" in str(failed_start.value)

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checker._StateFile, "sync_folder", interrupt)
        server.answer('{"op": "advance", "time": 3}')
    assert server.answer('{"op": "status"}')["time"] == 0
    assert json.loads(state.read_text())["clock"] == 0
