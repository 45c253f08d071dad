import gc
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from enum import Enum

import pytest

from plancompile import audit_trace
from tests.support.examples import ROOT, TAXI, WORKSHOP, is_permit

VAN = """(:requirements :timed-initial-literals :fluents) (:predicates (away))
  (:functions (fuel ?v)) (:action drive :parameters (?v) :effect (away))"""
FLEET = "(:objects v) (:init (= (fuel v) 10))"
RESERVE = """param reserve[object]: real = 20
var trips[object]: int = 0
property Reserve:
    before drive(v):
        require fuel(v) > reserve[v]
    for v in object:
        always fuel(v) > 0"""


def test_the_monitor_has_its_own_config(live):
    config = {"reserve": {"v": 20}}
    monitor = live(VAN, FLEET, RESERVE, config=config)
    config["reserve"]["v"] = 0
    monitor.set_goal("(away)")
    assert monitor.request("0: (drive v)").property == "Reserve"


def test_a_new_object_is_judged_with_its_values(live):
    monitor = live(VAN, FLEET, RESERVE)
    report = {"objects": {"w": "object"}, "config": {"reserve": {"w": 1}}, "time": 3}
    for _ in "12":
        assert monitor.observe(values={"(fuel w)": 5}, **report) is None
    assert is_permit(monitor.request("4: (drive w)"))
    assert monitor.finish().valid


@pytest.mark.parametrize(
    "config",
    [
        {"trips": {"v": {"w": 1}}},
        {"trips": {"w": {"x": 1}}},
        {"trips": {"v": {}}},
        {"trips": {"w": [1]}},
        {"trips": 3},
        "trips",
    ],
)
def test_a_config_entry_of_the_wrong_shape_changes_nothing(config, live):
    monitor = live(VAN, FLEET, RESERVE)
    before = monitor.snapshot()
    with pytest.raises(Exception, match="config: "):
        monitor.observe(objects={"w": "object"}, config=config, time=2)
    assert monitor.snapshot() == before


def test_a_default_may_be_given_again_at_a_restart(build):
    checker = build(f"(define (domain d) {VAN})", RESERVE)
    problem = checker.parse_problem(f"(define (problem p) {FLEET} (:goal (and)))")
    saved = checker.Monitor(problem).snapshot()
    checker.Monitor(problem, {"reserve": {"V": 20.0}}).restore(saved)
    with pytest.raises(checker.InputError, match="another config"):
        checker.Monitor(problem, {"reserve": {"v": 21}}).restore(saved)


@pytest.mark.parametrize(("is_restored", "steps"), [(True, 2), (False, 1)])
def test_a_restored_run_goes_on_with_its_trace(is_restored, steps, tmp_path):
    (checker, problem, plan), trace = TAXI.load(), tmp_path / "trace"
    first = checker.Monitor(problem, TAXI.config(), trace=trace)
    first.commit(first.request(plan[0]))
    second = checker.Monitor(problem, TAXI.config(), trace=trace)
    if is_restored:
        second.restore(first.snapshot())
    second.commit(second.request(plan[is_restored]))
    second.finish()
    assert trace.read_text().count('"record": "step"') == steps
    assert audit_trace(TAXI.domain, TAXI.problem, trace, TAXI.spec)


def test_questions_take_no_more_memory_as_time_goes_on():
    checker, problem, plan = WORKSHOP.load()
    monitor = checker.Monitor(problem)

    def ask(times):
        for _ in range(times):
            monitor.lookahead(plan[:5])
            monitor.request(plan[0])
        gc.collect()
        return len(gc.get_objects())

    assert -ask(30) + ask(200) < 100


def test_threads_may_share_a_server(build, tmp_path):
    checker = build(f"(define (domain d) {VAN})")
    text = "(define (problem p) (:objects a b c) (:goal (and)))"
    server = checker.Server(
        checker.Monitor(checker.parse_problem(text)), tmp_path / "state"
    )

    def report(van):
        requests = (
            {"op": "observe", "values": {f"(fuel {van})": n}} for n in range(40)
        )
        return all(server.answer(json.dumps(each))["ok"] for each in requests)

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(report, "abc"))
    assert set(json.loads((tmp_path / "state").read_text())["values"].values()) == {39}


