"""The commands in the README, the tutorial and the page on proofs do what those pages show."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.support.examples import ROOT, TAXI, run

# What test_install.py and CI run in their own right.
ELSEWHERE = ("make ", "pip install")


def sessions(page):
    """Each command after a "$ ", with the output under it. "..." stands for any lines."""
    for block in re.findall(r"(?ms)^```console\n(.*?)^```", page.read_text()):
        for entry in re.split(r"(?m)^\$ ", block)[1:]:
            whole = re.match(
                r"(?s).*?<<'END'\n.*?^END\n|.*?(?<!\\)\n", entry, re.MULTILINE
            )
            yield whole[0], entry[whole.end() :]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/prove.md"])
def test_the_commands_of_a_page(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    folder, count = tmp_path, 0
    for command, shown in sessions(ROOT / page):
        if command.startswith("cd "):
            folder /= command.split()[1]
        elif not command.startswith(ELSEWHERE):
            done = run(["sh", "-c", f"exec 2>&1; {command}"], cwd=folder, env=env)
            pattern = re.sub(r"(?m)^(\\ )*\\\.\\\.\\\.\\\n", ".*", re.escape(shown))
            assert re.fullmatch(pattern, done.stdout, re.DOTALL), (command, done.stdout)
            count += 1
    assert count >= 2


def test_the_readme_shows_an_action_as_it_is_generated():
    readme = (ROOT / "README.md").read_text()
    action = re.search(r"(?s)```lisp\n(.*?)```", readme)[1]
    function = re.search(r"(?s)```python\n(def .*?)```", readme)[1]
    assert " ".join(action.split()) in " ".join(TAXI.domain.read_text().split())
    assert f"{function}\n\n" in re.sub(
        r'(?s)    """.*?"""\n', "", TAXI.minimal.read_text()
    )
