"""Going back to an earlier state of a run.

A state is the tables and the progress. The tables go back by the writes that the run
has archived since, and the progress by a copy.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager as _contextmanager
from typing import NamedTuple, cast

from ..values.keys import _Key
from ..values.tables import _MEMORY, _Values, _Write
from .progress import _Progress
from .run import _Deleters, _Run


class _JournalledDeleters(_Values):
    role, name, tag = _MEMORY, "deleted by", ""

    def __missing__(self, key: _Key) -> int:
        return 0


class _Savepoint(NamedTuple):
    archive: list[_Write]
    archived: int  # The writes after this many are later ones.
    progress: _Progress


def _save(run: _Run, *, anew: bool = False) -> _Savepoint:
    """Keep what is tried, and mark the state. `anew` lets go of earlier marks."""
    if run.journal or run.tried:
        run.keep()
    if not isinstance(run.deleted_by, _JournalledDeleters):
        deleters = _JournalledDeleters(cast("dict[_Key, int]", run.deleted_by))
        deleters.journal = run.journal
        run.deleted_by = cast("_Deleters", deleters)
    if anew or run.archive is None:
        run.archive = []
    return _Savepoint(run.archive, len(run.archive), run.progress.copy())


def _go_back(run: _Run, saved: _Savepoint) -> None:
    """Undo all since a savepoint. If this is interrupted, it can be called again."""
    run.archive = archive = saved.archive
    archive += run.journal
    for write in reversed(archive[saved.archived :]):
        write.table.put(write.key, write.old)
    run.journal.clear()
    del archive[saved.archived :]
    run.tried.clear()
    run.books.derived.clear()
    run.books.notes.clear()
    _index_for(run, saved.progress)
    run.progress.restore(saved.progress)


def _index_for(run: _Run, wanted: _Progress) -> None:
    """Recent events and running steps have indexes, which must go back with them."""
    if run.progress.recent or wanted.recent:
        run.window.refill(wanted.recent)
    running = run.progress.running
    if running != wanted.running:
        for number, _ in running.items() - wanted.running.items():
            run.close_step(number)
        for _, step in wanted.running.items() - running.items():
            run.open_step(step)


@_contextmanager
def _taken_back(run: _Run) -> Iterator[None]:
    """Whatever is kept inside this block is undone after it."""
    was_archiving, saved = run.archive is not None, _save(run)
    try:
        yield
    finally:
        _go_back(run, saved)
        if not was_archiving:
            run.archive = None
