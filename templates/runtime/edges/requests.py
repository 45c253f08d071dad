"""The requests that a server takes, and what each does to a monitor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..monitoring.monitor import _NOT_PENDING, Monitor
from ..text.errors import InputError, _unknown
from ..text.json_data import _Json
from ..values.declared_domain import _domain
from ..values.results import Failure, Result
from ..values.steps import Permit


class _Fields(NamedTuple):
    required: Mapping[str, type] = {}
    optional: Mapping[str, type] = {}


_REQUESTS = {
    "request": _Fields({"step": str}, {"sensors": dict, "recovery": bool}),
    "begin": _Fields({"permit": int}),
    "commit": _Fields({"permit": int}),
    "abort": _Fields({"permit": int}),
    "observe": _Fields(
        {},
        {
            "add": list,
            "remove": list,
            "values": dict,
            "time": float,
            "objects": dict,
            "config": dict,
        },
    ),
    "set_goal": _Fields({"goal": str}),
    "lookahead": _Fields({"plan": list}, {"sensors": dict}),
    "status": _Fields(),
    "finish": _Fields(),
    "end": _Fields({"number": int, "time": float}, {"recovery": bool}),
    "cancel": _Fields({"number": int}),
    "advance": _Fields({"time": float}),
}


def _checked_op(request: _Json) -> str:
    """The request's op, once its fields are known to be the right ones."""
    op = str(request.get("op", ""))
    if op not in _REQUESTS:
        raise InputError(_unknown("op", op, _REQUESTS))
    required, optional = _REQUESTS[op]
    kinds = {**required, **optional}
    for name in request:
        if name != "op" and name not in kinds:
            raise InputError(_unknown("field", name, kinds))
    for name, kind in kinds.items():
        allowed = (int, float) if kind is float else (kind,)
        is_wanted = name in required or name in request
        if is_wanted and type(request.get(name)) not in allowed:
            raise InputError(f"{op} needs '{name}', of type {kind.__name__}")
    return op


def _permit_numbered(monitor: Monitor, serial: int) -> Permit:
    for permit in monitor.pending:
        if permit.id == serial:
            return permit
    raise InputError(_NOT_PENDING)


def _answer_for(outcome: Permit | Failure | Result | None) -> _Json:
    if isinstance(outcome, Permit):
        return {"ok": True, "permit": outcome.id, "number": outcome.number}
    if isinstance(outcome, Result):
        return {"ok": outcome.valid} | outcome.to_json()
    if isinstance(outcome, Failure):
        return {"ok": False, "failure": outcome.to_json()}
    return {"ok": True, "failure": None}


def _status_of(monitor: Monitor) -> _Json:
    answer = {"ok": True} | monitor.status().to_json(world=True)
    del answer["verdict"], answer["value"]
    answer["pending"] = [permit.id for permit in monitor.pending]
    answer["pending_steps"] = [str(permit.step) for permit in monitor.pending]
    answer["under_way"] = [permit.id for permit in monitor.under_way]
    if _domain().is_timed:
        answer["running"] = {str(n): str(step) for n, step in monitor.running.items()}
    return answer


def _perform(monitor: Monitor, request: _Json) -> _Json:
    outcome: Permit | Failure | Result | None = None
    recovery = request.get("recovery", False)
    match _checked_op(request):
        case "request":
            sensors = request.get("sensors")
            outcome = monitor.request(request["step"], sensors, recovery=recovery)
        case "begin":
            monitor.begin(_permit_numbered(monitor, request["permit"]))
        case "commit":
            # The step counts even if it leaves a rule broken, so this is always ok.
            broken = monitor.commit(_permit_numbered(monitor, request["permit"]))
            return _answer_for(broken) | {"ok": True}
        case "abort":
            monitor.abort(_permit_numbered(monitor, request["permit"]))
        case "observe":
            outcome = monitor.observe(
                request.get("add", ()),
                request.get("remove", ()),
                request.get("values"),
                time=request.get("time"),
                objects=request.get("objects"),
                config=request.get("config"),
            )
        case "set_goal":
            monitor.set_goal(request["goal"])
        case "lookahead":
            outcome = monitor.lookahead(request["plan"], request.get("sensors"))
        case "status":
            return _status_of(monitor)
        case "finish":
            outcome = monitor.finish()
        case "end":
            number, time = request["number"], request["time"]
            outcome = monitor.request_end(number, time, recovery=recovery)
        case "cancel":
            outcome = monitor.cancel(request["number"])
        case "advance":
            outcome = monitor.advance(request["time"])
    return _answer_for(outcome)
