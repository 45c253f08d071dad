"""The options that several commands share."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from plancompile.templates.runtime.readers.readings import _load_readings
from plancompile.templates.runtime.text.files import _read_text
from plancompile.templates.runtime.text.json_input import _parse_object


def add_config(parser: argparse.ArgumentParser) -> None:
    meaning = "the spec's params and starting vars, as JSON"
    parser.add_argument("--config", metavar="FILE", help=meaning)


def add_sensors(parser: argparse.ArgumentParser) -> None:
    meaning = "the readings to assume: line k is for step k"
    parser.add_argument("--sensors", metavar="FILE", help=meaning)


def read_config(path: str | None) -> dict[str, Any]:
    return _parse_object(_read_text(path), path) if path else {}


def read_sensors(path: str | None) -> list[Any] | None:
    if not path:
        return None
    readings = _load_readings(path)
    for warning in readings.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return readings.by_step
