"""The `plancompile` command. It imports only the command that is asked for."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Callable, Sequence

# The module that holds each command's `main`.
_COMMANDS = {
    "validate": "plancompile.validating",
    "repair": "plancompile.repair.command",
    "export": "plancompile.export.command",
    "prove": "plancompile.prove.command",
    "audit": "plancompile.reference.command",
    "report": "plancompile.report.command",
}
_INTERRUPTED = 130


def _dispatch(argv: Sequence[str]) -> int:
    module = "plancompile.compile_command"
    if argv and argv[0] in _COMMANDS:
        module, argv = _COMMANDS[argv[0]], argv[1:]
    elif argv[1:] and argv[0].isalpha() and not os.path.exists(argv[0]):
        from plancompile.templates.runtime.text.errors import InputError, _unknown

        raise InputError(_unknown("command or file", argv[0], _COMMANDS))
    __import__(module)
    return int(sys.modules[module].main(argv))


def main(argv: Sequence[str]) -> int:
    try:
        return _dispatch(argv)
    except Exception as error:
        from plancompile.templates.runtime.text.errors import InputError

        if not isinstance(error, InputError):
            raise
        print(error, file=sys.stderr)
        return 2


def run() -> None:
    run_command(main)


def run_command(command: Callable[[Sequence[str]], int]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = command(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:
        os._exit(2)  # Without another flush, since the reader has gone.
    sys.exit(status)
