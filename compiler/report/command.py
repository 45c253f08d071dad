"""`plancompile report`."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from plancompile.source import refuse_overwriting, write_atomically

from .page import render_report


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "plancompile report",
        description="Turn a trace into one self-contained HTML page.",
    )
    parser.add_argument("trace", help="a file that a checker wrote with --trace")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE.html",
        help="default: beside the trace; - prints",
    )
    args = parser.parse_args(argv)
    page = render_report(args.trace).encode("ascii", "xmlcharrefreplace").decode()
    output = args.output or Path(args.trace).with_suffix(".html")
    if output == "-":
        print(page)
        return 0
    refuse_overwriting(output, args.trace)
    write_atomically(output, page)
    print(f"Wrote {output}")
    return 0
