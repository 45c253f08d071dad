"""The monitor as a process: JSON requests in, JSON answers out, state on disk."""

from __future__ import annotations

import os
import re
from contextlib import suppress

from ..explaining.traces import _Trace
from ..monitoring.monitor import Monitor
from ..monitoring.state_formats import _STATE_FORMAT
from ..text.errors import InputError
from ..text.files import _Path, _WriteError
from ..text.json_data import _Json, _parse_object, _to_json
from .requests import _perform
from .state_file import _StateFile

_MAX_REQUEST = 2**20


class Server:
    """Answers requests for a monitor. With a state file, it saves before it answers."""

    def __init__(
        self, monitor: Monitor, state: _Path | None = None, trace: _Path | None = None
    ) -> None:
        self.monitor = monitor
        self._trace = _Trace(trace, durable=True) if trace else None
        try:
            self._file = _StateFile(state) if state else None
            is_in_step = self._resume()
            if self._trace and not is_in_step:
                monitor._start_trace(self._trace)
            self._save()
        except (InputError, OSError) as error:
            raise InputError(f"cannot use {state or trace}: {error}") from None

    def _resume(self) -> bool:
        """Go back to what was saved, and say whether the trace goes on from there."""
        if not self._file or self._file.saved is None:
            return False
        state = dict(self._file.saved)
        chain = state.pop("trace", "")
        if not self._trace:
            self.monitor.restore(state)
            return False
        self.monitor._load(state)
        self.monitor._live.trace = self._trace
        return _rewind(self._trace, chain) and state["format"] == _STATE_FORMAT

    def _save(self) -> str | None:
        if not self._file:
            return None
        chain = self._trace.chain if self._trace else ""
        return self._file.save(self.monitor.snapshot() | {"trace": chain})

    def answer(self, line: str) -> _Json:
        """The answer to one request. If a file cannot be written, the request is undone."""
        try:
            answer = self._outcome_of(line)
            warning = self._save()
        except _WriteError as error:
            with suppress(_WriteError):
                self._resume()
            return {"ok": False, "error": str(error)}
        return answer | {"warning": warning} if warning else answer

    def _outcome_of(self, line: str) -> _Json:
        try:
            if len(line) > _MAX_REQUEST:
                raise InputError(f"a request is at most {_MAX_REQUEST} characters")
            return _perform(self.monitor, _parse_object(line, "request"))
        except _WriteError:
            raise
        except InputError as error:
            return {"ok": False, "error": str(error)}

    def serve(self) -> int:
        """Answer each line of standard input, and give the exit code."""
        with open(0, encoding="utf-8-sig", errors="replace", closefd=False) as lines:
            while line := lines.readline(_MAX_REQUEST + 1):
                print(_to_json(self.answer(line)), flush=True)
                while line and not line.endswith("\n"):  # The rest of a long one.
                    line = lines.readline(_MAX_REQUEST)
        self.monitor.finish()  # A trace ends with a halt, until a restart resumes it.
        return 0


def _rewind(trace: _Trace, chain: str) -> bool:
    """Go on after the record with this checksum, or else after the last whole one."""
    trace.size, trace.chain = 0, ""
    if not os.path.isfile(trace.path):
        return False
    with open(trace.path, "rb") as file:
        for line in file:
            if not line.endswith(b"\n"):
                break
            trace.size += len(line)
            ending = re.search(rb'"chain": "(\w+)"}\s*$', line[-64:])
            trace.chain = ending[1].decode() if ending else ""
            if chain and trace.chain == chain:
                return True
    return False
