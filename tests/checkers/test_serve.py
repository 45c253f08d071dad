import json
import os
import resource
import shutil
import subprocess
import threading
from contextlib import contextmanager, suppress
from random import Random

import pytest

from plancompile import audit_trace
from tests.support.examples import ROBOT, ROOT, TAXI, TAXI_CONFIG, WORKSHOP, run

FIRST = "(drive taxi1 loc1 loc2)"
KILLS = int(os.environ.get("PLANCOMPILE_KILLS", "25"))


def converse(example, requests, *args):
    lines = "".join(
        (r if isinstance(r, str) else json.dumps(r)) + "\n" for r in requests
    )
    done = run(example.command(example.problem, "--serve", *args), input=lines)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@contextmanager
def serving(*args):
    command = TAXI.command(TAXI.problem, "--serve", *args)
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:

        def ask(op, **fields):
            process.stdin.write(json.dumps({"op": op, **fields}).encode() + b"\n")
            return json.loads(process.stdout.readline())

        try:
            yield process, ask
        finally:
            process.kill()


def test_each_request():
    rest = TAXI.plan.read_text().splitlines()[1:]
    requests = [
        {"op": "request", "step": FIRST},
        {"op": "status"},
        {"op": "commit", "permit": 1},
        {"op": "commit", "permit": 1},
        {"op": "request", "step": FIRST},
        {"op": "lookahead", "plan": rest},
        {"op": "observe", "remove": ["(taxiIn taxi3 loc3)"]},
        {"op": "lookahead", "plan": rest},
        {"op": "finish"},
    ]
    answers = converse(TAXI, requests, *TAXI_CONFIG)
    assert [a["ok"] for a in answers] == [
        True,
        True,
        True,
        False,
        False,
        True,
        True,
        False,
        False,
    ]
    assert (answers[1]["pending"], answers[1]["steps"], "error" in answers[3]) == (
        [1],
        0,
        True,
    )
    assert [answers[n]["failure"]["kind"] for n in (4, 7, 8)] == [
        "precondition",
        "precondition",
        "goal",
    ]


def test_malformed_and_oversized_lines_get_an_error_each():
    bad = [
        "",
        "junk",
        "[]",
        "{",
        '{"a":' * 100_000,
        {"op": "fly"},
        {"op": ["x"]},
        {"op": "request"},
    ]
    bad += [
        {"op": "request", "step": step}
        for step in (7, "", "(a) (b)", "(" + "a" * 3_000_000 + ")")
    ]
    bad += [{"op": "commit", "permit": permit} for permit in (True, "1", 1.0, None, 9)]
    bad += [
        {"op": "observe", "ad": []},
        {"op": "observe", "add": [3]},
        {"op": "observe", "values": {"(gas)": 1}},
    ]
    *errors, last = converse(
        TAXI, [*bad, {"op": "request", "step": FIRST}], *TAXI_CONFIG
    )
    assert [(answer["ok"], "error" in answer) for answer in errors] == [
        (False, True)
    ] * len(bad)
    assert last["ok"]


def test_a_pending_permit_outlives_a_restart_with_its_readings(tmp_path):
    request = {
        "op": "request",
        "step": "(move robbie kitchen hall)",
        "sensors": {"battery": {"robbie": 30.5}},
    }
    files = "--state", tmp_path / "state", "--trace", tmp_path / "trace"
    converse(ROBOT, [request], *files)
    before, commit, after = converse(
        ROBOT,
        [{"op": "status"}, {"op": "commit", "permit": 1}, {"op": "status"}],
        *files,
    )
    assert (before["pending_steps"], commit["ok"], after["steps"]) == (
        [request["step"]],
        True,
        1,
    )
    assert "running low" in after["warnings"][0]
    assert audit_trace(ROBOT.domain, ROBOT.problem, tmp_path / "trace", ROBOT.spec)


