import os
import sys
import time
from pathlib import Path

import pytest

from plancompile import RepairOptions, repair_from_monitor, repair_plan
from tests.support.examples import ROBOT, TAXI, TAXI_CONFIG, WORKSHOP, plancompile

REPAIR = "repair", TAXI.domain, TAXI.problem


def assert_valid(example, plan, config=None, sensors=None):
    checker, problem, _ = example.load()
    assert checker.check(problem, [str(step) for step in plan], config, sensors).valid


def test_an_unfair_plan_comes_to_use_the_female_driver(tmp_path):
    output, unfair = tmp_path / "new.plan", TAXI.folder / "unfair.json"
    done = plancompile(
        *REPAIR,
        TAXI.plan,
        "--spec",
        TAXI.spec,
        "--config",
        unfair,
        "-o",
        output,
        "--keep",
        tmp_path / "kept",
    )
    assert (done.returncode, "attempt 1" in done.stderr) == (0, True)
    assert "(drive_passenger taxi2" in output.read_text()
    assert_valid(TAXI, output.read_text().splitlines(), TAXI.config("unfair"))
    assert (
        "(banned-drive_passenger-1 taxi3)"
        in (tmp_path / "kept/call-01/problem.pddl").read_text()
    )


def test_a_padded_plan_comes_to_fit_its_fuel(write):
    padded = write(
        "p.plan",
        "(drive taxi2 loc2 loc1)\n(drive taxi2 loc1 loc2)\n" + TAXI.plan.read_text(),
    )
    found = repair_plan(
        TAXI.domain, TAXI.problem, padded, TAXI.spec, config=TAXI.config()
    )
    assert len(found.plan) == 3
    assert_valid(TAXI, found.plan, TAXI.config())


def test_with_fuel_1_it_stops_soon_and_says_why(tmp_path, write):
    config = write(
        "c.json",
        (TAXI.folder / "low-fuel.json").read_text().replace('"fuel": 2', '"fuel": 1'),
    )
    done = plancompile(
        *REPAIR,
        TAXI.plan,
        "--spec",
        TAXI.spec,
        "--config",
        config,
        "-o",
        tmp_path / "new.plan",
    )
    assert (done.returncode, (tmp_path / "new.plan").exists()) == (1, False)
    assert 0 < done.stderr.count("attempt ") <= 8
    assert "out of fuel" in done.stderr
    assert "a plan may still exist" in done.stderr


def test_obligations_become_goals_and_waypoints(write):
    spec = write(
        "s.spec",
        "property P:\n    for r in robot:\n        eventually disinfected(r)\n    finally all(robot_in(r, kitchen) for r in robot)",
    )
    plan = [
        str(step) for step in repair_plan(ROBOT.domain, ROBOT.problem, spec=spec).plan
    ]
    assert "(disinfect robbie)" in plan
    assert "(move robbie hall kitchen)" in plan


def test_repair_from_a_live_monitor_leaves_it_as_it_was():
    checker, problem, plan = TAXI.load()
    monitor = checker.Monitor(problem, TAXI.config("unfair"))
    monitor.commit(monitor.request(plan[0]))
    before = monitor.snapshot()
    found = repair_from_monitor(monitor, TAXI.domain, TAXI.spec, plan[1:])
    assert monitor.snapshot() == before
    for step in found.plan:
        monitor.commit(monitor.request(step))
    assert monitor.finish().valid


def test_what_fast_downward_cannot_plan_is_named(write):
    domain = write(
        "d.pddl",
        "(define (domain d) (:functions (f)) (:action a :effect (assign (f) 1)))",
    )
    problem = write("p.pddl", "(define (problem p) (:goal (= (f) 1)))")
    assert (
        "numeric fluents: give --planner"
        in plancompile("repair", domain, problem).stderr
    )
    assert (
        "durative actions: give --planner"
        in plancompile("repair", WORKSHOP.domain, WORKSHOP.problem).stderr
    )


def planner(write, code):
    return (
        f"{sys.executable} {write('planner.py', code)} {{domain}} {{problem}} {{plan}}"
    )


def test_another_planner_can_repair_a_durative_plan(write, tmp_path):
    command = planner(
        write, f"import shutil, sys; shutil.copy({str(WORKSHOP.plan)!r}, sys.argv[3])"
    )
    options = RepairOptions(command, keep=tmp_path)
    found = repair_plan(
        WORKSHOP.domain,
        WORKSHOP.problem,
        WORKSHOP.folder / "one-welder.plan",
        WORKSHOP.spec,
        options=options,
    )
    assert found.plan == WORKSHOP.load()[2]
    assert (
        "(at start (not (banned-weld-1 ?r)))"
        in (tmp_path / "call-01/domain.pddl").read_text()
    )


def test_a_planner_s_wrong_plan_is_never_written(write):
    command = planner(
        write, "import sys; open(sys.argv[3], 'w').write('(drive taxi1 loc3 loc2)')"
    )
    done = plancompile(*REPAIR, "--planner", command)
    assert (done.returncode, done.stdout) == (1, "")


HANG = """import subprocess, sys, tempfile, time
tempfile.mkdtemp()
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
open({pid_file!r}, "w").write(str(child.pid))
time.sleep(600)"""


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(") ")[2][0] != "Z"


@pytest.mark.parametrize(
    ("code", "said"),
    [
        (None, "cannot be run"),
        ("import sys; sys.exit('boom')", "exit code 1\n  boom"),
        (HANG, "time limit of 2 s"),
    ],
    ids=["missing", "crashing", "hanging"],
)
def test_a_broken_planner_leaves_nothing_behind(code, said, write, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    pid_file = tmp_path / "pid"
    command = (
        planner(write, code.format(pid_file=str(pid_file)))
        if code
        else "no-such-planner {domain} {problem}"
    )
    options = (
        "--spec",
        TAXI.spec,
        *TAXI_CONFIG,
        "--planner",
        command,
        "--time-limit",
        "2",
    )
    done = plancompile(*REPAIR, *options, env=os.environ | {"TMPDIR": str(scratch)})
    assert (done.returncode, said in done.stderr, list(scratch.iterdir())) == (
        2,
        True,
        [],
    )
    if code is HANG:
        time.sleep(0.2)
        assert not is_running(pid_file.read_text())
