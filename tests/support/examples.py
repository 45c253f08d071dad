"""The examples, and running the commands as a user would."""

import json
import subprocess
import sys
from pathlib import Path

import black

from plancompile import load_checker

ROOT = Path(__file__).resolve().parents[2]
NAMES = ("taxi", "service_robot", "workshop", "courier", "drone")


class Example:
    def __init__(self, name):
        self.folder = ROOT / "examples" / name
        self.domain, self.spec = self.folder / "domain.pddl", self.folder / "props.spec"
        self.problem, self.plan = (
            self.folder / "problem.pddl",
            self.folder / "found.plan",
        )
        self.generated = ROOT / "generated" / f"{name}_checker.py"
        self.minimal = ROOT / "generated" / f"{name}_minimal.py"

    def config(self, name="config"):
        return json.loads((self.folder / f"{name}.json").read_text())

    def load(self):
        checker = load_checker(self.domain, self.spec)
        return checker, checker.load_problem(self.problem), checker.load_plan(self.plan)

    def command(self, *args):
        return [sys.executable, "-I", "-S", self.generated, *args]


TAXI, ROBOT, WORKSHOP, COURIER, DRONE = map(Example, NAMES)
TAXI_CONFIG = "--config", TAXI.folder / "config.json"


def run(command, **options):
    words = list(map(str, command))
    done = subprocess.run(
        words, capture_output=True, text=True, check=False, timeout=600, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def plancompile(*args, **options):
    return run([sys.executable, "-m", "plancompile", *args], **options)


def assert_clean(*paths):
    """These checkers pass black, ruff and mypy --strict."""
    for path in paths:
        # The runtime is the same in each, and `make lint` formats it.
        own_part, mark, _ = path.read_text("utf-8").partition("\n\n# ======== Text")
        assert mark and black.format_str(own_part, mode=black.Mode()) == own_part
    tools = (
        ["ruff", "check", "--isolated", "--no-cache"],
        ["mypy", "--strict", "--cache-dir", paths[0].parent / "mypy"],
    )
    for tool in tools:
        done = run([sys.executable, "-m", *tool, *paths], cwd=paths[0].parent)
        assert done.returncode == 0, done.stdout + done.stderr


def where(result):
    return result.failure and (result.failure.kind, result.failure.step)


def is_permit(outcome):
    return type(outcome).__name__ == "Permit"
