import sys

import pytest

from plancompile.repair.planners import CommandPlanner, PlannerError, PlannerTimeout
from tests.support.examples import TAXI
from tests.support.planners import command

STUCK = TAXI.problem.read_text().replace("(taxiIn taxi1 loc1)", "")


def plan(words, problem=None, seconds=60):
    planner = CommandPlanner.parse(words, seconds)
    return planner.plan(TAXI.domain.read_text(), problem or TAXI.problem.read_text())


def script(write, code, name="planner.py"):
    path = write(name, f"import sys, time\n{code}")
    return f"{sys.executable} {path} {{domain}} {{problem}} {{plan}}"


@pytest.mark.parametrize("ending", ["sys.exit(23)", "sys.exit(2)", "time.sleep(60)"])
def test_the_best_whole_plan_on_disk_counts_however_the_planner_ends(write, ending):
    code = f"""for n, text in ((9, "(long)"), (10, "(short)"), (11, "(cut")):
    with open(f"{{sys.argv[3]}}.{{n}}", "w") as file:
        file.write(text)
{ending}"""
    assert plan(script(write, code), seconds=1) == "(short)"


def test_exit_code_11_is_a_timeout_only_from_kairos(write):
    assert plan(script(write, "sys.exit(11)")) is None
    with pytest.raises(PlannerTimeout):
        plan(script(write, "sys.exit(11)", "kairos"))


def test_a_parse_error_is_shown_though_the_planner_goes_on_to_find_no_plan(write):
    code = "print('line 3:4 mismatched input'); print('Unsolvable Problem')"
    with pytest.raises(PlannerError, match="line 3:4 mismatched input"):
        plan(script(write, code))


@pytest.mark.parametrize(
    "words",
    [
        command("fast-downward", "--alias", "seq-sat-lama-2011"),
        command("lpg", "-n", "1"),
        command("kairos", "--no-anytime"),
    ],
    ids=["fast-downward", "lpg", "kairos"],
)
def test_a_real_planner_s_plan_and_its_lack_of_one(words):
    checker, problem, _ = TAXI.load()
    assert checker.check(
        problem, checker.parse_plan(plan(words)), TAXI.config("unfair") | {"trips": {}}
    )
    assert plan(words, STUCK) is None
