"""The geometry of the plots and the Gantt chart."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

WIDTH, HEIGHT = 300, 70
GANTT_WIDTH, LANE_HEIGHT = 1000, 22
Point = tuple[float, float]


@dataclass(frozen=True)
class Plot:
    name: str
    role: str
    path: str
    dots: list[Point]
    low: float
    high: float
    last: float


@dataclass(frozen=True)
class Span:
    step: int
    label: str
    start: float
    end: float
    ended: bool


@dataclass(frozen=True)
class Bar:
    span: Span
    x: float
    y: int
    width: float


def _thinned(points: list[Point]) -> list[Point]:
    """At most four points for each column of pixels, with its extremes among them."""
    kept = []
    for _, group in groupby(points, lambda point: int(point[0])):
        column = list(group)
        extremes = min(column, key=lambda p: p[1]), max(column, key=lambda p: p[1])
        kept += list(dict.fromkeys([column[0], *sorted(extremes), column[-1]]))
    return kept


def plot(
    name: str, role: str, points: Sequence[Point], end: float, is_curve: bool = False
) -> Plot:
    """A variable or fluent keeps its value between points, unless it is a curve.

    A reading is only a dot.
    """
    low, high = min(y for _, y in points), max(y for _, y in points)
    scaled = _thinned(
        [
            (
                round(x / (end or 1) * WIDTH, 1),
                round(HEIGHT * ((high - y) / (high - low) if high > low else 0.5), 1),
            )
            for x, y in points
        ]
    )
    path = (
        "M{} {}".format(*scaled[0])
        + "".join(f"L{x} {y}" if is_curve else f"H{x}V{y}" for x, y in scaled[1:])
        + f"H{WIDTH}"
    )
    is_sensor = role == "sensor"
    return Plot(
        name,
        role,
        "" if is_sensor else path,
        scaled if is_sensor else [],
        low,
        high,
        points[-1][1],
    )


def ticks(end: float) -> list[Point]:
    """Round times along the Gantt chart, each with its place."""
    unit = 10 ** math.floor(math.log10(end or 1))
    step = next(unit * size for size in (0.2, 0.5, 1, 2) if end / (unit * size) < 10)
    return [
        (n * step, n * step / (end or 1) * GANTT_WIDTH)
        for n in range(int(end / step) + 1)
    ]


def gantt(spans: Sequence[Span], end: float) -> list[Bar]:
    """Each step goes in the first lane that is free."""
    bars, scale = [], GANTT_WIDTH / (end or 1)
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for span in spans:
        while busy and busy[0][0] <= span.start:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lane = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (span.end, lane))
        width = max((span.end - span.start) * scale, 1.5)
        bars.append(
            Bar(span, round(span.start * scale, 2), lane * LANE_HEIGHT, round(width, 2))
        )
    return bars
