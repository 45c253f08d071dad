"""Time. It is counted in ticks, so that the usual decimals are integers."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NoReturn

from .events import _Event
from .numbers import Number, _divide, _exact, _in_decimal
from .results import _show
from .specialised import World
from .tables import _Refusal
from .text import InputError

_TICKS = 10**9
_DEFAULT_EPSILON = Fraction(1, 1000)


def _amount(value: Any, what: str) -> Number:
    if (number := _exact(value)) is None:
        raise InputError(f"{what}: expected a number, not {value!r}")
    return number


def _to_ticks(time: Number) -> Number:
    return _divide(time.numerator * _TICKS, time.denominator)


def _from_ticks(ticks: Number) -> Number:
    return _divide(ticks, _TICKS)


def _limit_duration(world: World, relation: str, bound: Number) -> None:
    """Refuse a duration that is further than epsilon from what the domain asks."""
    world.held.add((relation, bound))  # A live monitor checks it again at the end.
    if world.duration != bound:
        over = relation != ">=" and world.duration > bound + world.epsilon
        under = relation != "<=" and world.duration < bound - world.epsilon
        if over or under:
            wanted = f"({relation} ?duration {_show(bound)})"
            cause = f"it lasts {_show(world.duration)}, but the domain asks {wanted}"
            evidence = {"duration": world.duration, wanted: False}
            raise _Refusal("duration", cause, evidence=evidence)


def _name_event(event: _Event) -> str:
    if event.phase == "timed":
        return "a timed initial literal"
    step = f"step {event.number} {event.step}"
    return f"the {event.phase} of {step}" if event.phase else step


def _too_close(event: _Event, deed: str, rival: _Event, rival_deed: str) -> NoReturn:
    gap = _from_ticks(event.time - rival.time)
    when = f"only {_in_decimal(gap)} earlier" if gap else "at the same time"
    cause = (
        f"{_name_event(event)} {deed}, which {_name_event(rival)} {rival_deed} {when}"
    )
    blamed = rival if event.phase == "timed" else event
    raise _Refusal("mutex", cause, evidence={"gap": gap}, culprit=blamed)
