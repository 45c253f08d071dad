"""`plancompile validate`. With a checker in the cache, it imports none of the compiler."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plancompile.loading import (
    FEATURES,
    load_checker_for,
    worker_starter,
)
from plancompile.templates.runtime.edges.arguments import _FLAGS, _flags_help

_HELP = """\
usage: plancompile validate DOMAIN PROBLEM PLAN... [--spec SPEC] [checker options]
       plancompile validate DOMAIN --batch FILE [--spec SPEC] [checker options]

Compile a checker, or take it from the cache, and run it.

  --spec SPEC     the properties to check as well
  --with FEATURE  include constraints or timed-literals, whatever the problem needs

checker options:"""
_NAMES = [f"--{flag.name}" for flag in _FLAGS]
_SWITCHES = ["-h", *(f"--{flag.name}" for flag in _FLAGS if not flag.value)]


class _Option(NamedTuple):
    name: str
    value: str
    words: list[str]  # As they were given, for the checker.


class _Arguments(NamedTuple):
    files: list[str]
    options: list[_Option]

    def values(self, flag: str) -> list[str]:
        return [each.value for each in self.options if each.name == flag]


def _in_full(name: str) -> str:
    """A checker takes any start of an option's name that fits no other."""
    fitting = [each for each in _NAMES if each.startswith(name)]
    return fitting[0] if len(fitting) == 1 else name


def _option(word: str, later: Iterator[str]) -> _Option:
    written, equals, value = word.partition("=")
    name = _in_full(written)
    if equals or name in _SWITCHES:
        return _Option(name, value, [word])
    value = next(later, "")
    return _Option(name, value, [word, value])


def _split(argv: Sequence[str]) -> _Arguments:
    arguments, words = _Arguments([], []), iter(argv)
    for word in words:
        if word == "--":
            arguments.files.extend(words)
        elif word == "-" or not word.startswith("-"):
            arguments.files.append(word)
        else:
            arguments.options.append(_option(word, words))
    return arguments


def _fault_in(arguments: _Arguments) -> str | None:
    if any(arguments.values("--batch")):
        wanted = 1
    else:
        wanted = 2 if arguments.values("--serve") else 3
    if not set(arguments.values("--with")) <= set(FEATURES):
        return f"--with takes {' or '.join(FEATURES)}"
    if "" in arguments.values("--spec"):
        return "--spec needs a file"
    if len(arguments.files) < wanted:
        return "give a domain, a problem and a plan"
    return None


def main(argv: Sequence[str]) -> int:
    arguments = _split(argv)
    if arguments.values("-h") or arguments.values("--help"):
        print(_HELP, _flags_help(), sep="\n")
        return 0
    if fault := _fault_in(arguments):
        print(f"{fault}; see plancompile validate --help", file=sys.stderr)
        return 2
    domain, *files = arguments.files
    specs = arguments.values("--spec")
    spec = specs[-1] if specs else None
    for other in filter(lambda each: each != spec, specs):
        cause = "only the last --spec counts"
        print(f"warning: {other} is ignored: {cause}", file=sys.stderr)
    for trace in filter(None, arguments.values("--trace")):
        from plancompile.source import refuse_overwriting

        refuse_overwriting(trace, domain, *specs)
    features = arguments.values("--with")
    theirs = [x for x in arguments.options if x.name not in ("--spec", "--with")]
    words = [word for option in theirs for word in option.words]
    if any(arguments.values("--batch")):
        from plancompile.batching import check_batch

        return check_batch(domain, spec, features, [*words, "--", *files])
    checker = load_checker_for(domain, files[0], spec, features)
    starter = worker_starter(checker) if arguments.values("--jobs") else None
    return int(checker.main([*words, "--", *files], start_worker=starter))
