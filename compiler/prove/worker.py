"""Proving in a process of its own, which can be stopped wherever it is.

z3 does not always keep to a time limit, and neither does reading a huge problem.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, Queue
from subprocess import PIPE
from tempfile import TemporaryFile
from threading import Thread
from typing import IO, Any

from plancompile.source import InputError

from .answers import OUT_OF_TIME, UNKNOWN, Proof

_GRACE_SECONDS = 2
_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import main; main()"
# A line of progress, a property's latest answer, or what ends the work.
Message = str | tuple[str, Proof] | InputError | None


@dataclass(frozen=True)
class Job:
    domain: str
    problem: str
    spec: str
    config: Mapping[str, Any]
    names: Sequence[str]
    seconds: float
    with_timed_literals: bool = False


def _plain(value: Any) -> Any:
    """Not every mapping can be pickled."""
    is_a_table = isinstance(value, Mapping)
    return {key: _plain(each) for key, each in value.items()} if is_a_table else value


def _talk(
    order: bytes, out: IO[bytes], back: IO[bytes], messages: Queue[Message | EOFError]
) -> None:
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
        with out:
            out.write(order)
        while True:
            messages.put(pickle.load(back))
    messages.put(EOFError())


def answers_in_time(job: Job, progress: Callable[[str], object]) -> dict[str, Proof]:
    deadline = time.monotonic() + job.seconds + _GRACE_SECONDS
    answers = dict.fromkeys(job.names, Proof(UNKNOWN, reason=OUT_OF_TIME))
    try:
        order = pickle.dumps(replace(job, config=_plain(job.config)))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"the config holds more than plain data: {error}") from None
    words = [sys.executable, "-c", _START.format(__name__), *sys.path]
    with (
        TemporaryFile() as log,
        subprocess.Popen(words, stdin=PIPE, stdout=PIPE, stderr=log) as process,
    ):
        assert process.stdin and process.stdout
        messages: Queue[Message | EOFError] = Queue()
        ends = order, process.stdin, process.stdout
        listener = Thread(target=_talk, args=(*ends, messages), daemon=True)
        listener.start()
        try:
            while message := messages.get(timeout=max(0, deadline - time.monotonic())):
                if isinstance(message, InputError):
                    raise message
                if isinstance(message, EOFError):
                    return _cut_short(answers, process.wait(), log)
                if isinstance(message, str):
                    progress(message)
                else:
                    answers[message[0]] = message[1]
        except Empty:
            pass
        finally:
            _stop(process)
            listener.join()
    return answers


def _stop(process: subprocess.Popen[bytes]) -> None:
    """It is asked first, so that it can stop a planner and remove its files."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(0.5)
    process.kill()


def _cut_short(
    answers: dict[str, Proof], code: int, log: IO[bytes]
) -> dict[str, Proof]:
    log.seek(0)
    last_words = log.read().decode(errors="replace").strip().splitlines()[-1:]
    reason = ": ".join([f"the prover's process ended with code {code}", *last_words])
    return {
        name: replace(answer, reason=reason) if answer.verdict == UNKNOWN else answer
        for name, answer in answers.items()
    }


def main() -> None:
    started = time.monotonic()
    job: Job = pickle.load(sys.stdin.buffer)
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # z3 may print.
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)  # Numbers go to z3 and back as text.
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda *_: sys.exit(1))

    def send(message: Message) -> None:
        try:
            pickle.dump(message, channel)
            channel.flush()
        except BrokenPipeError:
            os._exit(1)

    from .prover import prove

    try:
        prove(replace(job, seconds=job.seconds - (time.monotonic() - started)), send)
    except InputError as error:
        send(InputError(str(error)))
    send(None)
