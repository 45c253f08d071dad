"""Running a planner: with no shell, under a time limit, and leaving nothing behind."""

from __future__ import annotations

import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

from plancompile.pddl import model as m
from plancompile.source import InputError
from plancompile.templates.runtime.text.files import _read_text

# Fast Downward's exit codes for "no plan", and how other planners put it.
_NO_PLAN_CODES = (10, 11, 12)
_NO_PLAN_WORDS = re.compile(r"unsolvable|no (plan|solution)", re.IGNORECASE)
_SHORTEST_SECONDS = 5.0


class PlannerError(InputError):
    """The planner is missing, crashed, or ran out of time."""


class PlannerTimeout(PlannerError):
    pass


class Planner(Protocol):
    def plan(self, domain: str, problem: str) -> str | None:
        """A plan's text for this PDDL text, or None if the planner finds none."""


@dataclass
class CommandPlanner:
    words: Sequence[str]
    seconds: float

    @classmethod
    def parse(cls, command: str, seconds: float) -> CommandPlanner:
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise PlannerError(f"--planner: {error}") from None
        if "{domain}" not in command or "{problem}" not in command:
            raise PlannerError(
                "--planner needs {domain} and {problem}, and may have {plan}"
            )
        # It runs in a scratch folder, so the user's own files need their full paths.
        local = [
            os.path.isfile(w) and (i > 0 or os.sep in w) for i, w in enumerate(words)
        ]
        return cls(
            [os.path.abspath(w) if here else w for w, here in zip(words, local)],
            seconds,
        )

    def plan(self, domain: str, problem: str) -> str | None:
        with tempfile.TemporaryDirectory(prefix="plancompile-") as name:
            folder = Path(name)
            paths = {key: folder / f"{key}.pddl" for key in ("domain", "problem")}
            paths["domain"].write_text(domain, "utf-8")
            paths["problem"].write_text(problem, "utf-8")
            paths["plan"] = folder / "found.plan"
            words = [
                re.sub(
                    r"\{(domain|problem|plan)\}", lambda slot: str(paths[slot[1]]), word
                )
                for word in self.words
            ]
            code = self._run(words, folder)
            printed = _read_text(folder / "stdout")
            log = printed + _read_text(folder / "stderr")
            # An anytime planner numbers its plans, and the last is the best.
            found = sorted(
                folder.glob("found.plan*"), key=lambda p: (len(p.name), p.name)
            )
            if found and code == 0:
                return _read_text(found[-1])
        if code in _NO_PLAN_CODES or (code >= 0 and _NO_PLAN_WORDS.search(log)):
            return None
        if code == 0:
            return None if any("{plan}" in word for word in self.words) else printed
        how = (
            f"was killed by signal {-code}"
            if code < 0
            else f"failed with exit code {code}"
        )
        raise PlannerError(
            "\n  ".join([f"the planner {how}", *log.strip().splitlines()[-8:]])
        )

    def _run(self, words: list[str], folder: Path) -> int:
        with open(folder / "stdout", "wb") as out, open(folder / "stderr", "wb") as err:
            try:
                process = subprocess.Popen(
                    words,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    cwd=folder,
                    env=os.environ | {"TMPDIR": str(folder)},
                    start_new_session=True,
                )
            except OSError as error:
                raise PlannerError(
                    f"the planner {words[0]} cannot be run: {error.strerror}"
                ) from None
        try:
            return process.wait(self.seconds)
        except subprocess.TimeoutExpired:
            cause = f"the planner timed out: no answer within the time limit of {self.seconds:g} s"
            raise PlannerTimeout(cause) from None
        finally:
            _stop(process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """With its children, where the system has process groups."""
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


def _has_numeric_state(domain: m.Domain) -> bool:
    snaps = [action.start for action in domain.actions]
    changes = [
        change for snap in snaps for effect in snap.effects for change in effect.changes
    ]
    updated = {
        change.fluent.function for change in changes if isinstance(change, m.Update)
    }
    conditions = m.walk(*(condition for snap in snaps for condition in snap.conditions))
    return bool(updated - {"total-cost"}) or any(
        isinstance(n, m.Compare) for n in conditions
    )


class FastDownward:
    """Tries briefly for a shortest plan, which suits budgets such as fuel, then for any."""

    def __init__(self, domain: m.Domain, seconds: float) -> None:
        found = find_spec("up_fast_downward")
        if not found or not found.origin:
            cause = (
                "Fast Downward is not installed: install plancompile's extra 'planner'"
            )
            raise PlannerError(f"{cause} (up-fast-downward), or give --planner")
        if domain.is_timed:
            raise PlannerError(
                "Fast Downward cannot plan durative actions: give --planner"
            )
        if _has_numeric_state(domain):
            raise PlannerError(
                "Fast Downward cannot plan numeric fluents: give --planner"
            )
        script = Path(found.origin).parent / "downward" / "fast-downward.py"
        driver = [sys.executable, str(script), "--plan-file", "{plan}"]
        files = ["{domain}", "{problem}"]
        search = ["--search", "astar(blind(), cost_type=one)"]
        self.shortest: CommandPlanner | None = CommandPlanner(
            [*driver, *files, *search], min(seconds, _SHORTEST_SECONDS)
        )
        self.greedy = CommandPlanner(
            [*driver, "--alias", "lama-first", *files], seconds
        )

    def plan(self, domain: str, problem: str) -> str | None:
        if self.shortest:
            with suppress(PlannerTimeout):
                return self.shortest.plan(domain, problem)
        self.shortest = None
        return self.greedy.plan(domain, problem)
