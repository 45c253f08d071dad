import json
import os
import pty
import subprocess

import pytest

from tests.support.examples import ROBOT, TAXI, TAXI_CONFIG, WORKSHOP, plancompile, run


def check(*args, **options):
    return run(TAXI.command(TAXI.problem, *args), **options)


def test_the_json_result():
    done = check(TAXI.plan, "--json", "--config", TAXI.folder / "low-fuel.json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["format"], result["verdict"], result["steps"]) == (
        1,
        1,
        "invalid",
        2,
    )
    assert result["failure"] == {
        "kind": "property",
        "message": "out of fuel",
        "step": 3,
        "line": 3,
        "action": "(drive_passenger taxi3 person1 loc1 loc3)",
        "property": "Fuel",
        "rule": "props.spec:6: require fuel >= 1",
        "evidence": {"fuel": 0},
    }


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_many_plans_keep_their_order_and_one_bad_file_stops_none(jobs, write):
    plans = [
        TAXI.plan,
        write("junk.plan", "(fly)\n???"),
        "missing.plan",
        write("empty.plan", ""),
        TAXI.plan,
    ]
    done = check(*plans, "--json", "--jobs", jobs, *TAXI_CONFIG)
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [result["plan"] for result in results] == list(map(str, plans))
    assert [result["verdict"] for result in results] == [
        "valid",
        "error",
        "error",
        "invalid",
        "valid",
    ]
    assert (done.returncode, "junk.plan:2:1" in done.stderr) == (2, True)


def test_a_terminal_gets_progress_and_a_summary():
    ours, theirs = pty.openpty()
    command = TAXI.command(TAXI.problem, TAXI.plan, TAXI.plan, *TAXI_CONFIG)
    subprocess.run(command, stderr=theirs, stdout=subprocess.DEVNULL, check=True)
    os.close(theirs)
    shown = os.read(ours, 4096).decode()
    os.close(ours)
    assert "1 of 2 plans" in shown
    assert "2 of 2 plans: 2 valid, 0 invalid" in shown


def test_a_plan_on_standard_input_is_explained_too():
    done = check("-", *TAXI_CONFIG, input="(drive taxi1 loc1 loc2)\n" * 2)
    assert done.stdout.startswith("Plan invalid\n-:2: precondition fails at step 2")
    assert "step 1 deleted it" in done.stdout


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ('{"fuel": 1,}', "c.json:1:"),
        ("[1]", "expected an object"),
        ('{"fuel": 1, "fuel": 2}', "fuel repeats"),
        ("{}", "c.json: driver_gender.taxi1"),
    ],
)
def test_a_broken_config(config, said, write):
    done = check(TAXI.plan, "--config", write("c.json", config))
    assert (done.returncode, done.stdout, said in done.stderr) == (2, "", True)


@pytest.mark.parametrize(
    "args",
    [
        [],
        [TAXI.plan, "--serve"],
        [TAXI.plan, "--jobs", "0"],
        [TAXI.plan, "--jsno"],
        [TAXI.plan, "--state", "s"],
        ["--serve", "--state", ""],
        [TAXI.plan, "--trace", TAXI.plan],
    ],
)
def test_bad_usage(args):
    done = check(*args, *TAXI_CONFIG)
    assert (done.returncode, "see --help" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").rstrip().encode(),
        lambda text: text.replace("    ", "\t").encode(),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: text.replace("The way", "Thé way")
        .replace("A robot", "Å robot")
        .encode("latin-1"),
    ],
)
def test_files_as_people_save_them(save, write):
    files = [
        ROBOT.domain,
        ROBOT.problem,
        ROBOT.plan,
        ROBOT.spec,
        ROBOT.folder / "sensors.jsonl",
    ]
    *pddl, spec, sensors = (write(path.name, save(path.read_text())) for path in files)
    config = write("config.json", save('{\n    "reserve": 40\n}\n'))
    done = plancompile(
        "validate",
        *pddl,
        "--spec",
        spec,
        "--sensors",
        sensors,
        "--config",
        config,
        "--json",
    )
    failure = json.loads(done.stdout)["failure"]
    assert (failure["line"], failure["message"]) == (7, "robbie is down to 37%")


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_batch_is_answered_in_order_and_one_bad_row_stops_none(jobs, write):
    files = {"problem": str(TAXI.problem), "plan": str(TAXI.plan)}
    texts = {
        "problem_text": TAXI.problem.read_text(),
        "plan_text": "(drive taxi1 loc1 loc2)",
    }
    rows = [
        files | {"id": "a"},
        texts,
        files | {"config": TAXI.config("low-fuel")},
        files | texts | {"id": 7},
        texts | {"problem_text": "(define"},
        files | {"plan": "missing"},
        files | {"plans": ""},
        files,
    ]
    batch = write("batch.jsonl", "\n".join(["junk", "", *map(json.dumps, rows)]))
    done = run(TAXI.command("--batch", batch, "--jobs", jobs, *TAXI_CONFIG))
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(each["row"], each.get("id"), each["verdict"]) for each in results] == [
        (1, None, "error"),
        (3, "a", "valid"),
        (4, None, "invalid"),
        (5, None, "invalid"),
        (6, 7, "error"),
        (7, None, "error"),
        (8, None, "error"),
        (9, None, "error"),
        (10, None, "valid"),
    ]
    assert done.returncode == 2


