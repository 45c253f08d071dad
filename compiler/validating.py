"""`plancompile validate`. With a checker in the cache, it imports none of the compiler."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plancompile.loading import (
    FEATURES,
    features_for,
    features_in,
    load_checker_for,
    worker_starter,
)

_HELP = """\
usage: plancompile validate DOMAIN PROBLEM PLAN... [--spec SPEC] [checker options]
       plancompile validate DOMAIN --batch FILE [--spec SPEC] [checker options]

Compile a checker, or take it from the cache, and run it.

  --spec SPEC     the properties to check as well
  --with FEATURE  include constraints or timed-literals, whatever the problem needs

checker options:"""
# The checker's flags that take no value. Every other one takes one.
_SWITCHES = ("--json", "--world", "--strict", "--serve")


class _Arguments(NamedTuple):
    files: list[str]
    options: list[tuple[str, str | None]]

    def values(self, flag: str) -> list[str]:
        return [value or "" for name, value in self.options if name == flag]


def _split(argv: Sequence[str]) -> _Arguments:
    arguments, words = _Arguments([], []), iter(argv)
    for word in words:
        if word == "--":
            arguments.files.extend(words)
        elif word == "-" or not word.startswith("-"):
            arguments.files.append(word)
        elif word in (*_SWITCHES, "-h", "--help"):
            arguments.options.append((word, None))
        elif "=" in word:
            name, _, value = word.partition("=")
            arguments.options.append((name, value))
        else:
            arguments.options.append((word, next(words, "")))
    return arguments


def _fault_in(arguments: _Arguments) -> str | None:
    if arguments.values("--batch"):
        wanted = 1
    else:
        wanted = 2 if arguments.values("--serve") else 3
    if not set(arguments.values("--with")) <= set(FEATURES):
        return f"--with takes {' or '.join(FEATURES)}"
    if len(arguments.files) < wanted:
        return "give a domain, a problem and a plan"
    return None


def _features_of_rows(batch: str) -> Iterator[str]:
    """A row that is malformed needs nothing, and is reported in its turn."""
    import os

    from plancompile.source import InputError
    from plancompile.templates.runtime.text.files import _open_text
    from plancompile.templates.runtime.text.json_data import _parse_object

    seen = set()
    with _open_text(batch if os.path.isfile(batch) else os.devnull) as file:
        for line in file:
            try:
                row = _parse_object(line, batch)
            except InputError:
                continue
            path = str(row.get("problem", "")).replace("\0", "")
            if path not in seen:
                seen.add(path)
                yield from features_for(path)
            yield from features_in(str(row.get("problem_text", "")))


def main(argv: Sequence[str]) -> int:
    arguments = _split(argv)
    if arguments.values("-h") or arguments.values("--help"):
        from plancompile.templates.runtime.edges.arguments import _flags_help

        print(_HELP, _flags_help(), sep="\n")
        return 0
    if fault := _fault_in(arguments):
        print(f"{fault}; see plancompile validate --help", file=sys.stderr)
        return 2
    domain, *files = arguments.files
    spec = next(reversed(arguments.values("--spec")), None)
    for trace in arguments.values("--trace"):
        from plancompile.source import refuse_overwriting

        refuse_overwriting(trace, domain, spec)
    features = arguments.values("--with")
    for batch in arguments.values("--batch"):
        features += _features_of_rows(batch)
    checker = load_checker_for(domain, files[0] if files else None, spec, features)
    words = []
    for name, value in arguments.options:
        if name not in ("--spec", "--with"):
            words += [name] if value is None else [name, value]
    starter = worker_starter(checker) if arguments.values("--jobs") else None
    return int(checker.main([*words, "--", *files], start_worker=starter))
