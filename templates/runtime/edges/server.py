"""The monitor as a process: JSON requests in, JSON answers out, state on disk."""

from __future__ import annotations

import os

from ..explaining.traces import _header, _Trace
from ..monitoring.monitor import Monitor
from ..text.errors import InputError
from ..text.files import _Path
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
            self._resume()
            if self._trace:
                if not self._trace.chain:
                    self._trace.write(_header(monitor._run(), live=True))
                monitor._referee.trace = self._trace
            self._save()
        except (InputError, OSError) as error:
            raise InputError(f"cannot use {state or trace}: {error}") from None

    def _resume(self) -> None:
        """Go back to what was saved, if anything was."""
        if self._file and self._file.saved is not None:
            state = dict(self._file.saved)
            chain = state.pop("trace", "")
            self.monitor.restore(state)
            if self._trace:
                _rewind(self._trace, chain)

    def _save(self) -> None:
        if self._file:
            chain = self._trace.chain if self._trace else ""
            self._file.save(self.monitor.snapshot() | {"trace": chain})

    def answer(self, line: str) -> _Json:
        """The answer to one request. After an error, all is as it was last saved."""
        try:
            if len(line) > _MAX_REQUEST:
                raise InputError(f"a request is at most {_MAX_REQUEST} characters")
            answer = _perform(self.monitor, _parse_object(line, "request"))
            self._save()
        except (InputError, OSError) as error:
            self._resume()
            return {"ok": False, "error": str(error)}
        return answer

    def serve(self) -> int:
        """Answer each line of standard input, and give the exit code."""
        with open(0, encoding="utf-8-sig", errors="replace", closefd=False) as lines:
            while line := lines.readline(_MAX_REQUEST + 1):
                print(_to_json(self.answer(line)), flush=True)
                while line and not line.endswith("\n"):  # The rest of a long one.
                    line = lines.readline(_MAX_REQUEST)
        self.monitor.finish()  # A trace ends with a halt, until a restart resumes it.
        return 0


def _rewind(trace: _Trace, chain: str) -> None:
    """Go on after the record with this checksum, or if none has it, after them all."""
    trace.size, trace.chain = 0, ""
    if not os.path.isfile(trace.path):
        return
    with open(trace.path, "rb") as file:
        for line in file:
            trace.size += len(line)
            if chain and line.endswith(f'"{chain}"}}\n'.encode()):
                trace.chain = chain
                return
