"""The exceptions that stop a step. The run catches them, and reports a `Failure`."""

from __future__ import annotations

from ..text.numbers import Number

_Value = bool | Number | str  # A string is an object, or a label of an enum.
_Evidence = dict[str, _Value]


class Unmet(Exception):
    """An action's condition does not hold. The world is as it was."""


class _Refusal(Exception):
    """Any other reason to stop. Its fields are those of a `Failure`."""

    def __init__(
        self, kind: str, message: str, evidence: _Evidence | None = None
    ) -> None:
        super().__init__(message)
        self.kind = kind
        self.message = message
        self.evidence = evidence
        self.property: str | None = None
        self.rule: str | None = None


class _NoValue(_Refusal):
    """A fluent was read that has none."""

    def __init__(self, fluent: str) -> None:
        super().__init__("undefined", f"{fluent} has no value")


# What generated code raises when a step cannot go on.
_STOPS = (Unmet, _Refusal, ZeroDivisionError)


def _as_refusal(error: Exception) -> _Refusal:
    """One of `_STOPS` as a refusal, in so far as it speaks for itself."""
    if isinstance(error, _Refusal):
        return error
    if isinstance(error, Unmet):
        return _Refusal("precondition", "a condition is false")
    return _Refusal("undefined", "division by zero")
