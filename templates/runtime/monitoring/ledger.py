"""The one way in which a monitor's state changes.

A call works on a draft of the live run. To confirm it, the ledger writes the trace and any
state file, and then replaces `final` in one assignment. Every call starts by going back to
`final`. So a call that raises, wherever that is, has done all or nothing.
"""

from __future__ import annotations

from _thread import RLock
from collections.abc import Callable, Mapping
from collections.abc import MutableSet as _MutableSet
from contextlib import suppress
from functools import wraps as _wraps
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from ..engine.events import _Event
from ..explaining.traces import _Trace
from ..text.errors import InputError
from ..text.files import _write_at
from ..text.json_input import _Json
from ..text.numbers import Number
from ..values.keys import _Key
from ..values.tables import _Facts
from .later_worlds import _LaterWorld
from .live import _LiveRun, _Moment
from .open_steps import _Ticket
from .saving import _retasked

_MAX_PERMITS_FOR_A_STEP = 8
_Method = TypeVar("_Method", bound=Callable[..., Any])


class _Permits(NamedTuple):
    last_id: int = 0
    issued: Mapping[int, _Ticket] = {}  # Those that have not begun, by their ids.
    ids: Mapping[object, tuple[int, ...]] = {}  # The same, by action and objects.

    def adding(self, ticket: _Ticket) -> _Permits:
        """A controller that asks again and again must not fill the memory."""
        serial, step = ticket.permit.id, ticket.event.call[:2]
        issued, same = {**self.issued, serial: ticket}, self.ids.get(step, ())
        if len(same) == _MAX_PERMITS_FOR_A_STEP:
            del issued[same[0]]
        ids = {**self.ids, step: (*same, serial)[-_MAX_PERMITS_FOR_A_STEP:]}
        return _Permits(max(self.last_id, serial), issued, ids)

    def without(self, ticket: _Ticket) -> _Permits:
        serial, step = ticket.permit.id, ticket.event.call[:2]
        issued, ids = dict(self.issued), dict(self.ids)
        del issued[serial]
        if same := tuple(each for each in ids.pop(step) if each != serial):
            ids[step] = same
        return _Permits(self.last_id, issued, ids)


class _Page(NamedTuple):
    """Where a trace goes on, with any header that has yet to be written there."""

    trace: _Trace
    size: int = 0
    chain: str = ""
    owed: tuple[_Json, ...] = ()


_Saver = Callable[[_LiveRun, _Permits, _Page | None], None]


class _Final(NamedTuple):
    live: _LiveRun
    moment: _Moment
    permits: _Permits
    page: _Page | None
    # Fluents that can move are replaced by curves for a while, unknown to the journal.
    flowing: dict[str, dict[_Key, Number]]


class _Ledger:
    def __init__(self, live: _LiveRun) -> None:
        self.lock = RLock()
        self.is_busy = False
        self.is_torn = False  # Whether a call was stopped at a place that is not known.
        self.is_drafting = False
        self.trial: _Event | None = None  # If the draft is just that event, done.
        # A server's way to save the state. If it raises, the change does not count.
        self.saver: _Saver | None = None
        self.later_worlds: _MutableSet[_LaterWorld] | None = None
        self.final = _Final(live, live.save(anew=True), _Permits(), None, _moving(live))

    def draft(self) -> _LiveRun:
        """The run as it counts, to be changed freely."""
        live, self.trial = self.final.live, None
        if self.is_drafting:
            live.go_back(self.final.moment)
        self.is_drafting = True
        return live

    def confirm(
        self, live: _LiveRun, permits: _Permits | None = None, page: _Page | None = None
    ) -> None:
        """Make a draft count. Unless `permits` keeps them, issued ones are now stale."""
        final, self.trial = self.final, None
        permits = permits or _Permits(final.permits.last_id)
        page = page or final.page
        if self.saver or (page and live.records):
            page = self.write_down(live, permits, page)
        live.is_traced, live.records, live.news = page is not None, (), (None, None)
        if self.later_worlds:
            live.run.keep()
            for world in list(self.later_worlds):
                world._follow(live.run, live.run.archive or ())
        self.final = _Final(live, live.save(anew=True), permits, page, _moving(live))
        self.is_drafting = False

    def write_down(
        self, live: _LiveRun, permits: _Permits, page: _Page | None
    ) -> _Page | None:
        """Gives where the trace then goes on. If a file fails, the records are cut off."""
        later = page
        try:
            if page and live.records:
                page.trace.size, page.trace.chain = page.size, page.chain
                page.trace.write(*page.owed, *live.records)
                later = _Page(page.trace, page.trace.size, page.trace.chain)
            if self.saver:
                self.saver(live, permits, later)
        except InputError:
            if page and live.records:
                with suppress(InputError):
                    _write_at(page.trace.path, page.size, "", durable=False)
            raise
        return later

    def hold(self, permits: _Permits, trial: _Event | None = None) -> None:
        """Change the permits alone. A draft that has done the trial is kept for it."""
        if self.saver:
            self.confirm(self.draft(), permits)
            return
        live, moment, _, page, flowing = self.final
        self.final = _Final(live, moment, permits, page, flowing)
        self.trial = trial

    def later_world(self, live: _LiveRun) -> _LaterWorld:
        if self.later_worlds is None:
            import weakref

            self.later_worlds = weakref.WeakSet()
        self.later_worlds.add(world := _LaterWorld(live.run, self.lock))
        return world

    def mend(self) -> None:
        """Build the run anew from its tables, as any index of it may be half changed."""
        live, moment, permits, page, flowing = self.final
        contents, self.trial = live.run.tables.contents, None
        for facts in contents.facts.values():
            cast("_Facts", facts).indexes = ()
        live.go_back(moment)
        for name, values in flowing.items():
            dict.update(contents.fluents[name], values)
        live = _retasked(live, {})
        live.is_traced = page is not None
        self.final = _Final(live, live.save(anew=True), permits, page, flowing)
        self.is_torn = False


def _moving(live: _LiveRun) -> dict[str, dict[_Key, Number]]:
    names, fluents = live.domain.flowing, live.run.tables.contents.fluents
    return {name: dict(fluents[name]) for name in names} if names else {}


class _HasLedger(Protocol):
    _ledger: _Ledger


def _all_or_nothing(method: _Method) -> _Method:
    """For a method of the monitor. Such calls take turns."""

    @_wraps(method)
    def call(self: _HasLedger, /, *args: Any, **options: Any) -> Any:
        ledger = self._ledger
        with ledger.lock:
            if ledger.is_busy:
                raise RuntimeError(
                    "a sensor may not call the monitor that is reading it"
                )
            try:
                ledger.is_busy = True
                if ledger.is_torn:
                    ledger.mend()
                outcome = method(self, *args, **options)
                ledger.is_busy = False  # Here too, as an interrupt can skip `finally`.
            except BaseException as error:
                ledger.is_busy = False
                ledger.is_torn |= not isinstance(error, InputError)
                raise
            finally:
                ledger.is_busy = False
            return outcome

    return cast("_Method", call)