def test_running_actions_outlive_a_restart(tmp_path):
    state = "--state", tmp_path / "state"
    converse(
        WORKSHOP,
        [
            {"op": "request", "step": "0: (roll ada dock bench) [4]"},
            {"op": "commit", "permit": 1},
        ],
        *state,
    )
    ending = [
        {"op": "end", "number": 1, "time": 4},
        {"op": "commit", "permit": 2},
        {"op": "status"},
    ]
    status = converse(WORKSHOP, ending, *state)[-1]
    assert (status["running"], status["values"]["(charge ada)"]) == ({}, 46)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda text: text[:-20], "bad JSON"),
        (lambda text: "", "bad JSON"),
        (lambda text: text.replace('"fuel": 3', '"fuel": 9'), "damaged"),
        (lambda text: text.replace('"format": 3', '"format": 4'), "too new"),
        (lambda text: text, "another problem"),
    ],
)
def test_bad_state_is_refused_and_left_untouched(spoil, said, tmp_path, write):
    state = tmp_path / "state"
    converse(TAXI, [], "--state", state, *TAXI_CONFIG)
    state.write_text(text := spoil(state.read_text()))
    problem = write(
        "other.pddl", TAXI.problem.read_text().replace("taxi1 loc2", "taxi1 loc3")
    )
    done = run(
        TAXI.command(problem, "--serve", "--state", state, *TAXI_CONFIG), input=""
    )
    assert (done.returncode, said in done.stderr, state.read_text()) == (2, True, text)


def test_two_processes_cannot_share_a_state_file(tmp_path):
    options = "--state", tmp_path / "state", *TAXI_CONFIG
    with serving(*options) as (_, ask):
        assert ask("status")["ok"]
        done = run(TAXI.command(TAXI.problem, "--serve", *options), input="")
    assert (done.returncode, "another process" in done.stderr) == (2, True)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_is_an_error_and_the_commit_can_be_tried_again(tmp_path):
    with serving("--state", tmp_path / "state", *TAXI_CONFIG) as (process, ask):
        permit = ask("request", step=FIRST)["permit"]
        limits = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (10, limits[1]))
        assert "cannot be written" in ask("commit", permit=permit)["error"]
        assert (ask("status")["steps"], ask("status")["pending"]) == (0, [permit])
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, limits)
        assert ask("commit", permit=permit)["ok"]
    assert json.loads((tmp_path / "state").read_text())["steps"] == 1


def test_no_acknowledged_step_is_lost_or_doubled_by_a_kill(tmp_path, write):
    config = write("config.json", json.dumps(TAXI.config() | {"fuel": 10**6}))
    options = (
        "--config",
        config,
        "--state",
        tmp_path / "state",
        "--trace",
        tmp_path / "trace",
    )
    random, acknowledged, in_doubt, sizes = Random(6), 0, False, []
    for _ in range(KILLS):
        with serving(*options) as (process, ask):
            status = ask("status")
            assert status["steps"] in (acknowledged, acknowledged + in_doubt)
            assert status["pending"] or not in_doubt or status["steps"] > acknowledged
            acknowledged, pending, in_doubt = status["steps"], status["pending"], False
            assert status["vars"]["fuel"] == 10**6 - acknowledged
            assert f"(taxiin taxi1 loc{1 + acknowledged % 2})" in status["world"]
            sizes.append((tmp_path / "state").stat().st_size)
            threading.Timer(random.uniform(0, 0.04), process.kill).start()
            with suppress(BrokenPipeError, json.JSONDecodeError):
                while True:
                    step = f"(drive taxi1 loc{1 + acknowledged % 2} loc{2 - acknowledged % 2})"
                    permit = (
                        pending.pop()
                        if pending
                        else ask("request", step=step)["permit"]
                    )
                    if acknowledged % 3 == 0 and not ask("status")["under_way"]:
                        assert ask("begin", permit=permit)["ok"]
                    in_doubt = True
                    assert ask("commit", permit=permit)["ok"]
                    acknowledged, in_doubt = acknowledged + 1, False
    assert acknowledged > 0
    assert max(sizes) < min(sizes) + 1000
    converse(TAXI, [{"op": "finish"}], *options)
    assert audit_trace(TAXI.domain, TAXI.problem, tmp_path / "trace", TAXI.spec)


def test_a_step_under_way_a_new_object_and_a_new_goal_outlive_a_restart(tmp_path):
    files = "--state", tmp_path / "state", "--trace", tmp_path / "trace", *TAXI_CONFIG
    cab = {"objects": {"cab": "taxi"}, "config": {"driver_gender": {"cab": "other"}}}
    before = [
        {"op": "request", "step": FIRST},
        {"op": "begin", "permit": 1},
        {"op": "observe", "add": ["(taxiIn cab loc1)"], **cab},
        {"op": "set_goal", "goal": "(taxiIn cab loc2)"},
    ]
    after = [
        {"op": "status"},
        {"op": "commit", "permit": 1},
        {"op": "request", "step": "(drive cab loc1 loc2)", "recovery": True},
        {"op": "commit", "permit": 2},
        {"op": "finish"},
    ]
    answers = converse(TAXI, before, *files) + converse(TAXI, after, *files)
    assert all(answer["ok"] for answer in answers), answers
    assert (answers[4]["under_way"], answers[-1]["vars"]["fuel"]) == ([1], 1)
    audit = audit_trace(TAXI.domain, TAXI.problem, tmp_path / "trace", TAXI.spec)
    assert audit.verdict == "valid"


