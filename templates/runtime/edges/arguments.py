"""The command line's arguments. getopt reads them, as argparse is slow to import."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from getopt import GetoptError, gnu_getopt
from typing import NamedTuple


class _Flag(NamedTuple):
    name: str
    value: str  # What the help calls its value, if it takes one.
    meaning: str


_FLAGS = (
    _Flag("json", "", "print one line of JSON for each plan"),
    _Flag("world", "", "show the atoms that hold after the last step carried out"),
    _Flag("strict", "", "refuse a step that adds and deletes the same atom"),
    _Flag("config", "FILE", "the spec's params and starting vars, as JSON"),
    _Flag("sensors", "FILE", "sensor readings: line k is a JSON object for step k"),
    _Flag("trace", "FILE", "record each step and the verdict, as JSON Lines"),
    _Flag("epsilon", "E", "the least gap between timed events that interfere (0.001)"),
    _Flag(
        "duration-tolerance",
        "T",
        "how far off a duration may be: 0.5, 20% or unlimited",
    ),
    _Flag("tolerance", "E", "the error allowed in numerical integration (1e-9)"),
    _Flag(
        "batch", "FILE", "in place of a problem and plans: JSON Lines that give both"
    ),
    _Flag("jobs", "N", "check plans in N processes"),
    _Flag("serve", "", "in place of plans: answer JSON requests on standard input"),
    _Flag("state", "FILE", "with --serve: keep the state here, and resume from it"),
    _Flag(
        "real-time", "", "with --serve: time the steps, in seconds since the run began"
    ),
    _Flag("help", "", "exit codes: 0 all plans valid, 1 one invalid, 2 unusable input"),
)
_USAGE = "usage: python CHECKER PROBLEM PLAN... [options], with - for standard input"


class _Arguments(NamedTuple):
    files: list[str]  # The problem, and then the plans.
    flags: dict[str, str]  # One that takes no value has an empty one.
    blanks: list[str]  # Options with nothing after their `=`, which count as not given.


def _flags_help() -> str:
    usages = [f"--{flag.name} {flag.value}" for flag in _FLAGS]
    width = max(map(len, usages))
    lines = [f"  {use:{width}}  {flag.meaning}" for use, flag in zip(usages, _FLAGS)]
    return "\n".join(lines)


def _read_arguments(argv: Sequence[str]) -> _Arguments:
    """Raises `GetoptError` for arguments that do not go together."""
    names = [f"{flag.name}=" if flag.value else flag.name for flag in _FLAGS]
    pairs, files = gnu_getopt(list(argv), "h", names)
    given = [(flag.lstrip("-"), value) for flag, value in pairs]
    blanks = [name for name, value in given if f"{name}=" in names and not value]
    flags = {name: value for name, value in given if value or name not in blanks}
    if "h" in flags or "help" in flags:
        return _Arguments([], {"help": ""}, [])
    has_plans = len(files) > 1
    if "" in argv:
        raise GetoptError("an argument is empty")
    if "batch" in flags:
        if files or flags.keys() & {"serve", "trace"}:
            raise GetoptError("--batch takes no other files, and no --serve or --trace")
        flags["json"] = ""
    elif not files or has_plans == ("serve" in flags):
        raise GetoptError("give a problem, and either plans or --serve")
    for name in ("state", "real-time"):
        if name in flags and "serve" not in flags:
            raise GetoptError(f"--{name} needs --serve")
    if "sensors" in flags and "serve" in flags:
        raise GetoptError("--serve takes sensors in its requests, not from a file")
    if not re.fullmatch("[1-9][0-9]{0,3}", flags.get("jobs", "1")):
        raise GetoptError("--jobs takes a whole number above 0")
    if "trace" in flags:
        others = [flags.get(name) for name in ("config", "sensors", "state")]
        inputs = map(os.path.realpath, filter(None, [*files, *others, __file__]))
        if len(files) > 2 or os.path.realpath(flags["trace"]) in inputs:
            raise GetoptError("--trace takes one plan, and a file that is not an input")
    return _Arguments(files, flags, blanks)
