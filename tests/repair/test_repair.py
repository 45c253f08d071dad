import itertools
import os
import sys
import time
from pathlib import Path

import pytest

from plancompile import RepairOptions, load_checker, repair_from_monitor, repair_plan
from tests.support import planners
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
    assert "keeps 1 of the 3 given" in done.stderr
    assert [each.name for each in (tmp_path / "kept").iterdir()] == ["call-01"]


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


def test_obligations_are_met(write):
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
    assert "(:durative-action weld" in (tmp_path / "call-01/domain.pddl").read_text()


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


DOORS = """(define (domain d) (:requirements :adl) (:types door) (:constants a b - door)
  (:predicates (open ?d - door) (seen ?d - door))
  (:action open :parameters (?d - door) :effect (and (open ?d) (seen ?d)))
  (:action shut :parameters (?d - door) :effect (not (open ?d))))"""
BOTH = "(define (problem p) (:domain d) (:init) (:goal (and (seen a) (seen b))))"


def repaired(write, spec, plan="(open a) (open b)", **options):
    files = write("d.pddl", DOORS), write("p.pddl", BOTH), write("given.plan", plan)
    return repair_plan(*files, write("s.spec", spec), **options)


def test_a_refused_action_can_be_used_later(write):
    found = repaired(write, "property P:\n    always not (open(a) and open(b))")
    assert (list(map(str, found.plan)), found.kept) == (
        ["(open a)", "(shut a)", "(open b)"],
        1,
    )


def test_a_deadline_counts_from_the_kept_steps(write):
    spec = "property P:\n    whenever open(a) eventually not open(a) within 2"
    found = repaired(write, spec, "(open a) (shut b) (shut b) (open b)")
    assert (str(found.plan[2]), found.kept) == ("(shut a)", 2)


def test_a_counter_s_bound_is_raised_when_it_is_in_the_way(write):
    spec = "var n: int = 0\nproperty P:\n    after shut:\n        n += 1\n    finally n == 20"
    found = repaired(write, spec)
    assert "bound 24" in found.tried[-1]
    assert sum(step.name == "shut" for step in found.plan) == 20


def test_a_rule_that_cannot_be_exported_still_teaches_a_ban(write):
    class Host:
        def stiff(self, door):
            return door == "a"

    spec = "sensor stiff(d: door): bool\nproperty P:\n    before shut(d):\n        require not stiff(d)"
    found = repaired(write, spec, "(open a) (shut a) (open b)", sensors=Host())
    assert "not exported: property P" in found.tried[1]
    assert found and "no shut with a as argument 1" in found.tried[-1]


def test_a_monitor_whose_clock_has_moved_gets_later_steps(write):
    domain = write(
        "d.pddl",
        """(define (domain d) (:predicates (done)) (:durative-action rest
             :duration (= ?duration 1) :effect (at end (done))))""",
    )
    checker = load_checker(domain)
    monitor = checker.Monitor(
        checker.parse_problem("(define (problem p) (:goal (done)))")
    )
    monitor.advance(3)
    command = planner(
        write, "import sys; open(sys.argv[3], 'w').write('0: (rest) [1]')"
    )
    found = repair_from_monitor(monitor, domain, options=RepairOptions(command))
    assert [float(step.time) for step in found.plan] == [3.001]


def test_lpg_s_plan_passes_with_its_own_epsilon(write):
    domain = """(define (domain d) (:requirements :durative-actions) (:predicates (a) (b) (c))
      (:durative-action one :parameters () :duration (= ?duration 1)
        :condition (at start (a)) :effect (at end (b)))
      (:durative-action two :parameters () :duration (= ?duration 1)
        :condition (at start (b)) :effect (at end (c))))"""
    problem = "(define (problem p) (:domain d) (:init (a)) (:goal (c)))"
    words = "repair", write("d.pddl", domain), write("p.pddl", problem), "--planner"
    lpg = planners.command("lpg", "-n", "1")
    assert plancompile(*words, lpg).returncode == 1
    assert plancompile(*words, lpg, "--epsilon", "0.0001").returncode == 0


@pytest.mark.parametrize("has_clock", [False, True])
def test_repair_while_a_step_runs_waits_for_its_end(has_clock, write):
    domain = write(
        "d.pddl",
        """(define (domain d) (:requirements :durative-actions) (:predicates (a) (b) (c))
        (:durative-action one :parameters () :duration (= ?duration 5)
          :condition (at start (a)) :effect (and (at start (not (a))) (at end (b))))
        (:durative-action two :parameters () :duration (= ?duration 1)
          :condition (at start (b)) :effect (at end (c))))""",
    )
    checker, readings = load_checker(domain), itertools.count(0, 0.01)
    problem = checker.parse_problem("(define (problem p) (:init (a)) (:goal (c)))")
    monitor = checker.Monitor(problem, clock=readings.__next__ if has_clock else None)
    monitor.commit(monitor.request("0: (one) [5]"))
    monitor.advance(2)  # A clock overrules this, and moves on at every call.
    script = """import re, sys
assert ":timed-initial-literals" in open(sys.argv[1]).read()
wait = float(re.search(r"\\(at (\\S+) \\(b", open(sys.argv[2]).read())[1])
open(sys.argv[3], "w").write(f"{wait + 0.01}: (two) [1]")"""
    options = RepairOptions(planner(write, script))
    (step,) = repair_from_monitor(monitor, domain, options=options).plan
    assert (step.name, 5 < step.time < 5.1) == ("two", True)


def plan_from_monitor(write, kind, **options):
    """A plan that starts at once, from a monitor of the class that `kind` makes."""
    domain = write(
        "d.pddl",
        """(define (domain d) (:requirements :durative-actions) (:predicates (lit))
        (:durative-action burn :duration (= ?duration 1) :effect (at end (lit))))""",
    )
    checker = load_checker(domain)
    problem = checker.parse_problem("(define (problem p) (:init) (:goal (lit)))")
    command = planner(
        write, 'import sys; open(sys.argv[3], "w").write("0: (burn) [1]")'
    )
    monitor = kind(checker.Monitor)(problem, **options)
    return repair_from_monitor(monitor, domain, options=RepairOptions(command)).plan


def test_a_plan_may_start_late_by_the_time_that_planning_took(write):
    (step,) = plan_from_monitor(
        write, lambda base: base, clock=itertools.count().__next__
    )
    assert step.name == "burn"


def test_repair_takes_a_subclass_of_the_monitor(write):
    (step,) = plan_from_monitor(write, lambda base: type("Mine", (base,), {}))
    assert (step.name, step.time) == ("burn", 0)