def test_a_no_break_space_in_a_string_of_a_row_is_kept(write):
    plan = write("a\xa0plan", "")
    write("a plan", TAXI.plan.read_text())
    row = {"problem": str(TAXI.problem), "plan": str(plan), "id": 'a "\xa0b'}
    text = json.dumps(row, ensure_ascii=False, separators=(",\xa0", ":\xa0"))
    done = run(TAXI.command("--batch", write("batch", text), *TAXI_CONFIG))
    answer = json.loads(done.stdout)
    assert (answer["id"], answer["verdict"]) == (row["id"], "invalid")


def test_a_row_that_is_cut_short_is_blamed_on_its_own_line(write):
    done = run(TAXI.command("--batch", write("rows", '{"id": 1\n{}\n'), *TAXI_CONFIG))
    assert "rows:1:9: bad JSON" in done.stdout.splitlines()[0]


def test_validate_gives_a_batch_the_features_that_its_problems_need(write):
    text = TAXI.problem.read_text().replace(
        "(:goal", "(:constraints (always (and))) (:goal"
    )
    row = {"problem": str(write("p.pddl", text)), "plan": str(TAXI.plan)}
    done = plancompile(
        "validate", TAXI.domain, "--batch", write("batch", json.dumps(row))
    )
    assert json.loads(done.stdout)["verdict"] == "valid"


@pytest.mark.parametrize("name", ["config", "sensors", "trace", "epsilon"])
def test_an_option_with_no_value_is_ignored_with_a_warning(name, build, write, capsys):
    checker = build("(define (domain d) (:predicates (p)) (:action go :effect (p)))")
    problem = write("p.pddl", "(define (problem p) (:domain d) (:init) (:goal (p)))")
    assert checker.main([str(problem), str(write("plan", "(go)")), f"--{name}="]) == 0
    said = capsys.readouterr()
    assert said.out == "Plan valid\n"
    assert said.err == f"warning: --{name}= has no value, so it is ignored\n"


def test_an_option_with_no_value_leaves_an_earlier_one_in_force():
    files = map(str, (TAXI.problem, TAXI.plan))
    low_fuel = TAXI.problem.with_name("low-fuel.json")
    assert TAXI.load()[0].main([*files, f"--config={low_fuel}", "--config="]) == 1


def test_validate_reads_a_shortened_option_as_the_checker_does(write):
    domain = write("domain.pddl", text := TAXI.domain.read_text())
    done = plancompile("validate", domain, TAXI.problem, TAXI.plan, "--tra", domain)
    assert (done.returncode, domain.read_text()) == (2, text)
    done = plancompile("validate", domain, "--js", TAXI.problem, TAXI.plan)
    assert json.loads(done.stdout)["verdict"] == "valid"


def test_validate_passes_options_on_as_they_were_written():
    task = "validate", WORKSHOP.domain, WORKSHOP.problem
    assert plancompile(*task, WORKSHOP.plan, "--trace=", "--batch=").returncode == 0
    done = plancompile(*task, "--real-time", "--serve", input='{"op": "status"}')
    assert json.loads(done.stdout)["time"] != 0


def test_validate_never_drops_a_spec_for_want_of_its_name():
    done = plancompile("validate", TAXI.domain, TAXI.problem, TAXI.plan, "--spec=")
    assert (done.returncode, done.stderr[:19]) == (2, "--spec needs a file")


def test_validate_says_which_of_two_specs_it_ignores(write):
    first, last = (
        write(n, "property P:\n    always true\n") for n in ("a.spec", "b.spec")
    )
    files = TAXI.domain, TAXI.problem, TAXI.plan
    done = plancompile(
        "validate", *files, *(f"--spec={x}" for x in (last, first, last))
    )
    assert done.stderr == f"warning: {first} is ignored: only the last --spec counts\n"
