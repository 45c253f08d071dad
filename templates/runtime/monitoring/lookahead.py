"""Checking the rest of a plan on a live run's own tables, and taking it back.

The world is not copied for this, unless somebody looks at the result's.
"""

from __future__ import annotations

from _thread import RLock
from collections.abc import Callable
from itertools import chain

from ..engine.run import _Run
from ..explaining.referee import _Referee
from ..values.declared_world import World
from ..values.results import Result
from ..values.steps import _Plan
from ..values.tables import _Tables, _Write
from .live import _LiveRun
from .under_way import _take_effect

# A result that is held through more changes than this gets its copy after all.
_MAX_FOLLOWED = 100


class _LaterWorld(World):
    """A state that a run was once in. Its tables are made when they are first used."""

    def __init__(self, run: _Run, lock: RLock) -> None:
        self._run: _Run | None = run
        self._lock = lock
        # The first write to each entry since, whose old value is this state's.
        self._since: dict[object, _Write] = {}
        self._changes_seen = 0
        self.violations = dict(run.world.violations)

    def _follow(self, writes: list[_Write]) -> bool:
        """Note what the run has written, and say whether there is a need to go on."""
        if self._run is None:
            return False
        self._note(writes)
        self._changes_seen += 1
        if self._changes_seen > _MAX_FOLLOWED:
            self._make()
        return True

    def _note(self, writes: list[_Write]) -> None:
        for write in writes:
            self._since.setdefault(
                (write.table.role, write.table.name, write.key), write
            )

    def _make(self) -> None:
        with self._lock:
            run, violations = self._run, self.violations
            if run is not None:
                self._note(run.journal)
                tables = _Tables(run.tables.contents)
                super().__init__(run.problem.objects, tables)
                tables.revert(list(self._since.values()))
                tables.settle()
                self.violations.update(violations)
                self._run, self._since = None, {}

    def __getattr__(self, name: str) -> object:
        self._make()
        return object.__getattribute__(self, name)

    def __reduce__(self) -> tuple[Callable[..., object], tuple[type], object]:
        self._make()
        ours = ("_run", "_lock", "_since", "_changes_seen")
        fields = {name: value for name, value in vars(self).items() if name not in ours}
        return object.__new__, (World,), fields


class _Lookahead(_Referee):
    def __init__(self, live: _LiveRun, lock: RLock) -> None:
        super().__init__(live.rest())
        self.live = live
        self.lock = lock

    def world_for_result(self) -> World:
        import weakref

        reference = weakref.ref(world := _LaterWorld(self.run, self.lock))

        def follow(writes: list[_Write]) -> bool:
            later = reference()
            return later is not None and later._follow(writes)

        self.run.followers.append(follow)
        return world

    def check(self, plan: _Plan) -> Result:
        """Steps under way are taken to be committed before the plan goes on."""
        live, run = self.live, self.run
        with run.taken_back():
            for step in live.under_way.values():
                _take_effect(run, step)
            if run.tried and run.agenda:
                run.agenda.wake_all()
            run.keep()
            happenings = run.happenings([plan])
            first = next(happenings, None)
            standing = live.standing.settled()
            if first and run.problem._domain.is_timed:
                standing = live.standing_at(first[0].time)
            run.keep()
            if standing.broken and not standing.was_clean:
                return self.finish(standing.breach)
            run.world._instant_is_open = False
            if live.under_way and (failure := self.review()):
                return self.finish(failure)
            return self.play(chain([first] if first else [], happenings))
