"""Turning a trace's records into what the page shows."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import jinja2

from plancompile.source import InputError, PathLike
from plancompile.traces import MALFORMED, Record, exact, read_records

from . import charts

_MAX_PLOTS = 48
_ROWS_IN_A_GROUP = 200


def _show(value: Any) -> str:
    value = exact(value)
    if isinstance(value, Fraction | int) and not isinstance(value, bool):
        return f"{_number(value):.10g}"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _number(value: Fraction | int) -> float:
    return float(max(-(10**300), min(value, 10**300)))


def _flat(table: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    if isinstance(table, dict):
        for key, value in table.items():
            yield from _flat(value, (*path, key))
    elif path:
        yield f"{path[0]}[{', '.join(path[1:])}]" if path[1:] else path[0], table


@dataclass(frozen=True)
class _Row:
    record: Record
    title: str
    settings: list[str]
    failure: Record | None


@dataclass
class _Run:
    header: Record
    rows: list[_Row] = field(default_factory=list)
    series: dict[tuple[str, str], list[charts.Point]] = field(default_factory=dict)
    latest: dict[tuple[str, str], Any] = field(default_factory=dict)
    spans: dict[int, charts.Span] = field(default_factory=dict)
    moving: set[str] = field(default_factory=set)  # Fluents that change continuously.
    # The points of a series that a value jumped to, by their position in it.
    jumps: set[tuple[str, int]] = field(default_factory=set)
    now: float = 0

    @property
    def is_timed(self) -> bool:
        return "epsilon" in self.header

    def take_values(self, record: Record) -> list[str]:
        """Add to the plots, and list what was read or has changed."""
        settings = []
        for role, key in (
            ("variable", "vars"),
            ("sensor", "sensors"),
            ("fluent", "values"),
        ):
            for name, value in _flat(record.get(key, {})):
                if role == "sensor" or self.latest.get((role, name)) != value:
                    self.latest[role, name] = value
                    settings.append(
                        f"{name} {'reads' if role == 'sensor' else '='} {_show(value)}"
                    )
                    if isinstance(number := exact(value), Fraction | int):
                        points = self.series.setdefault((role, name), [])
                        if points and record.get("record") != "flow":
                            self.jumps.add((name, len(points)))
                        points.append((self.now, _number(number)))
        return settings

    def take_flow(self, record: Record, start: float) -> None:
        """It gets no row of its own, but draws each fluent that moved as a curve."""
        samples = record.get("samples", {})
        for name in record["values"].keys() | samples.keys():
            points = self.series.setdefault(("fluent", name), [])
            between = [_number(exact(each)) for each in samples.get(name, ())]
            gap = (self.now - start) / (len(between) + 1)
            points += [(start, points[-1][1])] if points else []
            self.moving.add(name)
            points += [(start + gap * n, y) for n, y in enumerate(between, 1)]
        self.take_values(record)

    def plot(self, role: str, name: str) -> charts.Plot:
        points = self.series[role, name]
        if name not in self.moving:
            return charts.plot(name, role, points, self.now)
        line: list[charts.Point] = []
        for index, (x, y) in enumerate(points):
            line += [(x, line[-1][1])] if (name, index) in self.jumps else []
            line.append((x, y))
        return charts.plot(name, role, line, self.now, is_curve=True)

    def take(self, record: Record) -> None:
        kind, failure = record["record"], record.get("failure")
        if kind in ("halt", "refusal"):
            attempts = record.get("attempted", [])
            blamed = [
                each for each in attempts if failure and each["step"] == failure["step"]
            ]
            if not attempts:
                return
            record = (blamed or attempts)[-1]
        elif kind in ("header", "restore"):
            state = record.get("state", {})
            record = {"vars": state.get("vars", {}), "values": state.get("values", {})}
        earlier = self.now
        moment = record.get("time") if self.is_timed else record.get("step")
        at = self.now if moment is None else _number(exact(moment))
        self.now = max(at, self.now) if record.get("begun") or kind == "abort" else at
        if kind == "flow":
            self.take_flow(record, earlier)
            return
        if kind == "step" and record.get("phase") in ("", "start"):
            end = at + _number(exact(record.get("duration", 0)))
            self.spans[record["step"]] = charts.Span(
                record["step"], record["action"], at, end, not record["phase"]
            )
        elif (
            kind == "step"
            and record.get("phase") == "end"
            and record["step"] in self.spans
        ):
            self.spans[record["step"]] = replace(
                self.spans[record["step"]], end=at, ended=True
            )
        titles = {
            "observe": "observation",
            "literals": "timed literals",
            "cancel": "cancelled and undone" if record.get("undo") else "cancelled",
            "header": "restart",
            "restore": "restored",
            "advance": "time passes",
            "task": "the task changes",
            "revision": "judged again at its real duration",
        }
        title = (
            "timed literals"
            if record.get("phase") == "timed"
            else titles.get(kind) or record["action"]
        )
        if kind == "event":
            title = f"the event {title}"
        if kind in ("begin", "abort"):
            title += " is under way" if kind == "begin" else " is aborted"
        self.rows.append(_Row(record, title, self.take_values(record), failure))


def render_report(trace: PathLike) -> str:
    """One self-contained HTML page for a trace file."""
    records = read_records(trace)
    if records[-1] is None:
        records.pop()  # A crash can cut the last line, and the rest is still worth seeing.
    header, number = records[0], 1
    if not header or header.get("record") != "header":
        raise InputError(f"{trace}:1:1: a trace starts with a header record")
    run = _Run(header)
    try:
        run.take_values(header)
        for record in records[1:]:
            number += 1
            run.take(record or {})
        return _page(run, records[-1] or {}, Path(trace).name)
    except (*MALFORMED, jinja2.UndefinedError):
        raise InputError(f"{trace}:{number}:1: this record is damaged") from None


def _page(run: _Run, last: Record, name: str) -> str:
    end = max([run.now, *(span.end for span in run.spans.values())])
    # A fluent that never changes is a constant of the problem, and not worth a plot.
    worthwhile = [
        key for key, points in run.series.items() if key[0] != "fluent" or points[1:]
    ]
    worthwhile.sort(key=lambda key: key[0] == "variable" and not run.series[key][1:])
    bars = charts.gantt(list(run.spans.values()), end)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("plancompile.templates", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["show"] = _show
    size = _ROWS_IN_A_GROUP
    return environment.get_template("report.html.jinja").render(
        name=name,
        header=run.header,
        halt=last if last.get("record") == "halt" else None,
        timed=run.is_timed,
        end=end,
        now=run.now,
        charts=charts,
        plots=[run.plot(*key) for key in worthwhile[:_MAX_PLOTS]],
        plots_left_out=len(worthwhile[_MAX_PLOTS:]),
        bars=bars,
        gantt_height=max((bar.y for bar in bars), default=0) + charts.LANE_HEIGHT,
        groups=[run.rows[at : at + size] for at in range(0, len(run.rows), size)],
        config=list(_flat(run.header["config"])),
    )
