"""The monitor as a process: JSON requests in, JSON answers out, state on disk."""

from __future__ import annotations

import os
import sys
from typing import Any

from .monitor import Monitor, Permit
from .results import Failure
from .text import InputError, _parse_object, _read_text, _unknown
from .trace import _Trace, _write_at

_MAX_REQUEST = 2**20
# The fields of each request, with their types.
_REQUESTS: dict[str, dict[str, Any]] = {
    "request": {"step": str, "sensors": dict},
    "commit": {"permit": int},
    "abort": {"permit": int},
    "observe": {"add": list, "remove": list, "values": dict},
    "lookahead": {"plan": list, "sensors": dict},
    "status": {},
    "finish": {},
    # needs timed
    "end": {"number": int, "time": object},
    # needs timed
    "cancel": {"number": int},
    # needs timed
    "advance": {"time": object},
}


class Server:
    """Answers requests for a monitor. With a state file, it saves before it answers."""

    def __init__(self, monitor: Monitor, state: Any = None, trace: Any = None) -> None:
        self.monitor, self.path = monitor, state and os.path.realpath(state)
        self._trace = trace and _Trace(trace, live=True)
        saved: Any = {}
        if state:
            self._lock()
        if state and os.path.exists(state):
            saved = _parse_object(_read_text(state), str(state))
            try:
                monitor.restore({k: v for k, v in saved.items() if k != "trace"})
            except InputError as error:
                raise InputError(f"{state}: {error}") from None
        if trace and saved and os.path.isfile(trace):
            self._find_place(saved.get("trace"))
        if trace and not self._trace.chain:
            monitor._run.open_trace(self._trace)
        monitor._run.trace, self._saved = self._trace or monitor._run.trace, saved
        self._save()

    def _lock(self) -> None:
        import fcntl

        try:
            self._held = os.open(f"{self.path}.lock", os.O_CREAT | os.O_RDWR, 0o666)
            fcntl.flock(self._held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            busy = isinstance(error, BlockingIOError) and "in use by another process"
            raise InputError(f"{self.path}: {busy or error.strerror}") from None

    def _find_place(self, chain: Any) -> None:
        """Go on from the last confirmed record. Failing that, add to what is there."""
        with open(self._trace.path, "rb") as file:
            for line in file:
                self._trace.size += len(line)
                if line.endswith(f'"chain": "{chain}"}}\n'.encode()):
                    self._trace.chain = chain
                    break

    def _save(self) -> None:
        import json

        trace = {"trace": self._trace and self._trace.chain}
        if self.path and (state := self.monitor.snapshot() | trace) != self._saved:
            _write_at(f"{self.path}.new", 0, json.dumps(state) + "\n", durable=True)
            os.replace(f"{self.path}.new", self.path)
            folder = os.open(os.path.dirname(self.path), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
            self._saved = state

    def answer(self, line: str, sensors: Any = None) -> dict[str, Any]:
        """The answer to one line. After an error, all is as it was before."""
        place = self._trace and (self._trace.size, self._trace.chain)
        try:
            if len(line) > _MAX_REQUEST:
                raise InputError(f"a request is at most {_MAX_REQUEST} bytes")
            answer = self._perform(_parse_object(line, "request"), sensors)
            self._save()
        except (InputError, OSError) as error:
            if self.path:
                self.monitor.restore(
                    {k: v for k, v in self._saved.items() if k != "trace"}
                )
            if self.path and place:
                self._trace.size, self._trace.chain = place
            return {"ok": False, "error": str(error)}
        return answer

    def _perform(self, fields: dict[str, Any], sensors: Any) -> dict[str, Any]:
        monitor, op = self.monitor, str(fields.pop("op", ""))
        if op not in _REQUESTS:
            raise InputError(_unknown("op", op, _REQUESTS))
        for name in [*fields, *_REQUESTS[op]]:
            if (kind := _REQUESTS[op].get(name)) is None:
                raise InputError(_unknown("field", name, _REQUESTS[op]))
            optional = name not in fields and (kind is dict or op == "observe")
            value = fields.get(name)
            if not optional and (
                isinstance(value, bool) or not isinstance(value, kind)
            ):
                raise InputError(f"{op} needs '{name}', of type {kind.__name__}")
        if op in ("request", "lookahead"):
            fields.setdefault("sensors", sensors)
        if op in ("commit", "abort"):
            known = {permit.id: permit for permit in monitor.pending}
            fields["permit"] = known.get(fields["permit"])
        # needs timed
        op = "request_end" if op == "end" else op
        outcome = getattr(monitor, op)(**fields)
        if isinstance(outcome, Permit):
            answer = {"ok": True, "permit": outcome.id}
            # needs timed
            answer["number"] = outcome.number
            return answer
        if outcome is None or isinstance(outcome, Failure):
            return {"ok": not outcome} | (
                {"failure": outcome.to_json()} if outcome else {}
            )
        answer = {"ok": outcome.valid or op == "status"} | outcome.to_json(
            op == "status"
        )
        if op == "status":
            del answer["verdict"], answer["value"]
            answer["pending"] = [permit.id for permit in monitor.pending]
            answer["pending_steps"] = [str(permit.step) for permit in monitor.pending]
            # needs timed
            answer["running"] = {str(n): str(s) for n, s in monitor.running.items()}
        return dict(answer)


def _serve(server: Server) -> int:
    import json

    while line := sys.stdin.buffer.readline(_MAX_REQUEST + 1):
        answer = server.answer(
            line.decode("latin-1" if line[_MAX_REQUEST:] else "utf-8-sig", "pddl")
        )
        while line and not line.endswith(b"\n"):
            line = sys.stdin.buffer.readline(_MAX_REQUEST)
        print(json.dumps(answer), flush=True)
    server.monitor.finish()  # A trace ends with a halt, until a restart goes on with it.
    return 0
