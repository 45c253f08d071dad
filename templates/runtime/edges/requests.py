"""The requests that a server takes, and what each does to a monitor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..monitoring.monitor import Monitor
from ..monitoring.open_steps import _RUNNING, _Open
from ..monitoring.permits import _NOT_PENDING
from ..text.errors import InputError, _unknown
from ..text.json_data import _plain
from ..text.json_input import _Json
from ..values.declared_domain import _domain
from ..values.results import Failure, Result
from ..values.steps import Permit, Step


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
    "lookahead": _Fields({"plan": list}, {"sensors": dict, "from_now": bool}),
    "to_problem": _Fields(),
    "status": _Fields(),
    "finish": _Fields(),
    "end": _Fields({"number": int}, {"time": float, "recovery": bool}),
    "ended": _Fields({"number": int}, {"time": float}),
    "cancel": _Fields({"number": int}, {"undo": bool}),
    "advance": _Fields({}, {"time": float}),
}
_MAX_NESTING = 40


def _require_shallow(request: _Json) -> None:
    """Whatever reads it later may then recurse."""
    level: list[object] = [request]
    for _ in range(_MAX_NESTING):
        tables = [list(each.values()) for each in level if isinstance(each, dict)]
        lists = [each for each in level if isinstance(each, list)]
        level = [item for items in tables + lists for item in items]
    if level:
        raise InputError(f"a request is nested at most {_MAX_NESTING} deep")


def _checked_op(request: _Json) -> str:
    """The request's op, once its fields are known to be the right ones."""
    _require_shallow(request)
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


def _times_of(step: Step) -> _Json:
    times: _Json = _plain({"start": step.time, "duration": step.duration})
    return times


def _open_step(step: _Open) -> _Json:
    start = step.running.start if step.running else step.event
    shown = start.call.as_step(start.time if _domain().is_timed else None)
    permit = None if step.stage == _RUNNING else step.ticket.permit.id
    named = {"number": start.number, "step": str(shown), "stage": step.stage}
    return named | _times_of(shown) | {"permit": permit}


def _answer_for(outcome: Permit | Failure | Result | None) -> _Json:
    if isinstance(outcome, Permit):
        answer = {"ok": True, "permit": outcome.id, "number": outcome.number}
        return answer | (_times_of(outcome.step) if _domain().is_timed else {})
    if isinstance(outcome, Result):
        return {"ok": outcome.valid} | outcome.to_json()
    if outcome is None:
        return {"ok": True, "failure": None}
    return {"ok": False, "failure": outcome.to_json()}


def _status_of(monitor: Monitor) -> _Json:
    answer = {"ok": True} | monitor.status().to_json(world=True)
    del answer["verdict"], answer["value"]
    answer["pending"] = [permit.id for permit in monitor.pending]
    answer["pending_steps"] = [str(permit.step) for permit in monitor.pending]
    answer["under_way"] = [permit.id for permit in monitor.under_way]
    answer["open"] = list(map(_open_step, monitor._ledger.final.moment.open.values()))
    if _domain().is_timed:
        answer["time"] = _plain(monitor.time)
        answer["running"] = {str(n): str(step) for n, step in monitor.running.items()}
    return answer


def _if_given(name: str, request: _Json) -> _Json:
    """A subclass of `Monitor` may be older than this keyword."""
    return {name: request[name]} if name in request else {}


def _perform(monitor: Monitor, request: _Json) -> _Json:
    outcome: Permit | Failure | Result | None = None
    recovery, time = request.get("recovery", False), request.get("time")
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
            broken = monitor.abort(_permit_numbered(monitor, request["permit"]))
            return _answer_for(broken) | {"ok": True}
        case "observe":
            outcome = monitor.observe(
                request.get("add", ()),
                request.get("remove", ()),
                request.get("values"),
                time=time,
                objects=request.get("objects"),
                config=request.get("config"),
            )
        case "set_goal":
            monitor.set_goal(request["goal"])
        case "lookahead":
            plan, sensors = request["plan"], request.get("sensors")
            outcome = monitor.lookahead(plan, sensors, **_if_given("from_now", request))
        case "to_problem":
            return {"ok": True, "problem": monitor.to_problem()}
        case "status":
            return _status_of(monitor)
        case "finish":
            outcome = monitor.finish()
        case "end":
            outcome = monitor.request_end(request["number"], time, recovery=recovery)
        case "ended":
            outcome = monitor.ended(request["number"], time)
        case "cancel":
            outcome = monitor.cancel(request["number"], **_if_given("undo", request))
        case "advance":
            outcome = monitor.advance(time)
    return _answer_for(outcome)
