"""Reading events and changes of task from the records of a live trace."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from plancompile.pddl.problem import read_problem
from plancompile.pddl.sexpr import read_definition
from plancompile.source import Source
from plancompile.traces import Record, exact

from .state import Event
from .world import Ground, Task


def ground_of(text: str) -> Ground:
    return tuple(text[1:-1].split())


def event_of(record: Record) -> Event:
    name, *args = ground_of(record["action"])
    time, duration = (exact(record.get(key)) for key in ("time", "duration"))
    return Event(
        int(record["step"]),
        name,
        tuple(args),
        None if time is None else Fraction(time),
        None if duration is None else Fraction(duration),
        record.get("phase", ""),
        exact(record.get("sensors")),
    )


def merged(first: Any, second: Any) -> Any:
    if not (isinstance(first, Mapping) and isinstance(second, Mapping)):
        return second
    return {**first, **{key: merged(first.get(key), second[key]) for key in second}}


def retasked(task: Task, change: Record) -> Task:
    """The task with more `objects`, or another `goal`."""
    declared = [
        (o.name, kind) for o in task.problem.objects.values() for kind in o.type
    ]
    declared += change.get("objects", {}).items()
    groups = read_definition(task.problem.source, "problem")[1]
    sections = {group.head: group.at.text for group in groups}
    sections[":objects"] = f"(:objects {' '.join(map(' - '.join, declared))})"
    if "goal" in change:
        sections[":goal"] = f"(:goal {change['goal']})"
    text = "\n".join(["(define (problem now)", *sections.values(), ")"])
    problem = read_problem(Source("the changed task", text), task.domain)
    return Task(task.domain, problem, task.spec)