def test_saved_settings_hold_and_a_conflicting_flag_exits_2(tmp_path):
    state = "--state", tmp_path / "state"
    converse(WORKSHOP, [], *state, "--epsilon", "0.5", "--duration-tolerance", "25%")
    (answer,) = converse(
        WORKSHOP, [{"op": "request", "step": "0: (roll ada dock bench) [5]"}], *state
    )
    assert answer["ok"]
    for flags in (["--epsilon", "0.1"], ["--duration-tolerance", "1"], ["--strict"]):
        done = run(
            WORKSHOP.command(WORKSHOP.problem, "--serve", *state, *flags), input=""
        )
        assert (done.returncode, "the state was saved with" in done.stderr) == (2, True)


def test_a_trace_that_starts_at_a_restart_or_after_a_gap_is_confirmed(tmp_path):
    state, trace = ("--state", tmp_path / "state"), ("--trace", tmp_path / "trace")
    for number, files in enumerate((state, state + trace, state, state + trace), 1):
        step = f"(drive taxi1 loc{2 - number % 2} loc{1 + number % 2})"
        requests = [{"op": "request", "step": step}, {"op": "commit", "permit": number}]
        converse(TAXI, requests[: 2 if number < 4 else 1], *files, *TAXI_CONFIG)
    audit = audit_trace(TAXI.domain, TAXI.problem, trace[1], TAXI.spec)
    assert (audit.confirmed, "given the saved state in 2" in audit.message) == (
        True,
        True,
    )


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_run_goes_on_with_its_trace(version, tmp_path):
    files = []
    for flag, name in (("--state", "state.json"), ("--trace", "trace.jsonl")):
        files += [
            flag,
            shutil.copy(ROOT / f"tests/data/format{version}.live.{name}", tmp_path),
        ]
    requests = [{"op": "commit", "permit": 2}, {"op": "status"}, {"op": "finish"}]
    _, status, finish = converse(WORKSHOP, requests, *files)
    assert (list(status["running"]), finish["failure"]["kind"]) == (
        ["1", "2"],
        "invariant",
    )
    assert audit_trace(WORKSHOP.domain, WORKSHOP.problem, files[-1], WORKSHOP.spec)


@pytest.fixture
def server(tmp_path):
    checker, problem, _ = TAXI.load()
    return checker.Server(checker.Monitor(problem, TAXI.config()), tmp_path / "state")


def test_a_commit_that_counts_is_ok_even_if_the_folder_cannot_be_synced(
    server, monkeypatch
):
    def fail():
        raise OSError("no sync")

    server.answer(json.dumps({"op": "request", "step": FIRST}))
    monkeypatch.setattr(server._file, "sync_folder", fail)
    answer = server.answer('{"op": "commit", "permit": 1}')
    assert (answer["ok"], "power cut" in answer["warning"]) == (True, True)
    assert server.monitor.status().steps == 1


def test_a_malformed_line_does_not_reload_the_state(server):
    permit = server.monitor.request(FIRST)
    for line in ("junk", '{"op": "commit", "permit": 9}'):
        assert not server.answer(line)["ok"]
    assert server.monitor.pending[0] is permit


def test_asking_again_and_again_does_not_grow_the_state(server):
    for _ in range(100):
        server.answer(json.dumps({"op": "request", "step": FIRST}))
    assert [permit.id for permit in server.monitor.pending] == list(range(93, 101))


def test_real_time_counts_from_one_origin_across_any_restart(tmp_path):
    path, status = tmp_path / "state", [{"op": "status"}]
    converse(WORKSHOP, status, "--state", path, "--real-time")
    state = json.loads(path.read_text())
    path.write_text(json.dumps(state | {"epoch": state["epoch"] - 1000}))
    assert converse(WORKSHOP, status, "--state", path)[0]["time"] < 1000
    assert converse(WORKSHOP, status, "--state", path, "--real-time")[0]["time"] > 1000
