"""The monitor as a process: JSON requests in, JSON answers out, state on disk."""

from __future__ import annotations

from ..explaining.traces import _Trace
from ..monitoring.ledger import _Ledger, _Page, _Permits
from ..monitoring.live import _LiveRun
from ..monitoring.monitor import Monitor
from ..monitoring.resuming import _snapshot_of
from ..monitoring.state_formats import _STATE_FORMAT
from ..text.errors import InputError
from ..text.files import _Path
from ..text.json_data import _from_plain, _to_json
from ..text.json_input import _Json, _parse_object
from .requests import _perform
from .state_file import _StateFile

_MAX_REQUEST = 2**20


class Server:
    """Answers requests for a monitor. With a state file, it saves before it answers.

    Any thread may call it.
    """

    def __init__(
        self, monitor: Monitor, state: _Path | None = None, trace: _Path | None = None
    ) -> None:
        if not isinstance(getattr(monitor, "_ledger", None), _Ledger):
            raise InputError("a Server needs a Monitor of the same checker")
        self.monitor = monitor
        self._trace = _Trace(trace, durable=True) if trace else None
        self._saved: object = None  # The monitor's state, when it was last saved.
        self._warning: str | None = None
        self._epoch: object = None  # The date of time 0, once a wall clock has run.
        self._file: _StateFile | None = None
        try:
            self._file = _StateFile(state) if state else None
            is_in_step = self._resume()
            if self._trace and not is_in_step:
                monitor._start_trace(self._trace)
            self._catch_up()
        except (InputError, OSError) as error:
            if self._file:
                self._file.lock.close()
            raise InputError(f"cannot use {state or trace}: {error}") from None

    def _resume(self) -> bool:
        """Go back to what was saved, and say whether the trace goes on from there."""
        if not self._file or self._file.saved is None:
            return False
        state = dict(self._file.saved)
        chain, self._epoch = state.pop("trace", ""), state.pop("epoch", None)
        is_in_step = False
        if self._trace:
            is_in_step = self._trace.rewind(chain) and state["format"] == _STATE_FORMAT
            self.monitor._go_on_from(state, self._trace)
        else:
            self.monitor.restore(state)
        self.monitor._keeper.go_on(self._epoch, _from_plain(state.get("clock", 0)))
        return is_in_step

    def _save(self, live: _LiveRun, permits: _Permits, page: _Page | None) -> None:
        if self._file:
            state = _snapshot_of(live, permits)
            state["trace"] = page.chain if page and self._trace else ""
            if (epoch := self.monitor._keeper.epoch()) is not None:
                self._epoch = epoch
            if self._epoch is not None:
                state["epoch"] = self._epoch
            self._saved = None  # The file may be replaced, and the call then stopped.
            self._warning = self._file.save(state)

    def _catch_up(self) -> None:
        """Save whatever has been told to the monitor itself."""
        ledger = self.monitor._ledger
        if self._file and ledger.final is not self._saved:
            self.monitor._save_with(self._save)
            self._saved = ledger.final

    def answer(self, line: str) -> _Json:
        """The answer to one request. If a file cannot be written, nothing changes."""
        ledger = self.monitor._ledger
        with ledger.lock:
            self._warning = None
            try:
                self._catch_up()
                ledger.saver = self._save if self._file else None
                answer = self._outcome_of(line)
                self._saved = ledger.final
            except InputError as error:
                answer = {"ok": False, "error": str(error)}
            finally:
                ledger.saver = None
            return answer | {"warning": self._warning} if self._warning else answer

    def _outcome_of(self, line: str) -> _Json:
        if not isinstance(line, str):
            raise InputError("a request is one line of JSON, as text")
        if len(line) > _MAX_REQUEST:
            raise InputError(f"a request is at most {_MAX_REQUEST} characters")
        return _perform(self.monitor, _parse_object(line, "request"))

    def serve(self) -> int:
        """Answer each line of standard input, and give the exit code."""
        with open(0, encoding="utf-8-sig", errors="replace", closefd=False) as lines:
            while line := lines.readline(_MAX_REQUEST + 1):
                print(_to_json(self.answer(line)), flush=True)
                while line and not line.endswith("\n"):  # The rest of a long one.
                    line = lines.readline(_MAX_REQUEST)
        self.monitor.finish()  # A trace ends with a halt, until a restart resumes it.
        return 0
