import hashlib
import json
from dataclasses import replace

import pytest

from plancompile import audit_trace
from tests.support.examples import (
    ROBOT,
    ROOT,
    TAXI,
    TAXI_CONFIG,
    WORKSHOP,
    plancompile,
    run,
)
from tests.support.sequences import TASKS

OPTIONS = {
    TAXI: TAXI_CONFIG,
    ROBOT: ("--sensors", ROBOT.folder / "sensors.jsonl"),
    WORKSHOP: (),
}


def record(example, path):
    run(
        example.command(
            example.problem, example.plan, "--trace", path, *OPTIONS[example]
        )
    )
    return [json.loads(line) for line in path.read_text().splitlines()]


def audit(example, records, path, mend_checksums):
    chain = ""
    for each in records if mend_checksums else ():
        each.pop("chain")
        text = json.dumps([chain, each], sort_keys=True)
        each["chain"] = chain = hashlib.sha256(text.encode()).hexdigest()[:16]
    path.write_text("".join(json.dumps(each) + "\n" for each in records))
    return audit_trace(example.domain, example.problem, path, example.spec)


def edit(index, **fields):
    return lambda records: records[index].update(fields)


def swap(records):
    records[2], records[3] = records[3], records[2]


@pytest.mark.parametrize("mend_checksums", [False, True])
@pytest.mark.parametrize(
    ("example", "tamper", "first"),
    [
        (TAXI, lambda records: None, None),
        (ROBOT, lambda records: None, None),
        (WORKSHOP, lambda records: None, None),
        (TAXI, edit(1, action="(drive taxi1 loc1 loc3)"), 2),
        (TAXI, edit(2, added=[]), 3),
        (TAXI, edit(2, conditions=[]), 3),
        (TAXI, edit(2, action=7), 3),
        (TAXI, edit(3, vars={"fuel": 9}), 4),
        (TAXI, edit(4, verdict="invalid"), 5),
        (TAXI, edit(0, world=[]), 1),
        (TAXI, lambda records: records.pop(1), 2),
        (TAXI, lambda records: records.pop(3), 4),
        (TAXI, lambda records: records.pop(), 5),
        (TAXI, lambda records: records.append(dict(records[-1])), 6),
        (TAXI, swap, 3),
        (ROBOT, edit(3, sensors={"battery": {"robbie": 5}}), 4),
        (WORKSHOP, lambda records: records.pop(3), 4),
        (WORKSHOP, edit(3, time=3), 4),
        (WORKSHOP, swap, 3),
    ],
)
def test_tampering_is_found_at_its_first_record(
    example, tamper, first, mend_checksums, tmp_path
):
    records = record(example, path := tmp_path / "trace")
    tamper(records)
    outcome = audit(example, records, path, mend_checksums)
    assert (outcome.confirmed, outcome.record) == (first is None, first), outcome


def test_only_the_checksum_shows_a_harmless_edit(tmp_path):
    records = record(ROBOT, path := tmp_path / "trace")
    records[3]["sensors"] = {"battery": {"robbie": 63}}
    assert audit(ROBOT, records, path, mend_checksums=False).record == 4
    assert audit(ROBOT, records, path, mend_checksums=True).confirmed


def test_the_command_s_exit_codes(tmp_path, write):
    record(TAXI, trace := tmp_path / "trace")
    other = write(
        "other.pddl", TAXI.problem.read_text().replace("taxi1 loc2", "taxi1 loc3")
    )
    cut = write("cut", trace.read_text()[:-30])
    for problem, path, spec, code, said in [
        (TAXI.problem, trace, TAXI.spec, 0, "the plan is valid"),
        (other, trace, TAXI.spec, 1, "another problem"),
        (TAXI.problem, trace, write("s.spec", "# none"), 1, "another spec"),
        (TAXI.problem, cut, TAXI.spec, 1, "record 5"),
        (TAXI.problem, TAXI.plan, TAXI.spec, 2, "not a trace"),
    ]:
        done = plancompile("audit", TAXI.domain, problem, path, "--spec", spec)
        assert (done.returncode, said in done.stdout + done.stderr) == (code, True)


def test_a_trace_of_format_1_still_opens():
    trace = ROOT / "tests/data/format1.trace.jsonl"
    assert (
        audit_trace(WORKSHOP.domain, WORKSHOP.problem, trace, WORKSHOP.spec).verdict
        == "invalid"
    )


def test_a_live_trace_of_format_1_still_opens():
    trace = ROOT / "tests/data/format1.live.trace.jsonl"
    assert audit_trace(WORKSHOP.domain, WORKSHOP.problem, trace, WORKSHOP.spec)


def drop(kind):
    return lambda records: records.remove(
        next(r for r in records if r["record"] == kind)
    )


def change(kind, **fields):
    return lambda records: next(r for r in records if r["record"] == kind).update(
        fields
    )


@pytest.mark.parametrize(
    "tamper",
    [
        drop("begin"),
        drop("revision"),
        drop("observe"),
        drop("task"),
        lambda records: records[4].update(time=3, happened=4),
        change("step", action="(roll bo dock bench)"),
        change("revision", vars={}),
        change("observe", observed=[["(free ada)", False]]),
        change("header", duration_tolerance=0.001),
    ],
)
def test_tampering_with_a_live_run_is_found(tamper, tmp_path):
    checker, problem, _ = WORKSHOP.load()
    monitor = checker.Monitor(
        problem, trace=(path := tmp_path / "trace"), duration_tolerance="20%"
    )
    with monitor.doing("0: (roll ada dock bench) [4]"):
        monitor.observe(values={"(charge ada)": 40})
    monitor.commit(monitor.request_end(1, 4))
    monitor.observe(add=["(at bo bench)", "(steady frame)"])
    monitor.commit(monitor.request("5: (weld bo frame bench) [6]"))
    monitor.commit(monitor.request_end(2, 11.5))
    monitor.set_goal("(welded frame)")
    assert monitor.finish().valid
    records = [json.loads(line) for line in path.read_text().splitlines()]
    assert audit(WORKSHOP, records, path, mend_checksums=True)
    tamper(records)
    assert not audit(WORKSHOP, records, path, mend_checksums=True)


@pytest.mark.parametrize(
    ("task", "check", "calls"),
    [
        (
            "doors",
            "_Orders(live, event, known).first_failure()",
            ["(mop)", "(mop)"],
        ),
        (
            "cellar",
            "return _lateness(running)",
            ["0: (burn) [2]", None, "9: (mend) [1]"],
        ),
    ],
)
def test_a_wrong_permit_is_not_confirmed(task, check, calls, tmp_path):
    tiny = replace(TASKS[task], init=TASKS[task].init.partition("(at ")[0])
    checker, problem = tiny.build(
        tmp_path, lambda code: code.replace(check, f"{check} and None")
    )
    monitor = checker.Monitor(problem, trace=tmp_path / "trace")
    for step in calls:
        (
            monitor.begin(monitor.request(step))
            if step
            else monitor.commit(*monitor.pending)
        )
    monitor.finish()
    (tmp_path / "problem.pddl").write_text(problem.text)
    names = "domain.pddl", "problem.pddl", "trace", "props.spec"
    assert "is refused" in audit_trace(*(tmp_path / name for name in names)).message
