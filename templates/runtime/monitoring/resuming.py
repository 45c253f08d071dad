"""Going on from a snapshot, and with the trace that a run already has."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ..engine.options import _Options
from ..explaining.traces import _TRACE_FORMAT, _header, _Trace
from ..features.declared_run import _new_run
from ..text.files import _write_at
from ..text.json_input import _Json
from .ledger import _Ledger, _Page, _Permits
from .live import _LiveRun
from .older_states import _load_format_2
from .saving import _dump_live, _dump_ticket, _load_live, _load_ticket
from .state_formats import _opened, _options_for, _require_same_params, _sealed


def _snapshot_of(live: _LiveRun, permits: _Permits) -> _Json:
    pending = list(map(_dump_ticket, permits.issued.values()))
    return _sealed(_dump_live(live) | {"issued": permits.last_id, "pending": pending})


def _loaded(
    ledger: _Ledger, options: _Options, snapshot: Mapping[str, Any]
) -> tuple[_LiveRun, _Permits]:
    problem = ledger.draft().run.problem._original
    state = _opened(snapshot)
    load = _load_live if "open" in state else _load_format_2
    live = load(problem, _options_for(state, problem, options), state)
    if options.config:
        _require_same_params(options.config, _new_run(problem, options), live.run)
    begun = {step.ticket.permit.id for step in live.under_way}
    permits = _Permits(max(ledger.final.permits.last_id, state["issued"]))
    for saved in state["pending"]:
        if saved["id"] not in begun:
            permits = permits.adding(_load_ticket(saved, live.run))
    return live, permits


def _restore(ledger: _Ledger, options: _Options, snapshot: Mapping[str, Any]) -> None:
    live, permits = _loaded(ledger, options, snapshot)
    page, record = ledger.final.page, {"record": "restore"}
    if page and page.owed:  # The file has an earlier part of this run.
        page.trace.rewind()
        page = _Page(page.trace, page.trace.size, page.trace.chain)
        if page.trace.first_header().get("format") != _TRACE_FORMAT:
            record = _header(live.run, live=True)
    if page:
        live.records = (record | {"state": _snapshot_of(live, permits)},)
    ledger.confirm(live, permits, page)


def _open_trace(ledger: _Ledger, trace: _Trace, *first: _Json) -> None:
    """An earlier run of this task is spared until it is clear that none is restored."""
    live = ledger.draft()
    if _is_of_the_same_task(trace, first[0]):
        _write_at(trace.path, os.path.getsize(trace.path), "", durable=False)
        ledger.confirm(live, None, _Page(trace, owed=first))
    else:
        live.records = first
        ledger.confirm(live, None, _Page(trace))


def _trace_from_here(ledger: _Ledger, trace: _Trace, *, has_moved: bool) -> None:
    """A run that has already moved says where it stands."""
    live, permits = ledger.draft(), ledger.final.permits
    header = _header(live.run, live=True)
    if has_moved:
        header["state"] = _snapshot_of(live, permits)
        if not trace.size and _is_of_the_same_task(trace, header):
            trace.rewind()
    live.records = (header,)
    ledger.confirm(live, permits, _Page(trace, trace.size, trace.chain))


def _is_of_the_same_task(trace: _Trace, header: Mapping[str, Any]) -> bool:
    earlier = trace.first_header()
    return bool(earlier.get("live")) and earlier.get("inputs") == header["inputs"]
