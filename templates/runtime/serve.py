"""The monitor as a process: JSON requests in, JSON answers out, state on disk."""

from __future__ import annotations

import io
import os
from typing import Any

from .monitor import Monitor
from .options import _MAX_REQUEST, _REQUESTS
from .results import Permit, Result
from .text import InputError, _parse_object, _read_text, _to_json, _unknown
from .trace import _Trace, _write_at


class Server:
    """Answers requests for a monitor. With a state file, it saves before it answers."""

    def __init__(self, monitor: Monitor, state: Any = None, trace: Any = None) -> None:
        self.monitor, self._path = monitor, state and os.path.realpath(state)
        self._trace, self._saved = _Trace(trace, durable=True), dict[str, Any]()
        try:
            if state:
                from fcntl import LOCK_EX, LOCK_NB, flock

                self._lock = io.FileIO(f"{self._path}.lock", "a")
                flock(self._lock, LOCK_EX | LOCK_NB)
            if state and os.path.exists(state):
                self._saved = _parse_object(_read_text(state), str(state))
                self._resume()
            if trace and not self._trace.chain:
                self._trace.write(monitor._run.outline(record="header", live=True))
            monitor._run.trace = self._trace if trace else monitor._run.trace
            self._save()
        except (InputError, OSError) as error:
            busy = isinstance(error, BlockingIOError) and "another process is using it"
            raise InputError(f"cannot use {state or trace}: {busy or error}") from None

    def _resume(self) -> None:
        """Go back to what was saved. A trace without its last record is added to."""
        state, trace = dict(self._saved), self._trace
        last, trace.size, trace.chain = state.pop("trace", ""), 0, ""
        self.monitor.restore(state)
        if trace.path and os.path.isfile(trace.path):
            with open(trace.path, "rb") as file:
                while not trace.chain and (line := file.readline()):
                    trace.size += len(line)
                    trace.chain = last * line.endswith(f'"{last}"}}\n'.encode())

    def _save(self) -> None:
        state = self._path and self.monitor.snapshot() | {"trace": self._trace.chain}
        if state and state != self._saved:
            _write_at(f"{self._path}.new", 0, _to_json(state) + "\n", durable=True)
            os.replace(f"{self._path}.new", self._path)
            self._saved = state
            os.fsync(folder := os.open(os.path.dirname(self._path), os.O_RDONLY))
            os.close(folder)

    def answer(self, line: str) -> dict[str, Any]:
        """The answer to one request. After an error, all is as it was last saved."""
        try:
            if len(line) > _MAX_REQUEST:
                raise InputError(f"a request is at most {_MAX_REQUEST} characters")
            answer = self._perform(_parse_object(line, "request"))
            self._save()
        except (InputError, OSError) as error:
            if self._path:
                self._resume()
            return {"ok": False, "error": str(error)}
        return answer

    def _perform(self, fields: dict[str, Any]) -> dict[str, Any]:
        monitor, op = self.monitor, str(fields.pop("op", ""))
        if (kinds := _REQUESTS.get(op)) is None:
            raise InputError(_unknown("op", op, _REQUESTS))
        for name in {**fields, **kinds}:
            if name not in kinds:
                raise InputError(_unknown("field", name, kinds))
            default = kinds[name]() if kinds[name] is dict or op == "observe" else None
            # needs timed
            if name == "time" and type(fields.get(name)) is int:
                continue
            if type(fields.get(name, default)) is not kinds[name]:
                raise InputError(f"{op} needs '{name}', of type {kinds[name].__name__}")
        if "permit" in fields:
            fields["permit"] = {p.id: p for p in monitor.pending}.get(fields["permit"])
        # needs timed
        op = "request_end" if op == "end" else op
        if isinstance(outcome := getattr(monitor, op)(**fields), Permit):
            return {"ok": True, "permit": outcome.id, "number": outcome.number}
        if not isinstance(outcome, Result):
            return {"ok": not outcome, "failure": outcome and outcome.to_json()}
        answer = {"ok": outcome.valid} | outcome.to_json(world=op == "status")
        if op == "status":
            del answer["verdict"], answer["value"]
            answer |= {"ok": True, "pending": [permit.id for permit in monitor.pending]}
            answer["pending_steps"] = [str(permit.step) for permit in monitor.pending]
            # needs timed
            answer["running"] = {str(n): str(s) for n, s in monitor.running.items()}
        return answer

    def serve(self) -> int:
        """Answer each line of standard input."""
        with open(0, encoding="utf-8-sig", errors="replace", closefd=False) as lines:
            while line := lines.readline(_MAX_REQUEST + 1):
                print(_to_json(self.answer(line)), flush=True)
                while line and line[-1] != "\n":
                    line = lines.readline(_MAX_REQUEST)
        self.monitor.finish()  # A trace ends with a halt, until a restart resumes it.
        return 0
