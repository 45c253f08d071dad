import pytest

from plancompile import export_pddl
from plancompile.repair.planners import CommandPlanner
from tests.support.examples import COURIER, ROBOT, TAXI, WORKSHOP, plancompile
from tests.support.planners import command

FAST_DOWNWARD = command("fast-downward", "--alias", "lama-first")


def planned(export, words):
    return export.own_steps(
        CommandPlanner.parse(words, 60).plan(export.domain, export.problem)
    )


@pytest.mark.parametrize(
    ("target", "words"),
    [("classical", FAST_DOWNWARD), ("numeric", command("kairos", "--no-anytime"))],
    ids=["classical", "numeric"],
)
def test_one_call_of_a_planner_gives_a_fair_plan(target, words):
    (checker, problem, _), config = TAXI.load(), TAXI.config("unfair")
    export = export_pddl(
        TAXI.domain, TAXI.problem, TAXI.spec, config=config, target=target
    )
    assert not export.left_out and "; property Fairness" in export.domain
    assert checker.check(
        problem, checker.parse_plan(planned(export, words)), config
    ).valid


def test_a_wide_counter_becomes_parameters_with_a_way_back(write):
    (checker, problem, _), config = TAXI.load(), TAXI.config() | {
        "fuel": 60,
        "trips": {},
    }
    spec = "var n: int = 60\nproperty P:\n    before any:\n        n -= 1\n        require n > 0"
    export = export_pddl(TAXI.domain, TAXI.problem, write("s.spec", spec), bound=60)
    assert export.own_parameters == {"drive": 3, "drive_passenger": 4}
    plan = checker.parse_plan(planned(export, FAST_DOWNWARD))
    assert checker.check(problem, plan, config).valid


def test_action_costs_count_if_the_spec_limits_them(write):
    domain = """(define (domain d) (:requirements :action-costs) (:predicates (half) (there))
      (:functions (total-cost))
      (:action fly :effect (and (there) (increase (total-cost) 9)))
      (:action walk :effect (and (half) (increase (total-cost) 2)))
      (:action climb :precondition (half) :effect (and (there) (increase (total-cost) 2))))"""
    export = export_pddl(
        write("d.pddl", domain),
        write(
            "p.pddl", "(define (problem p) (:init (= (total-cost) 0)) (:goal (there)))"
        ),
        write("s.spec", "property Cheap:\n    always total_cost() <= 5"),
    )
    assert (
        planned(export, FAST_DOWNWARD).replace(" )", ")").startswith("(walk)\n(climb)")
    )


def test_readings_are_taken_by_step_and_a_rule_without_them_is_named(tmp_path):
    words = "export", ROBOT.domain, ROBOT.problem, "--spec", ROBOT.spec, "-o", tmp_path
    done = plancompile(*words)
    assert done.returncode == 1 and "no readings are given" in done.stderr
    assert "; Not carried over: property" in (tmp_path / "domain.pddl").read_text()
    assert (
        plancompile(*words, "--sensors", ROBOT.folder / "sensors.jsonl").returncode == 0
    )
    files = tmp_path / "domain.pddl", tmp_path / "problem.pddl", ROBOT.plan
    assert plancompile("validate", *files).returncode == 0


@pytest.mark.parametrize("example", [WORKSHOP, COURIER], ids=["workshop", "courier"])
def test_a_good_plan_passes_the_export(example, tmp_path):
    plancompile(
        "export",
        example.domain,
        example.problem,
        "--spec",
        example.spec,
        "-o",
        tmp_path,
    )
    files = tmp_path / "domain.pddl", tmp_path / "problem.pddl", example.plan
    assert plancompile("validate", *files).returncode == 0


def test_it_never_writes_over_its_inputs(write, tmp_path):
    domain = write("domain.pddl", TAXI.domain.read_text())
    options = (
        "--spec",
        TAXI.spec,
        "--config",
        TAXI.folder / "config.json",
        "-o",
        tmp_path,
    )
    assert plancompile("export", domain, TAXI.problem, *options).returncode == 2
    assert domain.read_text() == TAXI.domain.read_text()


def test_a_rule_with_a_choice_for_each_of_many_objects_stays_plannable(write):
    domain = """(define (domain d) (:requirements :adl) (:types door)
      (:predicates (open ?d - door) (safe ?d - door))
      (:action open :parameters (?d - door) :effect (open ?d))
      (:action secure :parameters (?d - door) :effect (safe ?d)))"""
    doors = " ".join(f"d{n}" for n in range(40))
    export = export_pddl(
        write("d.pddl", domain),
        write(
            "p.pddl",
            f"(define (problem p) (:objects {doors} - door) (:goal (open d7)))",
        ),
        write(
            "s.spec", "property Safe:\n    always all(safe(d) for d in door if open(d))"
        ),
    )
    assert planned(export, FAST_DOWNWARD).startswith("(secure d7)\n(open d7)")
