"""The world of a lookahead's result, which is not copied unless somebody looks at it."""

from __future__ import annotations

from _thread import RLock
from collections.abc import Callable, Iterable

from ..engine.run import _Run
from ..values.books import _Books
from ..values.declared_world import World
from ..values.tables import _Tables, _Write

# A result that is held through more changes than this gets its copy after all.
_MAX_FOLLOWED = 100


class _LaterWorld(World):
    """The state that a run is in, in a draft that is about to be taken back."""

    def __init__(self, run: _Run, lock: RLock) -> None:
        self._run: _Run | None = run
        self._lock = lock
        # For each entry that may differ from the run's, a write whose old value is ours.
        self._since: dict[object, _Write] = {}
        self._changes_seen = 0
        self._books = _Books()
        self._books.violations.update(run.books.violations)
        drafted = reversed([*(run.archive or ()), *run.journal])
        self._note(_Write(each.table, each.key, each.new, None) for each in drafted)

    def _follow(self, run: _Run, writes: Iterable[_Write]) -> None:
        """Note what a run has written, before it forgets that."""
        if run is self._run:
            self._note(writes)
            self._changes_seen += 1
            if self._changes_seen > _MAX_FOLLOWED:
                self._make()

    def _note(self, writes: Iterable[_Write]) -> None:
        for write in writes:
            self._since.setdefault(
                (write.table.role, write.table.name, write.key), write
            )

    def _make(self) -> None:
        with self._lock:
            run, books = self._run, self._books
            if run is not None:
                self._note([*(run.archive or ()), *run.journal])
                tables = _Tables(run.tables.contents)
                super().__init__(run.problem.objects, tables)
                tables.revert(list(self._since.values()))
                tables.settle()
                self._books = books
                self._run, self._since = None, {}

    def __getattr__(self, name: str) -> object:
        self._make()
        return object.__getattribute__(self, name)

    def __reduce__(self) -> tuple[Callable[..., object], tuple[type], object]:
        self._make()
        ours = ("_run", "_lock", "_since", "_changes_seen")
        fields = {name: value for name, value in vars(self).items() if name not in ours}
        return object.__new__, (World,), fields
