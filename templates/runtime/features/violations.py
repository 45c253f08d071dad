"""What a rule of the spec raises when it breaks."""

from __future__ import annotations

from collections.abc import Mapping

from ..text.showing import _show
from ..values.refusals import _as_refusal, _Refusal, _Value

# What a condition read. None is for what it did not get as far as.
_Seen = dict[str, _Value | None]


def _violation(
    name: str, rule: str, message: str, seen: Mapping[str, _Value | None]
) -> _Refusal:
    """The refusal for a broken rule of the property with this name."""
    evidence = {label: value for label, value in seen.items() if value is not None}
    refusal = _Refusal("property", message, evidence)
    refusal.property, refusal.rule = name, rule
    return refusal


def _in_property(name: str, error: Exception) -> _Refusal:
    """Whatever stopped a rule, labelled with the property that the rule is in."""
    refusal = _as_refusal(error)
    refusal.property = name
    return refusal


def _say(template: str, *values: _Value) -> str:
    return template.format(*map(_show, values))
