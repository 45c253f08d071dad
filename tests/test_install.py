import shutil
import sys
from pathlib import Path

import pytest

from tests.support.examples import (
    NAMES,
    ROOT,
    TAXI,
    TAXI_CONFIG,
    WORKSHOP,
    Example,
    run,
)


def succeed(*command, **options):
    done = run(command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_install_does_the_main_job(route, tmp_path):
    source, commands = tmp_path / "source", tmp_path / "env/bin"
    for name in ("compiler", "templates"):
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if route == "wheel":
        succeed(sys.executable, "-m", "build", "--wheel", source)
        (target,) = source.glob("dist/*.whl")
    else:
        git = (
            "git",
            "-C",
            source,
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.org",
        )
        for args in (["init"], ["add", "."], ["commit", "-m", "test"]):
            succeed(*git, *args)
        target = f"git+{source.as_uri()}"
    succeed(sys.executable, "-m", "venv", commands.parent)
    succeed(commands / "pip", "install", "--quiet", target)
    shutil.rmtree(source)
    succeed(commands / "plancompile", TAXI.domain, TAXI.spec, cwd=tmp_path)
    succeed(
        commands / "plancompile",
        TAXI.domain,
        TAXI.spec,
        "-o",
        TAXI.generated,
        "--check",
    )
    assert "Plan valid" in succeed(
        commands / "plancompile-val", TAXI.domain, TAXI.problem, TAXI.plan
    )
    files = TAXI.problem, TAXI.plan, *TAXI_CONFIG
    succeed(
        commands / "python",
        "-I",
        "-S",
        "taxi_checker.py",
        *files,
        "--trace",
        "t.jsonl",
        cwd=tmp_path,
    )
    succeed(commands / "plancompile", "report", "t.jsonl", cwd=tmp_path)
    assert "Plan valid" in (tmp_path / "t.html").read_text()
    installed = {path.name for path in commands.parent.glob("lib/*/site-packages/*")}
    assert not installed & {"compiler", "templates", "tests"}


@pytest.mark.parametrize("version", ["3.10", "3.13"])
def test_checkers_run_on_the_oldest_and_newest_python(version):
    candidates = [
        *Path.home().glob(f".pyenv/versions/{version}*/bin/python"),
        shutil.which(f"python{version}"),
    ]
    python = next(
        (path for path in candidates if path and run([path, "-V"]).returncode == 0),
        None,
    )
    if python is None:
        pytest.skip(f"Python {version} is not installed")
    for name in NAMES:
        assert "--serve" in succeed(
            python, "-I", "-S", Example(name).generated, "--help"
        )
    for example, options in ((TAXI, TAXI_CONFIG), (WORKSHOP, ())):
        printed = succeed(
            python,
            "-I",
            "-S",
            example.generated,
            example.problem,
            example.plan,
            *options,
        )
        assert printed.startswith("Plan valid")