@pytest.mark.parametrize("field", ["config", "values", "objects"])
def test_a_deeply_nested_request_gets_an_error(field):
    checker, problem, _ = TAXI.load()
    server = checker.Server(checker.Monitor(problem, TAXI.config()))
    line = f'{{"op": "observe", "{field}": {{"x": {"[" * 700}{"]" * 700}}}}}'
    assert "nested" in server.answer(line)["error"]


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_state_opens_with_its_begun_step_and_a_duration_to_correct(
    version, tmp_path
):
    (checker, problem, _), data = WORKSHOP.load(), ROOT / "tests/data"
    trace = shutil.copy(data / f"format{version}.begun.trace.jsonl", tmp_path)
    monitor = checker.Monitor(problem, trace=trace)
    monitor.restore(
        json.loads((data / f"format{version}.begun.state.json").read_text())
    )
    assert list(monitor.running) == [1, 2]
    assert monitor.abort(*monitor.under_way) is None
    assert monitor.request_end(1, 8.5).property == "Torch"
    monitor.commit(monitor.request_end(1, 7))
    result = monitor.finish()
    assert (result.vars["torch_time"]["bo"], ("ada", "dock") in result.world.at) == (
        7,
        True,
    )
    assert audit_trace(WORKSHOP.domain, WORKSHOP.problem, trace, WORKSHOP.spec)


def test_a_new_object_changes_no_param(live):
    spec = """enum Mode: fast, slow
param limit: int = count(object)
param pace[object, Mode]: int = 1
property P:
    before drive:
        require limit < 2"""
    monitor = live(VAN, FLEET, spec)
    with pytest.raises(Exception, match=r"pace\.v\.fast is not an entry"):
        monitor.observe(objects={"fast": "object"}, config={"pace": {"v": {"fast": 9}}})
    with pytest.raises(Exception, match="needs int"):
        monitor.observe(
            objects={"w": "object"}, config={"pace": {"w": {"fast": "0x1/0x0"}}}
        )
    monitor.observe(objects={"w": "object"})
    monitor.restore(monitor.snapshot())
    assert is_permit(monitor.request("0: (drive w)"))


def test_a_trace_stays_where_it_was_and_a_server_goes_on_with_it(tmp_path, monkeypatch):
    checker, problem, plan = TAXI.load()
    monkeypatch.chdir(tmp_path)
    first = checker.Monitor(problem, TAXI.config(), trace="trace")
    monkeypatch.chdir(tmp_path.parent)
    first.commit(first.request(plan[0]))
    second = checker.Monitor(problem, TAXI.config())
    second.restore(first.snapshot())
    checker.Server(second, trace=tmp_path / "trace").answer('{"op": "finish"}')
    assert '"record": "step"' in (tmp_path / "trace").read_text()
    assert audit_trace(TAXI.domain, TAXI.problem, tmp_path / "trace", TAXI.spec)


def test_a_server_that_cannot_save_still_gives_its_status(tmp_path):
    checker, problem, plan = TAXI.load()
    server = checker.Server(checker.Monitor(problem, TAXI.config()), tmp_path / "state")
    server.monitor.begin(held := server.monitor.request(plan[0]))
    server.answer('{"op": "status"}')
    (tmp_path / "state.new").mkdir()
    assert "error" in server.answer(json.dumps({"op": "abort", "permit": held.id}))
    assert server.answer('{"op": "status"}')["pending"] == [held.id]
    assert server.monitor.commit(held) is None


def test_a_new_object_forgives_no_lost_preference(live):
    domain = """(:requirements :typing :preferences :constraints) (:types box)
      (:predicates (calm) (torn ?b - box))"""
    problem = """(:init (calm)) (:metric minimize (is-violated neat)) (:constraints
      (preference neat (and (forall (?b - box) (always (not (torn ?b)))) (always (calm)))))"""
    monitor = live(domain, problem)
    monitor.observe(remove=["(calm)"])
    monitor.observe(["(calm)"], objects={"crate": "box"})
    assert monitor.finish().value == 1


def test_an_empty_report_may_be_of_any_type(live):
    monitor = live("(:predicates (lit)) (:action light :effect (lit))")
    assert monitor.observe("", [], []) is None
    with pytest.raises(Exception, match="values: expected a table, not a list"):
        monitor.observe([], [], ["(lit)"])


def test_a_monitor_keeps_the_members_of_a_str_enum_as_their_labels(live):
    class Mode(str, Enum):
        FAST = "fast"

    spec = """enum Mode: fast, slow
param mode: Mode
param pace[object, Mode]: int = 1
property P:
    always all(pace[x, mode] == 9 for x in object)"""
    pace = {Mode.FAST: 9}
    monitor = live(VAN, FLEET, spec, config={"mode": Mode.FAST, "pace": {"v": pace}})
    assert (
        monitor.observe(objects={"w": "object"}, config={"pace": {"w": pace}}) is None
    )
    assert type(monitor.snapshot()["config"]["mode"]) is str
