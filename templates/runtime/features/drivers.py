"""What could move a fluent or fire, until the facts next change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..engine.evaluation import _conjuncts, _Evaluator
from ..engine.events import _Running
from ..engine.run import _Run
from ..text.numbers import Number
from ..values.domain import _Law
from ..values.keys import _text


class _Instance(NamedTuple):
    """A process or an event, with its objects."""

    law: _Law
    args: tuple[str, ...]

    def __str__(self) -> str:
        return _text(self.law.name, self.args)


class _Driver:
    """A durative step, a process, or a branch of a process. It has rates while it runs."""

    def __init__(
        self, instance: _Instance, owner: _Driver | None = None, duration: Number = 0
    ) -> None:
        self.instance, self.owner, self.duration = instance, owner, duration
        self.branches: list[_Driver] = []

    def __str__(self) -> str:
        if self.owner:
            return f"a rate of {self.owner.instance}"
        return f"the process {self.instance}"


_Drivers = set[_Driver]


class _Laws:
    """Finds the processes and events that the facts allow, by a join over those facts."""

    def __init__(self, run: _Run) -> None:
        self.run = run
        self.rank = {name: at for at, name in enumerate(run.problem.objects["object"])}
        self.unconditional: dict[int, list[_Instance]] = {}  # For a law with no needs.

    def possible(self, laws: Iterable[_Law]) -> list[_Instance]:
        """In the order of the domain, and then of the objects."""
        found = []
        for law in laws:
            if not law.needs and id(law) not in self.unconditional:
                self.unconditional[id(law)] = self.joined(law)
            found += self.joined(law) if law.needs else self.unconditional[id(law)]
        return found

    def joined(self, law: _Law, first_args: tuple[str, ...] = ()) -> list[_Instance]:
        problem, names = self.run.problem, [name for name, _ in law.parameters]
        needs = _conjuncts(problem._description.conjunction(law.needs))
        scopes = _Evaluator(problem, self.run.world).join(
            dict(law.parameters[len(first_args) :]), needs, dict(zip(names, first_args))
        )
        choices = [tuple(scope[name] for name in names) for scope in scopes]
        choices.sort(key=lambda args: [self.rank[each] for each in args])
        return [_Instance(law, args) for args in choices]

    def drivers(self, steps: Iterable[_Running]) -> Iterator[_Driver]:
        """Each comes before its branches."""
        for running in steps:
            bound, name = running.bound, running.start.call.name
            if flow := bound.action.flow:
                law = _Law(name, (), lambda *_: True, flow)
                yield _Driver(_Instance(law, bound.args), duration=bound.duration or 0)
        for process in self.possible(self.run.problem._domain.processes):
            owner = _Driver(process)
            owner.branches = [
                _Driver(branch, owner)
                for law in process.law.branches
                for branch in self.joined(law, process.args)
            ]
            yield from (owner, *owner.branches)
