"""How a curve depends on the fluents that it was worked out from."""

from __future__ import annotations

from collections.abc import Mapping

from ..values.tables import _Place
from .curves import _Curve
from .integration import _ancestry, _Curves
from .series import _COSINE, _EXPONENTIAL, _POWER, _PRODUCT, _SINE, _SUM


class _CannotTell(Exception):
    """Which way a tie would go."""


def _gradient(curve: _Curve, places: Mapping[int, _Place]) -> _Curves:
    """Its slope against each fluent that it reads. `places` is by the id of their curves."""
    found: dict[int, _Curves] = {}
    for each in _ancestry([curve], past_whole=True):
        slopes = {places[id(each)]: each.like(1)} if id(each) in places else {}
        for position, operand in enumerate(each.operands):
            for place, inner in found[id(operand)].items():
                slope = _slope_against(each, position) * inner
                slopes[place] = slopes[place] + slope if place in slopes else slope
        found[id(each)] = slopes
    return found[id(curve)]


def _slope_against(curve: _Curve, position: int) -> _Curve:
    """Against one of its own operands."""
    operation, operands = curve.operation, curve.operands
    if operation is _SUM:
        return curve.like(1)
    if operation is _PRODUCT:
        return operands[1 - position]
    if operation is _POWER and position == 0:
        return operands[1] * curve / operands[0]
    if operation is _EXPONENTIAL:
        return curve
    if operation is _SINE:
        return operands[0].cosine()
    if operation is _COSINE:
        return -operands[0].sine()
    raise _CannotTell
