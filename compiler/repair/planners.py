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

from plancompile.export.exporting import why_not_classical
from plancompile.pddl import model as m
from plancompile.source import InputError
from plancompile.templates.runtime.text.files import _read_text

# What a planner's exit code means. Any but Kairos is taken to follow Fast Downward.
_NO_PLAN_CODES = {"kairos": (10, 14), "": (10, 11, 12)}
_TIMEOUT_CODES = {"kairos": (11,), "": (21, 23, 24)}
_NO_PLAN_WORDS = r"unsolvable|no (plan|solution)|can ?not be reached"
# ENHSP may go on after one of these, and then call the problem unsolvable.
_COMPLAINTS = (
    r".*(syntax error|mismatched input|no viable alternative|extraneous input).*"
)
# Where planners write: as they are told, or as Fast Downward and LPG do by default.
_PLAN_FILES = ("found.plan*", "sas_plan*", "plan_*.SOL")


class PlannerError(InputError):
    """The planner is missing, crashed, or ran out of time."""


class PlannerTimeout(PlannerError):
    pass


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
        """A plan's text for this PDDL text, or None if the planner finds none."""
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
            # A plan that is on disk counts, however the planner ended.
            if (plan := _best_plan(folder, has_finished=code == 0)) is not None:
                return plan
            printed = _read_text(folder / "stdout")
            return self._outcome(code, printed, printed + _read_text(folder / "stderr"))

    def _outcome(self, code: int | None, printed: str, log: str) -> str | None:
        family = (
            "kairos" if any("kairos" in Path(w).name for w in self.words[:3]) else ""
        )
        if code is None:
            cause = f"no answer within the time limit of {self.seconds:g} s"
            raise PlannerTimeout(f"the planner timed out: {cause}")
        if code in _TIMEOUT_CODES[family]:
            raise PlannerTimeout("the planner timed out: it reached its own time limit")
        if complaints := [
            each[0] for each in re.finditer(_COMPLAINTS, log, re.IGNORECASE)
        ]:
            raise PlannerError(
                "\n  ".join(["the planner cannot read its input", *complaints[:8]])
            )
        says_no = code >= 0 and re.search(_NO_PLAN_WORDS, log, re.IGNORECASE)
        if code in _NO_PLAN_CODES[family] or says_no:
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

    def _run(self, words: list[str], folder: Path) -> int | None:
        """The exit code, or None after the time limit."""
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
            return None
        finally:
            _stop(process)


def _best_plan(folder: Path, *, has_finished: bool) -> str | None:
    """An anytime planner numbers its plans, and the last is the best."""
    paths = [path for pattern in _PLAN_FILES for path in folder.glob(pattern)]
    for path in sorted(paths, key=lambda p: (len(p.name), p.name), reverse=True):
        text = _read_text(path)
        is_whole = has_finished or ("(" in text and text.count("(") == text.count(")"))
        if is_whole and not re.search(r"^no solution", text, re.MULTILINE):
            return text
    return None


def _stop(process: subprocess.Popen[bytes]) -> None:
    """With its children, where the system has process groups."""
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


def fast_downward(domain: m.Domain, seconds: float) -> CommandPlanner:
    """With a search that has no time slices, so that it gives the same plan every time."""
    found = find_spec("up_fast_downward")
    if not found or not found.origin:
        cause = "Fast Downward is not installed: install plancompile's extra 'planner'"
        raise PlannerError(f"{cause} (up-fast-downward), or give --planner")
    if obstacle := why_not_classical(domain):
        raise PlannerError(f"Fast Downward cannot plan {obstacle}: give --planner")
    script = Path(found.origin).parent / "downward" / "fast-downward.py"
    options = "--plan-file", "{plan}", "--alias", "lama-first"
    return CommandPlanner(
        [sys.executable, str(script), *options, "{domain}", "{problem}"], seconds
    )
