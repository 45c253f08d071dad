"""The command line, and what it prints."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from plancompile.cli import run_command
from plancompile.loading import load_checker_for
from plancompile.source import InputError
from plancompile.templates.runtime.text.numbers import Number, _numeral
from plancompile.traces import exact, read_records

USAGE = """\
usage: plancompile-val [-v] [-t EPSILON] DOMAIN PROBLEM PLAN...

Check plans, and print what scripts that were written for VAL look for.

  -v          show each happening, and advice on repairing a plan that fails
  -t EPSILON  the least gap between timed events that interfere (0.001)

The exit code is the number of plans that fail, or 255 for unusable input."""
_UNUSABLE = 255


@dataclass
class _Arguments:
    files: list[str] = field(default_factory=list)
    verbose: bool = False
    epsilon: Number | None = None


def _arguments(argv: Sequence[str]) -> _Arguments:
    arguments, words = _Arguments(), iter(argv)
    for word in words:
        if word == "-v":
            arguments.verbose = True
        elif word == "-t":
            arguments.epsilon = _numeral(next(words, "").lower())
            if arguments.epsilon is None or arguments.epsilon < 0:
                raise InputError("-t takes a number that is not negative")
        elif word.startswith("-") and word != "-":
            raise InputError(f"not supported: VAL's flag {word}; only -v and -t are")
        else:
            arguments.files.append(word)
    if not arguments.files:
        raise InputError(USAGE)
    return arguments


def _number(value: Any) -> str:
    return f"{float(max(-(10**300), min(exact(value), 10**300))):g}"


@dataclass
class _Validator:
    checker: Any
    problem: Any
    arguments: _Arguments
    values: dict[str, list[str]] = field(default_factory=dict)  # Plans, by their value.
    failed: list[str] = field(default_factory=list)

    def validate(self, path: str) -> None:
        print(f"Checking plan: {path}")
        try:
            plan = self.checker.load_plan(path)
            result = self.result_of(plan)
        except self.checker.InputError as error:
            print("Bad plan description!" if Path(path).is_file() else "Bad plan file!")
            print(error, file=sys.stderr)
            self.failed.append(path)
            return
        for warning in result.warnings:
            print(f"warning: {warning}", file=sys.stderr)
        if result.valid:
            value = _number(self.final_value(plan, result))
            print("Plan executed successfully - checking goal\nPlan valid")
            print(f"Final value: {value} ")
            self.values.setdefault(value, []).append(path)
        else:
            self.print_failure(plan, result)
            print(f"{path}: {result.failure}", file=sys.stderr)
            self.failed.append(path)

    def result_of(self, plan: list[Any]) -> Any:
        """As in VAL, a step that is ill formed counts first, wherever it is."""
        for number, step in enumerate(plan, 1):
            try:
                self.problem._bindings[self.checker._call_of(step)]
            except self.checker._Refusal as refusal:
                raise self.checker.InputError(
                    f"step {number} {step}: {refusal}"
                ) from None
        epsilon = self.arguments.epsilon
        if not self.arguments.verbose:
            return self.checker.check(self.problem, plan, epsilon=epsilon)
        with tempfile.TemporaryDirectory() as folder:
            trace = Path(folder, "trace")
            result = self.checker.check(
                self.problem, plan, epsilon=epsilon, trace=trace
            )
            _print_happenings(trace)
        return result

    def final_value(self, plan: list[Any], result: Any) -> Any:
        """With no metric, VAL gives the plan's length."""
        return len(plan) if result.value is None else result.value

    def print_failure(self, plan: list[Any], result: Any) -> None:
        failure, verbose = result.failure, self.arguments.verbose
        if failure.step is None and failure.time is None:
            print("Plan executed successfully - checking goal")
            print("Goal not satisfied\nPlan invalid")
            heading = "The goal is not satisfied"
        else:
            if verbose and failure.kind in ("precondition", "invariant"):
                print(
                    f"Plan failed because of unsatisfied precondition in:\n{failure.action}"
                )
            print("\nPlan failed to execute")
            time = failure.time
            if time is None and failure.step:
                time = plan[failure.step - 1].time
            when = _number(failure.step if time is None else time)
            heading = f"{failure.action} has an unsatisfied precondition at time {when}"
        if verbose:
            print("\nPlan Repair Advice:\n")
            if (
                failure.kind in ("goal", "precondition", "invariant")
                and failure.evidence
            ):
                print(heading, *self.advice(result), sep="\n")
            else:
                print(failure)

    def advice(self, result: Any) -> list[str]:
        from plancompile.reference.audit import read_task
        from plancompile.reference.tasks import ground_of
        from plancompile.reference.world import World

        from .advice import advice_for, lines_of

        @cache
        def world() -> World:
            atoms = frozenset(map(ground_of, self.checker.true_atoms(result.world)))
            fluents = self.checker.fluent_values(result.world).items()
            values = {ground_of(name): value for name, value in fluents}
            return World(
                read_task(self.arguments.files[0], self.arguments.files[1]),
                atoms,
                values,
            )

        return lines_of(advice_for(result.failure.evidence, world))

    def print_summary(self) -> None:
        if self.values:
            print("\nSuccessful plans:")
            for value in sorted(self.values, key=Fraction):
                plans = "".join(f"{path} {value} \n" for path in self.values[value])
                print(f"Value: {value}\n {plans}")
        if self.failed:
            print("\n\nFailed plans:\n " + "".join(f"{path} " for path in self.failed))


def _print_happenings(trace: Path) -> None:
    print("\nPlan Validation details\n-----------------------")
    last = None
    for record in filter(None, read_records(trace)):
        events = [record] if record["record"] == "step" else record.get("attempted", [])
        for event in events[:1]:
            time = _number(Fraction(exact(event.get("time", event["step"]))))
            if time != last:
                print(f"\nChecking next happening (time {time})")
            last = time
        if record["record"] == "step":
            for verb, key in (("Deleting", "removed"), ("Adding", "added")):
                for atom in record[key]:
                    print(verb, atom)


def main(argv: Sequence[str]) -> int:
    if {"-h", "--help"} & set(argv):
        print(USAGE)
        return 0
    try:
        arguments = _arguments(argv)
    except InputError as error:
        print(error, file=sys.stderr)
        return _UNUSABLE
    domain, *rest = arguments.files
    try:
        checker = load_checker_for(domain, rest[0] if rest else None)
    except InputError as error:
        print("Problem in domain definition!")
        print(error, file=sys.stderr)
        return _UNUSABLE
    try:
        problem = checker.load_problem(rest[0]) if rest else None
    except checker.InputError as error:
        print("Bad problem file!")
        print(error, file=sys.stderr)
        return _UNUSABLE
    validator = _Validator(checker, problem, arguments)
    for plan in rest[1:]:
        validator.validate(plan)
    validator.print_summary()
    return min(len(validator.failed), _UNUSABLE - 1)


def run() -> None:
    run_command(main)
