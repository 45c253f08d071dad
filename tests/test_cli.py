import os

import pytest

from plancompile import __version__
from plancompile.loading import features_in
from tests.support.examples import TAXI, TAXI_CONFIG, plancompile

VALIDATE = "validate", TAXI.domain, TAXI.problem, TAXI.plan, "--spec", TAXI.spec


def test_default_output_and_check(tmp_path):
    assert plancompile(TAXI.domain, TAXI.spec, "--check", cwd=tmp_path).returncode == 1
    assert list(tmp_path.iterdir()) == []
    assert plancompile(TAXI.domain, TAXI.spec, cwd=tmp_path).returncode == 0
    assert (tmp_path / "taxi_checker.py").read_bytes() == TAXI.generated.read_bytes()
    assert plancompile(TAXI.domain, TAXI.spec, "--check", cwd=tmp_path).returncode == 0
    assert plancompile(TAXI.domain, "--check", cwd=tmp_path).returncode == 1


def test_output_does_not_depend_on_the_hash_seed():
    for seed in "12":
        done = plancompile(
            TAXI.domain, TAXI.spec, "-o", "-", env=os.environ | {"PYTHONHASHSEED": seed}
        )
        assert done.stdout == TAXI.generated.read_text()


def test_help_and_version():
    assert "examples:" in plancompile("--help").stdout
    assert "--sensors FILE" in plancompile("validate", "--help").stdout
    assert plancompile("--version").stdout == f"plancompile {__version__}\n"


@pytest.mark.parametrize(
    ("args", "said"),
    [
        (["missing.pddl"], "missing.pddl: cannot be read"),
        ([TAXI.spec, TAXI.domain], "props.spec:1:1: expected a PDDL domain"),
        ([TAXI.domain, TAXI.problem], "looks like PDDL"),
        ([TAXI.problem], "problem.pddl:1:9: expected a PDDL domain"),
        (
            ["unclosed.pddl"],
            "unclosed.pddl:6:3: this '(' is not closed before (:action",
        ),
        (["misspelt.pddl"], "unknown predicate 'taxin'; did you mean 'taxiin'?"),
        ([TAXI.folder], "Is a directory"),
        (["valdate", TAXI.domain], "did you mean 'validate'?"),
    ],
)
def test_bad_input_leaves_the_old_output_whole(args, said, write, tmp_path):
    text = TAXI.domain.read_text()
    write("unclosed.pddl", text.replace("(taxiIn ?t ?to)))", "(taxiIn ?t ?to))", 1))
    write(
        "misspelt.pddl", text.replace(":precondition (taxiIn", ":precondition (taxIn")
    )
    output = write("out.py", "old")
    done = plancompile(*args, "-o", output, cwd=tmp_path)
    assert (done.returncode, output.read_text()) == (2, "old")
    assert said in done.stderr


def test_an_input_is_never_overwritten(write):
    domain = write("domain.pddl", TAXI.domain.read_text())
    assert plancompile(domain, "-o", domain).returncode == 2
    assert domain.read_text() == TAXI.domain.read_text()


def test_validate_caches_and_distrusts_a_damaged_cache(tmp_path):
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    assert plancompile(*VALIDATE, *TAXI_CONFIG, env=env).stdout == "Plan valid\n"
    (cached,) = tmp_path.glob("plancompile/*.py")
    written = cached.stat().st_mtime_ns
    assert plancompile(*VALIDATE, *TAXI_CONFIG, env=env).returncode == 0
    assert cached.stat().st_mtime_ns == written
    cached.write_text(cached.read_text().replace("self.fuel[()] < 1", "False"))
    done = plancompile(*VALIDATE, "--config", TAXI.folder / "low-fuel.json", env=env)
    assert (done.returncode, "out of fuel" in done.stdout) == (1, True)


def test_validate_works_without_a_usable_cache(write):
    env = os.environ | {"XDG_CACHE_HOME": str(write("not-a-folder", ""))}
    assert plancompile(*VALIDATE, *TAXI_CONFIG, env=env).stdout == "Plan valid\n"


def test_validate_adds_pddl3_when_the_problem_needs_it(write):
    text = TAXI.problem.read_text().replace(
        "(:goal", "(:constraints (always (taxiIn taxi1 loc1))) (:goal"
    )
    done = plancompile("validate", TAXI.domain, write("p.pddl", text), TAXI.plan)
    assert "constraint fails at step 1" in done.stdout


def test_a_warm_validate_imports_none_of_the_compiler_and_a_cold_one_no_black(tmp_path):
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "PYTHONPROFILEIMPORTTIME": "1"}
    cold, warm = (
        plancompile(*VALIDATE, *TAXI_CONFIG, env=env).stderr.split() for _ in "12"
    )
    assert ("lark" in cold, "black" in cold) == (True, False)
    assert not {"lark", "jinja2", "argparse", "plancompile.compiling"} & set(warm)


def test_only_the_initial_state_can_hold_a_timed_literal():
    assert features_in("(:init (at 1 (p))) (:goal (p))") == {"timed-literals"}
    assert features_in("(:init (p)) (:goal (at 1 (home 1)))") == set()
